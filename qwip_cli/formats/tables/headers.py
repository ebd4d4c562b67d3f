"""Which of the rows above a block of numbers is its header."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from qwip_cli.formats.tables.blocks import Block, filled_width
from qwip_cli.formats.tables.cells import is_number, squeeze, unit_after, unit_of
from qwip_cli.formats.tables.columns import Header, Quantity, parse_header
from qwip_cli.formats.tables.grids import Row, has_digit, is_comment

_HEADER_ROWS, _KEY_ROWS = 6, 300
_MOST_COLUMNS = 500
# A format's own key for the first column or the last.
_UNIT_KEY = re.compile(r"(?i)\W*([xy])[ _-]?units?\b[\s=:,;\"]*([^\",;]*)")


class Vocabulary:
    """The quantities of one kind of table, and the headers that the user has named."""

    def __init__(self, quantities: Sequence[Quantity], chosen: Collection[str]) -> None:
        self.quantities = quantities
        self.units = frozenset(unit for quantity in quantities for unit in quantity.units if unit)
        self._chosen = {squeeze(name) for name in chosen}

    def parse(self, text: str) -> Header:
        return parse_header(text, self.units)

    def best(self, header: Header) -> tuple[int, Quantity]:
        """The quantity that a header most surely names, after its score."""
        return max(((header.score(each), each) for each in self.quantities), key=lambda pair: pair[0])

    def recognised(self, headers: Sequence[Header]) -> int:
        """How many different things the headers name."""
        roles = {quantity.role for score, quantity in map(self.best, headers) if score}
        conditions = sum(bool(each.temperature_K or each.bias_V) for each in headers)
        return len(roles) + (conditions > 1) + sum(squeeze(each.text) in self._chosen for each in headers)

    def _row(self, block: Block, row: Row | None) -> list[Header]:
        cells = block.aligned(row) if row else []
        width = max(block.width, block.numeric[-1] + 1, len(cells))
        return [self.parse(cell) for cell in (cells + [""] * (width - len(cells)))[:_MOST_COLUMNS]]

    def blank(self, block: Block) -> list[Header]:
        return self._row(block, None)

    def with_keyed_units(self, block: Block, headers: list[Header]) -> list[Header]:
        """What XUNITS and YUNITS say of a column that has no header, or no unit."""
        headers = list(headers)
        for row in block.notes[-_KEY_ROWS:]:
            if not (match := _UNIT_KEY.match(block.grid.text(row)[:120])):
                continue
            block.read_notes.add(row[0])
            is_axis = match[1] in "xX"
            if (n := block.numeric[0 if is_axis else -1]) < len(headers):
                keyed = self.parse(f"x ({match[2].strip()})" if is_axis else match[2].strip())
                own = headers[n]
                headers[n] = keyed if own.text.lower() in ("", "x", "y") else replace(own, unit=own.unit or keyed.unit)
        return headers

    def with_cell_units(self, block: Block, headers: list[Header]) -> list[Header]:
        """With the unit that stands in a column's first cell, or in the cell beside it, where the header has none."""
        cells, headers = [*block.rows[0][1], ""], list(headers)
        for n, (header, cell, beside) in enumerate(zip(headers, cells, cells[1:], strict=False)):
            if is_number(cell) and header.unit in (None, unit_of(header.text)):
                units = (unit_after(cell), "" if is_number(beside) else unit_of(beside.partition(" ")[0]))
                headers[n] = replace(header, unit=next((unit for unit in units if unit in self.units), header.unit))
        return headers

    def _rank(self, block: Block, row: Row, is_last: bool) -> tuple[int, bool] | None:
        """None for a title, a key line or a sentence. A row of names ranks above one of bare units."""
        headers = self._row(block, row)
        over = [headers[n] for n in block.numeric if n < len(headers) and headers[n].text]
        is_sentence = block.grid.delimiter == " " and filled_width(block.aligned(row)) != block.width
        is_key_line = any(is_number(each.text) and not (each.temperature_K or each.bias_V) for each in over)
        named = self.recognised(over)
        if len(over) < min(len(block.core), 2) or is_sentence or (is_key_line and named < 2):
            return None
        if (named < 2 and not is_last) or (not named and is_comment(row[1])) or _UNIT_KEY.match(row[1][0]):
            return None
        return named, any(unit_of(each.text) not in {*self.units, "-"} for each in over)

    def headers(self, block: Block) -> list[Header] | None:
        """From the row that names most, with the units and conditions in the rows under it.

        Rows of missing readings between it and the block join the block's strays.
        """
        start = max(len(block.notes) - 100 * _HEADER_ROWS, 0)
        worded = [n for n in range(start, len(block.notes)) if block.has_words(block.aligned(block.notes[n]))]
        # Readings that cannot be read must not push the header out of sight.
        near = {
            *worded[-_HEADER_ROWS:],
            *[n for n in worded if not _holds_figures(block, block.notes[n])][-_HEADER_ROWS:],
        }
        ranked = [(rank, n) for n in near if (rank := self._rank(block, block.notes[n], n == worded[-1]))]
        if not ranked:
            return None
        index = max(ranked)[1]
        headers = self._row(block, block.notes[index])
        block.read_notes.add(block.notes[index][0])
        for n, row in enumerate(block.notes[index + 1 :], index + 1):
            if n in worded and not _holds_figures(block, row):
                under = self._row(block, row)
                # A temperature on a line of its own is the title of this block, and not of its first column.
                if under[0].temperature_K and not any(each.text for each in under[1:]):
                    continue
                headers = [
                    _joined(*pair) for pair in zip(headers, [*under, *[self.parse("")] * len(headers)], strict=False)
                ]
                if all(each.unit in self.units or each.temperature_K for each in under if has_digit([each.text])):
                    block.read_notes.add(row[0])
            elif _holds_figures(block, row):
                block.strays.append(row)
        return headers


def _holds_figures(block: Block, row: Row) -> bool:
    """Whether a cell has digits and no word, as a reading has, even one that cannot be read."""
    return any(
        re.fullmatch(r"[\W\d]*\d([eE]?[\W\d])*", cell[:80]) and cell.strip("()[]") != "1" for cell in block.aligned(row)
    )


def _joined(header: Header, under: Header) -> Header:
    """The V of a header such as "V" is a name, and gives way to a unit under it."""
    own = header.unit if header.unit != unit_of(header.text) else None
    return replace(
        header,
        unit=own or under.unit or header.unit,
        whole=", ".join(filter(None, (header.whole, under.whole))),
        temperature_K=header.temperature_K or under.temperature_K,
        bias_V=under.bias_V if header.bias_V is None else header.bias_V,
    )


def has_decimal_commas(block: Block, headers: Sequence[Header]) -> bool:
    """Whether commas seem to part both the cells and the decimals: more cells than headers, and none with a point."""
    named = max((n + 1 for n, each in enumerate(headers) if each.text), default=block.width)
    cells = (cell for _, cells in block.rows[:20] for cell in cells if cell)
    return (
        block.grid.delimiter == "," and block.width > named and all(re.fullmatch(r"[-+\deE]+", cell) for cell in cells)
    )
