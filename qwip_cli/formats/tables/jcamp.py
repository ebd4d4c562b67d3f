"""JCAMP-DX spectra: tables of pairs, and X++(Y..Y) tables, plain or compressed."""

import math
import re
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError

_TABLE = re.compile(r"^[ \t]*##[ \t]*(XY ?DATA|XY ?POINTS|PEAK ?TABLE)[ \t]*=", re.MULTILINE | re.IGNORECASE)
# A letter stands for a sign and a first digit: of a value, of a difference from the last, or of a count of repeats.
_VALUES = dict(zip("@ABCDEFGHIabcdefghi", [*"0123456789", *(f"-{n}" for n in range(1, 10))], strict=True))
_DIFFERENCES = dict(zip("%JKLMNOPQRjklmnopqr", _VALUES.values(), strict=True))
_REPEATS = dict(zip("STUVWXYZs", "123456789", strict=True))
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_TOKEN = re.compile(rf"{_PLAIN}(?:[Ee][-+]\d+)?|[@%A-Za-s][\d.]*|\?")
_ANY_EXPONENT = re.compile(rf"{_PLAIN}(?:[Ee][-+]?\d+)?|\?")


def looks_like(text: str) -> bool:
    return _TABLE.search(text) is not None


def _line_values(line: str, room: int) -> tuple[list[float], bool]:
    """A line's x and ordinates, and whether it ends in a difference, so that the next line repeats its last."""
    values: list[float] = []
    step: float | None = None
    for token in _TOKEN.findall(line):
        letter, rest = token[0], token[1:]
        if letter in _REPEATS:
            if (count := int(_REPEATS[letter] + rest)) > room - len(values):
                raise ValueError("it repeats more values than the file has")
            values += [values[-1] + (step or 0) * n for n in range(1, count)]
        elif letter in _DIFFERENCES:
            step = float(_DIFFERENCES[letter] + rest)
            values.append(values[-1] + step)
        else:
            step = None
            values.append(math.nan if token == "?" else float(_VALUES.get(letter, letter) + rest))
    return values, step is not None


def _evenly_spaced(body: list[tuple[int, str]], labels: dict[str, str]) -> list[tuple[int, float, float]]:
    stated = int(float(labels["NPOINTS"])) if "NPOINTS" in labels else None
    ordinates: list[tuple[int, float]] = []
    starts, checking = [], False
    for number, line in body:
        values, ends_in_difference = _line_values(line, limits.TABLE_ROWS - len(ordinates))
        # Some programs end with a line that only checks, or only marks the end.
        if (number, line) == body[-1] and len(values) == 2 and len(ordinates) == stated:
            break
        if checking and not math.isclose(values[1], ordinates[-1][1], abs_tol=1e-6):
            raise ValueError(f"line {number} fails its check value")
        starts.append((len(ordinates) - checking, values[0] * float(labels.get("XFACTOR", 1)), number))
        ordinates += [(number, value) for value in values[1 + checking :]]
        checking = ends_in_difference
    if stated not in (None, len(ordinates)) or len(ordinates) > limits.TABLE_ROWS:
        raise ValueError(f"it has {len(ordinates)} points, and NPOINTS says {stated}")
    first = float(labels.get("FIRSTX", starts[0][1]))
    if "LASTX" in labels:
        step = (float(labels["LASTX"]) - first) / (len(ordinates) - 1)
    else:
        step = (starts[-1][1] - first) / starts[-1][0] if starts[-1][0] else float(labels["DELTAX"])
    # An x may be rounded, and some programs write that of the point before.
    slack = 1.5 * abs(step) + abs(float(labels.get("XFACTOR", 1))) * all(
        line.split()[0].find(".") < 0 for _, line in body
    )
    if wrong := [number for index, x, number in starts if abs(first + index * step - x) > slack]:
        raise ValueError(f"line {wrong[0]} does not begin at its x")
    return [(number, first + n * step, value) for n, (number, value) in enumerate(ordinates)]


def _pairs(body: list[tuple[int, str]], labels: dict[str, str]) -> list[tuple[int, float, float]]:
    """A width or a mark may follow each pair, as in (XYW..XYW)."""
    points: list[tuple[int, float, float]] = []
    size = len(form[0]) if (form := re.search(r"XY[A-Z]?", labels["FORM"].upper())) else 2
    for number, line in body:
        values = [math.nan if token == "?" else float(token) for token in _ANY_EXPONENT.findall(line)]
        if len(values) % size or len(points) > limits.TABLE_ROWS:
            raise ValueError(f"line {number} does not hold pairs, or there are too many")
        points += [
            (number, x * float(labels.get("XFACTOR", 1)), y)
            for x, y in zip(values[::size], values[1::size], strict=True)
        ]
    if "NPOINTS" in labels and float(labels["NPOINTS"]) != len(points):
        raise ValueError(f"it has {len(points)} points, and NPOINTS says {labels['NPOINTS']}")
    return points


def rows(path: Path, lines: list[str]) -> list[tuple[int, list[str]]]:
    """Each spectrum as a header row and rows of x and y."""
    tables: list[tuple[int, dict[str, str], list[tuple[int, str]]]] = []
    labels: dict[str, str] = {}
    body: list[tuple[int, str]] | None = None
    for number, whole in enumerate(lines, 1):
        line = whole.partition("$$")[0].strip()
        if line.startswith("##"):
            label, _, value = line[2:].partition("=")
            labels[re.sub(r"[ _/-]", "", label).upper()] = value.strip()
            body = [] if _TABLE.match(line) else None
            if body is not None:
                tables.append((number, labels | {"FORM": value}, body))
        elif line and body is not None:
            body.append((number, line))
    found: list[tuple[int, list[str]]] = []
    try:
        for number, labels, body in tables:
            points = (_evenly_spaced if "++" in labels["FORM"] else _pairs)(body, labels)
            scale = float(labels.get("YFACTOR", 1))
            found.append((number, [f"x ({labels.get('XUNITS', '')})", labels.get("YUNITS") or "transmission"]))
            found += [(line, [f"{x:.10e}", f"{y * scale:.10e}"]) for line, x, y in points]
            if len(found) > limits.TABLE_ROWS:
                raise ValueError("it has too many points")
    except (ValueError, IndexError, KeyError, ArithmeticError) as error:
        cause = str(error)[:100] if isinstance(error, ValueError) else "its table is incomplete"
        raise InputError(f"{path}: not a usable JCAMP-DX file: {cause}. Export it again, or as two columns.") from None
    return found
