"""The size at which a coupler gives the wells' line the most light."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.lit import DISPLACEMENT

# The order of the meshes that are tried, and how many at most.
_ORDER, _MOST_TRIALS = 2, 5
# The factors on the size that one trial foresees; and how near to one the last must be.
_FACTORS, _SETTLED = np.geomspace(1 / 1.35, 1.35, 61), 0.025
# Where the line is sampled, in its full widths from its middle.
_ACROSS = np.linspace(-0.5, 0.5, 5)


def tuned_size(
    coupler_of: Callable[[float], Coupler],
    start: float,
    largest: float,
    susceptibility: Callable[[Array], ComplexArray],
    linewidth: float,
) -> float:
    """The size, nm, with the largest mean absorption over the line's full width.

    A larger cell acts nearly as this one does at a higher frequency. So one solution, with the line moved instead,
    foresees the best size, and the next corrects it.
    """
    size, tried = min(start, largest), {}
    for _ in range(_MOST_TRIALS):
        coupler = replace(coupler_of(size), order=_ORDER, polarised=True, cone=0.0, returns=False)
        coupler.bases.append(coupler.trained(coupler.meshes[0], susceptibility))
        line = coupler.line + linewidth * _ACROSS
        moved = _FACTORS * coupler.line
        factors = _FACTORS[(moved >= coupler.band[0]) & (moved <= coupler.band[1])]
        chi = np.tile(susceptibility(line), factors.size)
        absorbed = chi.imag * coupler.of_beam(np.outer(factors, line).ravel(), chi)[DISPLACEMENT]
        means = absorbed.reshape(factors.size, -1).mean(axis=1)
        tried[size], best = float(np.interp(1.0, factors, means)), min(size * factors[means.argmax()], largest)
        if abs(best / size - 1) < _SETTLED:
            return float(best)
        size = float(best)
    return max(tried, key=tried.__getitem__)
