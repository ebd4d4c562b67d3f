"""The whole wafer with its materials. Both forms of a spec come to this, and current and light start from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from qwip_cli.errors import InputError
from qwip_cli.physics.constants import PER_CM2
from qwip_cli.physics.structure.stack import SLIVER, Layer, Stack
from qwip_cli.physics.structure.well.row import Repeat, rising_layers
from qwip_cli.spec.contacts import short_form_layout
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.structure import Structure, structure_beside

# A layer between a contact and its barrier is a spacer, and holds the contact's electrons, if its band edge lies less
# than this share of the way up to the barrier's.
_SPACER_HEIGHT = 1 / 3
# So many donors screen any field, so that nothing behind them acts on the current.
_SCREENING = 5e12 * PER_CM2
POLAR_CONTACTS = (
    "between contacts, a polar stack's bound charges bend the bands by volts, which is not modelled, so qwip gives "
    "no current. Set contacts.finite = false for the periodic stack, or physics.polar = false for the a or m plane"
)


class GrownSection(NamedTuple):
    """A section, with the `structure` of one of its repeats."""

    name: str
    structure: Structure
    repeats: int
    is_contact: bool

    @property
    def thickness(self) -> float:
        return self.repeats * self.structure.written.period


class Row(NamedTuple):
    """The wells and barriers between two neighbouring contacts, from the height `start`, nm, without any spacers.

    `below` and `above` are the layers of those contacts, each from the barrier outward, and with its spacers.
    """

    start: float
    repeats: tuple[Repeat, ...]
    below: tuple[Layer, ...]
    above: tuple[Layer, ...]

    @property
    def thickness(self) -> float:
        return sum(stack.period * times for stack, times in self.repeats)


def _turned(repeats: Sequence[Repeat]) -> list[Repeat]:
    return [Repeat(Stack(stack.layers[::-1]), times) for stack, times in repeats[::-1]]


def _sample(repeats: Sequence[Repeat]) -> list[Layer]:
    """With no period more than twice."""
    return [layer for stack, times in repeats for layer in stack.layers * min(times, 2)]


def _less_spacer(repeats: list[Repeat], contact: Layer) -> tuple[list[Layer], list[Repeat]]:
    """The spacer with which these layers begin, beside a `contact`; and the rest."""
    layers = _sample(repeats)
    rising = layers[: rising_layers(layers)]
    highest = contact.potential + _SPACER_HEIGHT * (rising[-1].potential - contact.potential)
    spacer = list(takewhile(lambda layer: layer.potential < min(highest, rising[-1].potential), rising))
    for _ in spacer:
        (stack, times), *later = repeats
        rest = [Repeat(Stack(stack.layers[1:]), 1), Repeat(stack, times - 1)]
        repeats = [each for each in rest if each.stack.layers and each.times] + later
    return spacer, repeats


def _holds_a_well(repeats: Sequence[Repeat]) -> bool:
    layers = _sample(repeats)
    # Without one, the band edge only rises from each end.
    return rising_layers(layers) + rising_layers(layers[::-1]) < len(layers)


def screening_layers(outward: Sequence[Layer]) -> tuple[Layer, ...]:
    """A contact's layers up to the first that screens any field, or else the best doped. That one is taken as bulk."""
    layers = Stack(tuple(outward)).evened(periodic=False).layers
    enough = min(_SCREENING, max(layer.donors for layer in layers))
    bulk = next(n for n, layer in enumerate(layers) if layer.donors >= enough)
    return (*layers[:bulk], layers[bulk].resized(1.0))


@dataclass(frozen=True, eq=False)
class Epitaxy:
    """The `sections` run from the substrate up, after any that are `removed` with it.

    `wired` are the numbers of the two contacts, if there are two, and `period` is that of the repeated section.
    """

    removed: tuple[GrownSection, ...]
    sections: tuple[GrownSection, ...]
    wired: tuple[int, int] | None
    period: int

    @cached_property
    def heights(self) -> list[float]:
        """Where each section begins, and where the last ends, nm."""
        return list(accumulate((section.thickness for section in self.sections), initial=0.0))

    def _contact(self, number: int, step: int) -> list[Layer]:
        """The layers of a contact and of any that touch it, upward or downward."""
        sections = takewhile(lambda section: section.is_contact, self.sections[number::step])
        return [layer for section in sections for layer in section.structure.written.layers[::step] * section.repeats]

    def _row(self, lower: int, upper: int) -> Row:
        between = (layer for section in self.sections[lower : upper + 1] for layer in section.structure.written.layers)
        if Stack(tuple(between)).is_polar:
            raise InputError(f"contacts.finite: {POLAR_CONTACTS}")
        below, above = self._contact(lower, -1), self._contact(upper, 1)
        repeats = [Repeat(section.structure.written, section.repeats) for section in self.sections[lower + 1 : upper]]
        spacer_below, repeats = _less_spacer(repeats, below[0])
        spacer_above, turned = _less_spacer(_turned(repeats), above[0])
        if not _holds_a_well(turned):
            raise InputError(
                f"section: no well lies between two barriers from {self.sections[lower].name!r} to "
                f"{self.sections[upper].name!r}. Add a barrier before the first well and after the last; or make those "
                "layers part of a contact, or wire other contacts with transport.between"
            )
        start = self.heights[lower + 1] + sum(layer.thickness for layer in spacer_below)
        return Row(start, tuple(_turned(turned)), (*spacer_below[::-1], *below), (*spacer_above[::-1], *above))

    @property
    def _neighbours(self) -> list[tuple[int, int]]:
        """The two contacts of each row."""
        assert self.wired
        contacts = [n for n in range(self.wired[0], self.wired[1] + 1) if self.sections[n].is_contact]
        return [(lower, upper) for lower, upper in pairwise(contacts) if upper > lower + 1]

    @cached_property
    def rows(self) -> list[Row]:
        """Those that the current passes in series. A contact between the wired ones floats."""
        return [self._row(*pair) for pair in self._neighbours]

    @property
    def open_ends(self) -> list[str]:
        """The names of the contacts that a repeated well touches, with no barrier between."""
        names = []
        for row, (lower, upper) in zip(self.rows, self._neighbours, strict=True):
            spacers = (row.start - self.heights[lower + 1], self.heights[upper] - row.start - row.thickness)
            for contact, beside, spacer in zip((lower, upper), (lower + 1, upper - 1), spacers, strict=True):
                if spacer > SLIVER and self.sections[beside].repeats > 1:
                    names.append(self.sections[contact].name)
        return names

    @property
    def face_names(self) -> list[str]:
        """Of the contact below each row, and of that above it."""
        return [self.sections[number].name for pair in self._neighbours for number in pair]


def epitaxy_of(spec: Spec, period: Structure) -> Epitaxy:
    """For the structure of its period, which may have been designed."""
    given, wired, repeated, _ = spec.layout or short_form_layout(spec, period)
    grown = []
    for section in given:
        is_period = not section.layer or section.layer == period.layers
        structure = period if is_period else structure_beside(spec, period, section.layer)
        first = structure.layers[0]
        name = section.name or ("contact" if section.contact else first.name or first.compound.formula or "layer")
        grown.append(GrownSection(name, structure, section.times, section.contact))
    count = sum(section.removed for section in given)
    return Epitaxy(
        tuple(grown[:count]), tuple(grown[count:]), wired and (wired[0] - count, wired[1] - count), repeated - count
    )
