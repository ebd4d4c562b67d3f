"""A narrow-band signal, and the result that holds the current which it adds."""

from collections.abc import Callable, Iterable

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.interface import Model, floor_notices
from qwip_cli.physics.constants import MEV_PER_THZ, W_PER_CM2, Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.progress import Progress, tracked
from qwip_cli.records.analysis import ResponseResult

_NUDGE = 1.05
_DEFAULT_INTENSITY = 1e-3

# For each signal, the A/cm² that it adds under the background, and their noise floor.
SignalCurrents = Callable[[Iterable[Signal]], Array]


def signal_of(model: Model, energy: float, intensity_W_per_cm2: float) -> Signal:
    linewidth = (model.run.spec.signal.linewidth_THz or 0) * MEV_PER_THZ or model.design_energy / 10
    return Signal(energy, linewidth, intensity_W_per_cm2 * W_PER_CM2)


def own_signal(model: Model) -> Signal | None:
    """The signal that shines in every stage, if the spec has one."""
    signal = model.run.spec.signal
    if signal.frequency_THz and signal.intensity_W_per_cm2:
        return signal_of(model, signal.frequency_THz * MEV_PER_THZ, signal.intensity_W_per_cm2)
    return None


def power_law(currents: SignalCurrents, model: Model, energy: float, intensities: Array) -> tuple[Array, Array, Array]:
    """At each intensity: the current, its noise floor, and d ln(current)/d ln(intensity)."""
    asked = np.append(intensities, intensities * _NUDGE)
    # From weak light to strong, so that each state can be found from the one before.
    order, found = np.argsort(asked, kind="stable"), np.empty((asked.size, 2))
    found[order] = currents([signal_of(model, energy, each) for each in asked[order]])
    (current, floor), (nudged, _) = np.split(found.T, 2, axis=1)
    sound = (np.abs(current) > floor) & (np.sign(current) == np.sign(nudged))
    ratios = np.divide(nudged, current, out=np.full_like(current, np.nan), where=sound)
    return current, floor, np.log(ratios) / np.log(_NUDGE)


def response_result(
    model: Model, temperature: float, currents: SignalCurrents, usual_intensities: Array, progress: Progress
) -> ResponseResult:
    """With the warnings that the currents themselves call for."""
    spec, step = model.run.spec, model.design_energy / MEV_PER_THZ
    frequency, intensity = spec.signal.frequency_THz or step, spec.signal.intensity_W_per_cm2 or _DEFAULT_INTENSITY
    rungs = min(model.run.design.levels_meV.size, 8) + 1
    frequencies = np.array(spec.response.frequency_THz or step * np.arange(10, 20 * rungs + 1) / 20)
    intensities = np.array(spec.response.intensity_W_per_cm2 or usual_intensities)

    def shown(signals: Iterable[Signal]) -> Array:
        return currents(tracked(list(signals), progress))

    signals = [signal_of(model, each * MEV_PER_THZ, intensity) for each in frequencies]
    spectrum, spectrum_floor = shown(signals).T
    current, floor, law = power_law(shown, model, frequency * MEV_PER_THZ, intensities)
    notices = floor_notices("signal current", spectrum, spectrum_floor, frequencies, "THz")
    notices += floor_notices("signal current", current, floor, intensities, "W/cm²")
    if np.any(model.direction * np.append(spectrum, current) < -np.append(spectrum_floor, floor)):
        text = "At some points the signal lowers the current. Change the bias, or leave those points out."
        notices.append(Notice("negative-photocurrent", text))
    return ResponseResult(
        temperature_K=temperature,
        signal_THz=frequency,
        signal_W_per_cm2=intensity,
        linewidth_THz=signals[0].linewidth / MEV_PER_THZ,
        frequency_THz=frequencies,
        spectrum_A_per_cm2=spectrum,
        spectrum_floor_A_per_cm2=spectrum_floor,
        spectrum_A_per_W=spectrum / intensity,
        intensity_W_per_cm2=intensities,
        signal_A_per_cm2=current,
        signal_floor_A_per_cm2=floor,
        responsivity_A_per_W=current / intensities,
        power_law=law,
        warnings=tuple(notices),
    )
