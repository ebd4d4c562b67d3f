"""Results as the HTML that a notebook shows. A user's text stays text."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np

_MOST_ROWS = 15


def _cell(value: object) -> str:
    return escape(f"{value:.5g}" if isinstance(value, float) else str(value)[:200])


def html_line(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def html_table(headers: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(f"<th>{escape(header)}</th>" for header in headers)
    body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _along(variables: Mapping[str, Any], axes: tuple[str, ...]) -> list[str]:
    """A table with a row for each point of these axes, or for some of many."""
    own = {name: each.values for name, each in variables.items() if each.dims == axes and name not in axes}
    grids = np.indices(next(iter(own.values())).shape)
    labels = {axis: variables[axis].values[grid] for axis, grid in zip(axes, grids, strict=True) if axis in variables}
    columns = {name: values.ravel().tolist() for name, values in (labels | own).items()}
    rows = list(zip(*columns.values(), strict=True))
    shown = rows[:: math.ceil(len(rows) / _MOST_ROWS) or 1]
    remark = [html_line(f"{len(shown)} of {len(rows)} rows. to_xarray() gives all.")] if len(shown) < len(rows) else []
    return [html_table(columns, shown), *remark]


def html_tables(variables: Mapping[str, Any], main_axis: str | None) -> list[str]:
    """A record's variables along its main axis, or else its first axes; and its single values. Names hold units."""
    # Those that `compare` ignores are noise floors and the like.
    shown = {name: each for name, each in variables.items() if each.role == "summary" and each.slack != np.inf}
    axes = [each.dims for name, each in shown.items() if each.dims not in ((), (name,))]
    tables = _along(shown, (main_axis,) if main_axis and (main_axis,) in axes else axes[0]) if axes else []
    singles = [(name, each.values.item()) for name, each in shown.items() if not each.dims]
    return [*tables, html_table(("Field", "Value"), singles)] if singles else tables
