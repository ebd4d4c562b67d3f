"""Functions of k_z, folded onto the positive half of the zone: f(k) + f(-k) ± i·[f(k) - f(-k)].

The real part is the even one, which holds the electrons. The imaginary part is the odd one, which carries the current.
The first axis is k_z, and the sign alternates along it, which lets DriftRings solve a ring as an open chain.
"""

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray


def _alternating(odd: Array) -> Array:
    signed = odd.copy()
    signed[1::2] *= -1
    return signed


def fold(whole: Array) -> ComplexArray:
    half = len(whole) // 2
    positive, negative = whole[half:], whole[half - 1 :: -1]
    return positive + negative + 1j * _alternating(positive - negative)


def unfold(folded: ComplexArray) -> Array:
    even, odd = folded.real, _alternating(folded.imag)
    return np.concatenate([(even - odd)[::-1], even + odd]) / 2


def magnitudes(folded: ComplexArray) -> Array:
    """|f(k)| + |f(-k)|."""
    return np.maximum(np.abs(folded.real), np.abs(folded.imag))


def central_difference(even: Array) -> Array:
    """f[k+1] - f[k-1] of an even function, which repeats its last value beyond each end of the half zone.

    The difference is odd, and has the signs of a folded function's imaginary part.
    """
    padded = np.concatenate([even[:1], even, even[-1:]])
    return _alternating(padded[2:] - padded[:-2])


def across_bands(matrix: Array, folded: ComplexArray) -> ComplexArray:
    """matrix @ folded, in real arithmetic, for a matrix (k_z, to band, from band) that is even in k_z."""
    return (matrix @ folded.view(float)).view(complex)
