"""A measured curve against frequency, wavenumber, energy or wavelength."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qwip_cli import limits
from qwip_cli.formats.tables.cells import unit_of
from qwip_cli.formats.tables.columns import Quantity
from qwip_cli.formats.tables.measured import Reader
from qwip_cli.formats.tables.readings import Column, Readings
from qwip_cli.formats.tables.report import Report, listed_lines
from qwip_cli.physics.constants import MEV_MICRON, MEV_PER_THZ, MEV_PER_WAVENUMBER, Array

# To THz. A negative factor marks a wavelength, and takes it to µm.
_AXIS_UNITS = {
    **{"thz": 1.0, "ghz": 1e-3, "hz": 1e-12, "mev": 1 / MEV_PER_THZ, "ev": 1e3 / MEV_PER_THZ},
    **dict.fromkeys(("cm-1", "1/cm", "/cm", "wavenumber", "wavenumbers"), MEV_PER_WAVENUMBER / MEV_PER_THZ),
    **dict.fromkeys(("um", "micron", "microns", "micrometer", "micrometers", "micrometre", "micrometres"), -1.0),
    **dict.fromkeys(("nm", "nanometer", "nanometers", "nanometre", "nanometres"), -1e-3),
    **dict.fromkeys(("angstrom", "angstroms"), -1e-4),
    "mm": -1e3,
    "m": -1e6,
}
_AXIS = Quantity(
    "axis",
    "λ|wl|wn|lambda|freq|frequency|wavenumbers?|wavelengths?|energy",
    "x|f|nu|ν|k|e",
    _AXIS_UNITS,
    aliases=("frequency", "wavenumber", "wavelength", "energy", "x"),
)
AXIS_ROLES = (_AXIS.role, *_AXIS.aliases)
_THINNED = 5000
# THz: no well absorbs above this, so bare numbers beyond it are in another unit.
_HIGHEST = 200.0
# The fewest readings of one of several curves; and the share of the readings that one curve of several stays under.
_LEAST_CURVE, _MOSTLY = 4, 0.7


def axis_unit(text: str) -> str:
    """Raises ValueError for a unit that no axis has."""
    if unit_of(text) not in _AXIS_UNITS:
        raise ValueError('give "THz", "GHz", "cm-1", "meV", "eV", "um" or "nm"')
    return text


def complete_pair(readings: Readings, ordinate: Quantity, example: str) -> None:
    """Of just two columns, one that has no header is the one that is missing."""
    positions, headers = readings.positions, readings.headers
    for quantity, side in ((_AXIS, 0), (ordinate, -1)):
        taken = {column.position for columns in readings.columns.values() for column in columns}
        free = [n for n in positions if n not in taken and headers[n].text.lower() in ("", "y")]
        if not readings.columns[quantity.role] and len(positions) == 2 and free:
            readings.columns[quantity.role] = [Column(free[side], headers[free[side]], quantity)]
        if not readings.one(quantity.role):
            raise readings.unclear(f"no column is named as the {quantity.role}", example)


def _frequencies(readings: Readings, given_unit: str | None, unit_key: str) -> tuple[Array, bool]:
    """In THz, and whether that unit is only the default."""
    column, given = readings.columns["axis"][0], unit_of(given_unit or "")
    stated = readings.stated_unit(column) if not given or column.header.unit else None
    if given and stated in _AXIS_UNITS and _AXIS_UNITS[stated] != _AXIS_UNITS[given]:
        raise readings.report.error(f"{column.label} is in {stated}, and {unit_key} says {given}. Remove that key.")
    words = set(column.header.words)
    by_name = "cm-1" if words & {"wn", "k"} or any(word.startswith("wavenumber") for word in words) else "thz"
    if words & {"wavelength", "wavelengths", "lambda", "λ", "wl", "energy", "e"} and not (stated or given):
        raise readings.report.error(f"{column.label} has no unit. Put one in its header, or set {unit_key}.")
    # OPUS's tables have no header, and their suffix says what they hold.
    by_name = "cm-1" if readings.report.path.suffix.lower() == ".dpt" and not column.header.text else by_name
    if not (stated or given) and by_name == "cm-1":
        readings.report.assumptions.append(f"{column.label} states no unit, and is read in cm⁻¹.")
    values, units = readings.values(replace(column, header=replace(column.header, unit=stated or given or by_name)))
    factors = np.array([_AXIS_UNITS[unit] for unit in units.tolist()])
    impossible = (values < 0) | ((factors < 0) & (values * np.abs(factors) < 1e-9))
    readings.report.skip(f"{column.label} is not positive", readings.lines[impossible].tolist())
    values = np.where(impossible, np.nan, values * np.abs(factors))
    frequencies = np.divide(MEV_MICRON / MEV_PER_THZ, values, out=values.copy(), where=factors < 0)
    return frequencies, not (stated or given) and by_name == "thz"


class Curve:
    """The one curve of a file. `choices` are the user's ROLE=COLUMN pairs, and `complete` is as for the Reader."""

    def __init__(
        self,
        path: Path,
        ordinates: Sequence[Quantity],
        choices: Mapping[str, str],
        complete: Callable[[Readings], None],
    ) -> None:
        self._reader = Reader(path, (_AXIS, *ordinates), choices)
        self.readings, *self._others = self._reader.read(complete)
        self.report = self._reader.report
        # A role such as wavelength=1 says what kind of axis an unnamed column is.
        column, kinds = self.readings.columns["axis"][0], [role for role in _AXIS.aliases if role in choices]
        header = replace(column.header, words=(*kinds, *column.header.words))
        self.readings.columns["axis"] = [replace(column, header=header)]

    def as_written(self, frequencies: Array) -> Array:
        """From THz to the unit in which `points` has read the axis."""
        factor = _AXIS_UNITS[next(unit for role, _, unit in self.report.columns if role == _AXIS.role)]
        return (MEV_MICRON / MEV_PER_THZ / frequencies if factor < 0 else frequencies) / abs(factor)

    def _one_curve(self, points: Array) -> Array:
        """The finite points. Of curves that follow each other or take turns, those of the first."""
        sound = np.isfinite(points).all(axis=1)
        points, lines = points[sound], self.readings.lines[sound]
        steps = np.sign(np.diff(points[:, 0]))
        turns = np.flatnonzero(steps * steps[steps != 0][:1] < 0) if steps.any() else steps[:0]
        kept = np.zeros(len(points), bool)
        kept[np.unique(points[:, 0], return_index=True)[1]] = True
        if turns.size and (count := turns[0] + 1) >= _LEAST_CURVE and len(points) - count >= _LEAST_CURVE:
            # Rows out of order, or a piece that goes on elsewhere, are no second curve.
            low, high = np.sort(points[[0, count - 1], 0])
            again = np.sum((low <= points[count:, 0]) & (points[count:, 0] <= high))
            in_runs = np.mean(steps[1:] == steps[:-1]) > 0.6
            kept = np.arange(len(points)) < count if in_runs and again >= count / 2 else kept
        if kept.sum() > _MOSTLY * kept.size:
            return points
        text = f"The table holds several curves. Only the first is read, and not line {listed_lines(lines[~kept])}."
        self.report.omissions.append(text)
        return points[kept]

    def points(self, values: Array, unit: str | None, unit_key: str) -> Array:
        """Rows of a frequency in THz and its value, ascending. `unit_key` is what gives the axis its `unit`."""
        readings, report = self.readings, self.report
        frequencies, by_default = _frequencies(readings, unit, unit_key)
        points = np.column_stack([frequencies, values])
        points = self._one_curve(points)
        self._reader.name_the_rest([readings])
        if self._others:
            report.omissions.append(f"Only one of {len(self._others) + 1} curves is read, from {readings.block.place}.")
        if len(points) < 2:
            raise report.error(" ".join(["a curve needs at least 2 readings.", *report.skip_texts]))
        points = points[:: -1 if points[0, 0] > points[-1, 0] else 1]
        points = points[np.argsort(points[:, 0], kind="stable")]
        if by_default and np.median(points[:, 0]) > _HIGHEST:
            low, high = points[[0, -1], 0]
            text = f"the first column runs from {low:.4g} to {high:.4g} and states no unit. That may be cm⁻¹ or nm"
            raise report.error(f'{text}. Set {unit_key}, such as "cm-1".')
        report.tell(len(points))
        if by_default:
            passed = points[np.abs(points[:, 1]) >= np.abs(points[:, 1]).max() / 2, 0]
            report.assumptions.append(
                f"The file states no unit, so it is read in THz, and passes {passed[0]:.4g} to {passed[-1]:.4g} THz. "
                f'If that is wrong, set {unit_key}, such as "cm-1" or "um".'
            )
        return points


def _thinned(points: Array, report: Report) -> Array:
    """A spec holds only so many points. Means of neighbours keep the area under the curve."""
    if len(points) <= limits.AXIS_POINTS:
        return points
    report.assumptions.append(f"The {len(points):,} points are averaged into {_THINNED:,}.")
    return np.array(
        [points[0], *(part.mean(axis=0) for part in np.array_split(points[1:-1], _THINNED - 2)), points[-1]]
    )


def as_spec_value(points: Array, report: Report) -> list[list[float]]:
    return [[float(f"{value:.14g}") for value in point] for point in _thinned(points, report).tolist()]
