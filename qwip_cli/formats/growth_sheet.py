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
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.records.run import Run
from qwip_cli.spec.contacts import closing_layers, contact_layers, is_written_whole
from qwip_cli.spec.schema.device import ContactsSpec, LayerSpec
from qwip_cli.spec.structure import Structure, structure_beside
from qwip_cli.stages.bands import designed
from qwip_cli.stages.design import design
from qwip_cli.stages.mask import mask_steps, with_mask
from qwip_cli.stages.spectrum import spectrum
from qwip_cli.store.source import Source

_HEADER = ("section", "repeats", "material", "x", "thickness_nm", "monolayers", "doping_cm3", "mismatch_percent")
# The rows give these. The sheet carries every other key as it was given.
_IN_ROWS = ("layer", "periods", "section", "contacts")


@dataclass(frozen=True)
class GrowthSheet:
    """The rows of the sheet, in growth order; the device's response peak before and after rounding; and its mask."""

    rows: list[list[Any]]
    peak_THz: float
    rounded_peak_THz: float
    net_strain: float
    mask: list[str]
    warnings: tuple[Notice, ...]


class _Grown(NamedTuple):
    """One row. `origin` are its cells in the columns that say where in the spec it comes from."""

    section: str | None
    repeats: int
    layer: Table
    origin: Table


def _rounded(compound: Compound) -> Compound:
    x, y = (each and float(f"{each:.4g}") for each in (compound.x, compound.y))
    return Compound(compound.name, x, y and min(y, round(1 - (x or compound.settled.x or 0.0), 12)))


def _rounded_layers(structure: Structure, numbers: Sequence[int]) -> Iterator[tuple[Table, Table]]:
    """Each with its origin. A doped centre becomes a layer of its own, with the same donors."""
    monolayers = Growth.of(structure, 1).monolayers.tolist()
    layers = list(zip(structure.layers, structure.written.layers, monolayers, strict=True))
    for number in numbers:
        given, layer, monolayer = layers[number]
        material, origin = _rounded(given.compound).table, {"spec_layer": number + 1, "spec_label": given.name}
        count = max(round(layer.thickness / monolayer), 1)
        margin = min(round((layer.thickness - layer.doped_width) / (2 * monolayer)), (count - 1) // 2)
        margin = margin if layer.donors else 0
        for part, donors in ((margin, 0.0), (count - 2 * margin, layer.donors), (margin, 0.0)):
            if part:
                doping = {"doping_cm3": float(f"{donors / (part * monolayer * PER_CM3):.4g}")} if donors else {}
                yield {"thickness_nm": round(part * monolayer, 4)} | material | doping, origin


def _rounded_bulk(run: Run, layer: LayerSpec, more: float = 0.0) -> Table:
    """A contact's layer, grown `more` nm thicker. It keeps its doping, which sets its Fermi level."""
    monolayer = float(Growth.of(structure_beside(run.spec, run.settings.structure, [layer]), 1).monolayers[0])
    count = max(round((layer.thickness_nm + more) / monolayer), int(more / monolayer + 0.01) + 1)
    thickness = round(count * monolayer, 4)
    return (
        {"thickness_nm": thickness} | _rounded(layer.compound).table | {"doping_cm3": float(f"{layer.doping_cm3:.4g}")}
    )


def _of_short_form(run: Run) -> tuple[list[_Grown], Table]:
    """The rows, and the settings that make the spec what they grow. The top contact holds a grating's etch."""
    spec, structure = run.spec, run.settings.structure
    closing = [] if is_written_whole(spec, structure) else closing_layers(spec, structure)
    period = list(_rounded_layers(structure, np.roll(np.arange(len(structure.layers)), -sum(closing[:1])).tolist()))
    etched = round(MICRON * (spec.coupler.depth_um or 0.0), 6) if spec.coupler else 0.0
    lower, upper = contact_layers(spec, structure)
    bottom, top = _rounded_bulk(run, lower), _rounded_bulk(run, upper, etched)
    rows = [
        _Grown(BOTTOM, 1, bottom, {}),
        *(_Grown(PERIOD, spec.periods, *each) for each in period),
        *(_Grown(CLOSING, 1, layer, {}) for layer, _ in _rounded_layers(structure, closing)),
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
        layers = list(_rounded_layers(structure, range(len(structure.layers))))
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
    growth = Growth.of(whole, 1)
    for index, (row, layer) in enumerate(zip(grown, whole.layers, strict=True)):
        monolayer, compound = float(growth.monolayers[index]), layer.compound
        count = max(round(layer.thickness_nm / monolayer), 1)
        # Two fractions do not fit the one column.
        material = (compound.name, compound.x) if compound.y is None else (compound.settled.formula, None)
        mismatch = round(100 * float(growth.mismatch[index]), 3) if whole.materials[index].lattice else None
        cells = (layer.thickness_nm, count, f"{layer.doping_cm3 or 0:.4g}", mismatch)
        yield [row.section, row.repeats, *material, *cells, *map(row.origin.get, origins)]


def _carried(run: Run) -> Table:
    spec, given = run.spec, run.as_layers()
    table: Table = {"name": spec.name, "substrate": run.settings.structure.substrate}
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
    rounded = design(run.revised(as_layers.changed(settings | {"substrate": structure.substrate}, run.origin)))
    before, after = _peak(run), _peak(rounded)
    net_strain, mask = Growth.of(rounded.settings.structure, spec.periods).net_strain, mask_steps(run, after)
    titles = [
        OWN_TITLE,
        f"# Grow from the first row to the last on semi-insulating {structure.substrate}. Doping is n-type.",
        f"# Rounding to monolayers moves the peak from {before:.4g} to {after:.4g} THz.",
        f"# The period's net strain is {net_strain:+.3%}. Plus is compressive.",
        *(f"# {text}" for text in mask),
        *(f"# Warning: {notice.message}" for notice in rounded.design.warnings),
        *setting_rows(_carried(run)),
    ]
    rows = [*([title] for title in titles), *_table(rounded, grown)]
    return GrowthSheet(rows, before, after, net_strain, mask, rounded.design.warnings)
