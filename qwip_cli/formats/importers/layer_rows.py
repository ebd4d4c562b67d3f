"""The columns of a layer table, and one of its rows as a layer."""

import re
from collections.abc import Mapping

from qwip_cli.formats.importers.common import Import
from qwip_cli.formats.tables.cells import squeeze
from qwip_cli.formats.tables.sheet import Sheet, SheetColumn
from qwip_cli.physics.materials import formulas

_SHARE = {"": 1, "1": 1, "-": 1, "x": 1, "fraction": 1, "%": 0.01}
_AMOUNT = "(mole|molar|alloy)?(fraction|frac|content|composition|x)"
_VOLUME = dict.fromkeys(("cm-3", "/cm3", "1/cm3", "cm3"), 1.0)
PER_AREA = dict.fromkeys(("cm-2", "/cm2", "1/cm2", "cm2"), 1.0)
_SCALED = {
    f"{times}{base}{power}{unit}": 10.0**power
    for unit in ("cm-3", "/cm3")
    for power in range(15, 20)
    for base in ("1e", "10", "e")
    for times in ("", "x", "×")
}
_DENSITIES = _VOLUME | PER_AREA | _SCALED | dict.fromkeys(("m-3", "/m3", "1/m3"), 1e-6)
COLUMNS = {
    "thickness": SheetColumn(
        "(layer)?(thickness|thick|width)|d|t|l|w",
        {"nm": 1, "a": 0.1, "ang": 0.1, "angstrom": 0.1, "angstroms": 0.1, "um": 1e3},
    ),
    "material": SheetColumn("(layer)?material|alloy|compound|semiconductor"),
    "Al fraction": SheetColumn(rf"%?(x|{_AMOUNT})?(al|aluminium|aluminum)({_AMOUNT})?", _SHARE),
    "In fraction": SheetColumn(rf"%?(x|{_AMOUNT})?(in|indium)({_AMOUNT})?", _SHARE),
    "Ga fraction": SheetColumn(rf"%?(x|{_AMOUNT})?(ga|gallium)({_AMOUNT})?", _SHARE),
    "fraction": SheetColumn(f"{_AMOUNT}x?|mole", _SHARE),
    "acceptors": SheetColumn(
        "(p|be|c|zn|mg|na|acceptors?|holes?)(-?type)?(doping|density|conc|concentration)?", _DENSITIES
    ),
    "doping": SheetColumn(
        "(n-?|si|sheet)?doping(density|level|conc|concentration)?|nd?|si|donors?|carrier(density|conc|concentration)",
        _DENSITIES,
        by_unit=True,
    ),
    "doping type": SheetColumn("(doping|dopant)-?type|type"),
    "dopant": SheetColumn("dopant"),
    "potential": SheetColumn("potential|bandedge", {"mev": 1, "ev": 1e3}),
    "mass": SheetColumn("mass", {"": 1, "m0": 1}),
    "doped width": SheetColumn("doped(width)?", {"nm": 1, "a": 0.1}),
    "repeats": SheetColumn("repeats?|periods|loops?|repetitions", {"": 1, "x": 1, "×": 1}),
    "monolayers": SheetColumn("monolayers"),
    "mismatch": SheetColumn("mismatch(percent)?", {"": 1, "%": 1, "percent": 1}),
    "spec layer": SheetColumn("speclayer", {"": 1}),
    "label": SheetColumn("speclabel"),
    "spec section": SheetColumn("specsection", {"": 1}),
    "kind": SheetColumn("speckind"),
    "etched": SheetColumn("etched", {"nm": 1}),
    # No header has this name. It tells one loop from the next.
    "loop": SheetColumn("(?!)"),
    "section": SheetColumn("section|role|layer|name|layername|description|function"),
}
_ELEMENTS = ("Al", "In", "Ga")
_ACCEPTORS = ("p", "p+", "p-type", "be", "c", "zn", "mg")


