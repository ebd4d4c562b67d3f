"""The building blocks of the spec models: sections, numbers, choices and ranges."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from qwip_cli import limits

_LISTED = 6


class Section(BaseModel):
    """A frozen table of a spec. At most one key of each group in EXCLUSIVE may be given."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    EXCLUSIVE: ClassVar[tuple[tuple[str, ...], ...]] = ()

    def __repr__(self) -> str:
        """Only the keys that were given, and only the start of a long list."""
        given = (f"{name}={_shortly(value)}" for name, value in self if name in self.model_fields_set)
        return f"{type(self).__name__}({', '.join(given)})"


def _shortly(value: object) -> str:
    if isinstance(value, tuple) and len(value) > _LISTED:
        return f"({', '.join(map(repr, value[: _LISTED // 2]))}, ... {len(value)} in all)"
    return repr(value)


def as_toml_values(value: Any) -> Any:
    """Python's values as those of a TOML file: arrays and tuples become lists, and sections and mappings tables."""
    if isinstance(value, Section):
        value = value.model_dump(exclude_unset=True, exclude_none=True)
    if isinstance(value, Mapping):
        return {name: as_toml_values(each) for name, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_toml_values(each) for each in value]
    if hasattr(value, "__array__"):
        return as_toml_values(np.asarray(value).tolist())
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def key(default: Any, description: str, *, only: str | tuple[str, ...] = (), **bounds: Any) -> Any:
    """A documented key; `only` names the transport models that it applies to, if not all."""
    models = only if isinstance(only, str) else " or ".join(only)
    return Field(default, description=description, json_schema_extra={"x-model": models} if only else None, **bounds)


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value.replace("−", "-") if isinstance(value, str) else value


def finite(value: object) -> float:
    """A finite number, which may come quoted."""
    try:
        number = float(_refuse_boolean(value))  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"give a finite number, not {str(value)[:40]!r}")
    return number


def _range(table: dict[str, Any]) -> list[float]:
    table = {name.lower(): value for name, value in table.items()}
    if set(table) - {"log"} not in ({"start", "stop", "step"}, {"start", "stop", "count"}):
        raise ValueError(f"a range has start, stop, and step or count (and log = true), not {', '.join(table)}")
    start, stop, log = finite(table["start"]), finite(table["stop"]), table.get("log", False)
    if not isinstance(log, bool) or (log and ("step" in table or min(start, stop) <= 0)):
        raise ValueError("log = true needs a count, and a positive start and stop")
    if "step" in table:
        step = finite(table["step"])
        if step == 0 or (stop - start) / step < 0:
            raise ValueError("the step must lead from start to stop")
        count = float(np.floor((stop - start) / step + 1e-9)) + 1
        stop = start + (count - 1) * step
    else:
        count = finite(table["count"])
    if not 1 <= count <= limits.AXIS_POINTS or count % 1 or not math.isfinite(stop - start):
        raise ValueError(f"the range has {count:.6g} points; give a whole number from 1 to {limits.AXIS_POINTS}")
    return [float(f"{value:.12g}") for value in (np.geomspace if log else np.linspace)(start, stop, int(count))]


def expand(value: object) -> list[Any]:
    """The values that a single value, a list or a range stands for."""
    if isinstance(value, dict):
        return _range(value)
    if isinstance(value, str) and "," in value:
        # As a command line gives it: 0.1,0.5.
        with suppress(ValueError):
            return [float(each) for each in value.split(",")]
    return list(value) if isinstance(value, list | tuple) else [value]


def _word(value: object) -> object:
    """A choice in any letter case, and with either separator."""
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


def one_of(value: object, words: tuple[str, ...], low: float, high: float) -> str | float:
    """One of some words, or a number within bounds."""
    if _word(value) in words:
        return str(_word(value))
    try:
        if low <= finite(value) <= high:
            return finite(value)
    except ValueError:
        pass
    raise ValueError(f"give {', '.join(map(repr, words))}, or a number from {low:g} to {high:g}")


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Count = Annotated[int, BeforeValidator(_refuse_boolean)]
Word = BeforeValidator(_word)

_RANGE_SCHEMA = {
    "type": "object",
    "properties": {name: {"type": "number"} for name in ("start", "stop", "step", "count")}
    | {"log": {"type": "boolean"}},
    "required": ["start", "stop"],
    "additionalProperties": False,
}


def series(item: dict[str, Any]) -> tuple[Any, ...]:
    """The annotations of a key that takes one value, a list or a range."""
    schema = {
        "anyOf": [item, {"type": "array", "items": item}, _RANGE_SCHEMA],
        "x-type": "value, list or range",
    }
    return Field(min_length=1, max_length=limits.AXIS_POINTS), BeforeValidator(expand), WithJsonSchema(schema)


def word_or_number(words: tuple[str, ...], low: float, high: float) -> tuple[Any, ...]:
    """The annotations of a key that takes one of some words, or a number."""
    schema = {"anyOf": [{"enum": list(words)}, {"type": "number", "minimum": low, "maximum": high}]}
    return BeforeValidator(lambda value: one_of(value, words, low, high)), WithJsonSchema(schema)
