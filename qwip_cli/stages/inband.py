"""The inband stage: what is left of a detector when only light near its design frequency reaches it."""

from qwip_cli.errors import Notice
from qwip_cli.models.table import model_of, working_temperature
from qwip_cli.physics.constants import MEV_PER_THZ
from qwip_cli.records.analysis import InbandResult
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.stages.tblip import plateau_notices, tblip_or_nan
from qwip_cli.store.source import Source


def inband(source: Source) -> Run:
    """T_blip with and without a cold filter, and the responsivity at the design frequency.

    The filter is the spec's; if it has none, an ideal one from 0.5 to 1.5 times the design frequency.
    """
    run = ready(source)
    energy, temperature = model_of(run).design_energy, working_temperature(run)
    frequency = energy / MEV_PER_THZ
    unfiltered = model_of(run.changed({"background.band_THz": None, "background.transmission": None}))
    band = {"background.band_THz": [0.5 * frequency, 1.5 * frequency]}
    filtered = model_of(run if run.settings.blackbody.curve else run.changed(band))
    with run.naming_errors():
        open_tblip, notices = tblip_or_nan(unfiltered, "With the open background: ")
        filtered_tblip, more = tblip_or_nan(filtered, "Behind the filter: ")
        notices += more + [notice for notice in filtered.notices(temperature) if notice.invalidates]
        behind = filtered.currents(temperature)
        responsivity, floor = filtered.responsivity(energy, temperature)
        if abs(responsivity) < floor:
            text = "The responsivity is below the noise floor. See `qwip response` for stronger light."
            notices.append(Notice("below-noise-floor", text))
        notices += [] if more else plateau_notices(filtered, "Behind the filter: ")
        return run.holding(
            InbandResult(
                levels=run.design.levels_meV.size,
                design_THz=frequency,
                open_tblip_K=open_tblip,
                filtered_tblip_K=filtered_tblip,
                open_photo_A_per_cm2=unfiltered.currents(temperature).photo,
                filtered_photo_A_per_cm2=behind.photo,
                filtered_floor_A_per_cm2=behind.photo_floor,
                dark_A_per_cm2=behind.dark,
                dark_floor_A_per_cm2=behind.dark_floor,
                responsivity_A_per_W=responsivity,
                responsivity_floor_A_per_W=floor,
                warnings=tuple(notices),
            )
        )
