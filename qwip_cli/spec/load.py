"""A spec, its run spec and its overrides, validated together with every problem named at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qwip_cli import limits
from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.text import Table
from qwip_cli.spec.checks import device_problems, implied_model, key_problems
from qwip_cli.spec.curve_files import CURVE_FILES, CurveFile
from qwip_cli.spec.fields import as_toml_values
from qwip_cli.spec.keys import Location, Problem, canonical, dotted, subsection
from qwip_cli.spec.overlay import assign, merge
from qwip_cli.spec.places import locate
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.section_checks import section_problems

_SHOWN = 40
_DEVICE_SECTIONS = ("design", "layer", "section", "material", "physics", "substrate", "scattering")


def explain_error(error: Mapping[str, Any]) -> str:
    """A pydantic error in our words, with a remedy."""
    kind, value, name = error["type"], error["input"], error["loc"][-1]
    if kind == "missing":
        return "is missing. Add it"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if name == "x" and kind == "less_than_equal" and float(value) <= 100:
        return f"{value} looks like a percentage, but x is a fraction. Write {float(value) / 100:g}"
    if str(name).startswith("doping_cm") and kind == "greater_than_equal" and float(value) < 0:
        return "a negative density would be p-type doping, which is not modelled. Give the donor density"
    if kind in ("model_type", "dict_type") or name in ("layer", "section"):
        lists = [each for each in error["loc"] if each in ("section", "layer")]
        header = f"[[{'.'.join(lists)}]]" if lists else f"[{dotted(error['loc'])}]"
        return f"must be a table. Put its keys under {header}"
    wanted = error["msg"].replace("Input should be ", "").replace("Tuple", "List").replace("tuple", "list")
    shown = repr(value)[:60]
    if kind.startswith(("too_", "string_too")):
        return f"{wanted.replace(' after validation', '')}. Change its length"
    return f"{shown} will not do. Give {'a value ' if 'than' in kind else ''}{wanted.split(', unable')[0]}"


def _holds(table: Any, location: Location) -> bool:
    for part in location:
        if not isinstance(table, dict) or part not in table:
            return isinstance(table, list)
        table = table[part]
    return True


def _less_short_form(table: Table) -> tuple[Table, Table]:
    """Without what says, in the short form, what is grown; and that as dotted keys, which a wafer's sections take."""
    rest = dict(table)
    settings: Table = {name: rest.pop(name) for name in ("periods", "layer") if name in rest}
    if isinstance(rest.get("contacts"), dict):
        settings |= {f"contacts.{name}": value for name, value in rest.pop("contacts").items()}
    return rest, {"layer": []} | settings if "design" in rest else settings


