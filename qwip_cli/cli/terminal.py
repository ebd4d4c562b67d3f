"""Text, tables and progress on the terminal. Users' text is never read as markup or control codes."""

import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from qwip_cli.cli.flags import with_flags
from qwip_cli.errors import Notice, is_footnote

# In characters: a line, the space between two columns, the widest cell of text, and that of a number.
WIDTH, _GAP, _WIDEST_CELL, _WIDEST_NUMBER = 100, 2, 44, 11
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=\D)")


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def say(text: str) -> None:
    """One line on standard error."""
    print(printable(with_flags(text)), file=sys.stderr)


def line(text: str) -> None:
    """One line on standard output."""
    print(printable(text))


def warn(notices: Iterable[Notice]) -> None:
    """The warnings, and then the footnotes."""
    for notice in sorted(notices, key=lambda each: is_footnote(each.code)):
        say(f"{'note' if is_footnote(notice.code) else 'warning'} [{notice.code}]: {notice.message}")


def prose(text: str) -> None:
    """Sentences on standard output, in lines that fit. A number stays with its unit."""
    tied = _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", printable(text))
    lines = textwrap.fill(tied, WIDTH, break_long_words=False, break_on_hyphens=False)
    print(lines.replace("\N{NO-BREAK SPACE}", " "))


def _parts(widths: Sequence[int], keys: int) -> Iterator[list[int]]:
    """The columns of each table that fits. Each begins with the first `keys` columns."""
    part = list(range(keys))
    for column in range(keys, len(widths)):
        if len(part) > keys and sum(widths[each] + _GAP for each in part) + widths[column] > WIDTH:
            yield part
            part = list(range(keys))
        part.append(column)
    yield part


def table(headers: Sequence[str], rows: Iterable[Iterable[object]], keys: int = 1) -> None:
    """A table on standard output. No number is ever cut: long text is folded, and a wide table goes on below.

    The first `keys` columns say what a row is.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(str(cell)) for cell in row] for row in (headers, *rows)]
    widest = max(min(_WIDEST_CELL, (WIDTH - _WIDEST_CELL) // keys - _GAP), _WIDEST_NUMBER)
    widths = [
        min(max(map(cell_len, column)), widest if number < keys else _WIDEST_CELL)
        for number, column in enumerate(zip(*cells, strict=True))
    ]
    for number, part in enumerate(_parts(widths, keys)):
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in part:
            justify: Literal["left", "right"] = "right" if column else "left"
            grid.add_column(Text(cells[0][column]), justify=justify, max_width=widths[column], overflow="fold")
        for row in cells[1:]:
            grid.add_row(*(Text(row[column]) for column in part))
        if number:
            print()
        Console(width=1000).print(grid)


def pairs(rows: Iterable[tuple[str, str]]) -> None:
    """Names and their values, one to a line."""
    listed = list(rows)
    width = max((len(name) for name, _ in listed), default=0) + 1
    for name, value in listed:
        print(textwrap.fill(printable(f"{name + ':':{width}} {value}"), WIDTH, subsequent_indent=" " * (width + 1)))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error, only if that is a terminal. It pulses until it is told a total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
