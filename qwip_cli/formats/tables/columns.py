"""Which column of a measured table holds which quantity, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from qwip_cli.errors import InputError
from qwip_cli.formats.tables.cells import unit_of, words_of

_TIMES = ("s", "ms", "us", "sec", "seconds", "min", "h")
# Words that mark a column as a setting or a by-product, and those that mark it as the reading itself.
_BESIDE = {
    "range", "limit", "compliance", "std", "stdev", "error", "err", "sigma", "uncertainty", "noise", "delta", "step",
    "heater", "light", "photo", "photocurrent", "lit", "illuminated", "blackbody", "bb", "ambient", "room", "shield",
}  # fmt: skip
_SET = {"set", "setpoint", "target", "programmed", "stage", "control", "abs", "monitor"}
_READ = {"sample", "measured", "meas", "device", "detector", "dark", "actual"}
_CONDITION = re.compile(r"(?<![\d.,])([-+−]?\d+(?:[.,]\d+)?)[ _]?(K|m?V)(?![a-z/])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a column may hold.

    `names` is a pattern for a word of its header, and `units` gives each unit's factor. `assumed` is the unit if
    the file states none; it is announced unless it is "". `aliases` are the other names of its role in `columns`.
    """

    role: str
    names: str
    units: Mapping[str, float]
    assumed: str | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    """A column's header in parts. `temperature_K` and `bias_V` are conditions that it names: I at 70 K."""

    text: str
    words: tuple[str, ...]
    unit: str | None
    temperature_K: float | None = None
    bias_V: float | None = None

    def score(self, quantity: Quantity) -> int:
        """How surely the column holds a quantity; zero if it does not."""
        words = set(self.words)
        # A lone t is the time.
        naming = {word for word in words if re.fullmatch(quantity.names, word)}
        named = bool(naming) and self.text.strip() != "t"
        if (words - naming) & _BESIDE or self.unit in _TIMES or "time" in words:
            return 0
        level = 2 * named + (self.unit in quantity.units) if self.unit else 2 * named
        return level and 3 * level + bool(words & _READ) - bool(words & _SET)


@lru_cache(maxsize=4096)
def parse_header(text: str, units: frozenset[str]) -> Header:
    """`units` are all those that the table's quantities have. A unit in brackets is kept even if it is unknown."""
    rest, conditions = text[:120], {}
    for value, unit in _CONDITION.findall(rest):
        number = float(value.replace(",", ".").replace("−", "-"))
        conditions["temperature_K" if unit in "Kk" else "bias_V"] = number / (1e3 if unit.lower() == "mv" else 1)
    rest = _CONDITION.sub(" ", rest)
    bracketed = [unit_of(each) for each in re.findall(r"[(\[{]([^()\[\]{}]*)[)\]}]", rest)]
    if bracketed := [each for each in bracketed if (each and not each.isdigit()) or each == "1"]:
        unit = next((each for each in bracketed if each in units or each in _TIMES), bracketed[-1])
        return Header(text, tuple(words_of(re.sub(r"[(\[{][^()\[\]{}]*[)\]}]", " ", rest))), unit, **conditions)
    rest = rest.strip(" _-:@")
    if "%" in rest and "%" in units:
        return Header(text, tuple(words_of(rest)), "%", **conditions)
    # The longest ending that is a unit: all of "cm-1", or the end of "current_nA" and "V / V".
    for start in (0, *(mark.end() for mark in re.finditer(r"[\s_,/:]", rest))):
        if (unit := unit_of(rest[start:])) in units or (start and unit in _TIMES):
            return Header(text, tuple(words_of(rest[:start] or rest)), unit, **conditions)
    return Header(text, tuple(words_of(rest)), None, **conditions)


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
