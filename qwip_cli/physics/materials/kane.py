"""Kane's three-band mass, which grows with an electron's energy."""

from dataclasses import dataclass
from typing import TypeVar

from qwip_cli.physics.constants import Array

# Far outside the model's range, the gap to the valence band and 1/m are held at these shares of their band-edge values.
# The first is small, since AlSb's valence band lies only a sixteenth of its gap below an electron in InAs.
LEAST_GAP, LEAST_INVERSE_MASS = 0.02, 0.1

Values = TypeVar("Values", float, Array)


def valence_term(gap: Values, split_off: Values, kane_energy: Values) -> Values:
    """The valence bands' part of m0/m, (Ep/3)·[2/G + 1/(G + Δ)], at a `gap` G above the light holes. Eq. (S2)."""
    return kane_energy / 3 * (2 / gap + 1 / (gap + split_off))


@dataclass(frozen=True)
class Kane:
    """The gap, the split-off energy Δ and Kane's Ep, meV."""

    gap: float
    split_off: float
    kane_energy: float

    def valence_term(self, energy: float) -> float:
        """For an electron at `energy` above the band edge."""
        return valence_term(max(energy + self.gap, LEAST_GAP * self.gap), self.split_off, self.kane_energy)
