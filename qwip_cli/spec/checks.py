"""The rules that tie a spec's keys together. They read raw tables, so that all problems show at once."""

from collections.abc import Iterator
from typing import Any, get_args

from qwip_cli.errors import InputError
from qwip_cli.formats.text import Table
from qwip_cli.physics.constants import MEV_MICRON
from qwip_cli.physics.materials import formulas
from qwip_cli.physics.materials.systems import SYSTEMS, WELL_SYSTEMS, system_name
from qwip_cli.spec.curve_files import CURVE_FILES
from qwip_cli.spec.epitaxy import POLAR_CONTACTS
from qwip_cli.spec.fields import Section, finite
from qwip_cli.spec.keys import Location, Problem, models_of, nearest, spelt, subsection
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import ContactsSpec, DesignSpec, LayerSpec, MaterialSpec
from qwip_cli.spec.schema.light import CameraSpec, CouplerSpec
from qwip_cli.spec.schema.values import EMISSION, MINIBAND, PHOTON_KEYS, RATES, ModelName
from qwip_cli.spec.section_checks import wafer_problems
from qwip_cli.spec.settings import design_step
from qwip_cli.spec.structure import build_structure, defines_material

_KANE_KEYS = ("gap_eV", "split_off_eV", "kane_energy_eV")

# A little beyond what is promised.
_CASCADE_UM = (3.5, 16.0)


def _number(value: object) -> float | None:
    try:
        return finite(value)
    except ValueError:
        return None


def _name(value: object) -> str | None:
    """A whole number is taken as a name too."""
    return str(value) if type(value) in (str, int) else None


def _table(parent: Table, name: str) -> Table:
    value = parent.get(name)
    return value if isinstance(value, dict) else {}


def _tables(
    table: Table, model: type[Section] = Spec, here: Location = ()
) -> Iterator[tuple[Location, Table, type[Section]]]:
    yield here, table, model
    for name, value in table.items():
        if section := subsection(model, name):
            inner: Any = [((name,), value)]
            if name in ("layer", "section"):
                inner = [((name, i), each) for i, each in enumerate(value if isinstance(value, list) else ())]
            elif name == "material":
                inner = [((name, each), own) for each, own in _table(table, name).items()]
            for place, each in inner:
                if isinstance(each, dict):
                    yield from _tables(each, section, (*here, *place))


def _doping(here: Location, table: Table) -> Iterator[Problem]:
    width, thickness = _number(table.get("doped_nm")), _number(table.get("thickness_nm"))
    if "doped_nm" in table and not {"doping_cm3", "doping_cm2"} & set(table):
        yield (*here, "doped_nm"), "there is no doping to place. Add doping_cm3 or doping_cm2, or remove it"
    if width and thickness and width > thickness > 0:
        yield (*here, "doped_nm"), f"{width:g} nm is wider than the layer. Give at most {thickness:g}"
    if str(table.get("doping_type", "")).strip().lower() == "p":
        yield (*here, "doping_type"), "p-type doping is not modelled: qwip has no valence bands. Use n-type"
    for name in ("doping_cm3", "doping_cm2"):
        if 0 < (_number(table.get(name)) or 0) < 1e3:
            yield (*here, name), f"{table[name]} is next to nothing. Give the whole number, such as 6e16"


def _quaternary(here: Location, table: Table) -> Iterator[Problem]:
    indium = _number(table.get("x", formulas.matched_fraction(formulas.QUATERNARY))) or 0.0
    if "y" not in table:
        yield (*here, "y"), "InGaAlAs needs its aluminium. Add y, or write it like In0.53Ga0.30Al0.17As"
    elif indium + (_number(table["y"]) or 0.0) > 1 + 1e-9:
        yield (*here, "y"), f"with {indium:g} of indium, the fractions add up to over 1. Lower x or y"


