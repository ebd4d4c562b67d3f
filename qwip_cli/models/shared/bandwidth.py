"""A detector's answer to a modulated signal, as the circuit around it passes it on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.interface import Model
from qwip_cli.models.shared.detector import AMPERE_NOISE, Detector
from qwip_cli.models.shared.terminals import Terminals
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.roots import root_between
from qwip_cli.progress import Progress, tracked
from qwip_cli.records.bandwidth import BandwidthResult

_USUAL_HERTZ = np.geomspace(1, 1e12, 121)
# The bandwidth is looked for here, whatever frequencies were asked for.
_SEARCHED = np.geomspace(1e-3, 1e13, 65)
# A plateau lies below this frequency, Hz, and changes by less than this power of the frequency.
_HIGHEST_PLATEAU, _FLAT = 1e10, 0.1
# Hz: where the capacitance of zero frequency is taken.
_NEARLY_STEADY = 1e-30
# The local oscillator's width, as a share of its energy.
_LASER_WIDTH = 1e-6


def half_power_point(size: Callable[[float], float]) -> tuple[float, float]:
    """The fast plateau of a signal's `size` against frequency, Hz, and where the size has fallen to 1/√2 of it.

    The plateau is the flattest point of the last flat stretch. The frequency is NaN if the signal never falls so far.
    """
    sizes = np.array([size(each) for each in _SEARCHED.tolist()])
    slopes = np.abs(np.gradient(np.log(sizes + 1e-300), np.log(_SEARCHED)))
    flat = np.flatnonzero((slopes < _FLAT) & (_SEARCHED <= _HIGHEST_PLATEAU))
    place = int(flat[-1]) if flat.size else 0
    while place and slopes[place - 1] < slopes[place]:
        place -= 1
    plateau = float(sizes[place]) if flat.size else size(0.0)
    fallen = place + np.flatnonzero(sizes[place:] < plateau / math.sqrt(2))
    if not fallen.size or not fallen[0]:
        return plateau, math.nan
    low, high = np.log(_SEARCHED[fallen[0] - 1 : fallen[0] + 1])
    log_hertz = root_between(lambda log: size(math.exp(log)) * math.sqrt(2) / plateau - 1, low, high, xtol=1e-7)
    return plateau, math.exp(log_hertz)


def _with_oscillator(model: Detector, energy: float) -> Detector:
    if not (intensity := model.run.spec.bandwidth.local_oscillator_W_per_cm2):
        return model
    return replace(model, oscillator=Signal(energy, _LASER_WIDTH * energy, intensity * unit.W_PER_CM2))


def _heterodyne_nep(noises: Array, responsivities: Array, watts: float) -> Array:
    """W/Hz: i²/(2ℛ²·P), the signal whose beat with an oscillator of the power P equals the noise. Eq. (C16)."""
    beat = 2 * responsivities**2 * watts
    return np.divide(noises**2, beat, out=np.full(beat.size, np.nan), where=beat > 0)


def bandwidth_result(
    model: Model, temperature: float, progress: Progress, hertz: Sequence[float] = ()
) -> BandwidthResult:
    """For a model that OFFERS "bandwidth". The default frequencies are the spec's."""
    model = cast(Detector, model)
    spec, peak = model.run.spec, model.response_peak(temperature)
    lit = _with_oscillator(model, peak)
    modulation, area = lit.modulation(temperature, peak), spec.transport.area_um2 * unit.UM2
    resistance = (spec.circuit.series_ohm + spec.circuit.load_ohm) * area * unit.OHM

    def at(hertz: float) -> Terminals:
        return modulation.at(hertz * unit.ANGULAR_PER_HERTZ).behind(resistance, unit.BOLTZMANN * temperature)

    steady = at(0.0).response.real
    plateau, half_power = half_power_point(lambda hertz: abs(at(hertz).response))
    frequencies = np.array(hertz or spec.bandwidth.frequency_Hz or _USUAL_HERTZ)
    points = [at(each) for each in tracked(np.maximum(frequencies, _NEARLY_STEADY).tolist(), progress)]
    responses, admittances, noises = (np.array(each) for each in zip(*points, strict=True))
    siemens, responsivities = admittances * area * unit.OHM, np.abs(responses) * unit.A_PER_W
    amperes = np.sqrt(noises) / AMPERE_NOISE * math.sqrt(area * unit.PER_CM2)
    oscillator = spec.bandwidth.local_oscillator_W_per_cm2 or 0.0
    notices = lit.notices(temperature)
    if math.isnan(half_power):
        cause = "does not fall to half its power within the model" if plateau else "is zero"
        notices.append(Notice("no-bandwidth", f"The signal {cause}. Set a bias, or the resistances of [circuit]."))
    return BandwidthResult(
        bandwidth_Hz=half_power,
        plateau_A_per_W=plateau * unit.A_PER_W,
        steady_A_per_W=abs(steady) * unit.A_PER_W,
        temperature_K=temperature,
        bias_V=model.force / model.settings.force_at_bias(1.0),
        peak_um=unit.MEV_MICRON / peak,
        peak_THz=peak / unit.MEV_PER_THZ,
        local_oscillator_W_per_cm2=oscillator,
        total_A_per_cm2=lit.total(temperature),
        quantum_efficiency=modulation.absorption,
        frequency_Hz=frequencies,
        responsivity_A_per_W=responsivities,
        phase_deg=np.angle(responses, deg=True),
        conductance_S=siemens.real,
        capacitance_F=siemens.imag / (2 * np.pi * np.maximum(frequencies, _NEARLY_STEADY)),
        noise_A_per_rtHz=amperes,
        heterodyne_nep_W_per_Hz=_heterodyne_nep(amperes, responsivities, oscillator * area * unit.PER_CM2),
        warnings=tuple(notices),
        **lit.band_edges(temperature),
    )
