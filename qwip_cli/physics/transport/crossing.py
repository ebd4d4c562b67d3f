"""The temperature at which a rising function crosses zero."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from qwip_cli.physics.roots import root_between

_STEP = 1.2
_TOLERANCE = 0.004  # K
# An excess this small counts as none. Even the log of a ratio that only goes as T is then within 0.01 K, to 400 K.
_MET = 2.5e-5


def find_crossing(excess: Callable[[float], float], low: float, guess: float, high: float) -> float | None:
    """A temperature between `low` and `high` where `excess` rises through zero, or None.

    The search walks from `guess` towards the crossing. If that finds none, it scans the other side.
    It closes in along 1/T, against which the log of an activated current is nearly straight.
    """

    @cache
    def at_inverse(inverse: float) -> float:
        return found if abs(found := excess(1 / inverse)) > _MET else 0.0

    def at(temperature: float) -> float:
        return at_inverse(1 / temperature)

    def between(colder: float, warmer: float) -> float:
        return 1 / root_between(at_inverse, 1 / warmer, 1 / colder, xtol=_TOLERANCE / warmer**2)

    start = here = min(max(guess, low), high)
    above = at(here) > 0
    while here != (low if above else high):
        there = max(here / _STEP, low) if above else min(here * _STEP, high)
        if (at(there) > 0) != above:
            return between(min(here, there), max(here, there))
        here = there
    ends = (start, high) if above else (low, start)
    for colder, warmer in pairwise(np.geomspace(*ends, 1 + math.ceil(math.log(ends[1] / ends[0], _STEP))).tolist()):
        if at(colder) <= 0 < at(warmer):
            return between(colder, warmer)
    return None
