"""The spec keys that a study varies."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.records.run import Run
from qwip_cli.records.variables import Variable
from qwip_cli.spec.keys import Location
from qwip_cli.spec.places import locate
from qwip_cli.stages.bands import with_coupler
from qwip_cli.store.defaults import resolved

_UNITS = {
    "V_per_cm": "V/cm", "W_per_cm2": "W/cm2", "cm2_per_Vs": "cm2/(V s)", "cm_per_s": "cm/s", "per_cm": "cm-1",
    "cm3": "cm-3", "cm2": "cm-2", "deg": "degree", "mass": "m0",
}  # fmt: skip
_UNIT = re.compile(rf"[_.]({'|'.join(_UNITS)}|nm|um|um2|THz|meV|eV|ps|K|V|ohm|Hz)$", re.IGNORECASE)


def check_keys(run: Run, keys: Iterable[str], where: str) -> None:
    """Refuse, before any work, keys that the spec cannot have, and two keys for one value."""
    problems = []
    taken: set[Location] = set()
    for key in keys:
        try:
            places = locate(run.given, key)
        except ValueError as error:
            problems.append(f"{key}: {error}")
            continue
        if taken & set(places):
            problems.append(f"{key}: another key already varies this value. Keep one")
        taken.update(places)
    if problems or not taken:
        problems = problems or [f"there is nothing to vary. Add a [{where}] table"]
        raise InputError("\n".join(f"{run.origin}: {where}: {text.rstrip('.')}." for text in problems))


def axis(key: str, values: Sequence[Any]) -> Variable:
    """A key's values as a labelled axis: numbers in the key's unit, or else text."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        unit = _UNIT.search(key)
        return Variable(np.array(values, float), (axis_name(key),), _UNITS.get(unit[1], unit[1]) if unit else "1")
    texts = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
    return Variable(np.array(texts), (axis_name(key),), "text")


def axis_name(key: str) -> str:
    """The key, without the characters that HDF5 names cannot hold."""
    return re.sub(r"[/\s\x00]", "_", key)


def present_value(run: Run, key: str) -> Any:
    """With defaults written out; None if it has none."""
    value: Any = resolved(run)
    for part in locate(run.given, key)[0]:
        value = value[part] if isinstance(part, int) else (value or {}).get(part)
    if value is None and key.lower().endswith(("top_doping_cm3", "bottom_doping_cm3")):
        return present_value(run, "contacts.doping_cm3")
    return value


def is_periods(run: Run, key: str) -> bool:
    """A number of repeats is the one whole number that `optimize` can vary."""
    return locate(run.given, key)[0][-1] in ("periods", "repeats")


def starting_values(run: Run) -> list[float]:
    """The present value of each key that `optimize` varies, or NaN if it has none."""
    values = []
    for key in run.spec.optimize.vary:
        value = present_value(run, key)
        value = None if value == "computed" else value
        if isinstance(value, int | str | list | dict) and not is_periods(run, key):
            raise InputError(f"optimize.vary: {key} is not a continuous number. Use `qwip scan` for it")
        values.append(math.nan if value is None else value)
    return values


def with_fixed_coupler(run: Run) -> Run:
    """With the sizes of any [coupler] written out. They belong to a mask, and must not follow the layers."""
    return with_coupler(run.changed({"coupler": resolved(with_coupler(run))["coupler"]})) if run.spec.coupler else run
