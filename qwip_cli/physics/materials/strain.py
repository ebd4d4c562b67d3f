"""A zinc-blende layer grown coherently on a (001) substrate: its bands, and how thick it can be."""

import math
from dataclasses import dataclass, replace

from scipy.special import lambertw

from qwip_cli.physics.materials.kane import Kane

# Under a strain that no layer could hold, the gap keeps this share.
_LEAST_STRAINED_GAP = 0.2


@dataclass(frozen=True)
class Deformation:
    """The deformation potentials a_c, a_v and b in meV, with the gap's as a_c + a_v; and c12/c11. Eq. (S3)."""

    conduction: float
    valence: float
    shear: float
    stiffness_ratio: float

    def dilation(self, strain: float) -> float:
        """ΔV/V = 2ε∥ + ε⊥, for the in-plane strain ε∥, where ε⊥ = -2(c12/c11)·ε∥."""
        return 2 * strain * (1 - self.stiffness_ratio)

    def edge_shift(self, strain: float) -> float:
        return self.conduction * self.dilation(strain)

    def strained(self, kane: Kane, strain: float) -> Kane:
        """With the gaps to the light-hole and split-off bands, to which motion along z couples (Pikus and Bir)."""
        shear = -self.shear * (1 + 2 * self.stiffness_ratio) * strain
        splitting = math.sqrt(kane.split_off**2 + 2 * shear * kane.split_off + 9 * shear**2)
        hydrostatic = (self.conduction + self.valence) * self.dilation(strain)
        gap = kane.gap + hydrostatic - (shear + splitting - kane.split_off) / 2
        return replace(kane, gap=max(gap, _LEAST_STRAINED_GAP * kane.gap), split_off=splitting)


def critical_thickness(mismatch: float, lattice: float, stiffness_ratio: float, buried: bool) -> float:
    """Matthews and Blakeslee's equilibrium thickness (nm), for 60° dislocations with b = a/√2.

    h = n·b(1 - p/4)/(4π|f|(1 + p))·(ln(h/b) + 1), with Poisson's ratio p. A buried layer needs n = 2 dislocation
    lines to relax, and a film on top one.
    """
    burgers, poisson = lattice / math.sqrt(2), stiffness_ratio / (1 + stiffness_ratio)
    scale = (1 + buried) * (1 - poisson / 4) / (4 * math.pi * abs(mismatch) * (1 + poisson))
    # With a scale under one, no thickness is stable, and the formula ends at h = b.
    return burgers if scale <= 1 else float(-burgers * scale * lambertw(-1 / (math.e * scale), -1).real)
