"""From the layers of a file to the sections of a wafer: which are its contacts, and which repeat."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from qwip_cli.errors import InputError
from qwip_cli.formats.importers.folding import Profile, band_edge
from qwip_cli.formats.tables.cells import words_of
from qwip_cli.formats.text import Table
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.spec.contacts import short_form_layout
from qwip_cli.spec.load import Draft
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.schema.layout import longest_repeat
from qwip_cli.spec.structure import build_structure

# A contact is doped to at least so many cm⁻³, over at least so many nm.
_LEAST_DOPING, _THINNEST = 1e16, 20.0
# From this thickness or this doping on, such a layer is surely no well.
_BULK, _HEAVY_DOPING = 60.0, 5e17


class Loop(NamedTuple):
    """Layers that are grown `times` over, each with its label in the file. One that is grown once is a loop alone."""

    layers: list[Table]
    labels: list[str]
    times: int = 1


def is_called_contact(label: str) -> bool:
    return bool({"contact", "contacts"} & set(words_of(label[:200])))


def _donors(layer: Table) -> float:
    """Per cm²."""
    return float(
        layer.get("doping_cm2") or 1e-7 * layer.get("doping_cm3", 0) * layer.get("doped_nm", layer["thickness_nm"])
    )


def _doping(layer: Table) -> float:
    return float(1e7 * _donors(layer) / layer["thickness_nm"])


def _profile(loops: Sequence[Loop]) -> Profile:
    return Profile([layer for loop in loops for layer in loop.layers * min(loop.times, 2)])


def _is_doped_around(profile: Profile, well: range) -> bool:
    return any(map(_donors, profile.layers[well.start - 1 : well.stop + 1]))


def _doped_runs(loops: Sequence[Loop]) -> Iterator[range]:
    """The neighbouring single layers that are doped, lie below the barriers, and together are no well."""
    profile = _profile(loops)
    wells = [well for well in profile.wells if _is_doped_around(profile, well)] or profile.wells
    # A thin contact on an etch stop looks like a wide well.
    wells = [well for well in wells if profile.thickness(well) < _THINNEST] or wells
    if not wells:
        return
    barrier = max(profile.edges[wells[0].start - 1 : wells[-1].stop + 1])
    of_wells = [layer for loop in loops for layer in loop.layers if loop.times > 1 or layer["thickness_nm"] < _THINNEST]
    in_a_well = max(map(_donors, of_wells), default=0.0)

    def may_conduct(number: int) -> bool:
        layers, _, times = loops[number]
        return times == 1 and _doping(layers[0]) >= _LEAST_DOPING and band_edge(layers[0]) < barrier

    for conducts, group in groupby(range(len(loops)), may_conduct):
        numbers = list(group)
        layers, run = [loops[n].layers[0] for n in numbers], range(numbers[0], numbers[-1] + 1)
        thickness = sum(layer["thickness_nm"] for layer in layers)
        is_bulk = (
            thickness >= _BULK or max(map(_doping, layers)) >= _HEAVY_DOPING or run.start == 0 or run.stop == len(loops)
        )
        outweighs_wells = 0 < 2 * in_a_well < sum(map(_donors, layers))
        is_named = any(is_called_contact(loops[n].labels[0]) for n in run)
        if conducts and (is_named or (thickness >= _THINNEST and (is_bulk or outweighs_wells))):
            yield run


def find_stacks(loops: Sequence[Loop]) -> list[tuple[range, range]]:
    """The loops of the two contacts of each stack of wells. Where some wells are doped, the others are a buffer."""
    pairs = list(pairwise(_doped_runs(loops)))
    between = [_profile(loops[below.stop : above.start]) for below, above in pairs]
    doped = [
        pair
        for pair, each in zip(pairs, between, strict=True)
        if any(_is_doped_around(each, well) for well in each.wells)
    ]
    return doped or [pair for pair, each in zip(pairs, between, strict=True) if each.wells]


def _joined(loops: Sequence[Loop]) -> Loop:
    return Loop([layer for loop in loops for layer in loop.layers], [label for loop in loops for label in loop.labels])


def _folded(singles: Loop) -> list[Loop]:
    """With what repeats among layers that were written out."""
    layers, labels, _ = singles
    # Their values are checked with the whole spec.
    found = longest_repeat([LayerSpec.model_construct(**each) for each in layers], must_be_doped=False)
    if not found:
        return [singles] if layers else []
    start, size, times = found
    end = start + size * times
    before, after = _folded(Loop(layers[:start], labels[:start])), _folded(Loop(layers[end:], labels[end:]))
    return [*before, Loop(layers[start : start + size], labels[start : start + size], times), *after]


def _gathered(loops: Sequence[Loop]) -> list[Loop]:
    """Single layers become one loop, less any whole period beside a loop that repeats."""
    found = [
        each
        for repeats, group in groupby(loops, lambda loop: loop.times > 1)
        for each in (list(group) if repeats else [_joined(list(group))])
    ]
    for number in (n for n, each in enumerate(found) if each.times > 1):
        period, labels, times = found[number]
        size = len(period)
        for beside, own, rest in (
            (number - 1, slice(-size, None), slice(-size)),
            (number + 1, slice(size), slice(size, None)),
        ):
            while 0 <= beside < len(found) and found[beside].times == 1 and found[beside].layers[own] == period:
                found[beside], times = Loop(found[beside].layers[rest], found[beside].labels[rest]), times + 1
        found[number] = Loop(period, labels, times)
    return [each for loop in found for each in ([loop] if loop.times > 1 else _folded(loop))]


def _section(loop: Loop, **keys: object) -> Table:
    named = zip(loop.layers, loop.labels, strict=True)
    layers = [({"name": label[:200]} if label else {}) | layer for layer, label in named]
    return keys | ({"repeats": loop.times} if loop.times > 1 else {}) | {"layer": layers}


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]


def sections_of(loops: Sequence[Loop], stacks: Sequence[tuple[range, range]]) -> list[Table]:
    """The contacts are called bottom, middle and top, and the doped sections that repeat are called wells."""
    contacts = list(dict.fromkeys(run for pair in stacks for run in pair))
    names = ["bottom", *_numbered("middle", len(contacts) - 2), "top"]
    sections = list(map(_section, _gathered(loops[: contacts[0].start])))
    for name, run, end in zip(names, contacts, [*(each.start for each in contacts[1:]), len(loops)], strict=True):
        sections.append(_section(_joined(loops[run.start : run.stop]), name=name, contact=True))
        sections += map(_section, _gathered(loops[run.stop : end]))
    of_wells = [n for n, each in enumerate(sections) if "repeats" in each and any(map(_donors, each["layer"]))]
    for number, name in zip(of_wells, _numbered("wells", len(of_wells)), strict=True):
        sections[number] = {"name": name} | sections[number]
    return sections


def _formula(layer: Table) -> str:
    return Compound(layer.get("material", ""), layer.get("x"), layer.get("y")).formula


def contacts_table(bottom: Table, top: Table) -> Table | None:
    """[contacts] for these two layers; None if it cannot hold them."""
    if _formula(bottom) != _formula(top) or any(
        "doping_cm3" not in each or "doped_nm" in each for each in (bottom, top)
    ):
        return None
    table: Table = {"bottom_nm": bottom["thickness_nm"], "top_nm": top["thickness_nm"]}
    if bottom["doping_cm3"] == top["doping_cm3"]:
        table["doping_cm3"] = bottom["doping_cm3"]
    else:
        table |= {"bottom_doping_cm3": bottom["doping_cm3"], "top_doping_cm3": top["doping_cm3"]}
    return table | ({"material": _formula(bottom)} if _formula(bottom) else {})


def short_form(loops: Sequence[Loop], period: list[Table], rest: Table) -> Table | None:
    """`layer`, `periods` and `contacts`, if with the `rest` of a finite device's spec they are these very layers."""
    count = sum(len(loop.layers) * loop.times for loop in loops[1:-1])
    if not period or not (contacts := contacts_table(loops[0].layers[0], loops[-1].layers[0])):
        return None
    table: Table = {"layer": period, "periods": count // len(period), "contacts": contacts}
    try:
        # Only the order of the layers is wanted, and a polar stack between contacts would be refused.
        spec = Draft("").overlaid(rest | table, "", None).changed({"physics.polar": False}).validated()
        grown = [[LayerSpec(**each) for each in loop.layers] * loop.times for loop in loops]
    except (InputError, ValueError):
        return None
    sections = short_form_layout(spec, build_structure(spec, spec.layer)).sections
    meant = [layer for section in sections for layer in section.layer * section.times]
    return table if meant == [layer for layers in grown for layer in layers] else None
