"""Dark current, responsivity or noise, as measured against bias, temperature or both."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.formats.tables.cells import words_of
from qwip_cli.formats.tables.columns import LIT, PER_WATT, READ, Quantity
from qwip_cli.formats.tables.measured import Reader
from qwip_cli.formats.tables.readings import Column, Readings
from qwip_cli.formats.tables.report import Report, listed
from qwip_cli.physics.constants import Array

LEAST_READINGS = 3
# What a table may hold, by the name that holds its unit.
AMPERES, DENSITY = "current_A", "dark_A_per_cm2"
RESPONSIVITY, NOISE, DARK_NOISE = "responsivity_A_per_W", "noise_A_per_rtHz", "dark_noise_A_per_rtHz"
KINDS = (AMPERES, DENSITY, RESPONSIVITY, NOISE, DARK_NOISE)
# Readings that repeat their conditions and differ by this factor belong to another curve.
_OTHER_CURVE = 1.2
_AMPERES = {"a": 1.0, "ma": 1e-3, "ua": 1e-6, "na": 1e-9, "pa": 1e-12, "fa": 1e-15}
_CELSIUS = ("c", "°c", "degc", "celsius")
_CURRENT = "currents?|curr|idark|idc|imeas|amps|i", "id|dark"
_TEMPERATURE = Quantity(
    "temperature", "temp|temperature|tsample", "t", dict.fromkeys(("k", "kelvin", *_CELSIUS), 1.0), "k"
)
_BIAS = Quantity(
    "bias",
    "bias|voltage|volts?|vbias|vdc|vmeas|vset|v",
    "vb|vd|u",
    {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3},
    "v",
    ("voltage",),
    takes_conditions=True,
)
_FIELD = Quantity("field", "field", "", {"v/cm": 1.0, "kv/cm": 1e3})
_AMOUNT = Quantity(
    "current",
    *_CURRENT,
    _AMPERES | dict.fromkeys(("amp", "amps", "ampere", "amperes"), 1.0),
    "a",
    takes_conditions=True,
)
_DENSITY = Quantity(
    "current",
    f"density|jdark|{_CURRENT[0]}",
    f"j|jd|{_CURRENT[1]}",
    {unit + area: size for unit, size in _AMPERES.items() for area in ("/cm2", "cm-2")},
    takes_conditions=True,
)
_RESPONSIVITY = Quantity(
    "responsivity",
    "responsivity|resp",
    "r|rp|peak",
    {unit + per: size for unit, size in _AMPERES.items() for per in PER_WATT},
    takes_conditions=True,
)
_NOISE_POWER = "a2/hz"
_NOISE = Quantity(
    "noise",
    "noise",
    "in|si",
    {f"{unit}/rthz": size for unit, size in _AMPERES.items()} | {_NOISE_POWER: 1.0},
    takes_conditions=True,
)
_MEASURED = ("current", "responsivity", "noise")
_KELVIN = r"(\d+(?:[.,]\d+)?)"
_STATED_TEMPERATURES = (
    re.compile(rf"(?i)(?:^|\W)(?:t|temp|temperature)(?:[\s.:=,;]|of|at|is)*{_KELVIN}\s?k(?![a-z])"),
    re.compile(rf"(?i)(?:^|\W)(?:t|temp|temperature)\W*[(\[_]k[)\]]?[\s:=,;]*{_KELVIN}"),
    re.compile(rf"^\W*{_KELVIN}\s?K\W*$"),
)
_OTHER_TEMPERATURES = re.compile(r"(?i)black\s?body|\bbb\b|background|scene|ambient|room|shield|source")
# Two temperatures are one if they differ by less than this share.
_SAME_TEMPERATURE = 0.02
# A bias is a source's zero if it is under this many V or V/cm, or this share of the table's largest.
_ZERO_BIAS, _ZERO_FIELD, _ZERO_SHARE = 5e-5, 0.1, 1e-4


@dataclass(frozen=True, eq=False)
class BiasTable:
    """Magnitudes of one of the KINDS. A condition has a value for each, or is None if the table does not give it."""

    kind: str
    values: Array
    temperature_K: Array | None
    bias_V: Array | None
    field_V_per_cm: Array | None
    notices: tuple[Notice, ...]


def _of_the_detector(readings: Readings, columns: list[Column]) -> list[Column]:
    """Less those whose header gives the temperature of a source. One that the user has chosen only loses that."""
    foreign = [each for each in columns if each.header.temperature_K and _OTHER_TEMPERATURES.search(each.header.whole)]
    chosen = [replace(each, header=replace(each.header, temperature_K=None)) for each in foreign if each.chosen]
    if (kept := [each for each in columns if each not in foreign] + chosen) or not foreign:
        return kept
    first, stated = foreign[0], "".join(f" That is {kelvin:g} K." for kelvin in _stated_temperatures(readings))
    raise readings.unclear(
        f"{first.label} gives {first.header.temperature_K:g} K, which seems not to be the detector's.{stated} "
        "Give dark currents and peak responsivities; or have the column read as it stands",
        f"{first.quantity.role}={first.position + 1}",
    )


def _complete(readings: Readings) -> None:
    """In a wide table, each column that names a temperature or a bias holds the currents there."""
    columns, headers = readings.columns, readings.headers
    # "T = 70 K" over a column names its condition, and does not make it one of temperatures.
    columns["temperature"] = [each for each in columns["temperature"] if not each.header.temperature_K]
    for role in _MEASURED:
        columns[role] = _of_the_detector(readings, columns[role])
    for role in _MEASURED[1:] if columns["current"] else ():
        # Beside currents, "Noise (A)" is their scatter.
        columns[role] = [each for each in columns[role] if each.header.unit in each.quantity.units]
    taken = {column.position for each in columns.values() for column in each}
    if not any(columns[role] for role in _MEASURED):
        wide = [n for n in readings.positions if n not in taken and (headers[n].temperature_K or headers[n].bias_V)]
        columns["current"] = [Column(n, headers[n], _AMOUNT) for n in wide if not set(headers[n].words) - {"t", "at"}]
    example = "bias={},current={}".format(*(n + 1 for n in [*readings.positions, 0, 1][:2]))
    if not any(columns[role] for role in _MEASURED):
        raise readings.unclear("no column is named as the current, the responsivity or the noise", example)
    if not (columns["bias"] or columns["field"] or columns["temperature"]):
        raise readings.unclear("no column is named as the bias, the field or the temperature", example)
    for role in _MEASURED:
        conditions = [(each.header.temperature_K, each.header.bias_V) for each in columns[role]]
        if len(set(conditions)) < len(conditions) or (len(conditions) > 1 and (None, None) in conditions):
            readings.one(role)


def _stated_temperatures(readings: Readings) -> dict[float, str]:
    """From the text before the table, or the name of its worksheet. Of several, those that are said of the sample."""
    texts = {0: readings.block.grid.worksheet} | readings.notes
    said = [
        (float(match[1].replace(",", ".")), line)
        for line, text in texts.items()
        if not _OTHER_TEMPERATURES.search(text)
        for match in filter(None, (form.search(text) for form in _STATED_TEMPERATURES))
    ]
    said = [(kelvin, line) for kelvin, line in said if READ.intersection(words_of(texts[line]))] or said
    readings.block.read_notes.update(line for _, line in said)
    return {kelvin: texts[line] for kelvin, line in said}


def _stated_temperature(readings: Readings) -> float | None:
    found = _stated_temperatures(readings)
    if len(found) > 1:
        raise readings.report.error(
            f"it states several temperatures: {listed(repr(each.strip('# ')) for each in found.values())}. "
            'Add `columns="temperature=none"`, and give the detector\'s with `temperature_K=`.'
        )
    for kelvin in found:
        readings.report.columns.setdefault(("temperature", "the text above", "k"), []).append(kelvin)
    return next(iter(found), None)


def _beside(readings: Readings, role: str, measured: Column) -> Column | None:
    """In a table of pairs, a measured column belongs with the nearest such column on its left."""
    columns, alike = readings.columns[role], readings.columns[measured.quantity.role]
    if len(columns) > 1 and len(columns) == len(alike):
        return columns[alike.index(measured)]
    return readings.one(role)


def _require_one_temperature(readings: Readings, column: Column, others: Mapping[str, Array | float]) -> None:
    """That in a header must agree with each of the `others`, which are named by where they stand."""
    kelvin = column.header.temperature_K or np.nan
    for where, other in others.items():
        if abs((typical := float(np.median(other))) / kelvin - 1) > _SAME_TEMPERATURE:
            raise readings.report.error(
                f"{column.label} says {kelvin:g} K, and {where} says {typical:g} K. Keep only the detector's."
            )


def _in_column(readings: Readings, column: Column) -> Array:
    values, units = readings.values(column)
    return np.asarray(values + 273.15 * np.isin(units, _CELSIUS))


def _temperatures(readings: Readings, measured: Column) -> Array | float | None:
    """From its own header or its bias's; or else from a column, or from the text above."""
    biases = [] if measured.header.bias_V is not None else list(filter(None, [_beside(readings, "bias", measured)]))
    headed = [each for each in (measured, *biases) if each.header.temperature_K is not None]
    if not headed:
        if column := _beside(readings, "temperature", measured):
            return _in_column(readings, column)
        return None if "temperature" in readings.refused else _stated_temperature(readings)

    others: dict[str, Array | float] = {each.label: each.header.temperature_K or 0.0 for each in headed[1:]}
    # In a wide table each column has its own, whatever stands above them all.
    if len(readings.columns[measured.quantity.role]) == 1 and "temperature" not in readings.refused:
        if column := readings.one("temperature"):
            others[column.label] = float(np.nanmedian(_in_column(readings, column)))
        elif len(stated := _stated_temperatures(readings)) == 1:
            others |= {repr(text.strip("# ")): kelvin for kelvin, text in stated.items()}
    _require_one_temperature(readings, headed[0], others)
    return headed[0].header.temperature_K


