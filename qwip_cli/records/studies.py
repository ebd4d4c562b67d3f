"""The results of evaluating many specs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.physics.constants import Array
from qwip_cli.records.variables import Record, Variable, quantity


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(Record):
    """One variable for each axis, named by its spec key, and one for each output.

    `failure` holds each point's reason, or "". `warning_codes` holds its warnings' codes.
    """

    STAGE = "scan"
    data: Mapping[str, Variable]

    @property
    def axes(self) -> tuple[str, ...]:
        return self.data["failure"].dims

    @property
    def outputs(self) -> list[str]:
        return [name for name, each in self.data.items() if name not in self.axes and each.units != "text"]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.data[name].values

    def variables(self) -> dict[str, Variable]:
        return dict(self.data)

    @classmethod
    def from_variables(cls, variables: Mapping[str, Variable], warnings: tuple[Notice, ...]) -> Self:
        if "failure" not in variables:
            raise ValueError("failure is missing")
        return cls(data=variables, warnings=warnings)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimizeResult(Record):
    """The starting device and the best one, both on the finer grid."""

    STAGE = "optimize"
    ROWS: ClassVar[Mapping[str, str]] = {"quantity": "before_and_after"}
    objective: str = quantity("text")
    gain_percent: float = quantity("%", slack=0.1)
    target_THz: float = quantity("THz")
    evaluations: int = quantity("1")
    quantity_name: np.ndarray = quantity("text", "quantity")
    before: Array = quantity("see quantity_name", "quantity")
    after: Array = quantity("see quantity_name", "quantity")
    history: Array = quantity("see objective", "evaluation", role="table")
    best_spec: str = quantity("text", role="state")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ToleranceResult(Record):
    """Sampled wafers, their spread, and each error's share of the linearised variance."""

    STAGE = "tolerance"
    ROWS: ClassVar[Mapping[str, str]] = {"measure": "spread", "error": "errors"}
    yield_percent: float = quantity("%")
    yield_error_percent: float = quantity("%")
    window_percent: float = quantity("%")
    measure: np.ndarray = quantity("text", "measure")
    nominal: Array = quantity("see measure", "measure")
    mean: Array = quantity("see measure", "measure")
    deviation: Array = quantity("see measure", "measure")
    percentile_5: Array = quantity("see measure", "measure")
    percentile_95: Array = quantity("see measure", "measure")
    matters_most: np.ndarray = quantity("text", "measure")
    error: np.ndarray = quantity("text", "error")
    peak_share: Array = quantity("1", "error", slack=0.01)
    spacing_share: Array = quantity("1", "error", slack=0.01)
    tblip_share: Array = quantity("1", "error", slack=0.01)
    responsivity_share: Array | None = quantity("1", "error", slack=0.01, added=True)
    r0a_share: Array | None = quantity("1", "error", slack=0.01, added=True)
    detectivity_share: Array | None = quantity("1", "error", slack=0.01, added=True)
    responsivity_A_per_W: Array | None = quantity("A/W", "sample", role="table", added=True)
    r0a_ohm_cm2: Array | None = quantity("ohm cm2", "sample", role="table", added=True)
    detectivity_jones: Array | None = quantity("cm Hz^0.5/W", "sample", role="table", added=True)
    peak_THz: Array = quantity("THz", "sample", role="table")
    spacing_meV: Array = quantity("meV", "sample", role="table")
    tblip_K: Array = quantity("K", "sample", role="table", slack=0.01)
    failure: np.ndarray = quantity("text", "sample", role="table")