def _layer(here: Location, table: Table, own: Table) -> Iterator[Problem]:
    name = _name(table.get("material"))
    if name is None:
        if not {"material", "potential_meV"} & set(table):
            yield here, "the layer has no band edge. Give material, or potential_meV and mass"
        else:
            for key in sorted({"x", "y"} & set(table)):
                yield (*here, key), f"an ideal layer has no alloy fraction. Remove {key}, or give material"
        return
    try:
        known = formulas.identify(name)
    except ValueError as error:
        yield (*here, "material"), str(error)
        return
    if known is None and not spelt(name, own):
        close = nearest(name, [*formulas.names(), *own])
        yield (
            (*here, "material"),
            f"unknown material {name!r}. {f'Did you mean {close}? ' if close else ''}"
            f"Use {', '.join(formulas.names())}, or define it in a [material.NAME] table",
        )
    elif known and (known.x is not None or known.y is not None):
        key = "x" if table.get("x") != known.x else "y"
        yield (*here, key), f"conflicts with the fraction in {name}. Keep one"
    elif formulas.may_be_redefined(name) and defines_material(_table(own, name)):
        return
    elif name == formulas.QUATERNARY:
        yield from _quaternary(here, table)
    elif "y" in table:
        yield (*here, "y"), f"only {formulas.QUATERNARY} has a second fraction. Remove y"
    elif "x" in table and not formulas.is_alloy(name):
        yield (*here, "x"), f"{name} is not a built-in alloy. Remove x"
    elif "x" not in table and formulas.is_alloy(name) and formulas.matched_fraction(name) is None:
        yield (*here, "x"), f"{name} needs its fraction. Add x, or write it like Al0.3Ga0.7As"


def _contacts(here: Location, table: Table, own: Table) -> Iterator[Problem]:
    if {"doping_cm3", "bottom_doping_cm3", "top_doping_cm3"} <= set(table):
        yield (*here, "doping_cm3"), "both contacts have a doping of their own. Remove it, or one of those"
    if (name := _name(table.get("material"))) is not None:
        try:
            known = formulas.identify(name)
        except ValueError as error:
            yield (*here, "material"), str(error)
            return
        for place, text in _layer(here, known.table if known else {"material": name}, own):
            whole = "the alloy needs its fractions. Write it like Al0.05Ga0.95As or In0.53Ga0.30Al0.17As"
            yield (*here, "material"), text if place[-1] == "material" else whole


def _coupler(here: Location, table: Table, spectrum: Table) -> Iterator[Problem]:
    if (kind := str(table.get("kind")).strip().lower()) in CouplerSpec.OF_KIND:
        for name in (each for each in table if each not in CouplerSpec.keys_of(kind)):
            kinds = " or ".join(f'"{each}"' for each, keys in CouplerSpec.OF_KIND.items() if name in keys)
            yield (*here, name), f"applies only to coupler.kind = {kinds}. Remove it, or change the kind"
    width, period = _number(table.get("width_um")), _number(table.get("period_um"))
    if width and period and width > period > 0:
        yield (*here, "width_um"), f"{width:g} µm is wider than the period. Give at most {period:g}"
    for name in sorted({"coupling", "coupling_file", "coupling_curve"} & set(spectrum))[-1:]:
        yield ("spectrum", name), "conflicts with [coupler], which computes the coupling. Keep one"


def _camera(here: Location, table: Table, transport: Table) -> Iterator[Problem]:
    if "pitch_um" in table and "area_um2" in transport:
        yield (*here, "pitch_um"), "conflicts with transport.area_um2, which also gives the pixel's size. Keep one"
    if "fill_factor" in table and "pitch_um" not in table:
        yield (*here, "fill_factor"), "is a share of the pitch's square. Add camera.pitch_um, or remove it"


def _own_material(here: Location, table: Table) -> Iterator[Problem]:
    static, optical = _number(table.get("permittivity")), _number(table.get("optical_permittivity"))
    if {"phonon_meV", "optical_permittivity"} & set(table) and not (static and optical and static > optical):
        text = "the phonon couples by the difference of two permittivities"
        yield here, f"{text}. Give permittivity, and a smaller optical_permittivity"
    try:
        if formulas.identify(str(here[-1])):
            return
    except ValueError as error:
        yield here, str(error)
    needed = ["potential_meV"]
    needed += _KANE_KEYS if {*_KANE_KEYS, "kane_f"} & set(table) else ()
    needed += () if "kane_f" in table else ("mass",)
    if missing := [name for name in needed if name not in table]:
        yield here, f"this is not a built-in material, so it needs more. Add {', '.join(missing)}"


def _asks_for_cascade(spec: Table) -> bool:
    return str(_table(spec, "design").get("kind")).strip().lower() == "cascade"