def _values(readings: Readings, column: Column) -> tuple[str, Array]:
    """With their kind."""
    unit, density = readings.stated_unit(column), replace(column, quantity=_DENSITY)
    if column.quantity is _AMOUNT and (readings.stated_unit(density) if unit is None else unit in _DENSITY.units):
        column = density
    values = np.abs(readings.scaled(column))
    if column.quantity is _NOISE:
        return DARK_NOISE if "dark" in column.header.words else NOISE, values ** (0.5 if unit == _NOISE_POWER else 1)
    return {_AMOUNT: AMPERES, _DENSITY: DENSITY, _RESPONSIVITY: RESPONSIVITY}[column.quantity], values


def _rows(readings: Readings, measured: Column) -> tuple[str, dict[str, Array]]:
    """One measured column's kind; and its readings with their conditions, by role."""
    found = {"temperature": _temperatures(readings, measured), "bias": measured.header.bias_V}
    for role in ("bias", "field"):
        if found.get("bias") is None and (column := _beside(readings, role, measured)):
            # The readings of a bias are the bias, so a number of volts in its own header is something else.
            column = replace(
                column,
                header=replace(column.header, bias_V=None),
                chosen=column.chosen or column.header.bias_V is not None,
            )
            found[role] = readings.scaled(column)
    kind, found["value"] = _values(readings, measured)
    found["line"] = readings.lines
    return kind, {role: np.broadcast_to(each, readings.lines.shape) for role, each in found.items() if each is not None}


