"""A detector's answer to a modulated signal, as the circuit around it passes it on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from qwip_cli.errors import NoAnswerError, Notice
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
# In ln f: the steps toward the half-power point, which are those of the usual curve.
_SEARCH_STEP = math.log(10) / 10
# Hz: beyond this the electrons' inertia and coherence, which the models lack, would matter.
_FASTEST = 1e12
# Hz: where the capacitance of zero frequency is taken.
_NEARLY_STEADY = 1e-30
# The local oscillator's width, as a share of its energy.
_LASER_WIDTH = 1e-6


class PlateauRule(NamedTuple):
    """A plateau lies below `highest_Hz`, and on it |d ln R/d ln f| is under `slope`."""

    highest_Hz: float
    slope: float


USUAL_PLATEAU = PlateauRule(1e10, 0.1)
# The bandwidth is in doubt if another rule, or another share of the steady response, changes it by over this factor.
_OTHER_RULES, _OTHER_SHARES, _DOUBTFUL = (PlateauRule(3e9, 0.05), PlateauRule(1e11, 0.2)), (0.98, 1.02), 2.0


def _half_power_above(size: Callable[[float], float], start_Hz: float, level: float) -> float:
    """The first frequency above `start_Hz` at which a signal's `size` is `level`/√2; NaN if there is none."""

    def excess(log_hertz: float) -> float:
        return size(math.exp(log_hertz)) - level / math.sqrt(2)

    logs = np.arange(math.log(start_Hz), math.log(_SEARCHED[-1]), _SEARCH_STEP).tolist()
    for low, high in pairwise(logs):
        if excess(high) < 0 <= excess(low):
            return math.exp(root_between(excess, low, high, xtol=1e-7))
    return math.nan


def half_power_from_zero(size: Callable[[float], float], share: float = 1.0) -> float:
    """The frequency, Hz, at which a signal's `size` has first fallen to 1/√2 of a `share` of its steady value."""
    return _half_power_above(size, _SEARCHED[0], share * size(0.0))


def half_power_from_plateau(size: Callable[[float], float], rule: PlateauRule = USUAL_PLATEAU) -> tuple[float, float]:
    """The fast plateau of a signal's `size` against frequency, and the Hz at which the size is 1/√2 of that.

    The plateau is the flattest point of the last flat stretch.
    """
    sizes = np.array([size(each) for each in _SEARCHED.tolist()])
    slopes = np.abs(np.gradient(np.log(sizes + 1e-300), np.log(_SEARCHED)))
    flat = np.flatnonzero((slopes < rule.slope) & (rule.highest_Hz >= _SEARCHED))
    if not flat.size:
        return size(0.0), half_power_from_zero(size)
    place = int(flat[-1])
    while place and slopes[place - 1] < slopes[place]:
        place -= 1
    return float(sizes[place]), _half_power_above(size, _SEARCHED[place], float(sizes[place]))


def _shoulder_notices(bandwidth: float, others: Sequence[float]) -> list[Notice]:
    rivals = [other for other in others if other > _DOUBTFUL * bandwidth or bandwidth > _DOUBTFUL * other]
    if not rivals:
        return []
    text = (
        f"The response has a shoulder, so its bandwidth may be read as {bandwidth / 1e9:.3g} "
        f"or as {rivals[0] / 1e9:.3g} GHz. Quote the responsivity at the frequency that you need."
    )
    return [Notice("doubtful-plateau", text)]


def _continuous_phase(response: Callable[[float], complex], frequencies: Array) -> Array:
    """Degrees, followed up from zero frequency, so that they do not depend on which `frequencies` are asked for."""
    path = np.union1d(frequencies, _SEARCHED)
    phases = np.unwrap(np.angle([response(each) for each in path.tolist()]))
    return np.degrees(phases[np.searchsorted(path, frequencies)])


def _signal_energy(model: Detector, temperature: float, peak: float) -> float:
    """That of the signal's photons, and of the local oscillator's, meV."""
    if (wavelength := model.run.spec.bandwidth.local_oscillator_um) is None:
        return peak
    energy, photon = unit.MEV_MICRON / wavelength, model.spectral_response(temperature)[0].photon
    solved = [each.band for each in model.settings.couplers if each.meshes] or [(photon[0], photon[-1])]
    if not any(low <= energy <= high for low, high in solved):
        ranges = " and ".join(f"{unit.MEV_MICRON / high:.3g} to {unit.MEV_MICRON / low:.3g}" for low, high in solved)
        raise NoAnswerError(
            f"bandwidth.local_oscillator_um: this device's response is solved from {ranges} µm. "
            f"Choose a laser in there, or design it for {wavelength:g} µm"
        )
    return energy


def _with_oscillator(model: Detector, energy: float) -> Detector:
    if not (intensity := model.run.spec.bandwidth.local_oscillator_W_per_cm2):
        return model
    return replace(model, oscillator=Signal(energy, _LASER_WIDTH * energy, intensity * unit.W_PER_CM2))


