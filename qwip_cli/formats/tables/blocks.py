"""The blocks of numbers in a grid, each with the text that stands before it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from qwip_cli.formats.tables.cells import is_number, words_of
from qwip_cli.formats.tables.grids import Grid, Row, is_comment, split

# What instruments and spreadsheets write for a reading that they do not have.
_NO_READING = re.compile(
    r"(?i)[-+]?(|nan|inf(inity)?|n/?a|none|null|[-?*–—]+|#.*|over.*|under.*|ovl.*|err(or)?|1\.#.*)"
)
_SUMMARIES = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "sum", "total", "std", "stdev"}
_SAMPLE = 500
# The text rows before a block that are looked at.
_NOTES = 300


@dataclass(eq=False)
class Block:
    """Rows of readings. `notes` are the rows of text before them, and `strays` the other rows among and after them.

    `read_notes` are the lines of those notes that have given a header, a unit or a condition.
    """

    grid: Grid
    notes: list[Row]
    rows: list[Row]
    strays: list[Row] = field(default_factory=list)
    read_notes: set[int] = field(default_factory=set)

    @cached_property
    def _sample(self) -> list[list[str]]:
        return [cells for _, cells in self.rows[:: len(self.rows) // _SAMPLE + 1]]

    @cached_property
    def width(self) -> int:
        """The usual number of cells, up to the last that is filled."""
        return Counter(map(filled_width, self._sample)).most_common(1)[0][0]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold any number."""
        return sorted({n for cells in self._sample for n, cell in enumerate(cells) if is_number(cell)})

    @cached_property
    def core(self) -> list[int]:
        """The columns that hold numbers in most rows."""
        counts = Counter(n for cells in self._sample for n, cell in enumerate(cells) if is_number(cell))
        return [n for n, count in counts.items() if 2 * count > len(self._sample)]

    @property
    def tag(self) -> str:
        """The word with which some instruments begin every row of readings."""
        first, last = (cells[0] for _, cells in (self.rows[0], self.rows[-1]))
        return first if first == last and first[:1].isalpha() and not _NO_READING.fullmatch(first) else ""

    @property
    def place(self) -> str:
        return f"sheet '{self.grid.worksheet}'" if self.grid.worksheet else f"line {self.rows[0][0]}"

    def aligned(self, row: Row) -> list[str]:
        """A row of text, split so that its cells stand over this block's columns, if some way does that."""
        cells, text = row[1], self.grid.text(row)
        if self.grid.lines is None:
            return cells
        bare = re.sub(r"^(#+|%+ |!|//|;(?= ))\s*", "", text)
        ways = [[cells[0].lstrip("#! " if is_comment(cells) else "! "), *cells[1:]], split(bare, self.grid.delimiter)]
        ways += [split(bare, delimiter) for delimiter in "\t;,"]
        ways += [re.split(r"\s{2,}", bare), re.split(r"(?<=[)\]])\s+", bare), split(bare, " ")]
        if self.grid.delimiter != " " and len(cells) > 1:
            return ways[0]
        return next((way for way in ways if filled_width(way) == self.width), ways[0])

    def has_words(self, cells: list[str]) -> bool:
        """Whether a row has words, and not just missing readings, where the numbers belong.

        Over bare numbers, 70 K is a word too.
        """
        last = self.rows[-1][1]
        return any(
            (cells[n][-1] in "KV" and n < len(last) and last[n][-1:].isdigit())
            if is_number(cells[n])
            else not _NO_READING.fullmatch(cells[n])
            for n in self.core
            if n < len(cells)
        )


def filled_width(cells: list[str]) -> int:
    return next((len(cells) - n for n, cell in enumerate(reversed(cells)) if cell), 0)


def _is_data(row: Row) -> bool:
    cells, count = row[1], 0
    if is_comment(cells):
        return False
    for cell in cells:
        if (count := count + is_number(cell)) == 2:
            return not (cells[0][:1].isalpha() and _SUMMARIES.intersection(words_of(cells[0][:40])[:1]))
    return False


def _marked(grid: Grid) -> Iterator[tuple[bool, Row]]:
    """Each row, and whether it is a reading. One with gaps is, if it follows another."""
    is_data = False
    for row in grid.rows:
        cells = row[1]
        is_data = _is_data(row) or (
            is_data and not is_comment(cells) and all(is_number(cell) or _NO_READING.fullmatch(cell) for cell in cells)
        )
        yield is_data, row


def runs(grid: Grid) -> Iterator[Block]:
    """Each unbroken run of rows with two numbers or more. The text after the last is its strays."""
    notes: list[Row] = []
    last = None
    for is_data, group in groupby(_marked(grid), lambda pair: pair[0]):
        rows = [row for _, row in group]
        if not is_data:
            notes += rows
            continue
        # A header or a key line may hold numbers too: V, 70 K, 80 K.
        whole = Block(grid, [], rows)
        heads = next((n for n, (_, cells) in enumerate(rows[:_NOTES]) if not whole.has_words(cells)), 0)
        if last:
            yield last
        last, notes = Block(grid, [*notes, *rows[:heads]], rows[heads:]), []
    if last:
        last.strays = notes
        yield last