def implied_model(spec: Table) -> str | None:
    """That of a designed cascade, if the spec names none."""
    transport = spec.get("transport", {})
    return RATES if _asks_for_cascade(spec) and isinstance(transport, dict) and "model" not in transport else None


def _design(here: Location, table: Table) -> Iterator[Problem]:
    if _asks_for_cascade({"design": table}):
        for name in sorted({"barrier_nm", "mass"} & set(table)):
            yield (*here, name), "a cascade is designed in real alloys, with barriers of its own. Remove it"
        if table.get("levels") in (1, 2):
            yield (*here, "levels"), "a cascade needs three wells or more. Raise it, or remove it"
    elif "levels" not in table:
        yield (*here, "levels"), "is missing. Add it"
    if not set(PHOTON_KEYS) & set(table):
        yield here, f"the step between levels is missing. Add one of {', '.join(PHOTON_KEYS)}"
    if isinstance(system := table.get("material"), str) and system_name(system) is None and system not in WELL_SYSTEMS:
        known = ", ".join(f'"{each}"' for each in (*SYSTEMS, *WELL_SYSTEMS))
        yield (*here, "material"), f"designs need alloys whose band edges can be chosen. Write one of {known}"


def _ordered(here: Location, values: object, strict: bool = True) -> Iterator[Problem]:
    numbers = [_number(each) for each in values] if isinstance(values, list | tuple) else []
    known = [number for number in numbers if number is not None]
    if known != sorted(known) or (strict and len(set(known)) < len(known)):
        yield here, "the values must rise. Put the lowest first"


def key_problems(spec: Table) -> Iterator[Problem]:
    """Conflicts, gaps and keys that the chosen model would ignore."""
    model = str(_table(spec, "transport").get("model", MINIBAND)).strip().lower().replace("_", "-")
    if "design" not in spec and not spec.get("layer") and not spec.get("section"):
        yield (
            (),
            "there is no device. Add a [design] table, or [[layer]] or [[section]] tables; `qwip init` writes examples",
        )
    for here, table, section in _tables(spec):
        for group in section.EXCLUSIVE:
            if len(given := [name for name in group if name in table]) > 1:
                yield (*here, given[-1]), f"conflicts with {' and '.join(given[:-1])}. Keep one"
        for name in table:
            if model in get_args(ModelName) and model not in models_of(section, name):
                only = " or ".join(f'"{each}"' for each in models_of(section, name))
                yield (*here, name), f"applies only to transport.model = {only}. Remove it, or change the model"
        if section in (LayerSpec, DesignSpec):
            yield from _doping(here, table)
        if section is LayerSpec:
            yield from _layer(here, table, _table(spec, "material"))
        elif section is DesignSpec:
            yield from _design(here, table)
        elif section is ContactsSpec:
            yield from _contacts(here, table, _table(spec, "material"))
        elif section is CouplerSpec:
            yield from _coupler(here, table, _table(spec, "spectrum"))
        elif section is CameraSpec:
            yield from _camera(here, table, _table(spec, "transport"))
        elif section is MaterialSpec:
            yield from _own_material(here, table)

    background, optimize, signal = (_table(spec, name) for name in ("background", "optimize", "signal"))
    yield from _ordered(("background", "band_THz"), background.get("band_THz"))
    for file in CURVE_FILES:
        if isinstance(points := _table(spec, file.table).get(file.curve), list):
            frequencies = [point[0] for point in points if isinstance(point, list | tuple) and point]
            yield from _ordered((file.table, file.curve), frequencies, strict=False)
    yield from _ordered(("optimize", "x_range"), optimize.get("x_range"))
    for name, bounds in _table(optimize, "vary").items():
        yield from _ordered(("optimize", "vary", name), bounds)
    if "intensity_W_per_cm2" in signal and "frequency_THz" not in signal:
        yield ("signal", "frequency_THz"), "a signal with an intensity needs a frequency. Add it"


