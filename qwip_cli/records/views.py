"""Results as JSON, and several devices as one table."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qwip_cli.errors import Notice, warning_codes
from qwip_cli.records.run import Run
from qwip_cli.records.variables import Record, Variable

SIDE_BY_SIDE = ("tblip", "inband", "validate")
_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(e[-+]?\d+)?")
_OF_FILES = ("table-", "import-")
# A warning that only echoes one of these others.
_FOLLOWS_FROM = {
    "negative-photocurrent": {"default-model", "too-few-bands"},
    "too-few-bands": {"default-model"},
}


def device_names(runs: Sequence[Run]) -> list[str]:
    """Names that tell the devices apart: their own, or else their files', or else their own with a number."""
    own = [run.spec.name for run in runs]
    counts = Counter(own)
    of_files = [name if counts[name] == 1 else Path(run.origin).stem for name, run in zip(own, runs, strict=True)]
    if len(set(of_files)) == len(runs):
        return of_files
    return [name if counts[name] == 1 else f"{name} ({number})" for number, name in enumerate(own, 1)]


def plain(values: Any, digits: int = 17) -> Any:
    """Nested lists for strict JSON, in which what is not finite is null."""
    values = values.tolist() if isinstance(values, np.ndarray | np.generic) else values
    if isinstance(values, list):
        return [plain(each, digits) for each in values]
    if isinstance(values, float):
        return float(f"{values:.{digits}g}") if math.isfinite(values) else None
    return values


def side_by_side(runs: Sequence[Run]) -> dict[str, Variable]:
    """The single values of each run's last stage, along the axis `device`."""
    own = [run.records[run.stage].variables() for run in runs]
    table = {"name": Variable(np.array([run.spec.name for run in runs]), ("device",), "text")}
    for name, each in {name: each for variables in own for name, each in variables.items() if not each.dims}.items():
        values = np.array([variables[name].values if name in variables else np.nan for variables in own])
        table[name] = replace(each, values=values, dims=("device",))
    return table


def all_warnings(runs: Sequence[Run]) -> list[Notice]:
    """Every run's warnings, named by device when there are several."""
    if len(runs) == 1:
        return list(runs[0].warnings)
    return [Notice(each.code, f"{run.spec.name}: {each.message}") for run in runs for each in run.warnings]


def _without_echoes(notices: Sequence[Notice]) -> list[Notice]:
    """Less those that follow from another, or repeat one but for its numbers."""
    codes = {each.code for each in notices}
    kept: dict[tuple[str, str], Notice] = {}
    for each in notices:
        if not codes & _FOLLOWS_FROM.get(each.code, set()):
            kept.setdefault((each.code, _wording(each)), each)
    return list(kept.values())


def _wording(notice: Notice) -> str:
    # What was read from a file differs by its numbers alone.
    return notice.message if notice.code.startswith(_OF_FILES) else _NUMBER.sub("", notice.message)


def warnings_once(runs: Sequence[Run]) -> list[Notice]:
    return each_once(dict(zip(device_names(runs), (run.warnings for run in runs), strict=True)))


def each_once(by_device: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """For people: each cause once. A warning that several devices have, but for its numbers, is given for the first.

    What is said about a file's contents shares one remedy, after the last such remark, unless that goes on to its own.
    """
    alike: dict[tuple[str, str], dict[str, str]] = {}
    for name, notices in by_device.items():
        for each in _without_echoes(notices):
            alike.setdefault((each.code, _wording(each)), {})[name] = each.message
    last = dict(alike.keys())
    found = []
    for (code, wording), messages in alike.items():
        first, *others = messages
        parts = [f"{first}:" if len(by_device) > 1 else "", messages[first]]
        if code.startswith(_OF_FILES) and last[code] == wording and ". " not in messages[first]:
            parts.append(warning_codes()[code].remedy)
        if others:
            parts.append(f"Likewise {', '.join(others)}.")
        found.append(Notice(code, " ".join(filter(None, parts))))
    return found


def _summary(record: Record) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    for name, each in record.variables().items():
        if each.role != "summary":
            continue
        if len(each.dims) == 1 and each.dims[0] in record.ROWS:
            rows = summary.setdefault(record.ROWS[each.dims[0]], [{} for _ in each.values])
            for row, value in zip(rows, plain(each.values), strict=True):
                row[name] = value
        elif len(each.dims) > 1 and each.dims[0] == record.KEYED:
            summary[name] = dict(zip(plain(getattr(record, record.KEYED)), plain(each.values), strict=True))
        else:
            summary[name] = plain(each.values)
    return summary


def as_json(runs: Sequence[Run], worded: Callable[[str], str]) -> dict[str, Any]:
    """The last stage's summary. `worded` gives the text that stands for each warning's message."""

    def listed(notices: Sequence[Notice]) -> list[dict[str, str]]:
        return [{"code": each.code, "message": worded(each.message)} for each in notices]

    stage = runs[0].stage
    devices = [
        {"name": run.spec.name} | _summary(run.records[stage]) | {"warnings": listed(run.warnings)} for run in runs
    ]
    if stage not in SIDE_BY_SIDE:
        return {"stage": stage} | devices[0]
    return {"stage": stage, "devices": devices, "warnings": listed(all_warnings(runs))}