def sound_readings(kind: str, table: dict[str, Array]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which readings say something about the detector; and those that each fault rules out."""
    kept, is_current = np.asarray(np.isfinite(list(table.values())).all(axis=0)), kind in (AMPERES, DENSITY)
    faults = {f"a {'current' if is_current else 'reading'} of zero": table["value"] == 0}
    for role, least in (("bias", _ZERO_BIAS), ("field", _ZERO_FIELD)):
        if role in table and is_current:
            sizes = np.abs(table[role])
            faults = {f"a {role} of nearly zero": sizes < max(least, _ZERO_SHARE * sizes[kept].max(initial=0))} | faults
    if "temperature" in table:
        faults["a temperature outside 0.5 to 1000 K"] = (table["temperature"] < 0.5) | (table["temperature"] > 1000)
    for why, wrong in faults.items():
        faults[why], kept = kept & wrong, kept & ~wrong
    return kept, faults


def table_of(kind: str, rows: Mapping[str, Array], kept: np.ndarray, notices: tuple[Notice, ...]) -> BiasTable:
    temperature, bias, field = (rows[role][kept] if role in rows else None for role in ("temperature", "bias", "field"))
    return BiasTable(kind, rows["value"][kept], temperature, bias, field, notices)


def _is_lit(readings: Readings) -> bool:
    """By the short titles just above it."""
    titles = [set(words) for note in list(readings.notes.values())[-3:] if len(words := words_of(note)) < 5]
    titles = [words for words in titles if not words & {"current", "voltage", "bias", "temperature"}]
    return any(words & LIT and not words & {"dark", "off", "no", "without", "blocked", "closed"} for words in titles)


def _refuse_two_curves(table: dict[str, Array], report: Report) -> None:
    """Repeated readings scatter. Those of two curves, such as dark and lit, all differ the same way."""
    conditions = [table[role] for role in ("temperature", "bias", "field") if role in table]
    _, first, group = np.unique(conditions, axis=1, return_index=True, return_inverse=True)
    again = np.flatnonzero(first[group.ravel()] != np.arange(group.size))
    logs = np.log(table["value"][again] / table["value"][first[group.ravel()[again]]])
    if (
        first.size >= LEAST_READINGS <= again.size
        and abs(np.median(logs)) > np.log(_OTHER_CURVE)
        and logs.min() * logs.max() > 0
    ):
        raise report.error(
            f"line {listed(table['line'][again])} repeat earlier conditions with {np.exp(np.median(logs)):.3g} times "
            "the value, so the table holds several curves. Keep the dark one."
        )


def _joined(parts: list[tuple[str, dict[str, Array]]], report: Report) -> tuple[str, dict[str, Array], np.ndarray]:
    """The kind, the rows of all the columns of one role, and which of them are sound."""
    if len({(kind, *rows) for kind, rows in parts}) > 1:
        raise report.error(
            "its tables do not all give the same quantities, such as a temperature. Keep one, or complete them."
        )
    kind, first = parts[0]
    table = {role: np.concatenate([rows[role] for _, rows in parts]) for role in first}
    kept, faults = sound_readings(kind, table)
    for why, wrong in faults.items():
        report.skip(why, table["line"][wrong].tolist())
    if kept.sum() < LEAST_READINGS:
        text = f"a fit with an uncertainty needs at least {LEAST_READINGS} readings at a bias other than zero."
        raise report.error(" ".join([text, *report.skip_texts]))
    _refuse_two_curves({role: each[kept] for role, each in table.items()}, report)
    return kind, table, kept


def read_bias_tables(path: Path, columns: Mapping[str, str] | None = None) -> list[BiasTable]:
    """One for each quantity that the file holds."""
    reader = Reader(path, (_TEMPERATURE, _BIAS, _FIELD, _AMOUNT, _DENSITY, _RESPONSIVITY, _NOISE), columns or {})
    report, parts = reader.report, dict[str, list[tuple[str, dict[str, Array]]]]()
    used = []
    for readings in reader.read(_complete):
        if readings.columns["current"] and _is_lit(readings):
            report.omissions.append(f"The table at {readings.block.place} was taken in light, and is ignored.")
            continue
        for column in (each for role in _MEASURED for each in readings.columns[role]):
            parts.setdefault(column.quantity.role, []).append(_rows(readings, column))
        used.append(readings)
        if areas := [note for note in readings.notes.values() if re.search(r"(?i)\barea\b.*\d", note)]:
            report.omissions.append(
                f"The area is not read from {listed(map(repr, areas))}; `transport.area_um2` gives it."
            )
    reader.name_the_rest(used)
    if not parts:
        raise report.error("its title says that it was taken in light. Give dark currents, or correct the title.")
    joined = [_joined(each, report) for each in parts.values()]
    report.tell(max(int(kept.sum()) for _, _, kept in joined))
    return [table_of(*each, report.notices) for each in joined]
