"""How well least squares knows its parameters. Each runs from 0 to 1 between its bounds."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, stdtrit

from qwip_cli.physics.constants import Array

# No residual is taken as known to better than this: the models' own grids are no smoother.
_LEAST_SCATTER = 1e-4


def standard_deviation(residuals: Array, fitted: float) -> float:
    """Of independent readings, √(Σr²/(n - p)), where p = `fitted` values were taken from the n readings."""
    return math.sqrt(float(residuals @ residuals) / max(residuals.size - fitted, 1.0))


def scatter(residuals: Array, fitted: float) -> float:
    """The error of one reading, were the readings independent, with `fitted` values taken from them.

    Where neighbours err alike, as after smoothing or with a wrong line shape, they count as fewer readings.
    """
    count, squares = residuals.size, float(residuals @ residuals)
    alike = float(residuals[1:] @ residuals[:-1]) / (squares or 1.0)
    correlation_length = min((1 + alike) / (1 - alike + 1e-12), count / 4) if alike > 2 / math.sqrt(count) else 1.0
    return max(math.sqrt(max(correlation_length, 1.0)) * standard_deviation(residuals, fitted), _LEAST_SCATTER)


def moved_by(
    shifts: Sequence[Array], slopes: Sequence[Array], residuals: Sequence[Array], nuisances: Sequence[int]
) -> Array:
    """How far the parameters would move, but for the sign, if each measurement's residuals gained its `shifts`."""
    weights = [scatter(left, taken) ** -2 for left, taken in zip(residuals, nuisances, strict=True)]
    curvature = sum(weight * each.T @ each for weight, each in zip(weights, slopes, strict=True))
    pull = sum(weight * shift @ each for weight, shift, each in zip(weights, shifts, slopes, strict=True))
    return np.asarray(np.linalg.solve(curvature + np.eye(slopes[0].shape[1]), pull))


def covariance(slopes: Sequence[Array], residuals: Sequence[Array], nuisances: Sequence[int]) -> Array:
    """From each measurement's slopes (reading, parameter) and residuals. The bounds keep it from exceeding one."""
    count = slopes[0].shape[1]
    used = [extra + count / len(slopes) for extra in nuisances]
    for _ in range(3):
        weighted = [each / scatter(left, taken) for each, left, taken in zip(slopes, residuals, used, strict=True)]
        plain = np.linalg.inv(sum(each.T @ each for each in weighted) + np.eye(count))
        leverages = [np.sum(each @ plain * each, axis=1) for each in weighted]
        used = [extra + float(each.sum()) for extra, each in zip(nuisances, leverages, strict=True)]

    # Noise that grows with the signal matters more than its mean says. White's estimate allows for that.
    uneven = np.eye(count)
    for each, left in zip(weighted, residuals, strict=True):
        shares = left**2 / np.mean(left**2) if left.any() else np.ones(left.size)
        uneven += (each.T * shares) @ each
    widening = np.sqrt(np.maximum((plain @ uneven @ plain).diagonal() / plain.diagonal(), 1))

    # With few readings the scatter is itself uncertain. Student's factor keeps two errors at 95 %.
    freedom = max(min(left.size - taken for left, taken in zip(residuals, used, strict=True)), 1.0)
    widening *= stdtrit(freedom, ndtr(2.0)) / 2
    return plain * np.outer(widening, widening)
