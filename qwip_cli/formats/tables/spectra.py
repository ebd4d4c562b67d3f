"""A measured photocurrent or absorption spectrum."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.tables.cells import words_of
from qwip_cli.formats.tables.columns import PER_WATT, Quantity
from qwip_cli.formats.tables.curves import AXIS_ROLES, Curve, complete_pair
from qwip_cli.formats.tables.readings import Column, Readings
from qwip_cli.formats.tables.wording import without_unit
from qwip_cli.physics.constants import A_PER_W, MEV_PER_THZ, Array

LEAST_READINGS = 8
_OF_OTHER_KIND = {"reflectance", "reflection", "reflectivity", "interferogram", "raman", "emission", "reference"}
_ROUNDING = 1e-9
# The least score of a header that names its quantity.
_NAMED = 5
# Units that a model's values can be set beside, with their factors. Any other is arbitrary.
_RESPONSIVITIES = {unit + per: size for unit, size in (("a", 1.0), ("ma", 1e-3), ("ua", 1e-6)) for per in PER_WATT}
_RESCALED = re.compile(r"norm(ali[sz]\w*|ed)?|rel(ative)?|(re)?scaled")
_SHARES = {"%": 0.01, "percent": 0.01, "fraction": 1.0}
_ARBITRARY = ("", "-", "1", "au", "a.u.", "arb", "arb.", "arb.u.", "arb.units", "counts", "a", "ma", "ua", "na", "pa")
_UNITS = dict.fromkeys((*_ARBITRARY, *_SHARES), 1.0)
_RESPONSE = Quantity(
    "response",
    "photocurrent|photoresponse|response|responsivity|resp|signal|intensity|current|arbitrary",
    "r|pc|photo|spectrum|beam|single",
    _UNITS | _RESPONSIVITIES,
    "",
    ("photocurrent", "responsivity", "signal", "y"),
)
_EFFICIENCY = Quantity("efficiency", "eqe|qe", "efficiency|quantum|external", _UNITS, "")
_ABSORPTION = Quantity("absorption", "absorption|absorptance|absorbed", "", _UNITS, "")
_ABSORBANCE = Quantity("absorbance", "absorbance", "abs|od|alpha", _UNITS, "")
_TRANSMISSION = Quantity("transmission", "trans|transmission|transmittance", "t", _UNITS | {"%t": 1.0, "t%": 1.0}, "")
_KINDS = (_RESPONSE, _EFFICIENCY, _ABSORPTION, _ABSORBANCE, _TRANSMISSION)
ROLES = (*AXIS_ROLES, *(name for each in _KINDS for name in (each.role, *each.aliases)))


@dataclass(frozen=True, eq=False)
class MeasuredSpectrum:
    """`kind` is "response", "absorption" or "absorbance". If `absolute`, the values are in A/W, or are shares.

    `places` are the energies as the file gives them, in its own unit.
    """

    energies: Array
    values: Array
    kind: str
    absolute: bool
    notices: tuple[Notice, ...]
    places: Array

    def masked(self, ranges: Sequence[Sequence[float]]) -> "MeasuredSpectrum":
        """Without the readings whose places lie in any of these ranges."""
        kept, span = np.ones(self.places.size, bool), f"{self.places.min():.5g} to {self.places.max():.5g}"
        for ends in ranges:
            try:
                low, high = sorted(map(float, ends))
            except (TypeError, ValueError):
                raise InputError("`mask=`: give each range as two numbers, such as 1300,1900.") from None
            if not (within := (low * (1 - _ROUNDING) <= self.places) & (self.places <= high * (1 + _ROUNDING))).any():
                text = f"`mask=`: no reading lies from {low:g} to {high:g}."
                raise InputError(f"{text} Use the unit of the spectrum's own axis, which runs from {span}.")
            kept &= ~within
        if kept.sum() < LEAST_READINGS or not np.ptp(self.values[kept]):
            raise InputError(f"`mask=`: fewer than {LEAST_READINGS} readings are left. Mask less.")
        return replace(self, energies=self.energies[kept], values=self.values[kept], places=self.places[kept])


def _complete(readings: Readings, chosen: set[str]) -> None:
    """Keep one kind: the user's, or else the one that the headers name most surely."""
    scores = {
        kind.role: 100 if chosen & {kind.role, *kind.aliases} else max(each.header.score(kind) for each in columns)
        for kind in _KINDS
        if (columns := readings.columns[kind.role])
    }
    best = max(scores, key=scores.__getitem__, default=_RESPONSE.role)
    for kind in _KINDS:
        if kind.role != best:
            readings.columns[kind.role] = []
    rest = [n for n in readings.positions if n not in [each.position for each in readings.columns["axis"]]]
    is_unnamed = len(rest) == 1 and not chosen - {*AXIS_ROLES, "sheet"} and max(scores.values(), default=0) < _NAMED
    if is_unnamed and _OF_OTHER_KIND.intersection((other := readings.headers[rest[0]]).words):
        text = f"'{other.text[:40]}' is no photocurrent, absorption or transmission. Export one of those"
        raise readings.unclear(text, f"transmission={rest[0] + 1}")
    if is_unnamed:
        header = readings.headers[rest[0]]
        # A is an absorbance or amperes, and % or dB may be of anything.
        unclear = header.is_formula or header.text.strip() in ("A", "dB")
        if unclear or header.unit not in (None, *_ARBITRARY, *_RESPONSIVITIES):
            text = f"'{header.text[:40]}' may be a photocurrent, an absorbance or a transmission"
            raise readings.unclear(text, f"absorbance={rest[0] + 1}")
    if not scores and len(rest) == 1:
        readings.columns[best] = [Column(rest[0], readings.headers[rest[0]], _RESPONSE)]
    complete_pair(readings, next(kind for kind in _KINDS if kind.role == best), "wavenumber=1,response=2")


