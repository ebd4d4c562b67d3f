"""QWWAD's s.r: width in Å, Al fraction and doping in cm⁻³, with no header."""

import re
from pathlib import Path

from qwip_cli.formats.importers.common import Import
from qwip_cli.formats.tables.report import listed_lines
from qwip_cli.formats.text import read_text
from qwip_cli.spec.fields import finite


def _rows(text: str) -> list[tuple[int, list[str]]]:
    rows = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
    return [(number, cells) for number, cells in rows if cells]


def looks_like(text: str) -> bool:
    """Whether the first row is plain numbers, and no commented header before it names a thickness in nm."""
    rows = _rows(text)
    numeric = bool(rows) and all(re.fullmatch(r"[-+.\deE]+", cell) for cell in rows[0][1])
    return numeric and len(rows[0][1]) > 1 and not re.search(r"#.*(\b|_)nm\b", text)


def read(path: Path) -> Import:
    found = Import(path)
    for number, cells in _rows(read_text(path)):
        place = f"line {number}"
        if len(cells) == 4:
            raise found.refusal(place, "four columns mean a quaternary alloy. Write its formula in a layer table.")
        try:
            width, x, doping = map(finite, cells)
        except ValueError:
            raise found.refusal(place, "give three numbers: width in Å, Al fraction, doping in cm⁻³.") from None
        found.add_layer(place, "AlGaAs", x, width / 10, {"doping_cm3": doping})
    comments = [n for n, line in enumerate(read_text(path).split("\n"), 1) if re.match(r"\s*#.*\d", line)]
    if comments:
        found.dropped(f"These are comments: line {listed_lines(comments)}.")
    found.assumed("Read as QWWAD's s.r: widths in Å, AlGaAs, and n-type doping in cm⁻³.")
    found.assumed("The band offset is qwip's default; for QWWAD's own, set physics.band_offset = \"qwwad\".")
    found.take_written_out()
    return found
