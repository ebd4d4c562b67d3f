"""The values of one block of a measured table, in the units that the file states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.formats.tables.blocks import Block
from qwip_cli.formats.tables.cells import Numbers, unit_of
from qwip_cli.formats.tables.columns import Header, Quantity, conditions_in
from qwip_cli.formats.tables.grids import Row, is_comment
from qwip_cli.formats.tables.report import Report, listed
from qwip_cli.formats.tables.wording import LINKS, unknown_parts, without_unit
from qwip_cli.physics.constants import Array

# Instruments write 9.9e37 or 9.91e37, of either sign, for a reading out of range.
_OVERFLOW = 1e30
_NOTE_ROWS = 300


@dataclass(frozen=True)
class Column:
    """One column of a block, counted from zero, as the quantity that it was taken for.

    One that the user has `chosen` is read whatever its header says. So is one that is fitted `by_shape` alone.
    """

    position: int
    header: Header
    quantity: Quantity
    chosen: bool = False
    by_shape: bool = False

    @property
    def label(self) -> str:
        return f"'{self.header.text[:40]}'" if self.header.text else f"column {self.position + 1}"


@dataclass(eq=False)
class Readings:
    """A block of a file, with the columns that could hold each role, the likeliest alone or those that tie."""

    block: Block
    headers: list[Header]
    report: Report
    columns: dict[str, list[Column]] = field(default_factory=dict)
    refused: frozenset[str] = frozenset()  # the roles that the user says no column has
    used: set[int] = field(default_factory=set)

    @property
    def lines(self) -> np.ndarray:
        return np.array([line for line, _ in self.block.rows])

    @property
    def notes(self) -> dict[int, str]:
        """The text before the readings, by line."""
        return {row[0]: self.block.grid.text(row)[:300] for row in self.block.notes[-_NOTE_ROWS:]}

    def unclear(self, text: str, example: str) -> InputError:
        found = (f"{n + 1} '{self.headers[n].text}'" if self.headers[n].text else n + 1 for n in self.positions)
        return self.report.error(
            f'{text}. The columns of numbers are: {listed(found)}. Choose with `columns="{example}"`.'
        )

    @property
    def positions(self) -> list[int]:
        return [n for n in self.block.numeric if n < len(self.headers)]

    def one(self, role: str) -> Column | None:
        """The column of a role. Two that tie are an error."""
        columns = self.columns.get(role, [])
        if len(columns) > 1:
            text = f"the columns {listed(each.label for each in columns)} may each be the {role}"
            raise self.unclear(text, f"{role}={columns[0].position + 1}")
        return columns[0] if columns else None

    def stated_unit(self, column: Column) -> str | None:
        """From the header or the cells; or else from a comment on this very quantity."""
        if column.header.unit:
            return column.header.unit
        quantity = column.quantity
        said = {line: set(_units_said_of(quantity, note)) for line, note in self.notes.items()}
        found = set().union(*said.values())
        self.block.read_notes.update(line for line, units in said.items() if units)
        if len({quantity.units[unit] for unit in found}) > 1:
            text = f"the text above the table gives the {quantity.role} several units: {listed(sorted(found))}"
            raise self.unclear(text, f"{quantity.role}={column.position + 1}:UNIT")
        return next(iter(found), None)

    def _account_for_header(self, column: Column, unit: str) -> None:
        """Each word and number is applied or quoted. One that may change the values is refused."""
        header, quantity, rest = column.header, column.quantity, column.header.whole
        second, applied = [], {"temperature_K": header.temperature_K, "bias_V": header.bias_V}
        for name, value, words in conditions_in(rest) if quantity.takes_conditions else ():
            if value == applied[name]:
                rest = re.sub(
                    rf"(?i)(?:\b(?:t|temp|temperature|v|bias)\s*[=:]?\s*)?{re.escape(words)}", " ", rest, count=1
                )
            else:
                second.append(words)
        other_units = [each for each, size in quantity.units.items() if size != quantity.units[unit]]
        unknown, changing = unknown_parts(without_unit(rest, unit), quantity.knows, other_units)
        is_free = column.by_shape and not {"photon", "photons"} & set(unknown)
        if (changing or second) and not (column.chosen or is_free):
            quoted = listed(map(repr, [*second, *changing]))
            raise self.unclear(
                f"in the header '{header.whole[:80]}', {quoted} may change what the {quantity.role} means. Give the "
                "whole detector's plain values, under just their name and unit; or have them read as they stand",
                f"{quantity.role}={column.position + 1}",
            )
        if unknown:
            quoted = listed(map(repr, unknown), most=None)
            self.report.assumptions.append(f"Not applied, in the header '{header.whole[:120]}': {quoted}.")

    def values(self, column: Column) -> tuple[Array, np.ndarray]:
        """The readings and the unit of each, before any factor. One that is missing or overflows is NaN."""
        quantity, position = column.quantity, column.position
        unit = self.stated_unit(column)
        if unit is None and (unit := quantity.assumed):
            self.report.assumptions.append(f"{column.label} states no unit, and is read in {unit.upper()}.")
        if unit not in quantity.units:
            found = f"the unknown unit '{unit[:20]}'" if unit else "no unit"
            choices = listed(filter(None, quantity.units))
            raise self.unclear(
                f"the {quantity.role} in {column.label} has {found}. Put one in its header, from: {choices}",
                f"{quantity.role}={position + 1}:UNIT",
            )
        self._account_for_header(column, unit or "")
        self.used.add(position)
        rows, numeric = self.block.rows, self.positions
        numbers = Numbers((cells[n] for _, cells in rows for n in numeric if n < len(cells)), self.block.grid.delimiter)
        values, units = np.full(len(rows), np.nan), [unit] * len(rows)
        for n, (line, cells) in enumerate(rows):
            try:
                value, own = numbers.read(cells[position]) if position < len(cells) else (np.nan, "")
            except ValueError as error:
                raise self.report.error(f"line {line}: {error}") from None
            if not own or own in quantity.units:
                values[n], units[n] = value, own or unit
        overflowing = np.abs(values) >= _OVERFLOW
        if (sound := values[np.abs(values) < _OVERFLOW]).size:
            self.report.columns.setdefault((quantity.role, column.label, unit or ""), []).extend(
                [sound.min(), sound.max()]
            )
        self.report.skip(f"no number in {column.label}", self.lines[np.isnan(values)].tolist())
        self.report.skip(f"an overflow in {column.label}", self.lines[overflowing].tolist())
        return np.where(overflowing, np.nan, values), np.array(units)

    def scaled(self, column: Column) -> Array:
        """The readings times their units' factors."""
        values, units = self.values(column)
        return values * np.array([column.quantity.units[unit] for unit in units.tolist()])

    @property
    def strays(self) -> list[Row]:
        return [row for row in self.block.strays if not is_comment(row[1])]

    def name_the_rest(self) -> None:
        """Report the columns, and the rows among the readings, that were not used."""
        headers, block = self.headers, self.block
        filled = {n for _, cells in block.rows[:_NOTE_ROWS] for n, cell in enumerate(cells[: len(headers)]) if cell}
        if rest := [f"'{headers[n].text}'" if headers[n].text else n + 1 for n in sorted(filled - self.used)]:
            self.report.omissions.append(f"These columns are ignored: {listed(rest)}.")
        if strays := self.strays:
            first = block.grid.text(strays[0])[:40]
            self.report.skip(f"not a whole reading, such as '{first}'", [line for line, _ in strays])


def _units_said_of(quantity: Quantity, note: str) -> Iterator[str]:
    """In clauses such as "wavelength in um" or "frequency unit: GHz". One with a number is a setting."""
    for clause in re.split(r"[,;|\t]|\band\b|(?<=[)\]])\s", note.lstrip("#%! ")):
        tokens = re.findall(r"[^\s:=()\[\]\"'_]+", clause)
        units = [
            unit for token in tokens if (unit := unit_of(token.rstrip("."))) in quantity.units.keys() - {"", "1", "-"}
        ]
        words = {each.lower() for each in tokens if unit_of(each.rstrip(".")) not in units} - LINKS
        is_named = all(re.fullmatch(f"{quantity.names}|{quantity.bare_names}", each) for each in words)
        # In a curve, a unit that is said of nothing else is the axis's.
        if is_named and (words or quantity.role == "axis"):
            yield from units
