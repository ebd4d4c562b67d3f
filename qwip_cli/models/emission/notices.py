"""Where the emission-capture model does not hold, or its numbers need a word."""

from collections.abc import Iterator, Sequence

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.emission.exposure import Exposure
from qwip_cli.models.emission.photoresponse import Photoresponse
from qwip_cli.models.emission.wells import WellKind
from qwip_cli.physics.constants import COULOMB, HBAR, MEV_MICRON, PER_CM2
from qwip_cli.physics.transport.photoconductor.emission import attempt_rate
from qwip_cli.physics.transport.photoconductor.fluxes import light_fields
from qwip_cli.physics.transport.photoconductor.state import SteadyState
from qwip_cli.physics.transport.photoconductor.states import Device, WellStates
from qwip_cli.physics.transport.photoconductor.wafer import Wafer
from qwip_cli.spec.settings import Settings

# In a cascade, the wells' levels climb past this share of the absorbed photon's energy, in steps of less than that.
_CASCADE_REACH, _CASCADE_STEP = 0.45, 0.33
CASCADE_REMEDY = 'Set transport.model = "rate-equations"'
_TRAPPED = 0.05
# A wave's tail is known to about 1e-14 of its peak, so a chance of escape near the square of that is rounding.
_ROUNDING = 1e-25
# A ground miniband wider than this share of the well's depth conducts by itself.
_WIDE_BAND = 0.02
# With fewer wells, contacts change the dark current by a factor of about two or more.
_ENOUGH_WELLS = 10
# The share of its electrons that a well may gain or lose without a warning.
_CHARGED = 0.5
# Two readings of a period disagree if their dark currents differ by this factor.
_DISAGREEING = 2.0


def outside_model(device: Device) -> str:
    """Why the model has no currents for this device; empty if it has."""
    reading = device.readings[0]
    if len(reading.steps) < 3:
        return ""
    line = min(well.unbiased.mean_transition for well in device.wells(reading, 1))
    rungs = np.sort(reading.steps) / line
    if rungs[-1] < _CASCADE_REACH or np.diff(rungs)[rungs[:-1] < _CASCADE_REACH].max() > _CASCADE_STEP:
        return ""
    return "This is a cascade, whose electrons hop from level to level; this model does not follow that"


def optics_notices(exposure: Exposure, spectra: Photoresponse, kinds: Sequence[WellKind]) -> Iterator[Notice]:
    wells = [kind.states.well for kind in kinds]
    if exposure.light.settings.density is None:
        text = f"No layer is doped; {wells[0].electrons / PER_CM2:.2g} cm⁻² a well is assumed, for E_F = k_BT."
        yield Notice("assumed-doping", f"{text} Give the well a doping_cm2.")
    yield from exposure.light.phonon_notices(spectra.peak)
    yield from exposure.light.coupling_notices(exposure.absorbances, spectra.shape, spectra.peak)
    if any(well.smear > well.linewidth / 4 for well in wells):
        yield Notice(
            "line-unresolved", "The photon grid makes the lines wider than the linewidth. Raise grid.fineness."
        )


def escape_notices(exposure: Exposure, spectra: Photoresponse, force: float) -> Iterator[Notice]:
    """A bolometer needs no electron to escape."""
    if spectra.mostly_thermal:
        return
    line = exposure.light.peak(spectra.absorption)
    if (chance := np.interp(line, spectra.photon, spectra.escape)) < _TRAPPED:
        text = f"Absorption peaks at {line:.4g} meV ({MEV_MICRON / line:.3g} µm), but little escapes: {chance:.2g}"
        yield Notice("trapped-excitation", f"{text} of those electrons. Raise the bias, or narrow the well.")
    elif force and (carried := spectra.carried_share) < _TRAPPED:
        text = f"At the peak little escapes to the next well: the barrier lets {carried:.2g} of the electrons by."
        yield Notice("trapped-excitation", f"{text} Raise the bias, or level the barrier.")
    if spectra.at_peak(spectra.escape) < _ROUNDING:
        text = f"At the peak under {_ROUNDING:g} of the electrons escape, so the responsivity and D* are only rounding."
        yield Notice("below-noise-floor", f"{text} Raise the bias, or narrow the well.")
    if spectra.mostly_photovoltaic:
        text = "Near zero bias the response comes from the well's asymmetry, and assumes that each electron that leaves"
        yield Notice("zero-bias", f"{text} reaches the next well. Take it as an upper limit, or raise the bias.")
    if spectra.at_peak(spectra.response) < 0:
        text = "The well's asymmetry drives the photocurrent against the field."
        yield Notice("negative-photocurrent", f"{text} Reverse the bias, or raise it.")


