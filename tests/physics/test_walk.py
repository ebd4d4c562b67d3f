"""The walk against the counting statistics of a dense generator, whose eigenvalue gives the cumulants."""

import numpy as np
import pytest

from qwip_cli.physics.transport.photoconductor.walk import Walk


def random_walk(random):
    between, rates = np.exp(random.uniform(-3, 1, (3, 3))), np.exp(random.uniform(-3, 1, (3, 3)))
    return Walk.of(between * (1 - np.eye(3)), *rates, random.uniform(1, 5))


def cumulants(walk, hop):
    """The rates at which the mean and the variance of the position grow."""

    def growth(s):
        counted = walk.rates * np.where(walk.steps, np.cosh(s) + hop * np.sinh(s), 1)
        return np.linalg.eigvals(counted - np.diag(walk.rates.sum(axis=1))).real.max()

    return (growth(1e-3) - growth(-1e-3)) / 2e-3, (growth(1e-3) + growth(-1e-3)) / 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("hop", [1e-3, 0.4, 1.0])
def test_the_current_and_the_noise_are_the_cumulants_of_the_position(seed, hop):
    walk = random_walk(np.random.default_rng(seed))
    steps = walk.shares @ np.sum(walk.rates * walk.steps, axis=1)
    assert (hop * steps, steps * (1 + hop**2 * walk.correlation)) == pytest.approx(cumulants(walk, hop), rel=1e-4)


@pytest.mark.parametrize("light", [1e-3, 0.1])
@pytest.mark.parametrize("hop", [0.0, 0.4, 1.0])
def test_light_that_climbs_a_cold_ladder_brings_all_the_noise(light, hop):
    dark = Walk.of(np.array([[0, 0], [2.0, 0]]), np.zeros(2), np.zeros(2), np.array([0.15, 0.05]), 1.5)
    optical = light * np.array([[0.1, 1, 0.2], [1, 0, 3], [0, 0, 0]])
    lit = dark.lit(optical)
    assert lit.added_variance(dark, optical, hop) == pytest.approx(cumulants(lit, hop)[1], rel=1e-4)
