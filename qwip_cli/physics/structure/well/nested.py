"""Nested wells whose levels are spaced as asked, with the barrier top as the last rung."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.stack import Layer, Stack
from qwip_cli.physics.structure.well.isolated import IsolatedWell

# Layers from the centre to the barrier, for their total widths and nominal heights (meV) above the floor of the well.
# A height only has to grow with the true one.
NestedLayers = Callable[[Array, Array], Sequence[Layer]]


def _nest(shape: Array, layers_of: NestedLayers, barrier_width: float) -> Stack:
    """The stack for shape = (step widths, step heights), each from the centre outwards."""
    widths, rises = np.split(shape, 2)
    totals = np.concatenate([widths[:1], 2 * widths[1:], [barrier_width]])
    centre, *steps, barrier = (
        replace(layer, thickness=float(width))
        for layer, width in zip(layers_of(totals, np.cumsum([0.0, *rises])), [*widths, barrier_width], strict=True)
    )
    return Stack((barrier, *steps[::-1], centre, *steps))


def _parabolic_staircase(levels: int, step: float, mass: float) -> Array:
    """Equally wide steps that follow the harmonic well of this spacing, cut off at the last rung."""
    wells = (levels + 1) // 2
    depth = (levels + 0.45) * step
    half_width = 2 * np.sqrt(KINETIC * depth / mass) / step
    edges = np.arange(1, wells + 1) / (wells + 0.35)
    heights = np.append(((edges[:-1] + edges[1:]) / 2) ** 2, 1.0) * depth
    widths = np.diff(edges, prepend=-edges[0]) * half_width
    return np.concatenate([widths, np.diff(heights, prepend=0.0)])


def design_ladder(steps: Array, layers_of: NestedLayers, barrier_width: float, mass: float) -> Stack:
    """ceil(n/2) nested wells with n levels. `steps` are the gaps between them, and last the one to the barrier top.

    For an odd count the spare parameter puts the next state at the barrier top. That makes a square system,
    which is solved from a staircase parabola for `mass`.
    """
    levels, step = steps.size, float(steps.mean())
    depths = np.append(np.cumsum(steps[::-1])[::-1], 0.0).tolist()
    start = np.log(_parabolic_staircase(levels, step, mass))

    def mismatch(log_shape: Array) -> list[float]:
        well = IsolatedWell(_nest(np.exp(log_shape), layers_of, barrier_width), 0)
        top = well.barrier.potential
        return [well.quantum_number(top - depths[n]) - (n + 1) for n in range(start.size)]

    fit = least_squares(
        mismatch, start, bounds=(start - 3, start + 3), xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=100
    )
    stack = _nest(np.exp(fit.x), layers_of, barrier_width)
    # Unequal steps may bind the state that equal ones leave just above the top.
    if np.abs(fit.fun).max() > 1e-9 or IsolatedWell(stack, 0).count() > levels + bool(np.ptp(steps)):
        raise NoAnswerError(
            f"no nested wells in this material hold just {levels} levels {step:.4g} meV apart; "
            "ask for fewer levels or a lower frequency"
        )
    return stack


def ladder_functional(levels: Sequence[float], barrier: float, count: int, step: float) -> float:
    """The paper's measure of a design: (1 - δ) + variance of the gaps + |mean gap - step|, in meV units."""
    gaps = np.diff([*levels, barrier])
    return float((len(levels) != count) + gaps.var() + abs(gaps.mean() - step))