def _is_in_our_order(name: str, alloy: str) -> bool:
    """Whether a name's first element that varies is the one whose fraction qwip counts."""
    mixed, _ = formulas.elements(alloy)
    return min(mixed, key=lambda element: squeeze(name).find(element.lower())) == mixed[0]


def _fraction(found: Import, sheet: Sheet, line: int, row: Mapping[str, str], name: str) -> float | None:
    """The fraction of the first element in our name for the alloy."""
    known = formulas.identify(name)
    alloy = known.name if known and formulas.is_alloy(known.name) else ""
    if known and known.y is not None:
        return known.x
    for element in _ELEMENTS:
        share = sheet.number(line, row, f"{element} fraction")
        if share is not None and alloy and element in formulas.elements(alloy)[0]:
            return share if alloy.startswith(element) else round(1 - share, 12)
        if share and known and element not in known.name:
            raise sheet.problem(
                line, f"{name} holds no {element}, yet its {element} fraction is {share:g}. Correct one."
            )
    share = sheet.number(line, row, "fraction")
    if share and alloy and known and known.x is None and not _is_in_our_order(name, alloy):
        raise found.unclear_fraction(f"line {line}", name)
    return share


def _with_fractions(sheet: Sheet, line: int, row: Mapping[str, str], name: str) -> str:
    """InGaAlAs as a whole formula, from the columns of its elements. Any other name stays."""
    known = formulas.identify(name)
    if known is None or known.name != formulas.QUATERNARY:
        return name
    shares = {each: share for each in _ELEMENTS if (share := sheet.number(line, row, f"{each} fraction")) is not None}
    if known.y is not None:
        if any(abs(share - known.binaries[f"{each}As"]) > 1e-6 for each, share in shares.items()):
            raise ValueError(f"a fraction disagrees with {name}. Correct one of them")
        return name
    return formulas.from_elements(known.name, shares).formula if len(shares) > 1 else name


def add_row(found: Import, sheet: Sheet, line: int, row: Mapping[str, str]) -> None:
    place = f"line {line}"
    thickness = sheet.required(line, row, "thickness")[0]
    amount, unit = sheet.measure(line, row, "doping") or (0.0, "")
    doping = {"doping_cm2" if unit in PER_AREA else "doping_cm3": amount}
    if amount:
        doping["doped_nm"] = sheet.number(line, row, "doped width") or 0.0
    name = row.get("material", "").lstrip("'")
    # The name of a material of the user's own holds no dopant, whatever it looks like.
    is_own = name in found.spec.get("material", ())
    prefix = None if is_own else re.match(r"(?i)([npi])[+-]*[- ]\s*(.+)", name)
    name, _, dopant = (name, "", "") if is_own else (prefix[2] if prefix else name).partition(":")
    kinds = (row.get("doping type", ""), row.get("dopant", ""), prefix[1] if prefix else "", dopant)
    if sheet.number(line, row, "acceptors") or (amount and any(squeeze(kind) in _ACCEPTORS for kind in kinds)):
        raise found.p_type(place)
    if not name and (potential := sheet.number(line, row, "potential")) is not None:
        mass = sheet.number(line, row, "mass")
        found.add_table(place, thickness, {"potential_meV": potential} | ({"mass": mass} if mass else {}), doping)
        return
    if not name and ("material" in sheet.units or not {"fraction", "Al fraction"} & set(sheet.units)):
        raise sheet.problem(line, "the material is missing. Fill it in, or add a column for it.")
    try:
        name = _with_fractions(sheet, line, row, name)
        x = _fraction(found, sheet, line, row, name or "AlGaAs")
    except ValueError as error:
        raise sheet.problem(line, f"{error}.") from None
    if not name:
        found.assumed("The table names no materials, so every layer is AlGaAs.")
    found.add_layer(place, name or "AlGaAs", x if name else x or 0.0, thickness, doping)
