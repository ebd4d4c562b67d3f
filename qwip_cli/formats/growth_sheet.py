"""A growth sheet: the whole wafer in whole monolayers, and its mask, in a table that reads back as the device."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.importers.own_sheet import BOTTOM, CLOSING, KINDS, ONCE, OWN_TITLE, PERIOD, TOP, setting_rows
from qwip_cli.formats.importers.wafer import contacts_table
from qwip_cli.formats.text import Table
from qwip_cli.models.design.growability import Growth
from qwip_cli.physics.constants import MICRON, PER_CM3
from qwip_cli.records.run import Run
from qwip_cli.spec.contacts import closing_layers, contact_layers, is_written_whole
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, LayerSpec
from qwip_cli.spec.structure import NITRIDE_SUBSTRATES, Structure, structure_beside
from qwip_cli.stages.bands import designed
from qwip_cli.stages.design import design
from qwip_cli.stages.mask import mask_steps, with_mask
from qwip_cli.stages.spectrum import spectrum
from qwip_cli.store.source import Source

_HEADER = ("section", "repeats", "material", "x", "thickness_nm", "monolayers", "doping_cm3", "mismatch_percent")
# The rows give these. The sheet carries every other key as it was given.
_IN_ROWS = ("layer", "periods", "section", "contacts")
# nm: the last digit of a thickness, which stands for a monolayer that is unknown.
_UNROUNDED = 1e-4
# nm: a smaller lattice constant of the user's is a hexagonal a, which says nothing of the monolayer.
_LEAST_CUBIC = 0.4


@dataclass(frozen=True)
class GrowthSheet:
    """The rows of the sheet, in growth order; the device's response peak before and after rounding; and its mask."""

    rows: list[list[Any]]
    peak_THz: float
    rounded_peak_THz: float
    is_rounded: bool
    net_strain: float | None
    mask: list[str]
    warnings: tuple[Notice, ...]


class _Grown(NamedTuple):
    """One row. `origin` are its cells in the columns that say where in the spec it comes from."""

    section: str | None
    repeats: int
    layer: Table
    origin: Table


def _monolayers(spec: Spec, structure: Structure) -> list[float | None]:
    """Each layer's, nm. They are unknown without a lattice and a substrate, and on a nitride's a or m plane."""
    growth, found = Growth.of(structure, 1), []
    for material, is_known, monolayer in zip(structure.materials, growth.is_known, growth.monolayers, strict=True):
        is_stacked = spec.physics.polar if material.lattice_c else (material.lattice or 0) > _LEAST_CUBIC
        found.append(float(monolayer) if is_known and is_stacked else None)
    return found


