"""A cold filter's transmission, from a measured table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.formats.tables.columns import Quantity
from qwip_cli.formats.tables.curves import AXIS_ROLES, Curve, as_spec_value, complete_pair
from qwip_cli.formats.tables.readings import Readings
from qwip_cli.formats.tables.report import listed
from qwip_cli.physics.constants import Array

# Zero marks an absorbance, -log₁₀ of the transmission.
_SHARES = {"": 1.0, "1": 1.0, "-": 1.0, "fraction": 1.0, "%": 0.01, "%t": 0.01, "t%": 0.01, "percent": 0.01}
_ABSORBANCES = dict.fromkeys(("absorbance", "abs", "od"), 0.0)
_TRANSMISSION = Quantity(
    "transmission", "trans|transmission|transmittance", "t|tx|tr", _SHARES | _ABSORBANCES, "", ("y",)
)
_ABSORBANCE = Quantity(
    "transmission", "absorbance", "abs|od", dict.fromkeys(("", "-", "a", "au", "a.u.", *_ABSORBANCES), 0.0), ""
)
_REFLECTED = {"r", "reflectance", "reflection", "reflectivity"}
ROLES = (*AXIS_ROLES, _TRANSMISSION.role, *_TRANSMISSION.aliases)
# Noise takes a measured transmission this far past 0 and 1. Further out, a reading is a fault.
_NOISE = 0.1


def _complete(readings: Readings) -> None:
    complete_pair(readings, _TRANSMISSION, "wavelength=1:um,transmission=2")
    if _REFLECTED.intersection(readings.columns["transmission"][0].header.words[:1]):
        raise readings.unclear("this is a reflectance, and not a transmission", "transmission=NUMBER")


def _shares(readings: Readings) -> Array:
    column, report = readings.columns["transmission"][0], readings.report
    values, units = readings.values(column)
    factors = np.array([column.quantity.units[unit] for unit in units.tolist()])
    if not factors.all():
        report.assumptions.append(f"{column.label} is read as an absorbance A, with a transmission of 10^-A.")
    known = values[np.isfinite(values)]
    # One wild reading does not make a fraction a percentage.
    forgiven = 1 if known.size > 10 else 0
    if (units == "").all() and factors[0] > 0 and np.sum(known > 1 + _NOISE) > forgiven and known.max() > 2:
        report.assumptions.append(f"{column.label} states no unit and passes 1, so it is read in per cent.")
        factors = factors / 100
    shares = np.where(factors > 0, values * factors, 10 ** -np.clip(values, -1, 300))
    wild, noisy = np.abs(shares - 0.5) > 0.5 + _NOISE, np.abs(shares - 0.5) > 0.5
    if 2 * wild.sum() > known.size:
        raise readings.unclear(
            f"{column.label} is no transmission: it runs from {known.min():g} to {known.max():g}", "transmission=NUMBER"
        )
    report.skip("the transmission is far outside 0 to 1", readings.lines[wild].tolist())
    if (noisy & ~wild).any():
        report.assumptions.append(
            f"The transmission is clipped to 0 to 1: line {listed(readings.lines[noisy & ~wild])}."
        )
    return np.where(wild, np.nan, np.clip(shares, 0, 1))


def read_filter(
    path: Path, unit: str | None = None, columns: Mapping[str, str] | None = None
) -> tuple[list[list[float]], tuple[Notice, ...]]:
    """[frequency in THz, transmission] pairs, ascending; and what was assumed and skipped."""
    curve = Curve(path, (_TRANSMISSION, _ABSORBANCE), columns or {}, _complete)
    points = curve.points(_shares(curve.readings), unit, "background.filter_unit")
    return as_spec_value(points, curve.report), curve.report.notices
