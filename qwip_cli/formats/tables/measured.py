"""The one reader for measured tables: it finds the readings, their columns and their units, and says what it left."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.formats.tables.blocks import Block, runs
from qwip_cli.formats.tables.cells import is_number, squeeze, unit_of
from qwip_cli.formats.tables.columns import LIT, Quantity
from qwip_cli.formats.tables.grids import Grid, has_digit, is_comment, read_grids
from qwip_cli.formats.tables.headers import Vocabulary, has_decimal_commas
from qwip_cli.formats.tables.readings import Column, Readings
from qwip_cli.formats.tables.report import Report, listed, listed_lines

_MOST_BLOCKS = 2000
_TITLE_ROWS = 5


class Reader:
    """Reads the quantities of one kind of table. `choices` are the user's ROLE=COLUMN pairs."""

    def __init__(self, path: Path, quantities: Sequence[Quantity], choices: Mapping[str, str]) -> None:
        self.report, self._quantities = Report(path), quantities
        self._grids: list[Grid] = []
        self._worksheet = choices.get("sheet")
        roles = {name: quantity.role for quantity in quantities for name in (quantity.role, *quantity.aliases)}
        if unknown := choices.keys() - {*roles, "sheet"}:
            raise self.report.error(f"`columns=`: {listed(unknown)} is no role here. Use {listed([*roles, 'sheet'])}.")
        self._choices = {roles[role]: choice for role, choice in choices.items() if role in roles}
        self._vocabulary = Vocabulary(quantities, [choice.partition(":")[0] for choice in self._choices.values()])

    def _chosen(self, readings: Readings, role: str, choice: str) -> list[Column]:
        """COLUMN or COLUMN:UNIT, where COLUMN is a header, its name without the unit, or a number from one."""
        if choice.lower() == "none":
            return []
        name, _, unit = choice.rpartition(":")
        name, unit = (name, unit_of(unit)) if name and unit_of(unit) in self._vocabulary.units else (choice, "")
        headers = readings.headers
        found = [n for n, each in enumerate(headers) if squeeze(each.text) == squeeze(name)]
        found = found or [
            n for n, each in enumerate(headers) if squeeze(re.split(r"[(\[]", each.text)[0]) == squeeze(name)
        ]
        if name.isascii() and name.isdecimal() and len(name) < 5:
            found = [int(name) - 1] if 0 < int(name) <= len(headers) else found
        columns = []
        for n in found:
            header = replace(headers[n], unit=unit or headers[n].unit)
            if header.is_formula:
                self.report.assumptions.append(
                    f"'{header.text[:40]}' looks like a formula, but is read as the plain {role}."
                )
            own = [quantity for quantity in self._quantities if quantity.role == role]
            columns.append(
                Column(
                    n, header, max(own, key=lambda each: (header.unit in each.units, header.score(each))), chosen=True
                )
            )
        if not columns:
            raise readings.unclear(f"`columns=`: there is no column '{name[:40]}'", f"{role}=NUMBER")
        return columns

    def _assign(self, readings: Readings) -> None:
        if has_decimal_commas(block := readings.block, readings.headers):
            raise self.report.error(
                f"line {block.rows[0][0]}: {block.width} cells under fewer headers. "
                "If the numbers have decimal commas, separate the cells with semicolons."
            )
        readings.columns = {role: self._chosen(readings, role, choice) for role, choice in self._choices.items()}
        readings.refused = frozenset(role for role, columns in readings.columns.items() if not columns)
        taken = {column.position for columns in readings.columns.values() for column in columns}
        scored = [(*self._vocabulary.best(readings.headers[n]), n) for n in readings.positions if n not in taken]
        for role in {quantity.role for quantity in self._quantities} - set(self._choices):
            own = [(score, quantity, n) for score, quantity, n in scored if score and quantity.role == role]
            top = max((score for score, _, _ in own), default=0)
            readings.columns[role] = [
                Column(n, readings.headers[n], quantity) for score, quantity, n in own if score == top
            ]

    def _add(self, found: list[Readings], block: Block) -> None:
        """A run of rows with the columns of the one before, and no header, goes on from it after some bad rows."""
        vocabulary = self._vocabulary
        headers = vocabulary.headers(block)
        last = found[-1] if found and found[-1].block.grid is block.grid else None
        follows = last and set(block.core) <= set(last.block.numeric) and vocabulary.recognised(headers or []) < 2
        # The numbers of a preamble are few, and have no header.
        if (
            last
            and follows
            and block.tag in ("", last.block.rows[-1][1][0])
            and (vocabulary.recognised(last.headers) or len(last.block.rows) > 2 or headers is None)
        ):
            titles = [block.grid.text(row) for row in block.notes[-_TITLE_ROWS:] if not is_number(row[1][0])]
            if not any(
                each.temperature_K or {"dark", *LIT} & set(each.words) for each in map(vocabulary.parse, titles)
            ):
                last.block.rows += block.rows
                last.block.strays += [*block.notes, *(row for row in block.strays if row[0] > block.rows[0][0])]
                return
            headers = last.headers
        headers = vocabulary.with_keyed_units(block, headers or vocabulary.blank(block))
        found.append(Readings(block, vocabulary.with_cell_units(block, headers), self.report))

    def _blocks(self) -> list[Readings]:
        found: list[Readings] = []
        for grid in read_grids(self.report.path, limits.TABLE_BYTES, numeric=True):
            if squeeze(grid.worksheet) == squeeze(self._worksheet) if self._worksheet else not grid.hidden:
                self._grids.append(grid)
                for count, block in enumerate(runs(grid)):
                    if count > 10 * _MOST_BLOCKS or len(found) > _MOST_BLOCKS:
                        raise self.report.error("the numbers are broken into too many pieces. Keep one table.")
                    self._add(found, block)
            elif not self._worksheet:
                self.report.omissions.append(
                    f"'{grid.worksheet}' is ignored. `columns=\"sheet={grid.worksheet}\"` reads it."
                )
        return found

    def _name_the_others(self, blocks: list[Block], kept: list[Block]) -> None:
        """A few numbers after a table are its trailer, and before it its preamble."""
        last, others = None, []
        for block in blocks:
            if block in kept:
                last = block
            elif len(block.rows) > 2:
                others.append(block.place)
            elif last and last.grid is block.grid:
                last.strays += [*block.notes, *block.rows, *block.strays]
        if others:
            self.report.omissions.append(f"Other tables are ignored: {listed(others)}.")

    def name_the_rest(self, used: Sequence[Readings]) -> None:
        """Every row that holds a digit has been read by one of the `used`, or is named here."""
        for readings in used:
            readings.name_the_rest()
        for grid in self._grids:
            own = [each for each in used if each.block.grid is grid]
            named = {line for each in own for line, _ in (*each.block.rows, *each.strays)}.union(
                *(each.block.read_notes for each in own)
            )
            rest = [row for row in grid.rows if row[0] not in named and has_digit(row[1])]
            kinds = {
                "a comment": [row for row in rest if is_comment(row[1])],
                "outside the table that is read": [row for row in rest if not is_comment(row[1])],
                "hidden": [row for row in grid.hidden_rows if has_digit(row[1])],
            }
            sheet = f" of sheet '{grid.worksheet}'" if grid.worksheet else ""
            for why, rows in kinds.items():
                if rows:
                    first, lines = grid.text(rows[0])[:40], listed_lines(line for line, _ in rows)
                    self.report.omissions.append(f"Skipped, {why}, such as '{first}': line {lines}{sheet}.")

    def read(self, complete: Callable[[Readings], None]) -> list[Readings]:
        """The blocks that have the same headers as the longest that `complete` accepts.

        `complete` fills in what only its kind of table can tell, and raises InputError if a role is missing.
        """
        in_order = self._blocks()
        blocks = sorted(in_order, key=lambda each: -len(each.block.rows))
        if not blocks:
            where = f"no sheet '{self._worksheet}' with" if self._worksheet else "no"
            raise self.report.error(f"there are {where} rows of two numbers or more. Check that it is the right file.")
        usable, errors = [], []
        for readings in blocks:
            try:
                self._assign(readings)
                complete(readings)
                usable.append(readings)
            except InputError as error:
                errors.append(error)
        # A few numbers among the settings must not stand in for a table that could not be read.
        if not usable or (errors and not any(each.text for each in usable[0].headers) and usable[0] is not blocks[0]):
            raise errors[0]
        kept = [each for each in usable if [h.words for h in each.headers] == [h.words for h in usable[0].headers]]
        self._name_the_others([each.block for each in in_order], [each.block for each in kept])
        return [each for each in in_order if each in kept]
