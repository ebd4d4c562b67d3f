"""The choice of a basis that converges the minibands' edges."""

import numpy as np

from qwip_cli import limits
from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.bloch.basis import KANE_RANGE
from qwip_cli.physics.structure.bloch.elements import BlochElements
from qwip_cli.physics.structure.bloch.planewaves import LARGE_BASIS, PlaneWaves
from qwip_cli.physics.structure.stack import Stack

EDGE_TOLERANCE = 0.01  # meV
_SAFETY = 0.3
_GENEROUS_BASIS = 1200
# Found by trial: with fewer plane waves than this, the error of the top bands does not yet fall as size⁻³.
_WAVES_PER_BAND, _SPARE_WAVES = 1.35, 57
# States from elements are stored as this many times the smallest basis of plane waves.
_PROJECTED = 3
_FINENESSES = (0.8, 1.2, 2.0, 4.0)


def _odd(size: float) -> int:
    return int(size) // 2 * 2 + 1


def smallest_basis(stack: Stack, count: int) -> int:
    """A size from which the error falls steadily: it resolves the bands and the decay into the barriers."""
    decay = np.sqrt(stack.masses_at(stack.barrier).max() * (stack.barrier - stack.floor) / KINETIC)
    return _odd(max(_WAVES_PER_BAND * count + _SPARE_WAVES, 2.5 * decay * stack.period / np.pi))


def _edge_energies(stack: Stack, size: int, count: int) -> Array:
    basis = PlaneWaves(stack, size)
    return np.array([basis.energies(kz, count) for kz in (0.0, np.pi / stack.period)])


def _error(stack: Stack, coarse: Array, fine: Array, ratio: float) -> float:
    """The error left in `fine`, given that it falls as size⁻³.

    Bands beyond the range of any effective-mass model count for less, by the square of their height.
    """
    height = np.maximum((fine - stack.barrier) / KANE_RANGE, 1.0)
    return float((np.abs(fine - coarse) / height**2).max() / (ratio**3 - 1))


def basis_error(stack: Stack, size: int, count: int) -> float:
    """An estimate of the largest error in a band edge, meV, with a basis of this size."""
    other = _odd(size / 1.5) if size / 1.5 > 1.5 * count else _odd(size * 1.5 + 2)
    low, high = sorted((size, other))
    error = _error(stack, _edge_energies(stack, low, count), _edge_energies(stack, high, count), high / low)
    return error * (high / size) ** 3


def choose_basis(stack: Stack, count: int) -> tuple[int, float]:
    """The size that brings band edges well within EDGE_TOLERANCE, up to the limit, and its error."""
    size = smallest_basis(stack, count)
    # With fixed masses a basis of moderate size is cheap, so even the highest bands get one.
    generous = 0 if stack.nonparabolic else _GENEROUS_BASIS
    energies, wanted = _edge_energies(stack, size, count), 1.5 * size
    while True:
        larger = min(_odd(wanted), limits.PLANE_WAVES)
        finer = _edge_energies(stack, larger, count)
        error = _error(stack, energies, finer, larger / size)
        everywhere = float(np.abs(finer - energies).max() / ((larger / size) ** 3 - 1))
        size, energies = larger, finer
        needed, ideal = (size * np.cbrt(each / (_SAFETY * EDGE_TOLERANCE)) for each in (error, everywhere))
        wanted = 1.05 * max(needed, min(ideal, generous))
        if wanted <= 1.05 * size or size == limits.PLANE_WAVES:
            return size, error
        # A short step, or one from an already large basis, is safe to take without another check.
        if needed < 1.5 * size or size > 2 * LARGE_BASIS:
            larger = min(_odd(wanted + 1), limits.PLANE_WAVES)
            return larger, error * (size / larger) ** 3
        wanted = min(wanted, 3 * size)


def _top_of(stack: Stack, count: int) -> float:
    """An energy above the lowest `count` bands."""
    height = stack.barrier - stack.floor
    while stack.bands_below(stack.floor + height) < count + 1:
        height *= 1.1
    return stack.floor + height


def choose_elements(stack: Stack, count: int) -> tuple[BlochElements, float]:
    """Elements that bring band edges well within EDGE_TOLERANCE, and their error."""
    size, ceiling = min(_odd(_PROJECTED * smallest_basis(stack, count)), limits.PROJECTED_WAVES), _top_of(stack, count)
    coarse = None
    for fineness in _FINENESSES:
        basis = BlochElements(stack, size, ceiling, fineness)
        energies = basis.solve(0.0, count)[0]
        # The error falls exponentially, so the finer of two has at most a third of their difference.
        error = np.inf if coarse is None else _error(stack, coarse, energies, np.cbrt(4))
        if error < _SAFETY * EDGE_TOLERANCE:
            break
        coarse = energies
    return basis, error
