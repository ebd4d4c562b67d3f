"""The height of a period's barrier, for stacks in which no one layer is the barrier.

`confining_edge` is what holds an electron in a well, and `barrier_top` what parts bound states from the continuum.
`Stack.barrier` is plainly the highest band edge, and `Stack.main_barrier` the layer at which a period is cut.
"""

from functools import lru_cache

import numpy as np

from qwip_cli.physics.constants import KINETIC
from qwip_cli.physics.structure.stack import Stack

# An electron feels the mean band edge over about this many decay lengths.
_AVERAGED = 3.0
# Ranked from the highest down, the part of the barrier whose mean edge is its height.
_RANKS = (0.25, 0.5)
_SAMPLES = 8


@lru_cache(maxsize=16)
def confining_edge(stack: Stack, floor: float) -> float:
    """The band edge, meV, of the layers that do most to hold an electron at `floor`. Eq. (S8).

    It is that of a plain barrier exactly, ignores spikes and steps, and is near the mean of a superlattice.
    It does not depend on how the period is written, and is continuous in every thickness and band edge.
    """
    if stack.barrier <= floor:
        return stack.barrier
    # A spec is checked for an impossible mass only once its structure is built.
    mass = max(min(layer.mass for layer in stack.layers), 1e-3)
    window = min(_AVERAGED * np.sqrt(KINETIC / (mass * (stack.barrier - floor))), 1e3 * stack.period)
    faces = stack.interfaces[:-1]
    corners = np.sort(np.append(faces - window / 2, faces + window / 2) % stack.period)
    widths = np.repeat(np.diff(corners, append=corners[0] + stack.period) / _SAMPLES, _SAMPLES)
    z = corners[0] + np.cumsum(widths) - widths / 2

    areas = np.cumsum(np.append(0.0, (stack.potentials - floor) * stack.thicknesses))
    periods, rests = np.divmod([z - window / 2, z + window / 2], stack.period)
    heights = np.diff(periods * areas[-1] + np.interp(rests, stack.interfaces, areas), axis=0)[0] / window

    order = np.argsort(-heights)
    # Each piece counts by its part in the tunnelling exponent.
    ranks = np.cumsum(np.append(0.0, (widths * np.sqrt(np.maximum(heights, 0)))[order]))
    if not ranks[-1]:
        return floor
    return float(np.round(floor + np.average(heights[order], weights=np.diff(np.clip(ranks / ranks[-1], *_RANKS))), 9))


def barrier_top(stack: Stack) -> float:
    """The highest band edge that layers with a third of the period's opacity reach. A spike does not count."""
    order = np.argsort(-stack.potentials)
    opacities = np.cumsum((stack.thicknesses * np.sqrt(stack.potentials - stack.floor))[order])
    return float(stack.potentials[order[np.argmax(opacities >= opacities[-1] / 3)]])
