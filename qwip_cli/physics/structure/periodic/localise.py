"""The orthonormal combinations of a period's states that are eigenstates, except where nearly degenerate.

A pair split by less than a given resolution diagonalises z, and one split by over three times that diagonalises H.
Between, the angle moves smoothly from one to the other. Every period turns alike.
"""

import numpy as np

from qwip_cli.physics.constants import Array

SEPARATE = 3.0
# nm. States whose localised forms lie closer together than this are left as eigenstates.
_APART = 2.0
# Turns that share a state are each slowed by this many times the sum of the others, in radians.
_CROWDING = 2.0
_MOST_TURNS = 80
_SMALL_TURN = 1e-3
# Measured: a turn takes as long as this many eigenproblems of its size.
_WORK_PER_TURN = 2.0


def _smooth_step(x: Array) -> Array:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def _repeated(rows: Array, periods: int) -> Array:
    """The matrix over some periods whose block (a, a + d) is rows[d], for d ≥ 0; the rest is zero."""
    count = rows.shape[-1]
    matrix = np.zeros((periods, count, periods, count))
    for d, block in enumerate(rows):
        matrix[np.arange(periods - d), :, np.arange(d, periods)] = block
    return matrix.reshape(periods * count, -1)


def _symmetric(rows: Array, periods: int) -> Array:
    upper = _repeated(np.concatenate([rows[:1] / 2, rows[1:]]), periods)
    return upper + upper.T


def _angles(energy: Array, position: Array, home: slice, copies: np.ndarray, resolution: float) -> Array:
    """The turn that each pair (state of the home period, any state) would take alone."""
    ups = [np.subtract.outer(each.diagonal()[home], each.diagonal()) + 2j * each[home] for each in (energy, position)]
    splitting, distance = np.abs(ups)
    # Copies of one state stay apart until the field splits them by much more than their miniband's width.
    resolution = np.maximum(resolution, 4 * np.abs(energy[home]) * copies)
    local = _smooth_step((SEPARATE - splitting / resolution) / (SEPARATE - 1)) * _smooth_step(distance / _APART)
    eigen, apart = (np.exp(2j * np.angle(each)) for each in ups)
    return np.angle(local * apart + (1 - local) * eigen) / 4


def _cayley(generator: Array) -> Array:
    """The rotation (1 + A)⁻¹·(1 - A) of an antisymmetric A. For a small one, its series is as exact and quicker."""
    identity = np.eye(len(generator))
    if np.abs(generator).max() > _SMALL_TURN:
        return np.asarray(np.linalg.solve(identity + generator, identity - generator))
    square = generator @ generator
    return np.asarray(identity + 2 * (identity + square) @ (square - generator))


def localising(
    elements: Array, period: float, force: float, resolution: float, tolerance: float
) -> tuple[Array, float]:
    """The coefficients (d, j, i) of state j, d periods on, in each new state i. d runs from -reach to reach.

    `elements` are those of `Strip.elements`. It ends at a turn of `tolerance` radians.
    It also gives its work, in the unit of limits.SETTLING_WORK.
    """
    overlaps, energies, positions = elements
    reach, count = len(overlaps) // 2, overlaps.shape[-1]
    # One period more on each side keeps the ends away from the pairs that are read.
    periods, home = 2 * reach + 3, slice((reach + 1) * count, (reach + 2) * count)
    offsets = np.repeat(period * (np.arange(periods) - reach - 1), count)
    overlap = _symmetric(overlaps, periods)
    # An element in a block (a, b) is that of (0, b - a), moved on by a periods.
    moved = np.minimum.outer(offsets, offsets) * overlap
    energy, position = _symmetric(energies, periods) - force * moved, _symmetric(positions, periods) + moved

    norms = 1 / np.sqrt(overlap.diagonal())
    squares, vectors = np.linalg.eigh(norms[:, None] * overlap * norms)
    total = turn = norms[:, None] * (vectors / np.sqrt(np.maximum(squares, 1e-10))) @ vectors.T
    copies, work = np.tile(np.eye(count), periods), 0.0
    for _ in range(_MOST_TURNS):
        work += _WORK_PER_TURN * len(turn) ** 3
        energy, position = turn.T @ energy @ turn, turn.T @ position @ turn
        angles = _angles(energy, position, home, copies, resolution).reshape(count, periods, count)
        angles = angles.swapaxes(0, 1)[1:-1]
        angles[reach, np.arange(count), np.arange(count)] = 0.0
        sizes = np.abs(angles)
        loads = sizes.sum(axis=(0, 2))
        angles /= 1 + _CROWDING * (np.add.outer(loads, loads) - 2 * sizes)
        # Each pair is read from both its ends. No turn mends what the strip's ends make those disagree on.
        halves = np.tan((angles - angles[::-1].swapaxes(1, 2))[reach:] / 4)
        if 2 * np.abs(halves).max() < tolerance:
            break
        upper = _repeated(np.concatenate([np.triu(halves[:1]), halves[1:]]), periods)
        turn = _cayley(upper - upper.T)
        total = total @ turn
    return total[:, home].reshape(periods, count, count)[1:-1], work
