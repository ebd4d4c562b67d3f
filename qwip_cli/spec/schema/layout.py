"""Which sections of a wafer are the wired contacts, and which is its period. No material is looked up here."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.spec.schema.device import LayerSpec, SectionSpec

_LONGEST_PERIOD = 400
# Up to this many repeats of under this many nm are taken as coupled wells within one period.
_COUPLED_REPEATS, _COUPLED_PERIOD = 3, 20.0


class Layout(NamedTuple):
    """A wafer's `sections`, in which wells that were written out are folded into repeats.

    `wired` are the numbers among those of the two contacts, if there are two, and `period` that of the repeated section
    between them. `given_period` is the number that it had as it was given, if it was given as one section.
    """

    sections: tuple[SectionSpec, ...]
    wired: tuple[int, int] | None
    period: int
    given_period: int | None


def sections_called(label: str, names: Sequence[object]) -> list[int]:
    """Those of this name, among sections or layers with these `names`; or the one of this number, counted from one."""
    if label.isdecimal() and 1 <= int(label[:9]) <= len(names):
        return [int(label) - 1]
    return [n for n, name in enumerate(names) if name is not None and str(name).lower() == label.lower()]


def wired_contacts(sections: Sequence[SectionSpec], between: Sequence[str] | None) -> tuple[int, int] | None:
    """Raises ValueError if `between` does not name two."""
    contacts = [n for n, each in enumerate(sections) if each.contact and not each.removed]
    if between is None:
        return (contacts[0], contacts[-1]) if len(contacts) > 1 else None
    chosen = []
    for label in between:
        names = [each.name for each in sections]
        # A grower's "top contact" is an importer's "top".
        found = sections_called(label, names) or sections_called(label.lower().removesuffix(" contact"), names)
        found = [n for n in found if n in contacts]
        if len(found) != 1:
            known = ", ".join(repr(sections[n].name or n + 1) for n in contacts) or "none has contact = true"
            raise ValueError(f"{label!r} names {len(found) or 'no'} contacts. Give two of these sections: {known}")
        chosen += found
    if chosen[0] == chosen[1]:
        raise ValueError("it names one contact twice. Give two")
    return min(chosen), max(chosen)


def medium_of(layer: LayerSpec) -> Hashable:
    """What sets its band edge."""
    is_gaas = layer.material == "AlGaAs" and layer.x == 0
    return Compound("GaAs") if is_gaas else layer.compound, layer.potential_meV


def _donors(layers: Sequence[LayerSpec]) -> float:
    """Per cm²."""
    return sum(
        each.doping_cm2 or 1e-7 * (each.doping_cm3 or 0.0) * (each.doped_nm or each.thickness_nm) for each in layers
    )


def _may_hold_wells(layers: Sequence[LayerSpec], must_be_doped: bool) -> bool:
    return len(set(map(medium_of, layers))) > 1 and (not must_be_doped or _donors(layers) > 0)


def longest_repeat(layers: Sequence[LayerSpec], must_be_doped: bool) -> tuple[int, int, int] | None:
    """The start, size and count of the repeat that covers the most of these layers. Their names do not count."""
    numbers: dict[LayerSpec, int] = {}
    kinds = np.array([numbers.setdefault(each.model_copy(update={"name": None}), len(numbers)) for each in layers])
    best: tuple[int, int, int] | None = None
    for size in range(2, min(len(layers) // 2, _LONGEST_PERIOD) + 1):
        edges = np.flatnonzero(np.diff(kinds[size:] == kinds[:-size], prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            count, period = (stop - start) // size + 1, layers[start : start + size]
            if count < 2 or (best and size * count <= best[1] * best[2]):
                continue
            is_coupled = count <= _COUPLED_REPEATS and sum(each.thickness_nm for each in period) < _COUPLED_PERIOD
            if not is_coupled and _may_hold_wells(period, must_be_doped):
                best = start, size, count
    return best


def _less_spacers(layers: Sequence[LayerSpec], of_contacts: set[Hashable]) -> range:
    inner = [n for n, each in enumerate(layers) if medium_of(each) not in of_contacts]
    # Barriers may be of the contacts' own material. Then the other layers are the wells.
    is_closed = inner and len({medium_of(layers[n]) for n in range(inner[0], inner[-1] + 1)}) > 1
    holds_donors = is_closed and _donors(layers[inner[0] : inner[-1] + 1]) >= _donors(layers) / 2
    return range(inner[0], inner[-1] + 1) if holds_donors else range(len(layers))


def _with_period(stack: list[SectionSpec], of_contacts: set[Hashable]) -> tuple[list[SectionSpec], list[SectionSpec]]:
    """The sections between two contacts, regrouped if none of them repeats; and those that can be the period."""
    if designed := [each for each in stack if not each.layer]:
        return stack, designed
    once = [layer for each in stack for layer in each.layer]
    inside = _less_spacers(once, of_contacts)
    doped = _donors(once[inside.start : inside.stop]) > 0
    written = [each for each in stack if each.repeats and _may_hold_wells(each.layer, doped)]
    if repeated := [each for each in written if each.times > 1]:
        return stack, repeated

    layers = [layer for each in stack for layer in each.layer * min(each.times, _LONGEST_PERIOD)]
    if len(layers) < sum(len(each.layer) * each.times for each in stack):
        return stack, [each for each in stack if each.times > 1]
    found = longest_repeat(layers, doped)
    if not found and written and _donors((main := max(written, key=_rank)).layer) >= _donors(layers) / 2:
        return stack, [main]
    if not found:
        inside = _less_spacers(layers, of_contacts)
        first, last = layers[inside[0]], layers[inside[-1]]
        # Of two outer barriers, the thinner one is the period's.
        if len(inside) > 2 and medium_of(first) == medium_of(last):
            inside = inside[1:] if first.thickness_nm > last.thickness_nm else inside[:-1]
        found = inside.start, len(inside), 1
    start, size, count = found
    period = SectionSpec(name="wells", repeats=count, layer=tuple(layers[start : start + size]))
    before, after = (SectionSpec(layer=tuple(each)) for each in (layers[:start], layers[start + size * count :]))
    return [each for each in (before, period, after) if each.layer], [period]


def _rank(section: SectionSpec) -> tuple[bool, bool, int, float, float]:
    """The period is that which [design] fills; or else the doped one that repeats most often."""
    donors = _donors(section.layer)
    return not section.layer, donors > 0, section.times, donors, sum(each.thickness_nm for each in section.layer)


@lru_cache(maxsize=8)
def layout_of(given: tuple[SectionSpec, ...], between: tuple[str, ...] | None) -> Layout:
    """Raises ValueError if the contacts are not found, or nothing lies between them."""
    wired = wired_contacts(given, between)
    contacts = [n for n, each in enumerate(given) if each.contact or each.removed]
    of_contacts = {medium_of(layer) for each in given if each.contact for layer in each.layer}
    sections, places, candidates = list[SectionSpec](), list[int | None](), list[int]()
    for below, above in pairwise([-1, *contacts, len(given)]):
        stack, periods = list(given[below + 1 : above]), list[SectionSpec]()
        numbers: list[int | None] = list(range(below + 1, above))
        if stack and (wired is None or wired[0] <= below < wired[1]):
            regrouped, periods = _with_period(stack, of_contacts)
            stack, numbers = regrouped, numbers if regrouped is stack else [None] * len(regrouped)
        candidates += [len(sections) + n for n, each in enumerate(stack) if any(each is one for one in periods)]
        sections += [*stack, *given[above : above + 1]]
        places += [*numbers, above]
    if not candidates:
        raise ValueError("no layers lie between the contacts. Add a section of wells and barriers")
    period = max(candidates, key=lambda n: _rank(sections[n]))
    return Layout(tuple(sections), wired and (places.index(wired[0]), places.index(wired[1])), period, places[period])
