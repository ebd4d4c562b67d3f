"""The conditions under which a device works, as text; and those in which several devices differ."""

from collections.abc import Sequence

import numpy as np

from qwip_cli.models.table import model_of, traits_of
from qwip_cli.physics.constants import V_PER_CM
from qwip_cli.records.display import condition
from qwip_cli.records.run import Run
from qwip_cli.spec.schema import Spec

# These decide every figure, so devices that differ in one are not compared fairly. The others are the device's own.
SHARED_CONDITIONS = ("Temperature", "Bias", "Background", "Field of view", "Filter", "Signal", "Read-out", "Model")


def nearest_point(run: Run) -> tuple[int, ...]:
    """The place in a sweep's arrays that is nearest the spec's own bias and temperature."""
    found, model = run.sweep, model_of(run)
    temperature = int(np.argmin(np.abs(found.temperature_K - model.working_temperature)))
    if not np.ndim(found.field_V_per_cm):
        return (temperature,)
    return int(np.argmin(np.abs(found.field_V_per_cm - model.force / V_PER_CM))), temperature


def _of_light(spec: Spec) -> dict[str, str]:
    background, signal = spec.background, spec.signal
    cone = f"f/{background.f_number:g}" if background.f_number else f"{background.fov_deg:g}° full angle"
    found = {"Background": f"{background.temperature_K:g} K", "Field of view": cone}
    if background.band_THz:
        found["Filter"] = f"{background.band_THz[0]:.4g} to {background.band_THz[1]:.4g} THz"
    elif curve := background.transmission:
        mean = np.mean([share for _, share in curve])
        found["Filter"] = f"a curve from {curve[0][0]:.4g} to {curve[-1][0]:.4g} THz, mean {mean:.3g}"
    if signal.intensity_W_per_cm2:
        found["Signal"] = f"{signal.intensity_W_per_cm2:g} W/cm² at {signal.frequency_THz:g} THz"
    return found


def _of_read_out(spec: Spec) -> dict[str, str]:
    found = {"Area": f"{spec.area_um2:g} µm²"}
    if camera := spec.camera:
        capacity = f" or {camera.well_capacity_e:g} electrons" if camera.well_capacity_e else ""
        noise = f", read noise {camera.read_noise_e:g}" if camera.read_noise_e else ""
        found["Read-out"] = f"{camera.integration_ms:g} ms{capacity}{noise}"
    if spec.circuit.series_ohm or spec.circuit.load_ohm:
        found["Circuit"] = f"{spec.circuit.series_ohm:g} Ω in series, {spec.circuit.load_ohm:g} Ω load"
    return found


def _coupling(spec: Spec) -> str:
    if spec.coupler:
        return f"{spec.coupler.kind} of {spec.coupler.shape}" if spec.coupler.patterned else spec.coupler.kind
    return "a given curve" if spec.spectrum.coupling_curve else str(spec.spectrum.coupling)


def operating_point(run: Run) -> dict[str, str]:
    """Each condition by its name. The run must hold a design."""
    spec, model = run.spec, model_of(run)
    field = f"{condition(model.force / V_PER_CM)} V/cm"
    if "detectivity" not in traits_of(run).offers:
        return {"Bias": field} | _of_light(spec) | {"Model": f"{spec.transport.model}, τ = {model.tau:.4g} ps"}
    times = ", computed lifetimes" if spec.transport.lifetimes == "computed" else ""
    return {
        "Temperature": f"{condition(model.working_temperature)} K",
        "Bias": f"{condition(model.force / model.settings.force_at_bias(1.0))} V",
        "Mean field": field,
        **_of_light(spec),
        "Coupling": _coupling(spec),
        **_of_read_out(spec),
        "Model": f"{spec.transport.model}{times}",
    }


def conditions_table(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Each condition that any device has, for each device."""
    points = list(map(operating_point, runs))
    names = dict.fromkeys(name for point in sorted(points, key=len, reverse=True) for name in point)
    return {name: [point.get(name, "-") for point in points] for name in names}


def unlike_conditions(runs: Sequence[Run]) -> list[str]:
    return [name for name, row in conditions_table(runs).items() if name in SHARED_CONDITIONS and len(set(row)) > 1]


def unlike_text(runs: Sequence[Run]) -> str:
    """A sentence if the devices work under unlike conditions; otherwise nothing."""
    names = ", ".join(name.lower() for name in unlike_conditions(runs))
    return f"Unlike operating points: the devices differ in {names}." if names else ""
