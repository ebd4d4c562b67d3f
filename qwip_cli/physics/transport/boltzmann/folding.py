"""Functions of k_z, folded onto the positive half of the zone: f(k) + f(-k) + i·[f(k) - f(-k)].

The real part is the even one, which holds the electrons. The imaginary part is the odd one, which carries the current.
The first axis is k_z.
"""

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray


def fold(whole: Array) -> ComplexArray:
    half = len(whole) // 2
    positive, negative = whole[half:], whole[half - 1 :: -1]
    return positive + negative + 1j * (positive - negative)


def unfold(folded: ComplexArray) -> Array:
    return np.concatenate([(folded.real - folded.imag)[::-1], folded.real + folded.imag]) / 2


def magnitudes(folded: ComplexArray) -> Array:
    """|f(k)| + |f(-k)|."""
    return np.maximum(np.abs(folded.real), np.abs(folded.imag))


def central_difference(even: Array) -> Array:
    """f[k+1] - f[k-1] of an even function, which repeats its last value beyond each end of the half zone."""
    padded = np.concatenate([even[:1], even, even[-1:]])
    return padded[2:] - padded[:-2]


def across_bands(matrix: Array, folded: ComplexArray) -> ComplexArray:
    """matrix @ folded, in real arithmetic, for a matrix (k_z, to band, from band) that is even in k_z."""
    return (matrix @ folded.view(float)).view(complex)
