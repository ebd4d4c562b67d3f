"""The result of fitting spec keys to measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.records.currents import FittedCurrents
from qwip_cli.records.variables import quantity

_OF_KEY, _OF_SPECTRUM = "see key", "see spectrum_unit"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationResult(FittedCurrents):
    """Each key's value and standard error; and the readings beside the fit, of a spectrum, of currents, or of both.

    A spectrum's residuals are over its height.
    """

    STAGE = "fit"
    ROWS: ClassVar[Mapping[str, str]] = {"parameter": "parameters", "point": "points", "figure": "figures"}
    key: np.ndarray = quantity("text", "parameter")
    value: Array = quantity(_OF_KEY, "parameter", slack="value_slack")
    error: Array = quantity(_OF_KEY, "parameter", slack="value_slack")
    value_slack: Array = quantity(_OF_KEY, "parameter", slack=np.inf)
    start: Array = quantity(_OF_KEY, "parameter")
    low: Array = quantity(_OF_KEY, "parameter")
    high: Array = quantity(_OF_KEY, "parameter")
    correlation: Array = quantity("1", "parameter", "other_parameter", slack=0.01)
    spectrum_kind: str | None = quantity("text", optional=True)
    spectrum_unit: str | None = quantity("text", optional=True)
    scale: float | None = quantity("1", optional=True)
    baseline: float | None = quantity(_OF_SPECTRUM, slack=np.inf, optional=True)
    baseline_per_meV: float | None = quantity(_OF_SPECTRUM, slack=np.inf, added=True)
    spectrum_rms: float | None = quantity("1", slack=1e-4, optional=True)
    energy_meV: Array | None = quantity("meV", "reading", optional=True)
    measured_spectrum: Array | None = quantity(_OF_SPECTRUM, "reading", optional=True)
    fitted_spectrum: Array | None = quantity(_OF_SPECTRUM, "reading", slack=np.inf, optional=True)
    spectrum_residual: Array | None = quantity("1", "reading", slack=1e-3, optional=True)
