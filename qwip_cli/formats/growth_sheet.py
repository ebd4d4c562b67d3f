"""A growth sheet: the whole stack in whole monolayers, in a table that reads back as a device."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.importers.contacts import contacts_of
from qwip_cli.formats.importers.own_sheet import OWN_TITLE, setting_rows
from qwip_cli.formats.text import Table
from qwip_cli.models.design.growability import Growth
from qwip_cli.physics.constants import PER_CM3
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.structure.well.partition import partition
from qwip_cli.records.run import Run
from qwip_cli.spec.contacts import contact_layers
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.structure import Structure, build_structure
from qwip_cli.stages.design import design
from qwip_cli.stages.spectrum import spectrum
from qwip_cli.store.source import Source, load

_HEADER = ("section", "repeats", "material", "x", "thickness_nm", "monolayers", "doping_cm3", "mismatch_percent")
# Which layer of the spec a row of the period comes from, and its name there.
_ORIGIN = ("spec_layer", "spec_label")
# The rows give these. The sheet carries every other key as it was given.
_IN_ROWS = ("layer", "periods", "contacts")


@dataclass(frozen=True)
class GrowthSheet:
    """The rows of the sheet, in growth order, and the response peak before and after rounding."""

    rows: list[list[Any]]
    peak_THz: float
    rounded_peak_THz: float
    net_strain: float
    warnings: tuple[Notice, ...]


def _rounded(compound: Compound) -> Compound:
    x, y = (each and float(f"{each:.4g}") for each in (compound.x, compound.y))
    return Compound(compound.name, x, y and min(y, round(1 - (x or compound.settled.x or 0.0), 12)))


def _rounded_layers(structure: Structure, numbers: list[int]) -> Iterator[tuple[int, Table]]:
    """Each with the number that it comes from. A doped centre becomes a layer of its own, with the same donors."""
    monolayers = Growth.of(structure, 1).monolayers.tolist()
    layers = list(zip(structure.layers, structure.written.layers, monolayers, strict=True))
    for number in numbers:
        given, layer, monolayer = layers[number]
        material = _rounded(given.compound).table
        count = max(round(layer.thickness / monolayer), 1)
        margin = min(round((layer.thickness - layer.doped_width) / (2 * monolayer)), (count - 1) // 2)
        margin = margin if layer.donors else 0
        for part, donors in ((margin, 0.0), (count - 2 * margin, layer.donors), (margin, 0.0)):
            if part:
                doping = {"doping_cm3": float(f"{donors / (part * monolayer * PER_CM3):.4g}")} if donors else {}
                yield number, {"thickness_nm": round(part * monolayer, 4)} | material | doping


def _closing_layers(run: Run) -> list[int]:
    """The numbers of the layers that close the stack, in growth order. The period is written from the first of them.

    Between contacts they are the whole barrier before the first well, so that unlike wells keep their order.
    """
    stack = run.settings.structure.written
    if not run.spec.finite:
        return [stack.main_barrier]
    reading = partition(stack)[0]
    before_rim = (reading.first_rim - stack.interfaces[:-1] - stack.thicknesses / 2) % stack.period
    closing = [n for n in np.argsort(-before_rim).tolist() if before_rim[n] < reading.cells[0].left.thickness]
    return closing or [stack.main_barrier]


def _contact_table(contact: LayerSpec) -> Table:
    return _rounded(contact.compound).table | {"doping_cm3": contact.doping_cm3, "thickness_nm": contact.thickness_nm}


def _rows(run: Run, sections: list[tuple[str, int, Table]]) -> Iterator[list[Any]]:
    layers = [LayerSpec(**layer) for _, _, layer in sections]
    whole = build_structure(run.spec, layers)
    growth = Growth.of(whole, 1)
    for index, ((section, repeats, _), layer) in enumerate(zip(sections, layers, strict=True)):
        monolayer, compound = float(growth.monolayers[index]), layer.compound
        count = max(round(layer.thickness_nm / monolayer), 1)
        # Two fractions do not fit the one column.
        material = (compound.name, compound.x) if compound.y is None else (compound.settled.formula, None)
        mismatch = round(100 * float(growth.mismatch[index]), 3) if whole.materials[index].lattice else None
        yield [
            section,
            repeats,
            *material,
            round(count * monolayer, 4),
            count,
            f"{layer.doping_cm3 or 0:.4g}",
            mismatch,
        ]


def _carried(run: Run) -> Table:
    spec, given = run.spec, run.as_layers()
    table: Table = {"name": spec.name, "substrate": run.settings.structure.substrate}
    table |= {name: value for name, value in given.items() if name not in (*_IN_ROWS, *table)}
    if spec.contacts:
        # With this table, the rows of the contacts are read back. Without it they are only a suggestion.
        bottom, top = map(_contact_table, contact_layers(spec, run.settings.structure))
        in_rows = (contacts_of([bottom], [top], given["layer"]) or ({}, ""))[0]
        own = {name: value for name, value in given["contacts"].items() if not in_rows or name == "damping_meV"}
        return table | {"contacts": {"finite": spec.finite} | own}
    return table


def _peak(run: Run) -> float:
    """Of the wells' own response, THz."""
    return spectrum(run.changed({"coupler": None}) if run.spec.coupler else run).spectrum.peak_THz


def growth_sheet(source: Source) -> GrowthSheet:
    """Contacts, the repeated period and a closing barrier, and what rounding to monolayers does to the peak."""
    run = load(source)
    run = run if "design" in run.records else design(run)
    structure, spec = run.settings.structure, run.spec
    if any(layer.material is None for layer in structure.layers):
        raise InputError(
            f"{run.origin}: an ideal layer cannot be grown. Give each layer a material, "
            'or design with material = "AlGaAs".'
        )
    closing = _closing_layers(run)
    order = np.roll(np.arange(len(structure.layers)), -closing[0]).tolist()
    numbers, period = map(list, zip(*_rounded_layers(structure, order), strict=True))
    rounded = design(run.changed({"layer": period, "substrate": structure.substrate}))
    before, after = _peak(run), _peak(rounded)
    net_strain = Growth.of(rounded.settings.structure, spec.periods).net_strain

    bottom, top = map(_contact_table, contact_layers(spec, structure))
    sections = [
        ("bottom contact", 1, bottom),
        *(("period", spec.periods, layer) for layer in period),
        *(("closing barrier", 1, layer) for _, layer in _rounded_layers(structure, closing)),
        ("top contact", 1, top),
    ]
    titles = [
        OWN_TITLE,
        f"# Grow from the first row to the last on semi-insulating {structure.substrate}. Doping is n-type.",
        f"# Rounding to monolayers moves the peak from {before:.4g} to {after:.4g} THz.",
        f"# The period's net strain is {net_strain:+.3%}. Plus is compressive.",
        *(f"# Warning: {notice.message}" for notice in rounded.design.warnings),
        *setting_rows(_carried(run)),
    ]
    origins = chain([(None, None)], ((n + 1, structure.layers[n].name) for n in numbers), repeat((None, None)))
    layers = ([*row, *origin] for row, origin in zip(_rows(rounded, sections), origins, strict=False))
    rows = [*([title] for title in titles), [*_HEADER, *_ORIGIN], *layers]
    return GrowthSheet(rows, before, after, net_strain, rounded.design.warnings)
