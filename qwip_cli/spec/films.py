"""A wafer as the light sees it: groups of wells, and uniform films between them. Lengths are in nm."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.physics.structure.stack import SLIVER, Layer, Stack
from qwip_cli.spec.epitaxy import Epitaxy, GrownSection

# nm. Undoped layers that are thinner than the first, or repeat in less than the second, act by their mean.
_THIN_LAYER, _THIN_PERIOD = 15.0, 100.0
# nm: a low layer that is thicker is bulk, and no well. Wells that do not repeat own at most so much of their barriers.
_WIDEST_WELL, _OWN_BARRIER = 60.0, 30.0

Part = tuple[Material, Layer]


class Film(NamedTuple):
    """One layer, or the mean of several `parts`; or, with `repeats`, a group of wells of that period.

    The current passes the wells of a group that `is_wired`. Those of any other only absorb.
    """

    name: str
    thickness: float
    parts: tuple[Part, ...]
    is_contact: bool = False
    repeats: int = 0
    is_wired: bool = False

    @property
    def stack(self) -> Stack:
        return Stack(tuple(layer for _, layer in self.parts))

    @property
    def is_one_layer(self) -> bool:
        return len(self.parts) == 1 and not self.repeats


def _parts(section: GrownSection) -> tuple[Part, ...]:
    return tuple(zip(section.structure.materials, section.structure.written.layers, strict=True))


def _layers(name: str, parts: Sequence[Part], is_contact: bool = False) -> list[Film]:
    return [Film(name, part[1].thickness, (part,), is_contact) for part in parts]


def _between(films: Sequence[Film], start: float, end: float) -> Iterator[Film]:
    height = 0.0
    for film in films:
        if (inside := min(height + film.thickness, end) - max(height, start)) > SLIVER:
            yield film._replace(thickness=inside)
        height += film.thickness


def split_at(films: Sequence[Film], height: float) -> tuple[list[Film], list[Film]]:
    return list(_between(films, 0.0, height)), list(_between(films, height, math.inf))


def _holds_doped_wells(section: GrownSection) -> bool:
    stack = section.structure.written
    lowest = stack.thicknesses[stack.potentials == stack.floor]
    return (
        section.repeats > 1
        and not section.is_contact
        and stack.donors > 0
        and stack.barrier > stack.floor
        and lowest.max() < _WIDEST_WELL
    )


def _of_section(section: GrownSection) -> list[Film]:
    stack, parts = section.structure.written, _parts(section)
    if section.repeats > 1 and not stack.donors and stack.period < _THIN_PERIOD:
        return [Film(section.name, section.thickness, parts)]
    if len(parts) == 1:
        return [Film(section.name, section.thickness, parts, section.is_contact)]
    if len(parts) * section.repeats > limits.LAYERS:
        raise InputError(
            f"section: {section.name!r} has over {limits.LAYERS:,} thick or doped layers. Give fewer repeats"
        )
    return _layers(section.name, parts * section.repeats, section.is_contact)


def _continued(period: Sequence[Part], neighbours: Sequence[Film]) -> float:
    """How far undoped `neighbours` go on as the period's next copy would."""
    plain = takewhile(lambda film: film.is_one_layer and not film.is_contact and not film.stack.donors, neighbours)
    grown = Stack(tuple(film.parts[0][1].resized(film.thickness) for film in plain)).evened(periodic=False)
    reach = 0.0
    for own, other in zip(
        Stack(tuple(layer for _, layer in period)).evened(periodic=False).layers, grown.layers, strict=False
    ):
        if not own.continues(other):
            break
        reach += min(own.thickness, other.thickness)
        if not math.isclose(own.thickness, other.thickness):
            break
    return reach


def _centred(below: list[Film], group: Film, above: list[Film]) -> tuple[list[Film], list[Film]]:
    """The films on a group's two sides, once it is moved so that it ends in the middle of a barrier on each.

    So it does not matter where its period was written to begin.
    """
    shift = (_continued(group.parts, above) - _continued(group.parts[::-1], below[::-1])) / 2
    if shift >= 0:
        return below + split_at(_layers("barrier", group.parts), shift)[0], split_at(above, shift)[1]
    left_over = split_at(_layers("barrier", group.parts[::-1]), -shift)[0][::-1]
    return split_at(below[::-1], -shift)[1][::-1], left_over + above