@dataclass(frozen=True)
class Draft:
    """A spec as given, before validation. It remembers which file or option gave each key."""

    origin: str
    given: Table = field(default_factory=dict)
    sources: tuple[tuple[str, Table], ...] = ()
    complaints: tuple[str, ...] = ()
    folders: Mapping[CurveFile, Path | None] = field(default_factory=dict)
    curve_notices: tuple[Notice, ...] = ()

    def _complain(self, origin: str, problems: list[Problem]) -> "Draft":
        lines = (f"{origin}: {dotted(place)}: {text}" for place, text in problems)
        return replace(self, complaints=(*self.complaints, *lines))

    def _names_files(self, table: Table, folder: Path | None) -> "Draft":
        return replace(
            self, folders={**self.folders, **{each: folder for each in CURVE_FILES if _holds(table, each.place)}}
        )

    def completed(self) -> "Draft":
        """With the curves that it names read, and with the model that a designed cascade needs."""
        draft = self
        if model := implied_model(self.given):
            draft = replace(self, given=assign(self.given, ("transport", "model"), model))
        return reduce(Draft._with_curve_read, CURVE_FILES, draft)

    def _with_curve_read(self, file: CurveFile) -> "Draft":
        keys, folder, (table, name) = self.given.get(file.table), self.folders.get(file), file.place
        if not isinstance(keys, dict):
            return self
        if not isinstance(keys.get(name), str):
            later = [each for _, each in self.sources if not _holds(each, (table, file.curve))]
            late = [key for key in file.options if key in keys and any(_holds(each, (table, key)) for each in later)]
            if not late or "scan" in self.given:
                return self
            problem = (table, late[0]), f"applies as a {file.stem} file is read. Give {name} too, or remove it"
            return self._complain(self._origin_of(problem[0]), [problem])
        rivals = next(group for group in (subsection(Spec, table) or Spec).EXCLUSIVE if name in group)
        if folder is None or len(set(rivals) & set(keys)) > 1:
            return self
        try:
            points, notices = file.read(keys, folder)
        except (InputError, ValueError) as error:
            return self._complain(self._origin_of(file.place), [(file.place, str(error))])
        given = assign(self.given, (table, file.curve), points)
        return replace(self, given=given, curve_notices=(*self.curve_notices, *notices))

    def overlaid(self, table: Table, origin: str, folder: Path | None) -> "Draft":
        """With a whole table laid over it. Files that the table names are read from `folder`, if given."""
        layers = [value for name, value in table.items() if name.lower() == "layer" and isinstance(value, list)]
        if layers and len(layers[0]) > limits.LAYERS:
            raise InputError(
                f"{origin}: layer: {len(layers[0])} layers; the limit is {limits.LAYERS}. Give one period."
            )
        problems: list[Problem] = []
        table = canonical(table, Spec, problems)
        of_short_form: Table = {}
        if "section" in self.given and "section" not in table:
            table, of_short_form = _less_short_form(table)
        draft = replace(self, given=merge(self.given, table), sources=(*self.sources, (origin, table)))
        draft = draft._complain(origin, problems)._names_files(table, folder)
        return draft.changed(of_short_form, origin) if of_short_form else draft

    def changed(self, settings: Mapping[str, Any], origin: str = "`settings=`") -> "Draft":
        """With dotted keys set, or removed where the value is None."""
        given, problems, touched = self.given, list[Problem](), dict[str, Any]()
        for key, value in settings.items():
            try:
                for location in locate(given, key):
                    given = assign(given, location, as_toml_values(value))
                    touched = assign(touched, tuple(map(str, location)), True)
            except ValueError as error:
                problems.append(((key,), str(error)))
        draft = replace(self, given=canonical(given, Spec, problems), sources=(*self.sources, (origin, touched)))
        return draft._complain(origin, problems)._names_files(touched, Path())

    def _origin_of(self, location: Location) -> str:
        path = tuple(map(str, location))
        return next((origin for origin, table in self.sources[::-1] if path and _holds(table, path)), self.origin)

    def validated(self) -> Spec:
        """The spec, or an InputError that lists each problem with its file, key and remedy."""
        problems = list(key_problems(self.given))
        spec = None
        try:
            spec = Spec.model_validate(self.given)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
            inner = {error["loc"][:-1] for error in errors} | {error["loc"][:-2] for error in errors}
            # A list that lost an invalid item is also reported as too short.
            problems += [(error["loc"], explain_error(error)) for error in errors if error["loc"] not in inner]
        device_is_sound = not any(not place or place[0] in _DEVICE_SECTIONS for place, _ in problems)
        # Which sections are the device depends on [transport].
        if device_is_sound and (spec or "section" not in self.given):
            device = {name: value for name, value in self.given.items() if name in _DEVICE_SECTIONS}
            checked = spec or Spec.model_validate(device)
            problems += list(section_problems(checked)) or device_problems(checked)
        lines = [*self.complaints]
        lines += [": ".join(filter(None, (self._origin_of(place), dotted(place), text))) for place, text in problems]
        if spec is None or lines:
            lines = [line if line.endswith((".", "?")) else f"{line}." for line in dict.fromkeys(lines)]
            more = [f"... and {len(lines) - _SHOWN} more."] if len(lines) > _SHOWN else []
            raise InputError("\n".join(lines[:_SHOWN] + more))
        return spec
