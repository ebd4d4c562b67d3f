"""Other tools' structure files as spec tables, with what was assumed and what was dropped."""

import re
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.importers import aestimo, erwinjr2, layer_table, qwwad
from qwip_cli.formats.importers.common import unknown_format
from qwip_cli.formats.importers.own_sheet import OWN_TITLE
from qwip_cli.formats.tables import workbook
from qwip_cli.formats.text import Table, decoded, read_bytes

_READERS = {
    "table": layer_table.read,
    "qwwad": qwwad.read,
    "erwinjr2": erwinjr2.read,
    "aestimo": aestimo.read,
}


# YAML's keys, XML's tags, and blocks in braces or between $ marks, as nextnano has them.
_OTHER_LANGUAGE = re.compile(r"\s*(- )?[\w-]+:(\s|$)|\s*<[?!/\w]|\s*[\w-]+\s*\{|\s*\$\w|\s*- [{\[]|\s*[\w.-]+\s*=")


def _detect(path: Path) -> str:
    """The format, from the content: file names are no guide."""
    data = read_bytes(path, limits.TEXT_BYTES)
    if workbook.looks_like(data):
        return "table"
    if (text := decoded(data)) is None:
        raise unknown_format(path)
    if text.startswith(OWN_TITLE):
        return "table"
    if text.lstrip().startswith("{") and ("FileType" in text or '"layers"' in text):
        return "erwinjr2" if "FileType" in text else "aestimo"
    if aestimo.looks_like_script(text):
        return "aestimo"
    lines = [line[:200] for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    foreign = sum(bool(_OTHER_LANGUAGE.match(line)) for line in lines)
    if text.lstrip().startswith(("{", "[")) or foreign > 2 / 3 * len(lines):
        raise unknown_format(path)
    return "qwwad" if qwwad.looks_like(text) else "table"


def import_file(path: Path, kind: str | None = None) -> tuple[Table, tuple[Notice, ...]]:
    """The spec that a file describes. `kind` names the format, where detection is not wanted."""
    reader = _READERS.get((kind or _detect(path)).lower())
    if reader is None:
        raise InputError(f"`format=`: {kind!r} is unknown. Use one of: {', '.join(_READERS)}.")
    return reader(path).finished()
