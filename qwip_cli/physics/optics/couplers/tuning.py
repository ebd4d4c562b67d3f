"""The size at which a coupler gives its wells the most light at their line.

Absorption has several maxima against the size, so a whole range is searched. Few solutions do for that, because a
larger cell acts nearly as this one does at a higher frequency: one solution foresees its neighbours.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.lit import DISPLACEMENT

# The order of the meshes that are tried.
_ORDER = 2
# After the first trials across the range, so many may follow.
_MOST_FURTHER_TRIALS = 6
# The factors on its size that one trial foresees.
_FACTORS = np.geomspace(1 / 1.22, 1.22, 61)
# The search ends if the best size that it foresees is this near to one that was tried, in the first trials' steps.
_SETTLED = 0.06
# The light counts within 2 % of the line, and most at its middle. So the peak stays there, even for a sharp resonance.
_AROUND_LINE = np.linspace(0.98, 1.02, 9)
_WEIGHTS = np.bartlett(11)[1:-1] / 5


class SizeRange(NamedTuple):
    """In nm: the sizes that are `searched` throughout, and the wider range that is `allowed` if the best lies there.

    The first trials lie at most the factor `spacing` apart.
    """

    searched: tuple[float, float]
    allowed: tuple[float, float]
    spacing: float


def _foreseen(coupler: Coupler, susceptibility: Callable[[Array], ComplexArray]) -> Array:
    """The absorption at the line, if all its lengths were multiplied by each of _FACTORS. NaN beyond its band."""
    line = coupler.line * _AROUND_LINE
    low, high = max(coupler.band[0], _FACTORS[0] * line[0]), min(coupler.band[1], _FACTORS[-1] * line[-1])
    coupler = replace(coupler, order=_ORDER, polarised=True, cone=0.0, band=(low, high), bases=[])
    coupler.bases.append(coupler.trained(coupler.meshes[0], susceptibility))

    in_band = (_FACTORS * line[0] >= low) & (_FACTORS * line[-1] <= high)
    chi = np.tile(susceptibility(line), in_band.sum())
    loss = coupler.geometry.mean_susceptibility(chi).imag
    absorbed = loss * coupler.of_beam(np.outer(_FACTORS[in_band], line).ravel(), chi)[DISPLACEMENT]
    foreseen = np.full(_FACTORS.size, np.nan)
    foreseen[in_band] = absorbed.reshape(-1, line.size) @ _WEIGHTS
    return foreseen


def _best_foreseen(trials: dict[float, Array], allowed: tuple[float, float]) -> float:
    """Between two trials, each one's forecast counts by its nearness. So the forecast is exact at every trial."""
    tried = np.log(sorted(trials))
    candidates = np.arange(math.log(allowed[0]), math.log(allowed[1]), 0.002)
    total, weights = np.zeros((2, candidates.size))
    for size, own in zip(sorted(trials), np.eye(tried.size), strict=True):
        forecast = np.interp(candidates, np.log(size * _FACTORS), trials[size], left=np.nan, right=np.nan)
        nearness = np.where(np.isnan(forecast), 0.0, np.interp(candidates, tried, own))
        total += nearness * np.nan_to_num(forecast)
        weights += nearness
    return math.exp(candidates[np.argmax(total / (weights + 1e-300))])


def tuned_size(
    coupler_of: Callable[[float], Coupler], sizes: SizeRange, susceptibility: Callable[[Array], ComplexArray]
) -> float:
    """In nm. A size whose mesh would be too large is not tried, and the smallest one must not be such."""
    low, high = sizes.searched
    count = max(math.ceil(math.log(high / low) / math.log(sizes.spacing)), 1)
    first = (low * (high / low) ** ((np.arange(count) + 0.5) / count)).tolist()
    meshable = [size for size in first if coupler_of(size).is_meshable] or [low]
    trials = {size: _foreseen(coupler_of(size), susceptibility) for size in meshable}

    best = _best_foreseen(trials, sizes.allowed)
    for _ in range(_MOST_FURTHER_TRIALS):
        nearest = min(abs(math.log(best / size)) for size in trials)
        if nearest < _SETTLED * math.log(sizes.spacing) or not coupler_of(best).is_meshable:
            break
        trials[best] = _foreseen(coupler_of(best), susceptibility)
        best = _best_foreseen(trials, sizes.allowed)
    if coupler_of(best).is_meshable:
        return best
    return max(trials, key=lambda size: trials[size][_FACTORS.size // 2])
