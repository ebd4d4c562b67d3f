"""Text, tables and progress on the terminal. Users' text is never read as markup or control codes."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from qwip_cli.cli.flags import with_flags
from qwip_cli.errors import Notice, is_footnote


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


def table(headers: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """A table on standard output, as wide as it needs, so that no number is ever cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        grid.add_column(Text(header), justify="right" if number else "left")
    for row in rows:
        grid.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=1000).print(grid)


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
