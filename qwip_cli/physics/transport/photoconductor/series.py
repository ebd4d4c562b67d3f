"""Wells in series: one current, and the field that each needs for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.roots import root_between

# In ln(force): the step of the tables, how far they first reach, and below where a well is ohmic.
_STEP = 0.02
_FIRST_REACH = 5
_OHMIC = -400
# The least d ln J / d ln F. A well whose current falls with field has no one operating point; this gives it one.
_LEAST_SLOPE = 0.05
_FAR = 1e7

# ln J at rising forces.
Curve = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Division:
    """The current, and for each kind of well its force and its share of the differential resistance."""

    log_current: float
    forces: Array
    shares: Array

    def beyond(self, other: "Division") -> float:
        """This current less the other."""
        return float(-np.exp(self.log_current) * np.expm1(other.log_current - self.log_current))


def _table(curve: Curve, force: float, first: int, last: int) -> tuple[Array, Array]:
    """ln(F/force) and ln J, made to rise outwards from `force`, and carried on straight at both ends."""
    x = _STEP * np.arange(first, last + 1)
    logs = curve(force * np.exp(x))
    rises = np.maximum(np.diff(logs), _LEAST_SLOPE * _STEP)
    rising = np.cumsum(np.append(0, rises))
    rising += logs[-first] - rising[-first]
    ends = (rising[0] - _FAR, rising[-1] + _FAR * rises[-1] / _STEP)
    return np.array([x[0] - _FAR, *x, x[-1] + _FAR]), np.array([ends[0], *rising, ends[1]])


def _forces_at(log_current: float, tables: Sequence[tuple[Array, Array]]) -> Array:
    return np.array([np.interp(log_current, logs, x) for x, logs in tables])


def divide_voltage(curves: Sequence[Curve], lengths: Array, force: float) -> Division:
    """Share the voltage of a mean `force` among kinds of well, each of which fills `lengths` in all. Eq. (E19)."""
    if len(curves) == 1:
        return Division(float(curves[0](np.array([force]))[0]), np.array([force]), np.ones(1))
    lengths = lengths / lengths.sum()
    most = np.ceil(-np.log(lengths) / _STEP).astype(int) + 2
    first, last = np.full(len(curves), -_FIRST_REACH), np.minimum(_FIRST_REACH, most)
    while True:
        tables = [_table(*each) for each in zip(curves, [force] * len(curves), first, last, strict=True)]
        at_mean = [logs[1 - start] for (_, logs), start in zip(tables, first, strict=True)]

        def excess(log_current: float, tables: Sequence[tuple[Array, Array]] = tables) -> float:
            return float(np.logaddexp.reduce(_forces_at(log_current, tables) + np.log(lengths)))

        log_current = root_between(excess, min(at_mean) - 1e-3, max(at_mean) + 1e-3, xtol=1e-14, maxiter=500)
        x = _forces_at(log_current, tables)
        low, high = (x < _STEP * (first + 2)) & (first > _OHMIC), (x > _STEP * (last - 2)) & (last < most)
        if not (low.any() or high.any()):
            break
        first, last = (
            np.where(low, np.maximum(3 * first, _OHMIC), first),
            np.where(high, np.minimum(2 * last, most), last),
        )

    slopes = [
        np.interp(at, (xs[2:-1] + xs[1:-2]) / 2, np.diff(logs[1:-1])) for at, (xs, logs) in zip(x, tables, strict=True)
    ]
    resistances = lengths * np.exp(x) / slopes
    return Division(log_current, force * np.exp(x), resistances / resistances.sum())
