"""Which column of a measured table holds which quantity, and in what unit: by its whole header, and nothing else."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from qwip_cli.errors import InputError
from qwip_cli.formats.tables.cells import unit_of, words_of

PER_WATT = ("/w", "w-1", ".w-1")
_TIMES = ("s", "ms", "us", "sec", "seconds", "min", "h")
LIT = {"light", "photo", "photocurrent", "lit", "illuminated", "illumination", "blackbody", "bb"}
# Words that mark a column as a setting or a by-product, and those that mark it as the reading itself.
_BESIDE = LIT | {
    "range", "limit", "compliance", "std", "stdev", "error", "err", "sigma", "uncertainty", "noise", "delta", "step",
    "heater", "ambient", "room", "shield", "time", "resolution",
}  # fmt: skip
_SET = {"set", "setpoint", "target", "programmed", "stage", "control", "abs", "monitor"}
READ = {"sample", "measured", "meas", "device", "detector", "dark", "actual"}
_CONDITION = re.compile(r"(?<![\d.,])([-+−]?\d+(?:[.,]\d+)?)[ _]?(K|m?V)(?![a-z/])", re.IGNORECASE)
# What makes a header a formula of its quantity: log I, I x1e-9, 1000/T, 1-T, -I, T^2, dI/dV.
_FORMULA = re.compile(
    r"(?i)(?<![a-z])(log|lg|ln|exp|sqrt|inverse|inv|reciprocal|squared|derivative)(?![a-z])"
    r"|\d\s*[-−+/*]\s*[a-z(]|[a-z)]\s*[*×^]|[\s/x×]\s*1(e[-+]?\d|0+\b|0\^)|^\s*[-−]\s*[a-z]|\bd[a-z]/d[a-z]\b"
)
_ROOT_HERTZ = re.compile(
    r"(?i)/ ?(?:(?:sqrt|root|rt|√) ?(?:\(Hz\)|Hz)|Hz\^?(?:\((?:1/2|0\.5)\)|1/2|0\.5|½))|[ ·*]?Hz\^?[-−](?:1/2|0\.5)"
)
_LONGEST = 1000
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{},]*)[)\]}]")


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a column may hold.

    `names` is a pattern for a word that names it in any header, and `bare_names` for one that must stand alone or have
    the unit. `units` gives each unit's factor. `assumed` is the unit if the file states none; it is announced unless
    it is "". `aliases` are the other names of its role in `columns`. If it `takes_conditions`, a temperature or a
    bias in its header is applied.
    """

    role: str
    names: str
    bare_names: str
    units: Mapping[str, float]
    assumed: str | None = None
    aliases: tuple[str, ...] = ()
    takes_conditions: bool = False

    def knows(self, word: str) -> bool:
        return bool(re.fullmatch(f"{self.names}|{self.bare_names}", word)) or word in {*READ, *_SET, *self.aliases}


@dataclass(frozen=True)
class Header:
    """A column's header in parts. `temperature_K` and `bias_V` are conditions that it names: I at 70 K.

    `whole` is all of its text, with that of the rows under it, in plain spelling.
    """

    text: str
    words: tuple[str, ...]
    unit: str | None
    is_formula: bool = False
    whole: str = ""
    temperature_K: float | None = None
    bias_V: float | None = None

    def score(self, quantity: Quantity) -> int:
        """How surely the column holds a quantity; zero if it does not."""
        words, has_unit = set(self.words), bool(self.unit) and self.unit in quantity.units
        sure, bare = (
            {each for each in words if re.fullmatch(form, each)} for form in (quantity.names, quantity.bare_names)
        )
        others = words - sure - bare
        if self.is_formula or others & _BESIDE or self.unit in _TIMES:
            return 0
        # A lone t is the time.
        alone = not others - READ - _SET - {"at", "of", "in"} and self.text.strip() != "t"
        level = 2 * bool(sure or (bare and (alone or has_unit))) + has_unit
        return level and 3 * level + bool(words & READ) - bool(words & _SET)


def _split_unit(text: str, units: frozenset[str]) -> tuple[str, str | None]:
    """The name, and its unit. One in brackets is kept even if it is unknown."""
    # A solver leaves the brackets of a plain number empty. Any others are then part of its name.
    if re.search(r"\[\s*\]\s*$", text):
        return text, None
    bracketed = [each for each in map(unit_of, _BRACKETS.findall(text)) if (each and not each.isdigit()) or each == "1"]
    if bracketed:
        return _BRACKETS.sub(" ", text), next(
            (each for each in bracketed if each in units or each in _TIMES), bracketed[-1]
        )
    text = text.strip(" _:@").rstrip("-")
    if "%" in text and "%" in units:
        return text, "%"
    # The longest ending that is a unit: all of "cm-1", or the end of "current_nA" and "V / V".
    for start in (0, *(mark.end() for mark in re.finditer(r"[\s_,/:]", text))):
        if (unit := unit_of(text[start:])) in units or (start and unit in _TIMES):
            return text[:start].rstrip(" /") or re.sub(r"\W|\d", " ", text), unit
    return text, None


def conditions_in(text: str) -> list[tuple[str, float, str]]:
    """Each temperature_K and bias_V that a header names, with its value and its words. A noise "at 1k" is at 1 kHz."""
    found = []
    for match in _CONDITION.finditer(text):
        number, unit = float(match[1].replace(",", ".").replace("−", "-")), match[2]
        if unit != "k" or "noise" not in text.lower():
            found.append(
                ("temperature_K" if unit in "Kk" else "bias_V", number / (1e3 if unit.lower() == "mv" else 1), match[0])
            )
    return found


@lru_cache(maxsize=4096)
def parse_header(text: str, units: frozenset[str]) -> Header:
    """`units` are all those that the table's quantities have."""
    # Origin writes µ and superscripts as commands.
    whole = re.sub(r"\\\+\(([^()]*)\)", r"\1", text[:_LONGEST].replace("\\g(m)", "u"))
    whole = re.sub(r"[ÅÅ](?![^\W\d_])", "angstrom", _ROOT_HERTZ.sub("/rtHz", whole))
    conditions = {name: value for name, value, _ in conditions_in(whole[:120])}
    name, found = _split_unit(_CONDITION.sub(" ", whole[:120]), units)
    return Header(text, tuple(words_of(name)), found, bool(_FORMULA.search(name)), whole, **conditions)


def parse_choices(text: str | None) -> dict[str, str]:
    """ROLE=COLUMN pairs, as `columns` takes them. Raises ValueError."""
    choices = {}
    for part in filter(str.strip, re.split(r",(?=[^,=]*=)", text or "")):
        role, equals, column = (each.strip() for each in part.partition("="))
        if not (role and equals and column) or role.lower() in choices:
            raise ValueError("write each role once, with a header or a number from one, such as bias=V1,current=3")
        choices[role.lower()] = column
    return choices


def choices_of_option(columns: str | None) -> dict[str, str]:
    """The same, with an error that names that argument."""
    try:
        return parse_choices(columns)
    except ValueError as error:
        raise InputError(f"`columns=`: {error}.") from None
