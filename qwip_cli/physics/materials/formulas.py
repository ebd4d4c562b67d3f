"""The names and chemical formulas of the built-in semiconductors."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from qwip_cli.physics.materials.library import library

QUATERNARY = "InGaAlAs"
# What three fractions of six digits may miss their sum by.
_ROUNDING = 2e-6
_FRACTION = r"\(?(1(?:-[xyz])+|\d?\.?\d+|[xyz])?\)?"
_ELEMENT = re.compile(rf"(al|ga|in){_FRACTION}")
_FORMULA = re.compile(rf"((?:{_ELEMENT.pattern}){{2,3}})(as|p)")
# Two elements in brackets that share one fraction, as in (Al0.3Ga0.7)0.47In0.53As.
_BRACKET = re.compile(r"\((al|ga|in)(\d?\.\d+)(al|ga|in)(\d?\.\d+)\)(\d?\.\d+)")


class Compound(NamedTuple):
    """A material's name. `x` is the fraction of its first element; `y` is that of aluminium in InGaAlAs."""

    name: str
    x: float | None = None
    y: float | None = None

    @property
    def formula(self) -> str:
        """Al0.3Ga0.7As for ("AlGaAs", 0.3); the name itself while a fraction is missing."""
        if self.x is None or (self.name == QUATERNARY and self.y is None):
            return self.name
        anion = self.name[2 * len(self.binaries) :]
        shares = {end[:2]: Decimal(f"{round(share, 12):.6g}") for end, share in self.binaries.items()}
        return "".join(f"{element}{share:f}" for element, share in shares.items()) + anion

    @property
    def settled(self) -> "Compound":
        """With the lattice-matched x, if it has none."""
        return self if self.x is not None else self._replace(x=matched_fraction(self.name))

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


def matched_fraction(name: str) -> float | None:
    """The x that matches the usual substrate, for the alloys that have one."""
    return library()["alloy"].get(name, {}).get("matched", [None])[0]


def from_elements(name: str, given: dict[str, float]) -> Compound:
    """The alloy with these fractions of Al, Ga or In; one may be left out. Raises ValueError if they cannot be."""
    elements = [end[:2] for end in library()["alloy"][name]["ends"]]
    missing, rest = [each for each in elements if each not in given], round(1 - sum(given.values()), 12)
    if rest < -_ROUNDING or (rest > _ROUNDING and not missing):
        example = "In0.53Ga0.30Al0.17As" if name == QUATERNARY else "Al0.3Ga0.7As"
        written = ", ".join(f"{element} {share:g}" for element, share in given.items())
        raise ValueError(f"the fractions ({written}) do not add up to 1. Write it like {example}")
    shares = given | dict.fromkeys(missing, max(rest, 0.0)) if len(missing) == 1 else given
    if name == QUATERNARY and list(shares) == ["Ga"]:
        raise ValueError("gallium alone does not settle InGaAlAs. Write it like In0.53Ga0.30Al0.17As")
    return Compound(name, shares.get(elements[0]), shares.get("Al") if name == QUATERNARY else None)


def _multiplied_out(match: re.Match[str]) -> str:
    return "".join(f"{match[n]}{float(match[n + 1]) * float(match[5]):.10f}" for n in (1, 3))


def identify(text: str) -> Compound | None:
    """The built-in material that a name or formula gives, in any letter case and order of elements; None if unknown.

    Raises ValueError for a formula whose fractions do not add up to one.
    """
    plain = re.sub(r"[\s_{}:]", "", text.lower().replace(",", ".").replace("−", "-"))
    match = _FORMULA.fullmatch(_BRACKET.sub(_multiplied_out, plain)) if len(plain) < 200 else None
    if match is None:
        return next((Compound(name) for name in names() if name.lower() == plain), None)
    parts = _ELEMENT.findall(match[1])
    ends = sorted(f"{element}{match[4]}" for element, _ in parts)
    for name, alloy in library()["alloy"].items():
        if ends == sorted(end.lower() for end in alloy["ends"]):
            given = {element.title(): float(part) for element, part in parts if re.fullmatch(r"[\d.]+", part)}
            return from_elements(name, given)
    return None
