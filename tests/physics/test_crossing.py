import math

import numpy as np
import pytest

from qwip_cli.physics.transport.crossing import find_crossing


@pytest.mark.parametrize("guess", [1, 7, 55, 400])
def test_an_activated_ratio_crosses_where_it_must_from_any_guess(guess):
    assert find_crossing(lambda kelvin: 20 - 1100 / kelvin, 1, guess, 400) == pytest.approx(55, abs=0.01)


@pytest.mark.parametrize(("sign", "guess", "expected"), [(1, 10, 100), (-1, 300, 60), (1, 1, 100), (-1, 400, 60)])
def test_a_crossing_on_the_side_that_the_walk_leaves_is_found(sign, guess, expected):
    def excess(kelvin):
        return sign * math.log(kelvin / 60) * math.log(kelvin / 100)

    assert find_crossing(excess, 1, guess, 400) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("value", [-1.0, 1.0])
@pytest.mark.parametrize("guess", [1, 15, 400])
def test_with_no_crossing_the_range_is_covered_once(value, guess):
    tried = []
    assert find_crossing(lambda kelvin: tried.append(kelvin) or value, 1, guess, 400) is None
    assert np.diff(np.log(sorted([1, *tried, 400]))).max() < math.log(1.201)
    assert len(tried) <= 35
