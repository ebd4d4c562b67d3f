"""Absorption, photoresponse and the biased states, as a result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.emission.exposure import Exposure
from qwip_cli.models.emission.photoresponse import Photoresponse
from qwip_cli.models.emission.wells import WellKind
from qwip_cli.models.shared.light import Light, in_all_units
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import A_PER_W, KINETIC, Array
from qwip_cli.physics.optics.peaks import cutoff_of, peak_of
from qwip_cli.physics.transport.photoconductor.chain import Chain
from qwip_cli.physics.transport.photoconductor.wafer import Wafer
from qwip_cli.physics.transport.photoconductor.yields import fates_of
from qwip_cli.records.device import SpectrumResult

# The band diagram shows the first wells of a longer period, and the lowest states of each.
_SHOWN_WELLS = 6
_SHOWN_STATES = 12
_POINTS_PER_WELL = 600


def _lines(light: Light, spectra: Photoresponse, kinds: Sequence[WellKind]) -> dict[str, Any]:
    """Each band of the absorption, the strongest first; then each well's main line, if it lies apart from those."""
    found = [peak_of(light.photon, spectra.absorption, band) for band in light.bands(spectra.absorption)]
    for kind in kinds:
        peak = light.peak(kind.states.absorbance)
        if all(abs(peak - other) > kind.states.well.linewidth for other in found):
            found.append(peak)
    return light.lines(np.array(found), spectra.absorption, spectra.response * A_PER_W)


def band_diagram(wafer: Wafer, kinds: Sequence[WellKind], force: float) -> dict[str, Any]:
    """The tilted band edge from cut to cut, and each well's states. The tilt is zero in the middle of the first."""
    direction, period = math.copysign(1.0, force), wafer.device.readings[0].cells
    # A wafer with other wells than its period's shows one of each kind.
    cells = (period if set(period) == set(wafer.cells) else wafer.cells)[:_SHOWN_WELLS]
    zs, edges, states, start, joint = [], [], [], 0.0, None
    for number, cell in enumerate(cells):
        kind = wafer.cells.index(cell)
        biased = kinds[kind].states.biased
        mesh, z = biased.mesh, np.linspace(cell.cuts[0], cell.cuts[1], _POINTS_PER_WELL, endpoint=False)
        ends = biased.mean_field_at(direction * cell.cuts)
        offset = 0.0 if joint is None else joint - ends[0]
        inside = np.clip(direction * z - mesh.z[0], 0, mesh.stack.period * (1 - 1e-12))
        edges.append(mesh.stack.potentials[mesh.stack.layer_at(inside)] + biased.mean_field_at(direction * z) + offset)
        zs.append(start + z - z[0])
        for energy, dipole, density in list(zip(*biased.bound(), strict=True))[:_SHOWN_STATES]:
            curve = np.zeros((len(cells), _POINTS_PER_WELL))
            curve[number] = np.interp(direction * z, mesh.z, density)
            states.append((kind + 1, energy + offset, dipole, curve.ravel()))
        start, joint = start + float(np.ptp(cell.cuts)), ends[1] + offset
    names = ("state_well", "state_meV", "state_dipole_nm", "probability_per_nm")
    columns = dict(zip(names, map(np.array, zip(*states, strict=True)), strict=True))
    return columns | {"z_nm": np.concatenate(zs), "band_edge_meV": np.concatenate(edges)}


def leaving_strengths(chain: Chain, kinds: Sequence[WellKind], force: float) -> Array:
    """A period's oscillator strength whose electrons leave forward; backward; and all of it."""
    side, sums = -1 if np.signbit(force) else 1, np.zeros(3)
    for number, kind in enumerate(kinds):
        rates = chain.excitation(number, side, kind.force).rates
        fates = fates_of(rates, rates.states.lines)
        # The wells are solved with the field pointing forward.
        forward, backward = (fates.forward, fates.backward)[::side]
        sums += kind.per_period * np.array([forward.sum(), backward.sum(), rates.states.lines.strengths.sum()])
    return sums


def _of_wells(kinds: Sequence[WellKind], force: float, periods: int) -> dict[str, Any]:
    counts = np.array([kind.per_period for kind in kinds])
    electrons = counts * [kind.states.well.electrons for kind in kinds]
    strengths = [kind.states.lines.strengths.sum() * kind.states.biased.mass / KINETIC for kind in kinds]
    return {
        "well_count": np.rint(counts if np.all(counts % 1 == 0) else counts * periods).astype(int),
        "well_field_V_per_cm": np.array([kind.force for kind in kinds]) * np.sign(force) / unit.V_PER_CM,
        "well_signal_share": np.array([kind.signal_share for kind in kinds]),
        "oscillator_sum": float(counts @ strengths / electrons.sum()),
        "electrons_cm2": float(electrons.sum() / unit.PER_CM2),
        "linewidth_meV": float(np.average([kind.states.well.linewidth for kind in kinds], weights=electrons)),
    }


def spectrum_result(
    exposure: Exposure,
    spectra: Photoresponse,
    kinds: Sequence[WellKind],
    strengths: Array,
    force: float,
    notices: Sequence[Notice],
    whole: bool,
) -> SpectrumResult:
    """`strengths` are those of `leaving_strengths`. If `whole`, with a coupler's section."""
    light, photon, responsivity = exposure.light, spectra.photon, spectra.response * A_PER_W
    forward, backward, all_of_it = strengths
    return SpectrumResult(
        peak_absorption=spectra.at_peak(spectra.absorption),
        peak_escape_probability=spectra.at_peak(spectra.escape),
        peak_responsivity_A_per_W=spectra.at_peak(responsivity),
        peak_gain=spectra.gain,
        temperature_K=light.settings.structure.temperature,
        field_V_per_cm=force / unit.V_PER_CM,
        well_absorbance=spectra.absorbance,
        absorption=spectra.absorption,
        escape_probability=spectra.escape,
        responsivity_A_per_W=responsivity,
        forward_share=float(forward / (all_of_it or math.nan)),
        backward_share=float(backward / (all_of_it or math.nan)),
        warnings=tuple(notices),
        **in_all_units("peak", spectra.peak),
        **in_all_units("cutoff", cutoff_of(photon, spectra.shape, light.bands(spectra.shape)[0])),
        **in_all_units("absorption_peak", light.peak(spectra.absorption)),
        **light.axes(),
        **_lines(light, spectra, kinds),
        **_of_wells(kinds, force, light.settings.spec.periods),
        **light.optical_fields(exposure.absorbances, spectra.absorption, spectra.peak, whole),
    )
