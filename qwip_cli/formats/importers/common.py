"""What all importers do: name materials, find the wafer or the period in their layers, and keep notes."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qwip_cli import limits
from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.importers import wafer
from qwip_cli.formats.importers.folding import fold
from qwip_cli.formats.importers.wafer import Loop
from qwip_cli.formats.tables.report import listed
from qwip_cli.formats.text import Table, read_text
from qwip_cli.physics.materials import formulas
from qwip_cli.spec.fields import finite
from qwip_cli.spec.keys import spelt
from qwip_cli.spec.overlay import assign
from qwip_cli.spec.places import locate
from qwip_cli.spec.schema.values import EMISSION
from qwip_cli.spec.structure import defines_material

NO_PART = "These are no part of the period"
NO_WAFER = "Without a doped contact on both sides of the wells, only the period is kept."


def unknown_format(path: Path) -> InputError:
    return InputError(
        f"{path}: this format is not read. qwip reads its own TOML specs; layer tables (CSV, TSV or .xlsx) under a "
        "header row such as `material, x, thickness (nm), doping (cm-3)`; QWWAD's s.r; ErwinJr2's JSON; and "
        "aestimo's JSON and Python input."
    )


@dataclass
class Import:
    """A spec being built from a foreign file."""

    path: Path
    spec: Table = field(default_factory=dict)
    layers: list[Table] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _places: list[str] = field(default_factory=list)

    def assumed(self, text: str) -> None:
        self.notices.append(Notice("import-assumed", text))

    def dropped(self, text: str) -> None:
        self.notices.append(Notice("import-dropped", text))

    def refusal(self, place: str, text: str) -> InputError:
        return InputError(f"{self.path}: {place}: {text}")

    @contextmanager
    def reading(self, tool: str) -> Iterator[None]:
        """Turn a missing key or a wrong type into an error that names the format."""
        try:
            yield
        except (
            KeyError,
            IndexError,
            TypeError,
            ValueError,
            AttributeError,
            RecursionError,
            MemoryError,
            OverflowError,
            SyntaxError,
        ) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
            raise InputError(f"{self.path}: not a usable {tool} file: {cause}. Save it again from {tool}.") from None

    def json(self) -> Any:
        return json.loads(read_text(self.path))

    def add_layer(self, place: str, name: str, x: float | None, thickness: float, doping: Table) -> None:
        """Add a layer. `x` is the fraction of the first element in our name for the alloy."""
        try:
            known, own_x, y = formulas.identify(name) or (spelt(name, self.spec.get("material", ())), None, None)
        except ValueError as error:
            raise self.refusal(place, f"{error}.") from None
        if known is None:
            raise self.refusal(place, f"{name[:40]!r} is not modelled. qwip has {', '.join(formulas.names())}.")
        if x and own_x is not None and abs(x - own_x) > 1e-6:
            raise self.refusal(place, f"the fraction {x:g} disagrees with {name}. Correct one of them.")
        x = own_x if own_x is not None else x
        if x is not None and not 0 <= x <= 1:
            raise self.refusal(place, f"the fraction {x:g} is not in 0 to 1. In a table, head percentages `Al %`.")
        own = self.spec.get("material", {}).get(known)
        if formulas.may_be_redefined(known) and isinstance(own, dict) and defines_material(own):
            pass  # It is a material of the user's, which needs no fraction.
        elif not formulas.is_alloy(known):
            if x and not (known in ("AlAs", "AlN", "AlSb") and x == 1):
                raise self.refusal(place, f"{known} is not an alloy, yet has the fraction {x:g}. Correct one of them.")
            x = None
        elif x is None and formulas.matched_fraction(known) is None:
            raise self.refusal(place, f"{known} has no fraction. Add it.")
        elif known == formulas.QUATERNARY and y is None:
            raise self.unclear_fraction(place, known)
        elif known in ("AlGaAs", "AlGaN") and x == 0:
            known, x = known.removeprefix("Al"), None
        self.add_table(place, thickness, formulas.Compound(known, x, y).table, doping)

    def add_table(self, place: str, thickness: float, medium: Table, doping: Table) -> None:
        if not thickness > 0:
            raise self.refusal(place, f"the thickness {thickness:g} is not positive. Correct it.")
        if any(value < 0 for value in doping.values()):
            raise self.p_type(place)
        if len(self.layers) >= limits.LAYERS:
            raise self.refusal(place, f"more than {limits.LAYERS} layers. Give one period.")
        doping = {name: float(f"{value:.12g}") for name, value in doping.items() if value}
        self._places.append(place)
        self.layers.append({"thickness_nm": float(f"{thickness:.12g}")} | medium | doping)

    def p_type(self, place: str) -> InputError:
        return self.refusal(place, "p-type doping is not modelled: qwip has no valence bands.")

    def set_conditions(self, temperature: object, field_V_per_cm: float) -> None:
        """Carry over a temperature, which may be None, and a field, unless it is zero."""
        if temperature is not None:
            self.spec.setdefault("physics", {})["temperature_K"] = max(finite(temperature), 0.5)
        if field_V_per_cm:
            self.spec.setdefault("transport", {})["field_V_per_cm"] = field_V_per_cm

    def take_wafer(self, loops: Sequence[Loop], period: list[Table]) -> bool:
        """All these layers, if they hold wells between contacts. `period` is their short form, if that loses none."""
        if not (stacks := wafer.find_stacks(loops)):
            return False
        rest = {name: self.spec[name] for name in ("material", "physics", "substrate") if name in self.spec}
        given = self.spec.get("contacts")
        given = given if isinstance(given, dict) else {}
        has_plain_ends = stacks == [(range(1), range(len(loops) - 1, len(loops)))]
        if has_plain_ends and (short := wafer.short_form(loops, period, rest | {"transport": {"model": EMISSION}})):
            self.layers = short.pop("layer")
            self.spec |= short | {"contacts": short["contacts"] | given}
        else:
            self.take_sections(wafer.sections_of(loops, stacks))
        if len(stacks) == 1:
            self.assumed(
                "The doped layers at the ends are contacts. For a periodic stack, set contacts.finite = false."
            )
            return True
        names = [each["name"] for each in self.spec["section"] if each.get("contact")]
        wired = "The outermost two are wired"
        if len(names) > len(stacks) + 1:
            wired = "The lowest two are wired, since no current passes between some others"
            self.spec["transport"] = {"between": names[:2]} | self.spec.get("transport", {})
        self.assumed(f"The contacts are called {listed(map(repr, names))}. {wired}; transport.between chooses others.")
        return True

    def take_sections(self, sections: list[Table]) -> None:
        """Keys of [contacts] that the file sets come first."""
        given = self.spec.pop("contacts", {})
        self.spec = {name: value for name, value in self.spec.items() if name != "periods"} | {"section": sections}
        for key, value in given.items() if isinstance(given, dict) else ():
            self.set(f"contacts.{key}", value)

    def set(self, key: str, value: object) -> None:
        try:
            for place in locate(self.spec, key):
                self.spec = assign(self.spec, place, value)
        except ValueError as error:
            raise self.refusal(key, f"{error}.") from None

    def likely_period(self) -> list[Table]:
        """That of layers that were written out with their contacts; none if it is unclear."""
        try:
            folded = fold(self.layers, whole=True, in_contacts=False)
        except ValueError:
            return []
        first, *others = folded.layers
        return [first | {"thickness_nm": first["thickness_nm"] / 2}, *others] if folded.merged else folded.layers

    def take_period(self, whole: bool = True, in_contacts: bool = False) -> None:
        """Reduce a written-out stack that lacks a contact to its period. See `fold`."""
        try:
            folded = fold(self.layers, whole, in_contacts)
        except ValueError as error:
            raise InputError(f"{self.path}: {error}.") from None
        self.layers = folded.layers
        if folded.periods:
            self.spec["periods"] = folded.periods
        self.assumed(folded.assumption)
        if folded.outside:
            self.dropped(f"{NO_PART}: {listed((self._places[n] for n in folded.outside), most=None)}. {NO_WAFER}")

    def take_written_out(self) -> None:
        """The wafer that the layers make, or else their period."""
        if not self.layers:
            raise self.refusal("layer 1", "there are no layers. Check the file.")
        if not self.take_wafer([Loop([layer], [""]) for layer in self.layers], self.likely_period()):
            self.take_period()

    def unclear_fraction(self, place: str, name: str) -> InputError:
        text = f"it is unclear which element the fraction of {name} counts. Write the whole formula, such as"
        return self.refusal(place, f"{text} Al0.3Ga0.7As or In0.53Ga0.30Al0.17As.")

    def _is_polar_between_contacts(self, spec: Table) -> bool:
        layers = [*self.layers, *(layer for section in spec.get("section", ()) for layer in section["layer"])]
        names = {layer.get("material", "") for layer in layers} - set(spec.get("material", ()))
        has_contacts = "contacts" in spec or any(section.get("contact") for section in spec.get("section", ()))
        is_unsaid = "finite" not in spec.get("contacts", ()) and spec.get("physics", {}).get("polar", True)
        return has_contacts and is_unsaid and any(formulas.Compound(name).is_nitride for name in names)

    def finished(self) -> tuple[Table, tuple[Notice, ...]]:
        spec = dict(self.spec) if "section" in self.spec else self.spec | {"layer": self.layers}
        if self._is_polar_between_contacts(spec):
            spec["contacts"] = spec.get("contacts", {}) | {"finite": False}
            self.assumed("A polar stack is solved as a periodic one, without the charges at its contacts.")
        if not spec.keys() & {"periods", "section"}:
            self.assumed("The file gives no number of periods, so the default holds.")
        # Only qwip's own sheets have a name, and they set their model, unless it is the default.
        if "name" not in spec:
            spec["transport"] = {"model": EMISSION} | spec.get("transport", {})
            self.assumed(f'transport.model is set to "{EMISSION}", the model for real detectors.')
        return spec, tuple(dict.fromkeys(self.notices))
