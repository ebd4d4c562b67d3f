"""A cascade's absorption, photoresponse and states, as a result."""

from typing import Any

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.rates.notices import oscillator_sum
from qwip_cli.models.rates.operation import CascadeOperation
from qwip_cli.models.shared.light import in_all_units
from qwip_cli.models.states.result import diagram
from qwip_cli.physics.constants import A_PER_W, PER_CM2, V_PER_CM
from qwip_cli.physics.optics.peaks import cutoff_of, peak_of
from qwip_cli.records.device import SpectrumResult

_POINTS = 800


def _diagram(operation: CascadeOperation) -> dict[str, Any]:
    """One period, from a little before the fullest state. Dipoles are from that state."""
    pairs = operation.cascade.pairs
    states, period = pairs.states, pairs.states.strip.period
    fullest = int(np.argmax(operation.hopping.subbands.sheets))
    start = states.positions[fullest] - period / 4
    periods = -np.floor((states.positions - start) / period).astype(int)
    energies = states.energies - states.force * period * periods
    order, z = np.argsort(energies), start + np.linspace(0, period, _POINTS)
    edge, densities = diagram(states, z, period * periods[order], order)
    dipoles = np.abs([states.dipoles[0, fullest], states.dipoles[1, fullest], states.dipoles[1, :, fullest]])
    return {
        "state_meV": energies[order],
        "state_dipole_nm": (dipoles.max(axis=0) * (np.arange(order.size) != fullest))[order],
        "z_nm": z,
        "band_edge_meV": edge,
        "probability_per_nm": densities,
    }


def spectrum_result(operation: CascadeOperation, whole: bool, notices: tuple[Notice, ...]) -> SpectrumResult:
    """If `whole`, with the band diagram."""
    cascade = operation.cascade
    light, (modes, widths) = cascade.light, operation.modes
    responsivity, absorption = operation.response * A_PER_W, operation.absorption
    lines = np.array([peak_of(light.photon, absorption, band) for band in light.bands(absorption)])
    cutoff = cutoff_of(light.photon, operation.shape, operation.band)
    fields = (
        in_all_units("peak", operation.peak)
        | in_all_units("cutoff", cutoff)
        | in_all_units("absorption_peak", float(lines[0]))
        | light.axes()
        | light.optical_fields(cascade.periods * operation.absorbance, absorption, operation.peak, whole)
        | light.lines(lines, absorption, responsivity)
        | (_diagram(operation) if whole else {})
    )
    return SpectrumResult(
        peak_absorption=operation.at_peak(absorption),
        peak_escape_probability=operation.at_peak(operation.extraction),
        peak_responsivity_A_per_W=operation.at_peak(responsivity),
        peak_gain=1 / (cascade.periods * cascade.stages),
        oscillator_sum=oscillator_sum(operation),
        electrons_cm2=cascade.period.electrons * cascade.period.copies / PER_CM2,
        linewidth_meV=float(widths[np.argmax(modes.strengths)]),
        temperature_K=operation.temperature,
        field_V_per_cm=cascade.force / V_PER_CM,
        well_absorbance=operation.absorbance * cascade.period.copies,
        absorption=absorption,
        escape_probability=np.abs(operation.extraction),
        responsivity_A_per_W=responsivity,
        warnings=notices,
        **fields,
    )
