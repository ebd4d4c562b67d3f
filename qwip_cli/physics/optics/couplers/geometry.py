"""What the light meets: layers between two half-spaces, some with a line or a square in each period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray

# The media that every wafer has. Its own layers have names of their own.
AIR, SUBSTRATE, METAL, WELLS = "air", "substrate", "metal", "wells"


class Slab(NamedTuple):
    """`thickness` nm of a `medium`. With an `inset`, the cell's line or square is of that medium instead."""

    thickness: float
    medium: str
    inset: str | None = None


@dataclass(frozen=True)
class Geometry:
    """The `slabs` run from the lit side, whose half-space is `entry`, to the half-space `exit`. Sizes are in nm.

    Lines run along y. A flat stack has no `period`. `wells` are the media of the groups that the current passes, in the
    order of growth, each in one slab; `idle_wells` are those of any others.
    """

    entry: str
    slabs: tuple[Slab, ...]
    exit: str
    period: float = 0.0
    width: float = 0.0
    squares: bool = False
    wells: tuple[str, ...] = (WELLS,)
    idle_wells: tuple[str, ...] = ()
    lit_from_top: bool = False  # whether the light runs against the direction of growth

    @property
    def _patterned(self) -> slice:
        numbers = [n for n, slab in enumerate(self.slabs) if slab.inset]
        return slice(numbers[0], numbers[-1] + 1) if numbers else slice(len(self.slabs), len(self.slabs))

    @property
    def zone(self) -> tuple[Slab, ...]:
        """The slabs that need a mesh."""
        return self.slabs[self._patterned]

    @property
    def before(self) -> tuple[Slab, ...]:
        """The flat slabs on the lit side, from the zone outward."""
        return self.slabs[: self._patterned.start][::-1]

    @property
    def after(self) -> tuple[Slab, ...]:
        return self.slabs[self._patterned.stop :]

    @property
    def media(self) -> list[str]:
        """Those of the zone."""
        return sorted({name for slab in self.zone for name in (slab.medium, slab.inset) if name})

    @property
    def electrical_share(self) -> float:
        """The share of the cell's area that holds wells."""
        etched = any(slab.inset in self.wells for slab in self.slabs)
        return (self.width / self.period) ** (1 + self.squares) if etched else 1.0

    @property
    def metal_height(self) -> float:
        """The depth of a grating, or the thickness of an antenna's metal."""
        return sum(slab.thickness for slab in self.zone if METAL in (slab.medium, slab.inset))

    @property
    def well_shares(self) -> Array:
        """Each group's share of the thickness of the `wells`."""
        thicknesses = {slab.inset or slab.medium: slab.thickness for slab in self.slabs}
        found = np.array([thicknesses[name] for name in self.wells])
        return np.asarray(found / found.sum())

    def mean_susceptibility(self, chi: ComplexArray) -> ComplexArray:
        """Over the thickness of the `wells`, whose χ is (group, photon), or (photon) for all."""
        return np.asarray(self.well_shares @ np.broadcast_to(chi, (len(self.wells), chi.shape[-1])))
