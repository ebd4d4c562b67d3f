"""What the light meets: layers between two half-spaces, some with a line or a square in each period."""

from dataclasses import dataclass
from typing import NamedTuple

# The media. The wells are uniaxial, and the closing barrier is their host without them.
AIR, SUBSTRATE, METAL = "air", "substrate", "metal"
BOTTOM, TOP, WELLS, BARRIER = "bottom contact", "top contact", "wells", "barrier"


class Slab(NamedTuple):
    """`thickness` nm of a `medium`. With an `inset`, the cell's line or square is of that medium instead."""

    thickness: float
    medium: str
    inset: str | None = None


@dataclass(frozen=True)
class Geometry:
    """The `slabs` run from the lit side, whose half-space is `entry`, to the half-space `exit`. Sizes are in nm.

    Lines run along y. A flat stack has no `period`.
    """

    entry: str
    slabs: tuple[Slab, ...]
    exit: str
    period: float = 0.0
    width: float = 0.0
    squares: bool = False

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
        etched = any(slab.inset == WELLS for slab in self.slabs)
        return (self.width / self.period) ** (1 + self.squares) if etched else 1.0

    @property
    def lit_from_top(self) -> bool:
        """Whether the light runs against the direction of growth."""
        order = [slab.inset or slab.medium for slab in self.slabs]
        return TOP in order[: order.index(WELLS)]