def _noise_current(noise: Any, area: float) -> Any:
    """A/√Hz, from the noise of Terminals and the area in nm²."""
    return np.sqrt(noise) / AMPERE_NOISE * math.sqrt(area * unit.PER_CM2)


def _heterodyne_nep(point: Terminals, area: float, intensity_W_per_cm2: float) -> float:
    """W/Hz: i²/(2ℛ²·P), the signal whose beat with an oscillator of the power P equals the noise. Eq. (C16)."""
    responsivity, power = abs(point.response) * unit.A_PER_W, intensity_W_per_cm2 * area * unit.PER_CM2
    beat = 2 * responsivity**2 * power
    return float(_noise_current(point.noise, area) ** 2 / beat) if beat > 0 else math.nan


def bandwidth_result(
    model: Model, temperature: float, progress: Progress, hertz: Sequence[float] = ()
) -> BandwidthResult:
    """For a model that offers "bandwidth". The default frequencies are the spec's."""
    model = cast(Detector, model)
    spec, peak = model.run.spec, model.response_peak(temperature)
    signal = _signal_energy(model, temperature, peak)
    lit = _with_oscillator(model, signal)
    modulation, area = lit.modulation(temperature, signal), spec.area_um2 * unit.UM2
    circuit, per_ohm = spec.circuit, area * unit.OHM

    @cache
    def at(hertz: float) -> Terminals:
        per_second = 2j * np.pi * hertz
        ohms = circuit.series_ohm + circuit.load_ohm + per_second * circuit.inductance_H
        with_pad = modulation.at(hertz * unit.ANGULAR_PER_HERTZ).beside(per_second * circuit.pad_F / per_ohm)
        return with_pad.behind(ohms * per_ohm, unit.BOLTZMANN * temperature)

    def size(hertz: float) -> float:
        return abs(at(hertz).response)

    notices, half_power = lit.notices(temperature), half_power_from_zero(size)
    if modulation.has_fast_plateau:
        plateau, bandwidth = half_power_from_plateau(size)
        others = [half_power_from_plateau(size, rule)[1] for rule in _OTHER_RULES]
    else:
        plateau, bandwidth = size(0.0), half_power
        others = [half_power_from_zero(size, share) for share in _OTHER_SHARES]
    notices += _shoulder_notices(bandwidth, others)
    asked = np.array(hertz or spec.bandwidth.frequency_Hz or _USUAL_HERTZ)
    frequencies = np.maximum(asked, _NEARLY_STEADY)
    points = [at(each) for each in tracked(frequencies.tolist(), progress)]
    responses, admittances, noises = (np.array(each) for each in zip(*points, strict=True))
    siemens, responsivities = admittances * area * unit.OHM, np.abs(responses) * unit.A_PER_W
    oscillator = spec.bandwidth.local_oscillator_W_per_cm2 or 0.0
    if math.isnan(bandwidth):
        cause = "does not fall to half its power within the model" if plateau else "is zero"
        notices.append(Notice("no-bandwidth", f"The signal {cause}. Set a bias, or the resistances of [circuit]."))
    elif bandwidth > _FASTEST:
        text = f"A bandwidth of {bandwidth / 1e12:.2g} THz rests on jumps that take no time, and is too high."
        notices.append(Notice("outside-model", f"{text} Give the resistances of [circuit], which then set it."))
    return BandwidthResult(
        bandwidth_Hz=bandwidth,
        half_power_Hz=half_power,
        plateau_A_per_W=plateau * unit.A_PER_W,
        steady_A_per_W=size(0.0) * unit.A_PER_W,
        temperature_K=temperature,
        bias_V=model.force / model.settings.force_at_bias(1.0),
        peak_um=unit.MEV_MICRON / peak,
        peak_THz=peak / unit.MEV_PER_THZ,
        signal_um=unit.MEV_MICRON / signal,
        local_oscillator_W_per_cm2=oscillator,
        total_A_per_cm2=lit.total(temperature),
        quantum_efficiency=modulation.absorption,
        frequency_Hz=asked,
        responsivity_A_per_W=responsivities,
        phase_deg=_continuous_phase(lambda hertz: at(hertz).response, frequencies),
        conductance_S=siemens.real,
        capacitance_F=siemens.imag / (2 * np.pi * frequencies),
        noise_A_per_rtHz=_noise_current(noises, area),
        heterodyne_nep_W_per_Hz=np.array([_heterodyne_nep(point, area, oscillator) for point in points]),
        in_band_nep_W_per_Hz=_heterodyne_nep(at(bandwidth / 10), area, oscillator) if bandwidth > 0 else math.nan,
        warnings=tuple(notices),
        **lit.band_edges(temperature),
    )
