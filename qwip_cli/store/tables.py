"""Results as CSV tables."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from qwip_cli.records.run import Run
from qwip_cli.records.variables import Variable
from qwip_cli.records.views import SIDE_BY_SIDE, side_by_side
from qwip_cli.store.output import Output, first_bytes, safe_name


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading quote, and no control code stays; NaN is empty."""
    if isinstance(value, str):
        value = "".join(each if each.isprintable() else "?" for each in value)
        return f"'{value}" if value.lstrip()[:1] in tuple("=+-@") else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(output: Output, rows: Iterable[Sequence[object]]) -> None:
    """Write rows. A file that starts with the same first row counts as ours, also if that lacks the volts."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    data = text.getvalue().encode()
    header = data[: data.index(b"\n") + 1]
    headers = (header, header.replace(b",bias_V\n", b"\n"))
    output.write(data, lambda path: first_bytes(path, len(header)).startswith(headers))


def _rows(variables: Mapping[str, Variable], dims: tuple[str, ...]) -> Iterator[Sequence[object]]:
    """One row for each point of the axes `dims`, with the axes first. A field's volts come last."""
    own = {name: each.values for name, each in variables.items() if each.dims == dims and name not in dims}
    shape = next(each.values.shape for each in variables.values() if each.dims == dims)
    labels = [
        variables[dim].values if dim in variables else np.arange(1, size + 1)
        for dim, size in zip(dims, shape, strict=True)
    ]
    if dims[:1] == ("field_V_per_cm",) and len(dims) > 1 and "bias_V" in variables:
        own["bias_V"] = np.broadcast_to(variables["bias_V"].values.reshape(-1, *[1] * (len(dims) - 1)), shape)
    yield [*dims, *own]
    columns = [*np.meshgrid(*labels, indexing="ij"), *own.values()]
    yield from zip(*(column.ravel().tolist() for column in columns), strict=True)


def _tables(stage: str, variables: Mapping[str, Variable]) -> dict[str, Iterator[Sequence[object]]]:
    """One long-format table for each set of axes; the single values come last."""
    shown = {name: each for name, each in variables.items() if each.role != "state"}
    groups = sorted(
        dict.fromkeys(each.dims for name, each in shown.items() if each.dims != (name,)),
        key=lambda dims: not dims,
    )
    if stage == "sweep":
        groups.sort(key=lambda dims: dims != shown["total_A_per_cm2"].dims)
    return {safe_name("-".join([stage, *dims])): _rows(shown, dims) for dims in groups}


def tables_of(runs: Sequence[Run]) -> dict[str, Iterator[Sequence[object]]]:
    """Every table of every stage, by file stem. The first is the main table of the last stage."""
    stage = runs[0].stage
    tables = _tables(stage, side_by_side(runs)) if stage in SIDE_BY_SIDE else {}
    for number, run in enumerate(runs, 1):
        prefix = f"{number}-{safe_name(run.spec.name)}-" if len(runs) > 1 else ""
        for name, record in reversed(list(run.records.items())):
            if name not in SIDE_BY_SIDE:
                tables |= {prefix + stem: rows for stem, rows in _tables(name, record.variables()).items()}
    return tables
