"""The names and chemical formulas of the built-in semiconductors."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from qwip_cli.physics.materials.library import library

QUATERNARY = "InGaAlAs"
# What three fractions of six digits may miss their sum by.
_ROUNDING = 2e-6
_FRACTION = r"\(?(1(?:-[xyz])+|\d?\.?\d+|[xyz])?\)?"
_ELEMENT = re.compile(rf"(al|ga|in|as|sb){_FRACTION}")
# The elements that share one sublattice, with that of the other after them or before them.
_FORMULAS = (
    re.compile(rf"(?P<mixed>(?:(?:al|ga|in){_FRACTION}){{2,3}})(?P<common>as|p|n)"),
    re.compile(rf"(?P<common>al|ga)(?P<mixed>(?:(?:as|sb){_FRACTION}){{2}})"),
)
# These became built in after specs could define them, so a table that defines one in full still does.
_ONCE_THE_USERS = (QUATERNARY, "GaSb", "AlSb", "GaAsSb", "AlAsSb", "GaN", "AlN", "AlGaN")
# Two elements in brackets that share one fraction, as in (Al0.3Ga0.7)0.47In0.53As.
_BRACKET = re.compile(r"\((al|ga|in)(\d?\.\d+)(al|ga|in)(\d?\.\d+)\)(\d?\.\d+)")


class Compound(NamedTuple):
    """A material's name. `x` is the fraction of the first element that varies; `y` is that of aluminium in InGaAlAs."""

    name: str
    x: float | None = None
    y: float | None = None

    @property
    def formula(self) -> str:
        """Al0.3Ga0.7As for ("AlGaAs", 0.3); the name itself while a fraction is missing."""
        if self.x is None or (self.name == QUATERNARY and self.y is None):
            return self.name
        mixed, common = elements(self.name)
        shares = (Decimal(f"{round(share, 12):.6g}") for share in self.binaries.values())
        varying = "".join(f"{element}{share:f}" for element, share in zip(mixed, shares, strict=True))
        return common + varying if self.name.startswith(common) else varying + common

    @property
    def is_nitride(self) -> bool:
        return self.name in names() and self.name.endswith("N")

    @property
    def is_antimonide(self) -> bool:
        return self.name in names() and self.name.endswith("Sb")

    @property
    def settled(self) -> "Compound":
        """With the lattice-matched x, if it has none."""
        return self if self.x is not None else self._replace(x=matched_fraction(self.name))

    @property
    def rounded(self) -> "Compound":
        """With fractions of four digits, which add up to one at most."""
        x, y = (each and float(f"{each:.4g}") for each in (self.x, self.y))
        return Compound(self.name, x, y and min(y, round(1 - (x or self.settled.x or 0.0), 12)))

    @property
    def binaries(self) -> dict[str, float]:
        """The share of each binary compound in a built-in material."""
        if not is_alloy(self.name):
            return {self.name: 1.0}
        x, y = self.settled.x or 0.0, self.y or 0.0
        shares = (x, max(1 - x - y, 0.0), y) if self.name == QUATERNARY else (x, 1 - x)
        return dict(zip(library()["alloy"][self.name]["ends"], shares, strict=True))

    @property
    def table(self) -> dict[str, Any]:
        """As the keys of a [[layer]] table."""
        fractions = {"x": self.x, "y": self.y}
        return {"material": self.name} | {key: value for key, value in fractions.items() if value is not None}


def names() -> list[str]:
    return [*library()["binary"], *library()["alloy"]]


def is_alloy(name: str) -> bool:
    return name in library()["alloy"]


def may_be_redefined(name: str | None) -> bool:
    return name in _ONCE_THE_USERS


def elements(alloy: str) -> tuple[list[str], str]:
    """The elements that vary, in the order of the alloy's ends; and the one that all its ends share."""
    ends = [re.findall("[A-Z][a-z]?", end) for end in library()["alloy"][alloy]["ends"]]
    varying = 0 if ends[0][0] != ends[1][0] else 1
    return [end[varying] for end in ends], ends[0][1 - varying]


def matched_fraction(name: str) -> float | None:
    """The x that matches the usual substrate, for the alloys that have one."""
    return library()["alloy"].get(name, {}).get("matched", [None])[0]


def from_elements(name: str, given: dict[str, float]) -> Compound:
    """The alloy with these fractions of its elements; one may be left out. Raises ValueError if they cannot be."""
    mixed, _ = elements(name)
    missing, rest = [each for each in mixed if each not in given], round(1 - sum(given.values()), 12)
    if rest < -_ROUNDING or (rest > _ROUNDING and not missing):
        example = "In0.53Ga0.30Al0.17As" if name == QUATERNARY else "Al0.3Ga0.7As"
        written = ", ".join(f"{element} {share:g}" for element, share in given.items())
        raise ValueError(f"the fractions ({written}) do not add up to 1. Write it like {example}")
    shares = given | dict.fromkeys(missing, max(rest, 0.0)) if len(missing) == 1 else given
    if name == QUATERNARY and list(shares) == ["Ga"]:
        raise ValueError("gallium alone does not settle InGaAlAs. Write it like In0.53Ga0.30Al0.17As")
    return Compound(name, shares.get(mixed[0]), shares.get("Al") if name == QUATERNARY else None)


def _multiplied_out(match: re.Match[str]) -> str:
    return "".join(f"{match[n]}{float(match[n + 1]) * float(match[5]):.10f}" for n in (1, 3))


def identify(text: str) -> Compound | None:
    """The built-in material that a name or formula gives, in any letter case and order of elements; None if unknown.

    Raises ValueError for a formula whose fractions do not add up to one.
    """
    plain = re.sub(r"[\s_{}:]", "", text.lower().replace(",", ".").replace("−", "-"))
    multiplied = _BRACKET.sub(_multiplied_out, plain) if len(plain) < 200 else ""
    match = next(filter(None, (formula.fullmatch(multiplied) for formula in _FORMULAS)), None)
    if match is None:
        return next((Compound(name) for name in names() if name.lower() == plain), None)
    parts = _ELEMENT.findall(match["mixed"])
    written = sorted(element.title() for element, _ in parts), match["common"].title()
    for name in library()["alloy"]:
        mixed, common = elements(name)
        if (sorted(mixed), common) == written:
            given = {element.title(): float(part) for element, part in parts if re.fullmatch(r"[\d.]+", part)}
            return from_elements(name, given)
    return None
