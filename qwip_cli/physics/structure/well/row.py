"""The wells between two neighbouring contacts, from the layers as they were grown."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.structure.grading import as_grown
from qwip_cli.physics.structure.stack import Layer, Stack
from qwip_cli.physics.structure.well.cell import Cell, Link
from qwip_cli.physics.structure.well.landscape import Groups, Landscape, period_landscape
from qwip_cli.physics.structure.well.partition import Reading, partition

# Of a period that repeats more often, so many copies are read. The middle one then stands for all the rest.
_COPIES = 5
# nm: how far a link reaches into its contact; and in standard deviations, how far a graded interface reaches.
_INTO_CONTACT, _GRADED = 2.0, 3.0
# nm. Two cells are alike if their layers differ by less than the first, and the places of their lowest points, which
# are only estimates, by less than the second.
_ALIKE, _NEAR = 1e-3, 0.05


class Repeat(NamedTuple):
    """Layers as they were written, and how often they are grown."""

    stack: Stack
    times: int


def rising_layers(layers: Sequence[Layer]) -> int:
    """How many come before the band edge first falls. They hold no well."""
    falls = (n for n in range(1, len(layers)) if layers[n].potential < layers[n - 1].potential)
    return next(falls, len(layers))


def _undoped(layer: Layer, thickness: float) -> Layer:
    return replace(layer, thickness=thickness, donors=0.0, doped_width=0.0)


def _walled(layers: Sequence[Layer], margin: float) -> list[Layer]:
    """With the barrier at their start `margin` nm thicker, and level. So no well is found in a contact's place."""
    count = rising_layers(layers)
    top = layers[count - 1]
    level = [replace(each, potential=top.potential, mass=top.mass, kane=top.kane) for each in layers[:count]]
    return [_undoped(top, margin), *level, *layers[count:]]


class _Row:
    """Its z counts from `margin` nm inside the bottom contact."""

    def __init__(self, repeats: Sequence[Repeat], growth: tuple[float, float], periods: Sequence[Stack]) -> None:
        self._written = Stack(tuple(layer for stack, times in repeats for layer in stack.layers * times))
        self._growth, self._graded = growth, _GRADED * growth[0]
        self._depth = _INTO_CONTACT + self._graded
        self.margin = 2 * self._depth
        walled = _walled(_walled(self._written.layers, self.margin)[::-1], self.margin)[::-1]
        self.landscape = Landscape(self._grown(walled), list(map(period_landscape, periods)))

    def _grown(self, layers: Sequence[Layer]) -> Stack:
        return as_grown(Stack(tuple(layers)), *self._growth).evened(periodic=False)

    def _to_contact(self, layers: Stack, level: float) -> Link:
        """The barrier ends at the contact's face, however low it is there."""
        link = Link.of(layers, (level, level))
        return replace(link, far=replace(link.far, rim=min(link.far.rim, self._depth + self._graded)))

    def cells(self, groups: Groups) -> tuple[Cell, ...]:
        """A wave that reaches a contact meets no step there, so the end wells' own material stands for it."""
        landscape, written = self.landscape, self._written
        first, last = groups[0][0], groups[-1][-1]
        start, end = landscape.position(first), landscape.position(last)
        below, above = (written.layers[int(written.layer_at(np.array(z - self.margin)))] for z in (start, end))
        opened = self._grown([_undoped(below, self.margin), *written.layers, _undoped(above, self.margin)])
        bottom = self._to_contact(Stack(opened.between(self._depth, start).layers[::-1]), landscape.level(first))
        top = self._to_contact(opened.between(end, opened.period - self._depth), landscape.level(last))
        inner = [landscape.link(*gap) for gap in landscape.gaps(groups)[:-1]]
        return landscape.cells(groups, [bottom, *(link.reversed() for link in inner)], [*inner, top])


