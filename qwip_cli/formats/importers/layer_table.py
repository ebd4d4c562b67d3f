"""Layer tables as growers exchange them, qwip's own growth sheets among them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from qwip_cli.errors import InputError
from qwip_cli.formats.importers import grower_rows, own_sheet
from qwip_cli.formats.importers.common import Import, unknown_format
from qwip_cli.formats.importers.grower_rows import SheetRow
from qwip_cli.formats.tables.cells import squeeze, words_of
from qwip_cli.formats.tables.report import Report, listed
from qwip_cli.formats.tables.sheet import Sheet, SheetColumn, read_sheet
from qwip_cli.formats.text import Table
from qwip_cli.physics.materials import formulas

_SHARE = {"": 1, "1": 1, "-": 1, "x": 1, "fraction": 1, "%": 0.01}
_AMOUNT = "(mole|molar|alloy)?(fraction|frac|content|composition|x)"
_VOLUME = dict.fromkeys(("cm-3", "/cm3", "1/cm3", "cm3"), 1.0)
_SHEET = dict.fromkeys(("cm-2", "/cm2", "1/cm2", "cm2"), 1.0)
_SCALED = {
    f"{times}{base}{power}{unit}": 10.0**power
    for unit in ("cm-3", "/cm3")
    for power in range(15, 20)
    for base in ("1e", "10", "e")
    for times in ("", "x", "×")
}
_DENSITIES = _VOLUME | _SHEET | _SCALED | dict.fromkeys(("m-3", "/m3", "1/m3"), 1e-6)
_COLUMNS = {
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
    "doping type": SheetColumn("(doping|dopant)-?type|type|dopant"),
    "potential": SheetColumn("potential|bandedge", {"mev": 1, "ev": 1e3}),
    "mass": SheetColumn("mass", {"": 1, "m0": 1}),
    "doped width": SheetColumn("doped(width)?", {"nm": 1, "a": 0.1}),
    "repeats": SheetColumn("repeats?|periods|loops?|repetitions", {"": 1, "x": 1, "×": 1}),
    "monolayers": SheetColumn("monolayers"),
    "mismatch": SheetColumn("mismatch(percent)?", {"": 1, "%": 1, "percent": 1}),
    "spec layer": SheetColumn("speclayer", {"": 1}),
    "label": SheetColumn("speclabel"),
    "section": SheetColumn("section|role|layer|name|layername|description|function"),
}
_NOT_PERIOD = re.compile("(top|bottom|n)?(contacts?|substrate|cap|capping|buffer|closing|total)(layer)?")
_ELEMENTS = ("Al", "In", "Ga")
_ACCEPTORS = ("p", "p+", "p-type", "be", "c", "zn", "mg")


def _fraction(found: Import, sheet: Sheet, line: int, row: Mapping[str, str], name: str) -> float | None:
    """The fraction of the first element in our name for the alloy."""
    known = formulas.identify(name)
    alloy = known.name if known and formulas.is_alloy(known.name) else ""
    if known and known.y is not None:
        return known.x
    for element in _ELEMENTS:
        share = sheet.number(line, row, f"{element} fraction")
        if share is not None and element in alloy:
            return share if alloy.startswith(element) else round(1 - share, 12)
        if share and known and element not in known.name:
            raise sheet.problem(
                line, f"{name} holds no {element}, yet its {element} fraction is {share:g}. Correct one."
            )
    share = sheet.number(line, row, "fraction")
    if share and alloy and known and known.x is None and not squeeze(name).startswith(alloy[:2].lower()):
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


def _add(found: Import, sheet: Sheet, line: int, row: Mapping[str, str]) -> None:
    place = f"line {line}"
    thickness = sheet.required(line, row, "thickness")[0]
    amount, unit = sheet.measure(line, row, "doping") or (0.0, "")
    doping = {"doping_cm2" if unit in _SHEET else "doping_cm3": amount}
    if amount:
        doping["doped_nm"] = sheet.number(line, row, "doped width") or 0.0
    name = row.get("material", "").lstrip("'")
    # The name of a material of the user's own holds no dopant, whatever it looks like.
    is_own = name in found.spec.get("material", ())
    prefix = None if is_own else re.match(r"(?i)([npi])[+-]*[- ]\s*(.+)", name)
    name, _, dopant = (name, "", "") if is_own else (prefix[2] if prefix else name).partition(":")
    kinds = (row.get("doping type", ""), prefix[1] if prefix else "", dopant)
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


def _named_outside(row: Mapping[str, str]) -> bool:
    return any(_NOT_PERIOD.fullmatch(word) for word in words_of(row.get("section", "")[:200]))


def _looped(sheet: Sheet) -> tuple[list[SheetRow], float] | None:
    """The rows that repeat, and how many periods were grown. Of several loops, a buffer's is not the period."""
    groups = [
        (count, list(rows))
        for count, rows in groupby(sheet.rows, lambda row: sheet.number(row[0], row[1], "repeats") or 1)
    ]
    loops = [(count, rows) for count, rows in groups if count > 1 and not all(_named_outside(row) for _, row in rows)]
    loops = [each for each in loops if any(sheet.number(line, row, "doping") for line, row in each[1])] or loops
    if not loops:
        return None
    count, period = loops[0]
    if len(loops) > 1 or len(period) < 2:
        raise sheet.problem(period[0][0], "the period is unclear. Give all its layers the same repeats, and no others.")

    def layer(row: Mapping[str, str]) -> list[str]:
        return [squeeze(row.get(name, "")) for name in sheet.units if name not in ("section", "repeats")]

    # A first or last well is often written outside the loop.
    doped = [layer(row) for line, row in period if sheet.number(line, row, "doping")]
    singles = [layer(row) for times, rows in groups if times <= 1 for _, row in rows]
    return period, count + min((singles.count(each) // doped.count(each) for each in doped), default=0)


def _unnamed_part(sheet: Sheet) -> list[SheetRow]:
    """Less the rows at both ends that are named as contacts, caps and the like, and any beyond those."""
    rows = sheet.rows
    parts = [list(part) for named, part in groupby(rows, lambda row: _named_outside(row[1])) if not named]
    parts = [part for part in parts if len(part) > 1]
    if not parts:
        return [] if all(_named_outside(row) for _, row in rows) else rows
    return rows[rows.index(parts[0][0]) : rows.index(parts[-1][-1]) + 1]


def _readable_layers(found: Import, sheet: Sheet, rows: list[SheetRow]) -> list[Table]:
    """Rows outside the period may be anything, such as a substrate with no thickness."""
    layers = Import(found.path, found.spec)
    for line, row in rows:
        with suppress(InputError):
            _add(layers, sheet, line, row)
    return layers.layers


def read(path: Path) -> Import:
    if (sheet := read_sheet(path, _COLUMNS)) is None:
        raise unknown_format(path)
    if "thickness" not in sheet.units:
        raise InputError(f"{path}: no column gives the thickness. Head one `thickness (nm)`.")
    found = Import(path)
    own_sheet.take_settings(found, sheet)
    if sheet.units.get("doping") == "":
        found.assumed("A doping with no unit is read as cm⁻³.")
        sheet.units["doping"] = "cm-3"
    if sheet.ignored:
        found.dropped(f"These columns are left out: {', '.join(sheet.ignored)}.")

    if sheet.worksheet:
        found.assumed(f"The layers are read from the sheet '{sheet.worksheet}'.")

    sheet = grower_rows.with_deltas_widened(found, grower_rows.with_loops_spread(sheet), set(_SHEET))
    sheet = grower_rows.in_growth_order(found, sheet)
    grower_rows.take_substrate(found, sheet)
    rows, periods = _looped(sheet) or (_unnamed_part(sheet), None)
    if not rows:
        raise InputError(f"{path}: every row is a contact, cap, buffer or substrate. Add the period's layers.")
    if outside := sorted(dict(sheet.rows).keys() - dict(rows).keys()):
        found.dropped(f"These are no part of the period: line {listed(outside)}.")
    if "contacts" in found.spec or not own_sheet.is_own(sheet):
        found.below = _readable_layers(found, sheet, sheet.rows[: sheet.rows.index(rows[0])][::-1])
        found.above = _readable_layers(found, sheet, sheet.rows[sheet.rows.index(rows[-1]) + 1 :])
    for line, row in rows:
        _add(found, sheet, line, row)
    if periods is None and all(squeeze(row.get("section", "")) == "period" for _, row in rows):
        periods = 1
    if periods is None:
        found.fold_finite_stack(whole=False, in_contacts=bool(outside))
    else:
        found.spec["periods"] = int(periods) if periods % 1 == 0 else periods
        found.take_contacts()
        own_sheet.restore_layers(found, [row for _, row in rows])
    thicknesses = [each["thickness_nm"] for each in found.layers]
    columns = ", ".join(f"{name} ({unit})" if unit else name for name, unit in sheet.units.items())
    Report(path).tell(
        len(sheet.rows),
        f"columns {columns}",
        f"{len(thicknesses)} layers of {min(thicknesses):.4g} to {max(thicknesses):.4g} nm",
    )
    return found
