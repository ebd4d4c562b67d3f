"""Two results checked against each other, and the small JSON baselines that can stand in for one."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.formats.text import read_text
from qwip_cli.records.run import Run
from qwip_cli.records.variables import Variable
from qwip_cli.records.views import plain
from qwip_cli.store.hdf5 import is_hdf5, read_results
from qwip_cli.store.output import Output, first_bytes

_OPENING = '{\n "qwip_baseline": 1'


def _flatten(runs: Sequence[Run]) -> dict[str, Variable]:
    """Every comparable variable by its path, such as 2/sweep/gain, and each stage's warning codes."""
    found = {}
    for number, run in enumerate(runs, 1):
        for stage, record in run.records.items():
            prefix = f"{number}/{stage}/" if len(runs) > 1 else f"{stage}/"
            # Whether a current near its floor falls just under it depends on the machine's rounding.
            # Whether the model was named changes no result.
            codes = sorted({notice.code for notice in record.warnings} - {"below-noise-floor", "default-model"})
            found[f"{prefix}warnings"] = Variable(np.array(" ".join(codes)), (), "text")
            for name, each in record.variables().items():
                if each.role != "state":
                    found[prefix + name] = (
                        replace(each, slack=prefix + each.slack) if isinstance(each.slack, str) else each
                    )
    return found


def write_baseline(output: Output, runs: Sequence[Run]) -> None:
    """Write the summary variables of every stage, one to a line, so that a diff shows what moved."""
    summaries = {name: each for name, each in _flatten(runs).items() if each.role == "summary"}
    lines = [f" {json.dumps(name)}: {json.dumps(plain(each.values, digits=7))}" for name, each in summaries.items()]
    text = ",\n".join([_OPENING, *lines]) + "\n}\n"
    output.write(text.encode(), lambda path: first_bytes(path, len(_OPENING)) == _OPENING.encode())


def _read(path: Path | Run) -> tuple[dict[str, Variable], bool]:
    """The variables, and whether they are only those of a baseline."""
    if isinstance(path, Run):
        return _flatten([path]), False
    if is_hdf5(path):
        return _flatten(read_results(path).runs), False
    try:
        stored = json.loads(read_text(path))
        del stored["qwip_baseline"]
        arrays = {name: np.array(value) for name, value in stored.items()}
        return {n: Variable(a if a.dtype.kind == "U" else a.astype(float), (), "") for n, a in arrays.items()}, True
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path}: neither a qwip result nor a baseline. Make one with `qwip export -o FILE.json`."
        ) from None


def _difference(first: np.ndarray, second: np.ndarray, rtol: float, slack: np.ndarray | float) -> str | None:
    if first.shape != second.shape or (first.dtype.kind == "U") != (second.dtype.kind == "U"):
        return f"shape or type differs: {first.shape} against {second.shape}"
    if first.dtype.kind == "U":
        wrong = first != second
    else:
        first, second = (np.where(np.isfinite(each), each, np.nan) for each in (first, second))
        limit = slack + rtol * np.maximum(np.abs(first), np.abs(second))
        wrong = (np.abs(first - second) > limit) | (np.isnan(first) != np.isnan(second))
    if not wrong.any():
        return None
    return f"{wrong.sum()} of {wrong.size} differ, first {first[wrong].flat[0]} against {second[wrong].flat[0]}"


def differences(first_path: Path | Run, second_path: Path | Run, rtol: float, atol: float) -> Iterator[str]:
    """A line for each variable that differs by more than rtol, atol and its own numerical slack."""
    (first, first_short), (second, second_short) = _read(first_path), _read(second_path)
    for name in first | second:
        described = [
            side[name] for side, short in ((first, first_short), (second, second_short)) if not short and name in side
        ]
        if (first_short or second_short) and any(each.role != "summary" for each in described):
            continue
        if name not in first or name not in second:
            if not any(each.added for each in described):
                yield f"{name}: only in {first_path if name in first else second_path}"
            continue
        one, other = first[name].values, second[name].values
        slack = described[0].slack if described else 0.0
        # The minibands' grid along z follows from their basis, which the solver chooses.
        on_chosen_grid = "bands/" in name and any("z_nm" in each.dims for each in described)
        if slack == np.inf or (on_chosen_grid and one.shape != other.shape):
            continue
        floors = (
            [side[slack].values for side in (first, second) if slack in side] if isinstance(slack, str) else [slack]
        )
        allowed = sum(np.nan_to_num(floor) for floor in floors if np.shape(floor) in ((), one.shape))
        if text := _difference(one, other, rtol, atol + allowed):
            yield f"{name}: {text}"