def _one_well_problems(spec: Spec, request: DesignSpec) -> Iterator[Problem]:
    """For the systems in which only a well's width, and at most its barrier's alloy, is designed."""
    name = request.material or ""
    if request.kind == "cascade" or request.rungs > 2:
        key = "kind" if request.kind == "cascade" else "levels"
        yield ("design", key), f"in {name} qwip designs one plain well. Ask for levels = 1, or give the layers"
    if spec.substrate not in (None, *WELL_SYSTEMS[name].substrates):
        yield (
            ("substrate",),
            f"{name} is grown on {' or '.join(WELL_SYSTEMS[name].substrates)}. Change it, or remove it",
        )
    if spec.finite and spec.physics.polar and WELL_SYSTEMS[name].well.is_nitride:
        yield ("contacts", "finite"), POLAR_CONTACTS


def device_problems(spec: Spec) -> Iterator[Problem]:
    """What shows only once the materials are resolved."""
    for switch in ("hartree", "exchange_correlation", "depolarisation"):
        if getattr(spec.physics, switch) and not spec.doped:
            yield ("physics", switch), "needs electrons. Dope a layer, or remove it"
    if spec.transport.lifetimes == "computed" and spec.transport.tau_ps:
        yield ("transport", "tau_ps"), 'conflicts with lifetimes = "computed". Remove one of them'
    if spec.transport.model == RATES and isinstance(spec.transport.relaxation_ps, float):
        yield ("transport", "relaxation_ps"), "the rate equations compute every rate. Remove it, or change the model"
    if spec.contacts and spec.contacts.finite and spec.transport.model != EMISSION:
        yield (
            ("contacts", "finite"),
            f'only transport.model = "{EMISSION}" solves a finite stack. Remove it, or set that',
        )
    published = spec.published
    if len(published.field_V_per_cm or ()) != len(published.current_A_per_cm2 or ()):
        yield ("published", "current_A_per_cm2"), "needs one value for each of published.field_V_per_cm. Give as many"
    if spec.tblip.criterion == "equal-noise" and spec.transport.model == MINIBAND:
        yield ("tblip", "criterion"), "the miniband model has no noise. Choose another criterion, or another model"
    if spec.doped and spec.transport.model != MINIBAND and spec.transport.density_cm3:
        yield ("transport", "density_cm3"), "conflicts with the doping, which sets the Fermi level. Remove it"
    if spec.design and spec.design.material in WELL_SYSTEMS:
        yield from _one_well_problems(spec, spec.design)
        return
    if spec.design:
        if (
            spec.design.kind == "cascade"
            and not _CASCADE_UM[0] <= (microns := MEV_MICRON / design_step(spec.design)) <= _CASCADE_UM[1]
        ):
            given = next(each for each in PHOTON_KEYS if getattr(spec.design, each))
            yield (
                ("design", given),
                f"cascades are designed from 4 to 15 µm, and this is {microns:.3g}. Give layers instead",
            )
        system = system_name(spec.design.material or "")
        if system and spec.substrate not in (None, SYSTEMS[system].substrate):
            grown_there = [name for name, each in SYSTEMS.items() if each.substrate == spec.substrate]
            grown_there += [name for name, each in WELL_SYSTEMS.items() if spec.substrate in each.substrates]
            others = ", ".join(f'"{name}"' for name in grown_there)
            yield ("substrate",), f"{system} is grown on {SYSTEMS[system].substrate}. Remove it, or design in {others}"
        for name in filter(formulas.is_alloy, (system or "").split("/")):
            if spec.material.get(name, MaterialSpec()).potential_meV is not None:
                remedy = "Set physics.band_offset" if name == "AlGaAs" else "Remove it"
                yield ("material", name, "potential_meV"), f"a design needs an edge that follows x. {remedy}"
        return
    try:
        structure = build_structure(spec, spec.layer)
    except InputError as error:
        yield ("substrate",), str(error).removeprefix("substrate: ")
        return
    if spec.finite and structure.written.is_polar:
        yield ("contacts", "finite"), POLAR_CONTACTS
        return
    if structure.height < 1e-3:
        place = ("section",) if spec.section else ("layer",)
        yield place, "the stack has no well: every band edge is the same. Add a layer with a lower edge"
    elif spec.section:
        yield from wafer_problems(spec, structure)
    for layer, material in zip(spec.layer, structure.materials, strict=True):
        if not 0.005 <= material.mass <= 10:
            text = f"its Kane parameters give the mass {material.mass:.3g}. Check kane_f, and that energies are in eV"
            yield ("material", layer.material or ""), text
