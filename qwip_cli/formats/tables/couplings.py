"""The coupling of a grating or an antenna, from a table that another program has written."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.formats.tables.columns import Quantity
from qwip_cli.formats.tables.curves import Curve, as_spec_value, complete_pair
from qwip_cli.formats.tables.readings import Column, Readings

STRONGEST = 1e4
_COUPLING = Quantity(
    "coupling",
    "coupling|enhancement",
    "c|factor|efficiency|gain",
    dict.fromkeys(("", "1", "-", "fraction"), 1.0) | {"%": 0.01, "percent": 0.01},
    "",
)
ROLES = (_COUPLING.role,)


def _complete(readings: Readings) -> None:
    """A solver heads its one result with a symbol, such as S(port1,port1), which names no quantity."""
    last = Column(readings.positions[-1], readings.headers[readings.positions[-1]], _COUPLING)
    is_symbol = len(last.header.text.partition("(")[0].strip()) == 1 and not last.header.unit
    if (
        len(readings.positions) == 2
        and is_symbol
        and not any(last.position == each.position for columns in readings.columns.values() for each in columns)
    ):
        readings.columns["coupling"] = readings.columns["coupling"] or [last]
        readings.report.assumptions.append(f"{last.label} is read as the coupling.")
    complete_pair(readings, _COUPLING, "wavelength=1:um,coupling=2")


def read_coupling(
    path: Path, unit: str | None = None, columns: Mapping[str, str] | None = None
) -> tuple[list[list[float]], tuple[Notice, ...]]:
    """[frequency in THz, coupling] pairs, ascending; and what was assumed and skipped."""
    curve = Curve(path, (_COUPLING,), columns or {}, _complete)
    readings, column = curve.readings, curve.readings.columns["coupling"][0]
    values = readings.scaled(column)
    wild = (values < 0) | (values > STRONGEST)
    if 2 * wild.sum() > values.size or not np.any((values > 0) & ~wild):
        raise readings.unclear(f"{column.label} is no coupling, which runs from 0 to {STRONGEST:g}", "coupling=NUMBER")
    curve.report.skip(f"the coupling is outside 0 to {STRONGEST:g}", readings.lines[wild].tolist())
    points = curve.points(np.where(wild, np.nan, values), unit, "spectrum.coupling_unit")
    return as_spec_value(points, curve.report), curve.report.notices