def _rounded_layers(spec: Spec, structure: Structure, numbers: Sequence[int]) -> Iterator[tuple[Table, Table]]:
    """Each with its origin. A doped centre becomes a layer of its own, with the same donors."""
    monolayers = [each or _UNROUNDED for each in _monolayers(spec, structure)]
    layers = list(zip(structure.layers, structure.written.layers, monolayers, strict=True))
    for number in numbers:
        given, layer, monolayer = layers[number]
        material, origin = given.compound.rounded.table, {"spec_layer": number + 1, "spec_label": given.name}
        count = max(round(layer.thickness / monolayer), 1)
        margin = min(round((layer.thickness - layer.doped_width) / (2 * monolayer)), (count - 1) // 2)
        margin = margin if layer.donors else 0
        for part, donors in ((margin, 0.0), (count - 2 * margin, layer.donors), (margin, 0.0)):
            if part:
                doping = {"doping_cm3": float(f"{donors / (part * monolayer * PER_CM3):.4g}")} if donors else {}
                yield {"thickness_nm": round(part * monolayer, 4)} | material | doping, origin


def _rounded_bulk(run: Run, layer: LayerSpec, more: float = 0.0) -> Table:
    """A contact's layer, grown `more` nm thicker. It keeps its doping, which sets its Fermi level."""
    monolayer = _monolayers(run.spec, structure_beside(run.spec, run.settings.structure, [layer]))[0] or _UNROUNDED
    count = max(round((layer.thickness_nm + more) / monolayer), int(more / monolayer + 0.01) + 1)
    thickness = round(count * monolayer, 4)
    return {"thickness_nm": thickness} | layer.compound.rounded.table | {"doping_cm3": float(f"{layer.doping_cm3:.4g}")}


def _of_short_form(run: Run) -> tuple[list[_Grown], Table]:
    """The rows, and the settings that make the spec what they grow. The top contact holds a grating's etch."""
    spec, structure = run.spec, run.settings.structure
    closing = [] if is_written_whole(spec, structure) else closing_layers(spec, structure)
    period = list(
        _rounded_layers(run.spec, structure, np.roll(np.arange(len(structure.layers)), -sum(closing[:1])).tolist())
    )
    etched = round(MICRON * (spec.coupler.depth_um or 0.0), 6) if spec.coupler else 0.0
    lower, upper = contact_layers(spec, structure)
    bottom, top = _rounded_bulk(run, lower), _rounded_bulk(run, upper, etched)
    rows = [
        _Grown(BOTTOM, 1, bottom, {}),
        *(_Grown(PERIOD, spec.periods, *each) for each in period),
        *(_Grown(CLOSING, 1, layer, {}) for layer, _ in _rounded_layers(run.spec, structure, closing)),
        _Grown(TOP, 1, top, {"etched_nm": etched} if etched else {}),
    ]
    settings: Table = {"layer": [layer for layer, _ in period]}
    if spec.contacts:
        under_grating = top | {"thickness_nm": round(top["thickness_nm"] - etched, 6)}
        settings["contacts"] = (contacts_table(bottom, under_grating) or {}) | _carried(run)["contacts"]
    return rows, settings


def _of_sections(run: Run) -> tuple[list[_Grown], Table]:
    """As `_of_short_form`."""
    rows, sections = [], []
    for number, (section, given) in enumerate(zip(run.spec.section, run.as_layers()["section"], strict=True), 1):
        structure = structure_beside(run.spec, run.settings.structure, section.layer or run.settings.structure.layers)
        layers = list(_rounded_layers(run.spec, structure, range(len(structure.layers))))
        for layer, origin in layers if section.contact else ():
            own = structure.layers[origin["spec_layer"] - 1]
            layer |= {"doping_cm3": float(f"{own.doping_cm3:.4g}")} if own.doping_cm3 and not own.doped_nm else {}
        kinds = [kind for kind in KINDS if getattr(section, kind)] + ([ONCE] if section.repeats == 1 else [])
        place = {"spec_section": number, "spec_kind": " ".join(kinds)}
        rows += [_Grown(section.name, section.times, layer, origin | place) for layer, origin in layers]
        sections.append(given | {"layer": [layer for layer, _ in layers]})
    return rows, {"section": sections}


def _table(run: Run, grown: Sequence[_Grown]) -> Iterator[list[Any]]:
    """Under its header."""
    origins = list(dict.fromkeys(["spec_layer", "spec_label", *(name for row in grown for name in row.origin)]))
    yield [*_HEADER, *origins]
    whole = structure_beside(
        run.spec, run.settings.structure, [LayerSpec.model_construct(**row.layer) for row in grown]
    )
    growth, monolayers = Growth.of(whole, 1), _monolayers(run.spec, whole)
    for index, (row, layer) in enumerate(zip(grown, whole.layers, strict=True)):
        monolayer, compound = monolayers[index], layer.compound
        count = monolayer and max(round(layer.thickness_nm / monolayer), 1)
        # Two fractions do not fit the one column.
        material = (compound.name, compound.x) if compound.y is None else (compound.settled.formula, None)
        mismatch = round(100 * float(growth.mismatch[index]), 3) if growth.is_known[index] else None
        cells = (layer.thickness_nm, count, f"{layer.doping_cm3 or 0:.4g}", mismatch)
        yield [row.section, row.repeats, *material, *cells, *map(row.origin.get, origins)]


def _substrate_key(structure: Structure) -> Table:
    return {"substrate": structure.substrate} if structure.knows_substrate else {}


def _on_substrate(spec: Spec, structure: Structure) -> str:
    if not structure.knows_substrate:
        return ", on a substrate that the spec does not name"
    if structure.substrate not in NITRIDE_SUBSTRATES:
        # Only these two can be made to insulate.
        kind = "semi-insulating " if structure.substrate in ("GaAs", "InP") else ""
        return f" on {kind}{structure.substrate}"
    plane = f"the {spec.physics.polarity} face of the c plane" if spec.physics.polar else "the a or m plane"
    return f" on relaxed {structure.substrate}, on {plane}"


def _carried(run: Run) -> Table:
    spec, given = run.spec, run.as_layers()
    table: Table = {"name": spec.name} | _substrate_key(run.settings.structure)
    table |= {name: value for name, value in given.items() if name not in (*_IN_ROWS, *table)}
    if spec.contacts:
        # With this table, the rows of the short form's contacts are read back. Without it they are its defaults.
        own = {name: value for name, value in given["contacts"].items() if name in ContactsSpec.BESIDE_SECTIONS}
        return table | {"contacts": own if spec.section else {"finite": spec.finite} | own}
    return table


def _peak(run: Run) -> float:
    """Of the response, with any coupler, THz."""
    return spectrum(run).spectrum.peak_THz


def growth_sheet(source: Source) -> GrowthSheet:
    """All that is grown and etched, and what rounding to monolayers does to the peak."""
    run = designed(source)
    structure, spec = run.settings.structure, run.spec
    if any(
        layer.material is None
        for layers in (structure.layers, *(each.layer for each in spec.section))
        for layer in layers
    ):
        raise InputError(
            f"{run.origin}: an ideal layer cannot be grown. Give each layer a material, "
            'or design with material = "AlGaAs".'
        )
    run = with_mask(run)
    grown, settings = _of_sections(run) if spec.section else _of_short_form(run)
    as_layers = replace(run.draft, given=run.as_layers())
    rounded = design(run.revised(as_layers.changed(settings | _substrate_key(structure), run.origin)))
    before, after = _peak(run), _peak(rounded)
    growth, mask = Growth.of(rounded.settings.structure, spec.periods), mask_steps(run, after)
    net_strain = growth.net_strain if growth.is_known.all() else None
    strain = "not known" if net_strain is None else f"{net_strain:+.3%}. Plus is compressive"
    is_rounded = any(_monolayers(spec, structure))
    rounding = f"# Rounding to monolayers moves the peak from {before:.4g} to {after:.4g} THz."
    titles = [
        OWN_TITLE,
        f"# Grow from the first row to the last{_on_substrate(spec, structure)}. Doping is n-type.",
        *([rounding] if is_rounded else []),
        f"# The period's net strain is {strain}.",
        *(f"# {text}" for text in mask),
        *(f"# Warning: {notice.message}" for notice in rounded.design.warnings),
        *setting_rows(_carried(run)),
    ]
    rows = [*([title] for title in titles), *_table(rounded, grown)]
    return GrowthSheet(rows, before, after, is_rounded, net_strain, mask, rounded.design.warnings)
