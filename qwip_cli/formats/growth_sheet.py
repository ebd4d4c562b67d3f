"""A growth sheet: the whole stack in whole monolayers, in a table that reads back as a device."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.importers.layer_table import OWN_TITLE, SETTING_PREFIX
from qwip_cli.formats.text import Table
from qwip_cli.models.design.growability import Growth
from qwip_cli.physics.constants import PER_CM3
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.structure.well.partition import partition
from qwip_cli.records.run import Run
from qwip_cli.spec.contacts import contact_layers
from qwip_cli.spec.schema import LayerSpec
from qwip_cli.spec.structure import Structure, build_structure
from qwip_cli.stages.design import design
from qwip_cli.stages.spectrum import spectrum
from qwip_cli.store.source import Source, load

_HEADER = ("section", "repeats", "material", "x", "thickness_nm", "monolayers", "doping_cm3", "mismatch_percent")
_CARRIED = (
    "material",
    "physics",
    "transport",
    "scattering",
    "background",
    "spectrum",
    "tblip",
    "circuit",
    "bandwidth",
    "coupler",
)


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


def _rounded_layers(structure: Structure, numbers: list[int]) -> Iterator[Table]:
    """A doped centre becomes a layer of its own, with the same donors."""
    monolayers = Growth.of(structure, 1).monolayers.tolist()
    layers = list(zip(structure.layers, structure.stack.layers, monolayers, strict=True))
    for given, layer, monolayer in (layers[number] for number in numbers):
        material = _rounded(given.compound).table
        count = max(round(layer.thickness / monolayer), 1)
        margin = min(round((layer.thickness - layer.doped_width) / (2 * monolayer)), (count - 1) // 2)
        margin = margin if layer.donors else 0
        for part, donors in ((margin, 0.0), (count - 2 * margin, layer.donors), (margin, 0.0)):
            if part:
                doping = {"doping_cm3": float(f"{donors / (part * monolayer * PER_CM3):.4g}")} if donors else {}
                yield {"thickness_nm": round(part * monolayer, 4)} | material | doping


def _closing_layers(run: Run) -> list[int]:
    """The numbers of the layers that close the stack, in growth order. The period is written from the first of them.

    Between contacts they are the whole barrier before the first well, so that unlike wells keep their order.
    """
    stack = run.settings.structure.stack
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


def _settings(table: Table, prefix: str) -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            is_word = isinstance(value, str) and re.fullmatch(r"(?!true|false|inf|nan)[A-Za-z][\w-]*", value)
            text = value if is_word else json.dumps(value, ensure_ascii=False)
            yield f"{SETTING_PREFIX}{prefix}{name} = {text}"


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
    period = list(_rounded_layers(structure, np.roll(np.arange(len(structure.layers)), -closing[0]).tolist()))
    rounded = spectrum(run.changed({"layer": period, "substrate": structure.substrate}))
    before, after = spectrum(run).spectrum.peak_THz, rounded.spectrum.peak_THz
    net_strain = Growth.of(rounded.settings.structure, spec.periods).net_strain

    bottom, top = map(_contact_table, contact_layers(spec, structure))
    sections = [
        ("bottom contact", 1, bottom),
        *(("period", spec.periods, layer) for layer in period),
        *(("closing barrier", 1, layer) for layer in _rounded_layers(structure, closing)),
        ("top contact", 1, top),
    ]
    titles = [
        OWN_TITLE,
        f"# Grow from the first row to the last on semi-insulating {structure.substrate}. Doping is n-type.",
        f"# Rounding to monolayers moves the peak from {before:.4g} to {after:.4g} THz.",
        f"# The period's net strain is {net_strain:+.3%}. Plus is compressive.",
        *(f"# Warning: {notice.message}" for notice in rounded.design.warnings),
        *_settings(
            {"name": spec.name, "substrate": structure.substrate}
            | {name: run.given[name] for name in _CARRIED if name in run.given}
            | ({"camera": spec.camera.model_dump(exclude_none=True)} if spec.camera else {})
            # With this key, the rows of the contacts are read back. Without it they are only a suggestion.
            | ({"contacts": {"finite": spec.finite}} if spec.contacts else {}),
            "",
        ),
    ]
    rows = [*([title] for title in titles), list(_HEADER), *_rows(rounded, sections)]
    return GrowthSheet(rows, before, after, net_strain, rounded.design.warnings)
