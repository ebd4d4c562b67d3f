"""From a stack as it was grown to its period: contacts and caps are told from wells by where they lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from qwip_cli.formats.text import Table
from qwip_cli.physics.materials import alloys, formulas

# Well material this thick, nm, is bulk. So is any layer this thick and doped, cm⁻³, that borders on no well.
_BULK_WELL = 60.0
_BULK, _CONTACT_DOPING = 100.0, 1e17
# Two wells with a barrier this thick between them, or half as thick as the outer ones, are two periods.
_SEPARATING = 20.0
_LONGEST_PERIOD = 400


@dataclass(frozen=True)
class Folded:
    """One period, how often it was grown if the stack says so, what was assumed, and the layers left out.

    With `merged`, its first layer is the two outer barriers together.
    """

    layers: list[Table]
    periods: int | None
    assumption: str
    outside: Sequence[int] = ()
    merged: bool = False


def band_edge(layer: Table) -> float:
    if layer.get("material") in formulas.names():
        return alloys.built_in(
            formulas.Compound(layer["material"], layer.get("x"), layer.get("y")), "vurgaftman", 0.0
        ).edge
    return float(layer.get("potential_meV", 0.0))


def _medium(layer: Table) -> Table:
    return {key: value for key, value in layer.items() if key != "thickness_nm"}


def is_doped(layer: Table) -> bool:
    return "doping_cm3" in layer or "doping_cm2" in layer


class Profile:
    """The band edges of layers as they were grown."""

    def __init__(self, layers: list[Table]) -> None:
        self.layers, self.edges = layers, [band_edge(layer) for layer in layers]
        # Neighbours with one band edge make one region, such as a well with a doped centre.
        starts = [0, *(n for n in range(1, len(layers)) if self.edges[n] != self.edges[n - 1]), len(layers)]
        self.regions = [range(start, stop) for start, stop in pairwise(starts)]

    def thickness(self, region: range) -> float:
        return sum(self.layers[n]["thickness_nm"] for n in region)

    def _is_low(self, region: range) -> bool:
        """Whether it lies below its neighbours, where it has any."""
        beside = [self.edges[n] for n in (region.start - 1, region.stop) if 0 <= n < len(self.layers)]
        return all(self.edges[region.start] < edge for edge in beside)

    @property
    def wells(self) -> list[range]:
        """The thin regions with a barrier on both sides."""
        return [each for each in self.regions[1:-1] if self._is_low(each) and self.thickness(each) < _BULK_WELL]

    @property
    def contacts(self) -> list[range]:
        beside_wells = {n for well in self.wells for n in (well.start - 1, well.stop)}
        bulk = [each for each in self.regions if self._is_low(each) and self.thickness(each) >= _BULK_WELL]
        doped = [
            range(n, n + 1)
            for n, layer in enumerate(self.layers)
            if layer["thickness_nm"] >= _BULK
            and layer.get("doping_cm3", 0) >= _CONTACT_DOPING
            and n not in beside_wells
        ]
        return bulk + doped


def _active_part(stack: Profile) -> range:
    """The layers between the contacts. Wells beyond a contact, if undoped, are a buffer."""
    wells, count = stack.wells, len(stack.layers)
    in_contacts = {n for contact in stack.contacts for n in contact}
    cuts = [-1, *sorted(in_contacts), count]
    parts = [range(before + 1, after) for before, after in pairwise(cuts)]
    parts = [part for part in parts if any(well.start in part for well in wells)]
    doped = [part for part in parts if any(is_doped(stack.layers[n]) for n in part)]
    if len(doped or parts) > 1:
        raise ValueError(
            "a thick layer lies between two groups of wells. Give the contacts too, or the layers of one detector"
        )
    return (doped or parts or [range(count)])[0]


def _repeating(stack: Profile) -> tuple[int, int, int] | None:
    """(start, size, count) of the shortest period that holds every well. Its end layers may be cut short or padded."""
    layers, wells = stack.layers, stack.wells
    first, last = wells[0].start, wells[-1].stop
    for per_period in range(1, len(wells) // 2 + 1):
        size = wells[per_period].start - first
        if size > _LONGEST_PERIOD:
            break
        if len(wells) % per_period == 0 and layers[first + size : last] == layers[first : last - size]:
            inner = range(wells[per_period - 1].stop, wells[per_period].start)
            outer = min(stack.thickness(range(first)), stack.thickness(range(last, len(layers))))
            if len(wells) > 2 * per_period or stack.thickness(inner) >= min(_SEPARATING, outer / 2):
                return inner.start, size, len(wells) // per_period
    return None


def _as_one_period(layers: list[Table], periods: int | None) -> Folded:
    first, last = layers[0], layers[-1]
    if len(layers) > 2 and _medium(first) == _medium(last) and "doping_cm2" not in first:
        total = float(f"{first['thickness_nm'] + last['thickness_nm']:.12g}")
        text = f"The two outer barriers are merged into one of {total:g} nm, to make a period."
        return Folded([first | {"thickness_nm": total}, *layers[1:-1]], periods, text, merged=True)
    return Folded(layers, periods, "The layers are taken as one period.")


def fold(layers: list[Table], whole: bool, in_contacts: bool) -> Folded:
    """`whole` says that the layers are all that was grown, and `in_contacts` that contacts were already taken off.

    Raises ValueError.
    """
    for size in range(2, min(len(layers) // 2, _LONGEST_PERIOD) + 1):
        if len(layers) % size == 0 and layers[size:] == layers[:-size]:
            count = len(layers) // size
            return Folded(layers[:size], count, f"The first {size} layers repeat {count} times; they are the period.")
    active = _active_part(Profile(layers))
    stack, in_contacts = Profile(layers[active.start : active.stop]), in_contacts or len(active) < len(layers)
    wells = stack.wells
    if len(wells) > 1 and (found := _repeating(stack)):
        start, size, count = found
        period = (stack.layers[start : wells[0].start + size] + stack.layers[wells[0].start : start])[:size]
        inside = range(active.start + wells[0].start, active.start + wells[-1].stop)
        # The barriers at both ends are the period's, unless they differ from it.
        outside = [n for n, layer in enumerate(layers) if n not in inside and (n not in active or layer not in period)]
        return Folded(period, count, f"A period of {size} layers repeats {count} times.", outside)
    finite = whole or _medium(stack.layers[0]) == _medium(stack.layers[-1])
    one = _as_one_period(stack.layers, 1 if in_contacts or (finite and len(wells) > 1) else None)
    text = f"{one.assumption} It was grown once." if one.periods == 1 else one.assumption
    return Folded(one.layers, one.periods, text, [n for n in range(len(layers)) if n not in active], one.merged)