def _of_well(solved: WellStates, temperature: float) -> Iterator[Notice]:
    states, barrier, well = solved.biased, solved.forward, solved.well
    depth = max(well.cell.right.edge - well.unbiased.ground + float(well.unbiased.mean_field.max()), 1e-3)
    if (drop := states.force * well.spacing) > depth:
        yield Notice(
            "high-field", f"The bias drops {drop:.3g} meV from a well {depth:.3g} meV deep to the next. Lower it."
        )
    else:
        passing = np.interp(states.ground, barrier.energies, barrier.log_transmission)
        if (width := 4 * HBAR * attempt_rate(states) * np.exp(passing / 2)) > _WIDE_BAND * depth:
            text = f"The ground miniband is {width:.2g} meV wide, so the wells are not separate."
            yield Notice("coupled-wells", f"{text} Thicken the barriers.")
    filling = states.filling(temperature)
    if barrier.edge - max(filling.fermi_level, states.ground) < 3 * filling.thermal_energy:
        text = f"At {temperature:.3g} K a well no longer holds its electrons 3 k_BT below the barrier top."
        yield Notice("overfilled-well", f"{text} Stay colder, dope less, or raise the barriers.")


def well_notices(wafer: Wafer, kinds: Sequence[WellKind], temperature: float) -> Iterator[Notice]:
    if wafer.has_empty_well:
        text = "A deep well has no donors, and is taken as an empty part of the barrier. In truth it fills and absorbs."
        yield Notice("undoped-well", f"{text} Dope it.")
    yield from {notice.code: notice for kind in kinds for notice in _of_well(kind.states, temperature)}.values()


def few_wells_notices(wafer: Wafer) -> Iterator[Notice]:
    count = wafer.kinds.size * wafer.copies
    if not wafer.contacts and count < _ENOUGH_WELLS:
        wells = "1 well" if count == 1 else f"{count} wells"
        yield Notice(
            "few-wells",
            f"qwip solves a periodic stack. With {wells}, the contacts can change the currents "
            f"severalfold, and a bias drops over {count + 1} barriers, not {count}. Add [contacts].",
        )


def reading_notices(darks: Sequence[SteadyState]) -> Iterator[Notice]:
    """`darks` are the states of a period's readings."""
    logs = [state.log_current for state in darks]
    if darks[0].voltage and np.ptp(logs) > np.log(_DISAGREEING):
        yield Notice(
            "ambiguous-wells",
            "These layers can be read as separate wells or as coupled ones, and the dark currents of the readings "
            f"differ by a factor of {np.exp(min(np.ptp(logs), 700)):.2g}. qwip gives a mean. Make the thin barriers "
            "clearly thicker or thinner, or dope each well that should hold electrons.",
        )


def field_notices(state: SteadyState) -> Iterator[Notice]:
    """The wells are solved as neutral ones, and only so far up in field."""
    wafer, fields = state.chain.wafer, state.fields
    if not wafer.is_uniform:
        leaving = light_fields(state.chain, fields).force
        drop, depth = np.max(np.abs(leaving) * wafer.lengths[wafer.nodes.wells]), wafer.device.depth
        if drop > depth:
            text = f"Beside a contact or between unlike wells, {drop:.3g} meV drop from a well {depth:.3g} meV deep"
            remedy = "Lower the bias or the light, or change the contacts' doping."
            yield Notice("high-field", f"{text} to the next. {remedy}")
    fillings = np.exp(fields.log_filling)
    if abs(fillings[worst := np.argmax(np.abs(fillings - 1))] - 1) > _CHARGED:
        text = f"Well {worst + 1} holds {fillings[worst]:.2g} times the electrons of its donors."
        yield Notice("charged-well", f"{text} Its levels are taken as those of a neutral well.")


def contact_notices(state: SteadyState, settings: Settings) -> Iterator[Notice]:
    if not (contacts := state.chain.contacts):
        return
    for name in settings.epitaxy.open_ends if settings.spec.section else ():
        text = f"No barrier lies between {name!r} and the well beside it, so that well is part of the contact."
        yield Notice("well-in-contact", f"{text} If one was grown, add a section for it.")
    outward, thermal_energy = -contacts.inward_forces(state.fields.force), state.chain.thermal_energy
    faces = [face for row in settings.epitaxy.rows for face in (row.below, row.above)]
    for number, (name, layers) in enumerate(zip(settings.epitaxy.face_names, faces, strict=True)):
        end, is_short = ("bottom", "top")[number % 2], not settings.spec.section
        if (above := (contacts.face_level - contacts.barrier_top)[number] * thermal_energy) > 0:
            text = f"The Fermi level of {name!r} lies {above:.3g} meV above the barrier, so its electrons spill"
            remedy = f"Lower contacts.{end}_doping_cm3" if is_short else "Dope it less, or add an undoped spacer"
            yield Notice("contact-limit", f"{text} into that, which is left out. {remedy}.")
        depleted, donors = outward[number] * settings.permittivity / COULOMB, sum(layer.donors for layer in layers)
        if depleted > donors:
            text = f"The field would deplete {depleted / donors:.3g} times the donors that {name!r} holds."
            remedy = f"Raise contacts.{end}_nm, or its doping" if is_short else "Grow it thicker, or dope it more"
            yield Notice("contact-limit", f"{text} {remedy}.")
