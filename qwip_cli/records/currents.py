"""The results that hold currents and temperatures."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.records.variables import Record, quantity

KELVIN_SLACK = 0.01
_JONES = "cm Hz^0.5/W"


def _swept(units: str, *more: str, **options: Any) -> Any:
    return quantity(units, "field_V_per_cm", "temperature_K", *more, **options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(Record):
    """Currents against temperature, with a leading field axis only if the spec sweeps the bias."""

    STAGE = "sweep"
    model: str = quantity("text")
    tau_ps: float = quantity("ps")
    temperature_K: Array = quantity("K", "temperature_K")
    field_V_per_cm: Array | float = quantity("V/cm", "field_V_per_cm")
    bias_V: Array | float = quantity("V", "field_V_per_cm")
    total_A_per_cm2: Array = _swept("A/cm2", slack="total_floor_A_per_cm2")
    dark_A_per_cm2: Array = _swept("A/cm2", slack="dark_floor_A_per_cm2")
    photo_A_per_cm2: Array = _swept("A/cm2", slack="photo_floor_A_per_cm2")
    dark_floor_A_per_cm2: Array = _swept("A/cm2", slack=inf)
    photo_floor_A_per_cm2: Array = _swept("A/cm2", slack=inf)
    total_floor_A_per_cm2: Array = _swept("A/cm2", slack=inf)
    quantum_efficiency: Array = _swept("1")
    gain: Array = _swept("1")
    population: Array = _swept("1", "band", role="table", slack=1e-9)
    thermionic_A_per_cm2: Array | None = _swept("A/cm2", optional=True)
    field_assisted_A_per_cm2: Array | None = _swept("A/cm2", optional=True)
    tunnelling_A_per_cm2: Array | None = _swept("A/cm2", optional=True)
    activation_meV: Array | None = _swept("meV", slack=0.01, optional=True)
    capture_probability: Array | None = _swept("1", optional=True)
    capture_time_ps: Array | None = _swept("ps", added=True)
    relaxation_time_ps: Array | None = _swept("ps", added=True)
    electron_temperature_K: Array | None = _swept("K", added=True)
    r0a_ohm_cm2: Array | None = _swept("ohm cm2", optional=True)
    extraction_efficiency: Array | None = _swept("1", slack=1e-6, optional=True)
    responsivity_A_per_W: Array | None = _swept("A/W", optional=True)
    noise_A_per_rtHz: Array | None = _swept("A/Hz^0.5", optional=True)
    nep_W_per_rtHz: Array | None = _swept("W/Hz^0.5", optional=True)
    detectivity_jones: Array | None = _swept(_JONES, optional=True)
    detectivity_dark_jones: Array | None = _swept(_JONES, optional=True)
    detectivity_background_jones: Array | None = _swept(_JONES, optional=True)
    netd_mK: Array | None = _swept("mK", optional=True)
    integration_ms: Array | None = _swept("ms", optional=True)
    barrier_field_V_per_cm: Array | None = _swept("V/cm", "barrier", slack=1e-3, optional=True)
    well_electrons_cm2: Array | None = _swept("cm-2", "well", slack=1e3, optional=True)
    dark_barrier_field_V_per_cm: Array | None = _swept("V/cm", "barrier", role="table", slack=1e-3, optional=True)
    dark_well_electrons_cm2: Array | None = _swept("cm-2", "well", role="table", slack=1e3, optional=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TblipResult(Record):
    """T_blip and the currents there. Efficiency and gain are at the reference temperature.

    A real detector also has its figures at `working_K`, and at its response peak.
    """

    STAGE = "tblip"
    tblip_K: float = quantity("K", slack=KELVIN_SLACK)
    criterion: str = quantity("text")
    levels: int = quantity("1")
    field_V_per_cm: float = quantity("V/cm")
    dark_A_per_cm2: float = quantity("A/cm2", slack=inf)
    photo_A_per_cm2: float = quantity("A/cm2")
    reference_K: float = quantity("K")
    reference_total_A_per_cm2: float = quantity("A/cm2")
    reference_photo_A_per_cm2: float = quantity("A/cm2")
    quantum_efficiency: float = quantity("1")
    gain: float = quantity("1")
    published_tblip_K: float | None = quantity("K", optional=True)
    working_K: float | None = quantity("K", added=True)
    bias_V: float | None = quantity("V", added=True)
    peak_um: float | None = quantity("um", added=True)
    peak_THz: float | None = quantity("THz", added=True)
    responsivity_A_per_W: float | None = quantity("A/W", added=True)
    working_dark_A_per_cm2: float | None = quantity("A/cm2", added=True)
    detectivity_jones: float | None = quantity(_JONES, added=True)
    cutoff_um: float | None = quantity("um", added=True)
    cutoff_THz: float | None = quantity("THz", added=True)
    r0a_ohm_cm2: float | None = quantity("ohm cm2", added=True)
    netd_mK: float | None = quantity("mK", added=True)
    integration_ms: float | None = quantity("ms", added=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedCurrents(Record):
    """Measured dark currents beside a fit, if there are any; and responsivities and noises, as `figure`."""

    rms_residual: float | None = quantity("1", slack=1e-4, optional=True)
    point_temperature_K: Array | None = quantity("K", "point", optional=True)
    point_field_V_per_cm: Array | None = quantity("V/cm", "point", optional=True)
    measured_A_per_cm2: Array | None = quantity("A/cm2", "point", optional=True)
    fitted_A_per_cm2: Array | None = quantity("A/cm2", "point", optional=True)
    residual: Array | None = quantity("1", "point", slack=1e-4, optional=True)
    figure_name: np.ndarray | None = quantity("text", "figure", optional=True)
    figure_temperature_K: Array | None = quantity("K", "figure", optional=True)
    figure_field_V_per_cm: Array | None = quantity("V/cm", "figure", optional=True)
    measured_figure: Array | None = quantity("see figure_name", "figure", optional=True)
    fitted_figure: Array | None = quantity("see figure_name", "figure", optional=True)
    figure_residual: Array | None = quantity("1", "figure", slack=1e-4, optional=True)


def readings_of(fit: FittedCurrents) -> dict[tuple[str, str], Array]:
    """By each quantity's name and unit, the rows of temperature, field, measured, fitted and residual."""
    currents = (fit.point_temperature_K, fit.point_field_V_per_cm, fit.measured_A_per_cm2, fit.fitted_A_per_cm2)
    found = {} if fit.residual is None else {("Dark current", "A/cm²"): np.array([*currents, fit.residual])}
    figures = (fit.figure_temperature_K, fit.figure_field_V_per_cm, fit.measured_figure, fit.fitted_figure)
    for name in dict.fromkeys([] if fit.figure_name is None else fit.figure_name.tolist()):
        words, _, per = name.partition("_A_per_")
        label = (words.replace("_", " ").capitalize(), f"A/{per.replace('rt', '√')}")
        found[label] = np.array([*figures, fit.figure_residual])[:, fit.figure_name == name]
    return found


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(FittedCurrents):
    """A fitted τ. Low and high bound ±0.5 K of a target, or one standard error of a fit to data.

    They are NaN where the range runs past the τ searched.
    """

    STAGE = "fit-tau"
    ROWS: ClassVar[Mapping[str, str]] = {"point": "points", "figure": "figures"}
    tau_ps: float = quantity("ps", slack="tau_slack_ps")
    tau_low_ps: float = quantity("ps", slack="tau_slack_ps")
    tau_high_ps: float = quantity("ps", slack="tau_slack_ps")
    tau_slack_ps: float = quantity("ps", slack=inf)
    tblip_K: float = quantity("K", slack=KELVIN_SLACK)
    target_K: float | None = quantity("K", optional=True)
    trial_tau_ps: Array | None = quantity("ps", "trial_tau_ps", optional=True)
    trial_tblip_K: Array | None = quantity("K", "trial_tau_ps", slack=KELVIN_SLACK, optional=True)
    curve_tau_ps: Array | None = quantity("ps", "curve_tau_ps", role="table", optional=True)
    temperature_K: Array | None = quantity("K", "temperature_K", role="table", optional=True)
    blip_ratio: Array | None = quantity("1", "curve_tau_ps", "temperature_K", role="table", slack=inf, optional=True)
