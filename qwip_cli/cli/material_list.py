"""The table that `qwip materials` prints."""

import json

from qwip_cli.cli.terminal import prose, table
from qwip_cli.errors import InputError
from qwip_cli.physics.materials import alloys, formulas
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.library import library
from qwip_cli.spec.fields import one_of
from qwip_cli.spec.schema.values import OFFSET_RANGE, OFFSET_RULES

_SHOWN = {
    "AlGaAs": [Compound("AlGaAs", 0.03), Compound("AlGaAs", 0.25)],
    "AlGaN": [Compound("AlGaN", 0.3)],
    formulas.QUATERNARY: [Compound(formulas.QUATERNARY, y=0.17)],
}
# The other alloys with aluminium are shown as on InP, where the empirical rules do not hold.
_RULED = ("AlGaAs", "AlAs")


def _row(compound: Compound, rule: str | float) -> dict[str, str | float]:
    material, data = alloys.built_in(compound, rule if compound.name in _RULED else "vurgaftman", 0.0), library()
    alloy = data["alloy"].get(compound.name, {"ends": [compound.name]})
    entries = [alloy, *(data["binary"][end] for end in alloy["ends"])]
    sources = {value[1] for entry in entries for key, value in entry.items() if key != "ends"}
    return {
        "material": compound.formula,
        "edge_meV": material.edge,
        "mass": material.mass,
        "gap_eV": material.kane.gap / 1e3 if material.kane else 0.0,
        "permittivity": material.static,
        "lattice_nm": material.lattice or 0.0,
        "sources": " ".join(sorted(sources)),
    }


def print_materials(band_offset: str, json_wanted: bool) -> None:
    try:
        rule = one_of(band_offset, OFFSET_RULES, *OFFSET_RANGE)
    except ValueError as error:
        raise InputError(f"--band-offset: {error}.") from None
    rows = [_row(each.settled, rule) for name in formulas.names() for each in _SHOWN.get(name, [Compound(name)])]
    offset, sources = alloys.describe_offset(rule), library()["source"]
    if json_wanted:
        print(json.dumps({"materials": rows, "band_offset": offset, "sources": sources, "warnings": []}))
        return
    table(
        list(rows[0]),
        [[cell if isinstance(cell, str) else f"{cell:.4g}" for cell in row.values()] for row in rows],
    )
    prose("Edges are measured from GaAs, or in nitrides from GaN.")
    prose("An alloy takes any x, the fraction of the first element that varies; y is the Al in InGaAlAs.")
    prose(f"AlGaAs band offset: {offset}. Change it with physics.band_offset, or any value with [material.NAME].")
    prose("Values are relaxed, at 0 K. The gap follows temperature, and so does the mass, except on GaAs.")
    for name, text in sources.items():
        prose(f"  {name}: {text}")