class _Kinds:
    """Cells that are alike become one object, which is solved once."""

    def __init__(self, known: Sequence[Cell]) -> None:
        self._known = [(cell, self._layers(cell)) for cell in known]

    @staticmethod
    def _layers(cell: Cell) -> Stack:
        return cell.span()[0]

    @staticmethod
    def _are_alike(one: Stack, other: Stack) -> bool:
        if len(one.layers) != len(other.layers) or np.abs(one.thicknesses - other.thicknesses).max() > _ALIKE:
            return False
        media = [
            np.vstack([each.potentials, each.mass_table, [layer.donors for layer in each.layers]])
            for each in (one, other)
        ]
        return np.allclose(media[0], media[1], rtol=1e-5, atol=1e-9)

    def of(self, cell: Cell, has_neighbours: list[bool]) -> Cell:
        """Its spacings count only toward a well."""
        layers = self._layers(cell)
        for known, known_layers in self._known:
            spaced_alike = np.all(np.abs(np.subtract(cell.spacings, known.spacings))[has_neighbours] < _ALIKE)
            if (
                spaced_alike
                and abs(cell.core.period - known.core.period) < _NEAR
                and self._are_alike(layers, known_layers)
            ):
                return known
        self._known.append((cell, layers))
        return cell

    def of_row(self, cells: Sequence[Cell]) -> list[Cell]:
        """The wells at the ends come last, so that they may be like one between."""
        last = len(cells) - 1
        inner = [self.of(cell, [True, True]) for cell in cells[1:-1]]
        ends = [self.of(cells[n], [n > 0, n < last]) for n in dict.fromkeys((0, last))]
        return [*ends[:1], *inner, *ends[1:]]


def _middle_copy(places: np.ndarray, start: float, period: float) -> slice | None:
    """The wells, among those at these `places`, that make up one period in the middle of its copies."""
    first = int(np.searchsorted(places, start + _COPIES // 2 * period))
    if first == places.size or places[first] > start + (_COPIES // 2 + 1) * period + _NEAR:
        return None
    again = np.flatnonzero(np.abs(places - places[first] - period) < _NEAR)
    return slice(first, int(again[0])) if again.size else None


def _read(
    repeats: Sequence[Repeat], shortened: set[int], growth: tuple[float, float], periods: Sequence[Stack]
) -> list[Reading]:
    """Those of the `repeats` whose numbers are in `shortened` are read in a few copies, if those hold wells."""
    few = [Repeat(stack, _COPIES if n in shortened else times) for n, (stack, times) in enumerate(repeats)]
    if (count := sum(len(stack.layers) * times for stack, times in few)) > limits.LAYERS:
        raise InputError(
            f"section: {count:,} layers between two contacts hold no wells that repeat; the limit is "
            f"{limits.LAYERS:,}. Give fewer repeats, or dope their wells"
        )
    row, readings = _Row(few, growth, periods), []
    starts = list(accumulate((stack.period * times for stack, times in few), initial=row.margin))
    kinds = _Kinds([cell for period in periods for reading in partition(period) for cell in reading.cells])
    for (groups, empty), weight in row.landscape.weighted_groups().items():
        places = np.array([row.landscape.position(group[0]) for group in groups])
        middles = {n: _middle_copy(places, starts[n], few[n].stack.period) for n in sorted(shortened, reverse=True)}
        if without_wells := {n for n, middle in middles.items() if middle is None}:
            return _read(repeats, shortened - without_wells, growth, periods)
        cells = kinds.of_row(row.cells(groups))
        for number, middle in middles.items():
            assert middle
            cells[middle] *= repeats[number].times - _COPIES + 1
        readings.append(Reading(weight, tuple(cells), empty, (), cells[0].left.thickness))
    return readings


@lru_cache(maxsize=4)
def read_row(
    repeats: tuple[Repeat, ...], growth: tuple[float, float], periods: tuple[Stack, ...]
) -> tuple[Reading, ...]:
    """The readings of layers that begin and end with a barrier, the likeliest first. Each lists every well.

    `growth` is the width of the interfaces and the donors' tail. `periods`, as grown, are those that set the scales.
    """
    shortened = {n for n, each in enumerate(repeats) if each.times > _COPIES}
    return tuple(sorted(_read(repeats, shortened, growth, periods), key=lambda reading: -reading.weight))
