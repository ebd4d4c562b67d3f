"""A solved coupler."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from qwip_cli.physics.constants import MICRON, Array, ComplexArray
from qwip_cli.physics.optics.couplers.bands import Band
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.reduced import Reduced
from qwip_cli.records.variables import Record, quantity
from qwip_cli.spec.coupler import Sizes, coupler_of
from qwip_cli.spec.schema.light import CouplerSpec
from qwip_cli.spec.settings import Settings

# Raise it when the tuning, the media or the meshes change. A stored coupler then keeps its sizes, and is solved again.
_RULES = 3
_RANKS = (2, 3, 3, 3, 3)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CouplerResult(Record):
    """The sizes of [coupler], and its solution for later stages. A flat coupler's sizes are zero."""

    STAGE = "coupler"
    period_um: float = quantity("um")
    width_um: float = quantity("um")
    height_um: float = quantity("um")
    electrical_share: float = quantity("1")
    line_meV: float = quantity("meV")
    lowest_meV: float = quantity("meV")
    highest_meV: float = quantity("meV")
    other_line_meV: Array | None = quantity("meV", "other_band", added=True)
    other_lowest_meV: Array | None = quantity("meV", "other_band", added=True)
    other_highest_meV: Array | None = quantity("meV", "other_band", added=True)
    basis_shapes: np.ndarray = quantity("1", "basis_axis", role="state")
    basis_values: ComplexArray = quantity("1", "basis_entry", role="state")

    @classmethod
    def of(cls, couplers: Sequence[Coupler], sizes: Sizes) -> Self:
        """From the coupler of each band, the main one first."""
        coupler, *others = couplers
        arrays = [array for each in couplers for reduced in each.bases for array in reduced]
        lines, lows, highs = np.transpose([(each.line, *each.band) for each in others]) if others else (None,) * 3
        return cls(
            period_um=sizes.period / MICRON,
            width_um=sizes.width / MICRON,
            height_um=sizes.height / MICRON,
            electrical_share=coupler.geometry.electrical_share,
            line_meV=coupler.line,
            lowest_meV=coupler.band[0],
            highest_meV=coupler.band[1],
            other_line_meV=lines,
            other_lowest_meV=lows,
            other_highest_meV=highs,
            basis_shapes=np.array([_RULES, *(size for array in arrays for size in array.shape)]),
            basis_values=np.concatenate([np.zeros(1, complex), *(array.ravel() for array in arrays)]),
        )

    @property
    def is_current(self) -> bool:
        """Whether today's rules tuned and solved it."""
        return self.basis_shapes[:1].tolist() == [_RULES]

    def _bands(self) -> list[Band]:
        bands = [Band(self.line_meV, self.lowest_meV, self.highest_meV)]
        if self.other_line_meV is not None:
            others = np.array([self.other_line_meV, self.other_lowest_meV, self.other_highest_meV])
            bands += [Band(*each) for each in others.T.tolist()]
        return bands

    def restored(self, settings: Settings, request: CouplerSpec) -> tuple[Coupler, ...]:
        """The coupler of each band. They have no bases if the stored ones do not fit today's meshes."""
        sizes = Sizes(*(MICRON * each for each in (self.period_um, self.width_um, self.height_um)))
        couplers = tuple(coupler_of(settings, request, sizes, band) for band in self._bands())
        lengths, ranks = self.basis_shapes[1:].astype(int), np.tile(_RANKS, sum(len(each.meshes) for each in couplers))
        if not self.is_current or lengths.size != ranks.sum():
            return couplers
        shapes = np.split(lengths, np.cumsum(ranks))[:-1]
        flat = np.split(self.basis_values[1:], np.cumsum([shape.prod() for shape in shapes], dtype=int))[:-1]
        arrays = (values.reshape(shape) for values, shape in zip(flat, shapes, strict=True))
        for each in couplers:
            each.bases.extend(Reduced._make(islice(arrays, len(_RANKS))) for _ in each.meshes)
        return couplers
