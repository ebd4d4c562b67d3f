"""Labelled arrays: the one description of a result that HDF5, JSON, CSV and `compare` all read."""

import re
import reprlib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.records.meanings import meaning
from qwip_cli.records.notebook import html_line, html_tables

if TYPE_CHECKING:
    import xarray

_SHOWN = 4

# A summary goes everywhere. A table is left out of JSON. State is only stored, for later stages.
Role = Literal["summary", "table", "state"]


@dataclass(frozen=True, eq=False)
class Variable:
    """Values with named axes. The variable named after an axis labels it.

    `slack` is the absolute difference that `compare` ignores, or the name of the variable that gives it.
    A variable that was `added` after a release is not missed in a file from before.
    """

    values: np.ndarray
    dims: tuple[str, ...]
    units: str
    role: Role = "summary"
    slack: float | str = 0.0
    added: bool = False


def unit_attributes(units: str) -> dict[str, str]:
    """Units as pint and UDUNITS spell them. Text has none, and values whose units another dataset gives say which."""
    if units.startswith("see "):
        return {"units": "1", "units_in": units.removeprefix("see ")}
    spelt = re.sub(r"(?<=m)(-?[123])\b", r"^\1", units).replace("^0.5", "^(1/2)")
    return {"units": {"text": "1", "m0": "m_e"}.get(units, spelt)}


def _shortly(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else reprlib.repr(value)


def quantity(
    units: str,
    *dims: str,
    role: Role = "summary",
    slack: float | str = 0.0,
    optional: bool = False,
    added: bool = False,
) -> Any:
    """A field of a result. An array may leave out leading axes."""
    metadata = {"units": units, "dims": dims, "role": role, "slack": slack, "added": added}
    return field(default=None if optional or added else MISSING, metadata=metadata)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """One stage's result. In JSON, the variables along each axis in ROWS become a list of objects.

    One whose first axis is KEYED becomes an object, with that axis's labels as its keys.
    """

    STAGE: ClassVar[str]
    ROWS: ClassVar[Mapping[str, str]] = {}
    KEYED: ClassVar[str] = ""
    warnings: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        """The first few single values, and the sizes of the axes."""
        variables = self.variables()
        singles = [f"{name}={_shortly(value)}" for name, value in self.single_values().items()]
        sizes = {
            dim: size for each in variables.values() for dim, size in zip(each.dims, each.values.shape, strict=True)
        }
        shown = [*singles[:_SHOWN], *(f"{size} × {dim}" for dim, size in list(sizes.items())[:_SHOWN])]
        warned = f"; warns {', '.join(dict.fromkeys(each.code for each in self.warnings))}" if self.warnings else ""
        return f"<{type(self).__name__}: {', '.join(shown)}; {len(variables)} fields{warned}>"

    def _repr_html_(self) -> str:
        """For a notebook."""
        warnings = (html_line(f"[{each.code}] {each.message}") for each in self.warnings)
        return "".join([*html_tables(self.variables(), next(iter(self.ROWS), None)), *warnings])

    def to_xarray(self) -> "xarray.Dataset":
        """Every field as a copy, with its axes, `units` and `long_name`. An axis with no values counts from one."""
        try:
            import xarray
        except ImportError:
            raise InputError("to_xarray needs xarray. Install qwip with its extra: pip install '.[xarray]'") from None
        arrays = {
            name: (
                each.dims,
                each.values.copy(),
                unit_attributes(each.units) | {"long_name": meaning(self.STAGE, name)},
            )
            for name, each in self.variables().items()
        }
        codes = " ".join(each.code for each in self.warnings)
        dataset = xarray.Dataset(arrays, attrs={"stage": self.STAGE, "warnings": codes})
        counted = {dim: size for dim, size in dataset.sizes.items() if dim not in dataset.coords}
        return dataset.assign_coords(
            {dim: (dim, np.arange(1, size + 1), {"units": "1"}) for dim, size in counted.items()}
        )

    def variables(self) -> dict[str, Variable]:
        found = {}
        for each in fields(self):
            if each.metadata and (value := getattr(self, each.name)) is not None:
                values, dims = np.asarray(value), each.metadata["dims"]
                found[each.name] = Variable(values, **{**each.metadata, "dims": dims[len(dims) - values.ndim :]})
        return found

    def single_values(self) -> dict[str, Any]:
        return {name: each.values.item() for name, each in self.variables().items() if not each.dims}

    @classmethod
    def from_variables(cls, variables: Mapping[str, Variable], warnings: tuple[Notice, ...]) -> Self:
        """The inverse of `variables`. Raises ValueError for what is missing or has the wrong axes or type."""
        values: dict[str, Any] = {}
        for each in fields(cls):
            found = variables.get(each.name)
            if each.metadata and found is None and each.default is MISSING:
                raise ValueError(f"{each.name} is missing")
            if not each.metadata or found is None:
                continue
            dims = each.metadata["dims"]
            allowed = (dims, dims[1:]) if dims[:1] == ("field_V_per_cm",) else (dims,)
            if found.dims not in allowed or (found.values.dtype.kind == "U") != (each.metadata["units"] == "text"):
                raise ValueError(f"{each.name} has the wrong axes or type")
            values[each.name] = found.values if found.dims else found.values.item()
        return cls(warnings=warnings, **values)