def _from_decibels(curve: Curve, column: Column, values: Array) -> Array:
    if column.quantity is _TRANSMISSION:
        return np.asarray(10 ** np.clip(values / 10, -300, 300))
    if column.quantity is not _ABSORBANCE:
        raise curve.report.error(f"{column.label} is in dB, of a current or of a power. Save it on a linear scale.")
    return values


def read_spectrum(path: Path, columns: Mapping[str, str]) -> MeasuredSpectrum:
    curve = Curve(path, _KINDS, columns, lambda readings: _complete(readings, set(columns)))
    readings, report = curve.readings, curve.report
    column = next(each[0] for kind in _KINDS if (each := readings.columns[kind.role]))
    kind, unit = column.quantity.role, column.header.unit
    if not column.header.score(column.quantity) and not columns.keys() - {*AXIS_ROLES, "sheet"}:
        report.assumptions.append(
            f'{column.label} is read as a photocurrent. If it is not, add `columns="absorption=2"`.'
        )
    factor = {"response": _RESPONSIVITIES, "absorption": _SHARES, "efficiency": _SHARES}.get(kind, {}).get(unit or "")
    if factor and (rescaled := list(filter(_RESCALED.fullmatch, words_of(column.header.whole)))):
        report.assumptions.append(f"{column.label} says '{rescaled[0]}', so only its shape is fitted.")
        factor = None
    header = replace(column.header, unit=unit if unit in column.quantity.units else "-")
    header = replace(header, whole=without_unit(header.whole, "db")) if unit == "db" else header
    values = readings.values(replace(column, header=header, by_shape=factor is None))[0] * (factor or 1.0)
    if unit == "db":
        values = _from_decibels(curve, column, values)
    if kind == "transmission":
        report.skip("the transmission is not positive", readings.lines[values <= 0].tolist())
        report.assumptions.append(f"{column.label} is read as a transmission T, and fitted as the absorbance -ln T.")
        kind, values = "absorbance", -np.log(np.where(values > 0, values, np.nan))
    frequencies, values = curve.points(values, None, 'the unit, as in `columns="axis=1:UNIT"`').T
    if kind == "efficiency":
        report.assumptions.append(f"{column.label} is read as electrons for each photon, and fitted as a responsivity.")
        kind, values = "response", values * A_PER_W / np.maximum(frequencies * MEV_PER_THZ, 1e-9)
    if np.unique(frequencies).size < LEAST_READINGS or not np.ptp(values):
        raise report.error(
            f"a spectrum needs at least {LEAST_READINGS} readings that are not all alike. Check the file."
        )
    energies, places = frequencies * MEV_PER_THZ, curve.as_written(frequencies)
    return MeasuredSpectrum(energies, values, kind, factor is not None, report.notices, places)
