"""The root of a function of one variable."""

from collections.abc import Callable

from scipy.optimize import brentq


def root_between(function: Callable[[float], float], low: float, high: float, **options: float) -> float:
    """By Brent's method, with the `options` of scipy's brentq.

    That leaves the function it is given to the garbage collector, with all the arrays that it holds. So `function`
    goes in as an argument.
    """
    return float(brentq(lambda place, given: given(place), low, high, (function,), **options))