def _with_single_wells(films: list[Film], is_wired: bool) -> list[Film]:
    """Among layers that hold no contact and no group, any doped wells become one more group."""
    regions = [list(alike) for _, alike in groupby(films, lambda film: film.parts[0][1].potential)]
    edges = [region[0].parts[0][1].potential for region in regions]
    widths = [sum(film.thickness for film in region) for region in regions]
    wells = [
        n for n in range(1, len(regions) - 1) if edges[n - 1] > edges[n] < edges[n + 1] and widths[n] < _WIDEST_WELL
    ]
    if not wells or not any(film.stack.donors for region in regions[wells[0] - 1 : wells[-1] + 2] for film in region):
        return films
    start = sum(widths[: wells[0]]) - min(widths[wells[0] - 1] / 2, _OWN_BARRIER)
    end = sum(widths[: wells[-1] + 1]) + min(widths[wells[-1] + 1] / 2, _OWN_BARRIER)
    inside = [(film.parts[0], film.thickness) for film in _between(films, start, end)]
    parts = tuple(
        (material, layer if math.isclose(layer.thickness, thickness) else layer.resized(thickness))
        for (material, layer), thickness in inside
    )
    group = Film("wells", end - start, parts, repeats=1, is_wired=is_wired)
    return [*split_at(films, start)[0], group, *split_at(films, end)[1]]


def _merged(films: Sequence[Film]) -> list[Film]:
    """Neighbours that the light cannot tell apart become one film."""
    merged: list[Film] = []
    thickest = 0.0
    for film in films:
        last = merged[-1] if merged else None
        if last is None or not film.is_one_layer or last.repeats or last.is_contact != film.is_contact:
            merged.append(film)
            thickest = film.thickness if film.is_one_layer else math.inf
            continue
        (material, layer), (last_material, last_layer) = film.parts[0], last.parts[0]
        if last.is_one_layer and material == last_material and layer.continues(last_layer):
            merged[-1] = last._replace(thickness=last.thickness + film.thickness)
            thickest = merged[-1].thickness
        elif max(thickest, film.thickness) < _THIN_LAYER and not (layer.donors or last.stack.donors):
            before = ((last_material, last_layer.resized(last.thickness)),) if last.is_one_layer else last.parts
            parts = (*before, (material, layer.resized(film.thickness)))
            merged[-1] = last._replace(thickness=last.thickness + film.thickness, parts=parts)
        else:
            merged.append(film)
            thickest = film.thickness
    return merged


def films_of(epitaxy: Epitaxy, is_finite: bool) -> list[Film]:
    """From the substrate up. In a periodic stack only the repeated section is wired."""
    wired = range(*epitaxy.wired) if is_finite and epitaxy.wired else range(epitaxy.period, epitaxy.period + 1)
    films: list[Film] = []
    for number, section in enumerate(epitaxy.sections):
        if number == epitaxy.period or _holds_doped_wells(section):
            films.append(
                Film(
                    section.name, section.thickness, _parts(section), repeats=section.repeats, is_wired=number in wired
                )
            )
        else:
            films += _of_section(section)

    for count in range(sum(bool(film.repeats) for film in films)):
        place = [n for n, film in enumerate(films) if film.repeats][count]
        below, above = _centred(films[:place], films[place], films[place + 1 :])
        films = [*below, films[place], *above]

    found: list[Film] = []
    for is_plain, neighbours in groupby(films, lambda film: film.is_one_layer and not film.is_contact):
        run = list(neighbours)
        height = sum(film.thickness for film in found) + SLIVER
        is_wired = is_finite and epitaxy.heights[wired.start] < height < epitaxy.heights[wired.stop]
        found += _with_single_wells(run, is_wired) if is_plain else run
    return _merged(found)
