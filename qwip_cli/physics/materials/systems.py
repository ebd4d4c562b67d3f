"""The pairs of alloys that `design` works in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.materials import alloys
from qwip_cli.physics.materials.formulas import QUATERNARY, Compound

# Fractions of (indium, aluminium); gallium is the rest.
_GAAS, _INGAAS, _INALAS = np.array([[0.0, 0.0], [0.53, 0.0], [0.52, 0.48]])


def _compound(fractions: Array) -> Compound:
    """The simplest name for the arsenide with these fractions."""
    indium, aluminium = fractions.tolist()
    if not indium:
        return Compound("AlGaAs", aluminium) if aluminium else Compound("GaAs")
    if not aluminium:
        return Compound("InGaAs", indium)
    return Compound("InAlAs", indium) if indium + aluminium > 1 - 1e-12 else Compound(QUATERNARY, indium, aluminium)


@dataclass(frozen=True)
class System:
    """Wells and barriers whose offset grows as `depth` goes from 0 to 1.

    With no `barrier`, it is the InAlAs that leaves the period no net strain. `thinnest` is the least default width
    of the barrier, nm. A cascade is designed within `cascade_depths`.
    """

    substrate: str
    well: Callable[[float], Array]
    barrier: Callable[[float], Array] | None
    thinnest: float
    cascade_depths: tuple[float, float] = (0.1, 1.0)

    def _balancing(self, well: Array, shares: Array, widths: Array) -> Array:
        """By Vegard's law, under which the mean lattice constant is linear in every fraction."""
        substrate, inas, alas = (alloys.lattice(Compound(name)) for name in (self.substrate, "InAs", "AlAs"))
        excess = (alloys.lattice(_compound(well)) - substrate) * (widths @ (1 - shares))
        indium = float(np.clip((substrate - excess / (widths @ shares) - alas) / (inas - alas), 0, 1))
        return np.array([indium, 1 - indium])

    def compounds(self, depth: float, shares: Array, widths: Array) -> list[Compound]:
        """Layers of these total widths, each a share of the way from the well's composition to the barrier's."""
        well = self.well(depth)
        barrier = self.barrier(depth) if self.barrier else self._balancing(well, shares, widths)
        return [_compound((1 - share) * well + share * barrier) for share in shares]


ALGAAS = "AlGaAs"
# The least default barriers, nm. A thin one can be strained further for the same balance, and so be higher. On GaAs
# nothing balances an InGaAs well, and only a thick one dilutes its strain.
_PAPER_BARRIER, _BALANCING_BARRIER, _DILUTING_BARRIER = 62.0, 30.0, 80.0

# In the order in which they are offered for a target that another cannot reach.
SYSTEMS = {
    "InGaAs/InAlAs": System(
        "InP", lambda depth: np.array([0.2 + 0.8 * depth, 0.0]), None, _BALANCING_BARRIER, (0.33, 0.6)
    ),
    "InGaAs/InGaAlAs": System(
        "InP", lambda _: _INGAAS, lambda depth: _INGAAS + depth * (_INALAS - _INGAAS), _PAPER_BARRIER
    ),
    ALGAAS: System("GaAs", lambda _: _GAAS, lambda depth: np.array([0.0, depth]), _PAPER_BARRIER, (0.1, 0.42)),
    # Aluminium costs little strain, so it comes early. It stops where AlGaAs turns indirect.
    "InGaAs/AlGaAs": System(
        "GaAs",
        lambda depth: np.array([0.4 * depth, 0.0]),
        lambda depth: np.array([0.0, 0.45 * depth * (2 - depth)]),
        _DILUTING_BARRIER,
        (0.1, 0.5),
    ),
    "InGaAlAs/InAlAs": System(
        "InP", lambda depth: _INALAS + depth * (_INGAAS - _INALAS), lambda _: _INALAS, _PAPER_BARRIER
    ),
}
_ALIASES = {"GaAs/AlGaAs": ALGAAS, QUATERNARY: "InGaAs/InGaAlAs", "InAlAs": "InGaAs/InAlAs"}


def system_name(text: str) -> str | None:
    """The name in SYSTEMS for WELL/BARRIER, or for the barrier alone; None if there is no such system."""
    name = _ALIASES.get(text, text)
    return name if name in SYSTEMS else None


@dataclass(frozen=True)
class WellSystem:
    """One plain well, whose width sets its line. A `barrier` that lacks its fraction is made as high as that needs."""

    substrates: tuple[str, ...]
    well: Compound
    barrier: Compound
    barrier_nm: float


WELL_SYSTEMS = {
    "InAs/AlSb": WellSystem(("GaSb", "InAs"), Compound("InAs"), Compound("AlSb"), 10.0),
    "InGaAs/GaAsSb": WellSystem(("InP",), Compound("InGaAs").settled, Compound("GaAsSb").settled, 30.0),
    "GaN/AlGaN": WellSystem(("GaN", "AlN"), Compound("GaN"), Compound("AlGaN"), 15.0),
}
