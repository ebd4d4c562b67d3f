"""The wells of a stack, as the minima of a smoothed potential; and which of them are coupled, or hold electrons."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.elements import Mesh
from qwip_cli.physics.structure.height import confining_edge
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.cell import Cell, Link, tidy

# The tunnelling exponent 2∫κ dz above which wells are separate. Below it they are split by more than a linewidth
# or nearly so. Where all barriers are thin, the range shrinks to keep the thickest above `_THICK`'s share.
_SEPARATE = (8.0, 16.0)
_THICK = 18.0
# A well that lies this share of the barrier height above one that it is coupled to is empty.
_DRAINED = (0.2, 0.35)
# A well with under this share of the best-doped one's donors is part of the barrier.
_DOPED = (0.005, 0.02)
# If nothing is doped, so is one with under this share of the deepest one's depth.
_SHALLOW = (0.1, 0.2)
# Phonons carry electrons from well to well through a barrier of less than this exponent.
_HOPPING = 22.0
# The exponent between the two ends of a stack that does not repeat.
_NEVER = 1e6
_RESOLUTION = 1e-4

# Groups of indices of the landscape's minima. A group may run past the end of the period.
Groups = tuple[tuple[int, ...], ...]


class Landscape:
    """W = floor + 1/u, where (H - floor)·u = 1: the potential that a wave feels (Filoche and Mayboroda, recalled).

    It is smooth, averages over superlattices and spikes, and has a minimum near the ground level of each well.
    Eq. (S9).

    The stack repeats, unless it is given the `periods` that it holds. It then ends in barriers, and takes its
    scales of height and thickness from those.
    """

    def __init__(self, stack: Stack, periods: Sequence["Landscape"] = ()) -> None:
        self.stack, self._periods = stack, periods
        self.height: float = (
            max(confining_edge(each.stack, each.stack.floor) for each in periods or [self]) - stack.floor
        )
        mesh = Mesh(stack, 0.0, stack.floor + 2 * self.height, fineness=1.5)
        # The last node is the first.
        closing = sparse.eye_array(mesh.size, mesh.size - 1) + sparse.eye_array(
            mesh.size, mesh.size - 1, k=1 - mesh.size
        )
        gradient, nodes = mesh.gradient @ closing, mesh.nodes % (mesh.size - 1)
        masses = np.array([layer.mass for layer in stack.layers])[mesh.layers]
        matrix = gradient.T @ sparse.diags_array(KINETIC * mesh.weights / masses) @ gradient
        matrix += sparse.diags_array(np.bincount(nodes, mesh.weights * (mesh.edges - stack.floor)))
        self._values = stack.floor + 1 / spsolve(matrix.tocsc(), np.bincount(nodes, mesh.weights))
        self._scale = 2 * np.bincount(nodes, mesh.weights * np.sqrt(masses / KINETIC))
        self._minima, self.positions, self.levels = self._find_minima(mesh.z[np.unique(nodes, return_index=True)[1]])

        # exponents[i, j]: at the level of i, from it to j, going right. To itself is once round the period.
        sums = np.array([self._exponents(level) for level in self.levels])
        self._round = sums[:, -1] + (_NEVER if periods else 0.0)
        self._exponent = sums[:, :-1] - sums.diagonal()[:, None]
        self._exponent += np.tri(self.levels.size) * self._round[:, None]

    def _find_minima(self, z: Array) -> tuple[np.ndarray, Array, Array]:
        """The nodes nearest the minima, and the minima of parabolas through them."""
        values, period = self._values, self.stack.period
        # Rounding must not make wells of a flat barrier.
        coarse = np.round((values - values.min()) / self.height, 10)
        found = np.flatnonzero((coarse < np.roll(coarse, 1)) & (coarse <= np.roll(coarse, -1)))
        found = found if found.size else np.array([0])
        before, after = found - 1, (found + 1) % z.size
        back, ahead = (z[found] - z[before]) % period, (z[after] - z[found]) % period
        falling, rising = (values[found] - values[before]) / back, (values[after] - values[found]) / ahead
        curvature = np.maximum((rising - falling) / (back + ahead), 1e-300)
        shift = np.clip((ahead - rising / curvature) / 2, -back / 2, ahead / 2)
        return found, z[found] + shift, np.round(values[found] - curvature * shift**2, 5)

    def _exponents(self, level: float) -> Array:
        """2∫κ dz at one energy from z = 0 to each minimum, and then to the end of the period."""
        parts = self._scale * np.sqrt(np.maximum(self._values - level, 0))
        return np.append((np.cumsum(parts) - parts / 2)[self._minima], parts.sum())

    def _apart(self, first: int, second: int) -> float:
        """The exponent from one minimum rightwards to another, at the higher of their levels."""
        if first == second or self.levels[first] >= self.levels[second]:
            return float(self._exponent[first, second])
        return float(self._round[second] - self._exponent[second, first])

    def position(self, index: int) -> float:
        periods, rest = divmod(index, self.levels.size)
        return float(self.positions[rest] + periods * self.stack.period)

    def level(self, index: int) -> float:
        return float(self.levels[index % self.levels.size])

    def gaps(self, groups: Groups) -> list[tuple[int, int]]:
        """The minima on either side of the barrier after each group."""
        firsts = [group[0] for group in groups[1:]] + [groups[0][0] + self.levels.size]
        return [(group[-1], first) for group, first in zip(groups, firsts, strict=True)]

    def _held(self, separate: float, drained: float) -> tuple[list[int], list[float]]:
        """The minima that no deeper one drains, and the exponent from each to the next."""
        shortest = np.minimum(self._exponent, self._round[:, None] - self._exponent)
        drains = (self.levels[:, None] - self.levels > drained * self.height) & (shortest < separate)
        held = np.flatnonzero(~drains.any(axis=1)).tolist()
        return held, [self._apart(first, second) for first, second in pairwise([*held, held[0]])]

    def _coupled_groups(self, separate: float, drained: float) -> Groups:
        count, (held, apart) = self.levels.size, self._held(separate, drained)
        thickest = min((max(each._held(separate, drained)[1]) for each in self._periods), default=max(apart))
        limit = separate * min(1.0, thickest / _THICK)
        ends = [n + 1 for n, exponent in enumerate(apart) if exponent >= limit]
        twice = [index - count for index in held] + held
        bounds = [ends[-1], *(end + len(held) for end in ends)]
        return tuple(tuple(twice[start:end]) for start, end in pairwise(bounds))

    def groups(self, strictness: float) -> tuple[Groups, bool]:
        """The wells that hold electrons, with each threshold this far through its range; and `has_empty_well`."""
        ranges = (_SEPARATE, _DRAINED, _DOPED, _SHALLOW)
        separate, drained, doped, shallow = (low + strictness * (high - low) for low, high in ranges)
        groups = self._coupled_groups(separate, drained)
        cuts = [(self.position(first) + self.position(second)) / 2 for first, second in self.gaps(groups)]
        donors = np.diff(self.stack.donors_before(np.array([cuts[-1] - self.stack.period, *cuts])))
        depths = self.stack.floor + self.height - np.array([min(map(self.level, group)) for group in groups])
        kept = donors >= doped * donors.max() if donors.any() else depths >= min(shallow * depths.max(), depths.max())
        empty = bool(np.any(depths[~kept] > depths[kept].max() / 2))
        return tuple(group for group, keep in zip(groups, kept, strict=True) if keep), empty

    def steps(self, groups: Groups) -> tuple[float, ...]:
        sums = self._exponents(self.levels.min())
        for first, second in self.gaps(groups):
            periods, rests = np.divmod(np.arange(first, second + 1), self.levels.size)
            if np.diff(sums[rests] + periods * sums[-1]).max() < _HOPPING:
                return tuple((self.levels - self.levels.min()).tolist())
        return ()

    def link(self, first: int, second: int) -> Link:
        layers = self.stack.between(self.position(first), self.position(second))
        return Link.of(layers, (self.level(first), self.level(second)))

    def cells(self, groups: Groups, lefts: Sequence[Link], rights: Sequence[Link]) -> tuple[Cell, ...]:
        """With these links on their two sides. Beyond either end of a stack is taken to lie a well like the last."""
        cores = [
            tidy(self.stack.between(self.position(group[0]), self.position(group[-1]))) if group[1:] else Stack(())
            for group in groups
        ]
        widths = [
            left.own.rim + core.period + right.own.rim for left, core, right in zip(lefts, cores, rights, strict=True)
        ]
        before, after = (widths[0], widths[-1]) if self._periods else (widths[-1], widths[0])
        spacings = [
            round(link.layers.period - link.own.rim - link.far.rim + (width + following) / 2, 6)
            for link, (width, following) in zip(
                [lefts[0].reversed(), *rights], pairwise([before, *widths, after]), strict=True
            )
        ]
        return tuple(
            Cell(lefts[n], cores[n], rights[n], min(map(self.level, group)), (spacings[n], spacings[n + 1]))
            for n, group in enumerate(groups)
        )

    def weighted_groups(self) -> dict[tuple[Groups, bool], float]:
        """Each answer that `groups` gives, with its share of the thresholds' range."""
        weights: dict[tuple[Groups, bool], float] = defaultdict(float)
        pending = [(0.0, self.groups(0.0), 1.0, self.groups(1.0))]
        while pending:
            low, at_low, high, at_high = pending.pop()
            if at_low == at_high or high - low < _RESOLUTION:
                weights[at_low] += high - low
            else:
                middle = (low + high) / 2
                at_middle = self.groups(middle)
                pending += [(low, at_low, middle, at_middle), (middle, at_middle, high, at_high)]
        return weights


@lru_cache(maxsize=4)
def period_landscape(stack: Stack) -> Landscape:
    return Landscape(stack.evened())
