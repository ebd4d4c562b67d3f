"""Interfaces that are not sharp, donors that trail, and a Gaussian width."""

import numpy as np
import pytest
from devices import algaas, model
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtr

import qwip_cli
from qwip_cli.physics.optics.absorption import line_shape
from qwip_cli.physics.structure.grading import as_grown
from qwip_cli.physics.structure.stack import Layer, Stack

STANDARD = ((50.0, 0.26), (4.8, 0, 8e17))
SHEET = Stack(
    (Layer(20.0, 200.0, 0.067), Layer(6.0, 0.0, 0.067, donors=4e-3, doped_width=6.0), Layer(30.0, 200.0, 0.067))
)


@pytest.mark.parametrize("sigma", [0.3, 1.0])
def test_graded_levels_are_those_of_the_error_function(sigma):
    z, step = np.linspace(-30, 30, 6001, retstep=True)
    hop = 38.0998 / 0.067 / step**2
    edge = 200 * (ndtr((z - 3.5) / sigma) + ndtr((-z - 3.5) / sigma))
    dense = eigh_tridiagonal(edge + 2 * hop, np.full(z.size - 1, -hop), select="i", select_range=(0, 1))[0]
    layers = [{"thickness_nm": 50, "potential_meV": 200}, {"thickness_nm": 7, "potential_meV": 0}]
    sharp, graded = (
        qwip_cli.design({"layer": layers, "physics": {"interface_nm": each}}).design.levels_meV for each in (0, sigma)
    )
    assert graded[0] - sharp[0] == pytest.approx(dense[0] - sharp[0], rel=0.02)
    assert graded[:2] == pytest.approx(dense, abs=0.3)


@pytest.mark.parametrize("tail", [0.02, 0.5, 3.0])
def test_a_tail_keeps_the_donors_and_moves_their_centre_by_its_length(tail):
    grown = as_grown(SHEET, 0.0, tail)
    donors = np.array([layer.donors for layer in grown.layers])
    assert (grown.period, grown.donors) == pytest.approx((56.0, 4e-3))
    assert np.average(grown.interfaces[1:] - grown.thicknesses / 2, weights=donors) - 23 == pytest.approx(
        tail, rel=0.06, abs=0.03
    )


def test_a_tail_makes_the_two_signs_differ_and_a_slight_one_does_not():
    def ratio(**physics):
        found = model(algaas(*STANDARD), {f"physics.{key}": value for key, value in physics.items()})
        return -found.dark(77.0) / found.at(force=-found.force).dark(77.0)

    assert ratio(interface_nm=0.4) == pytest.approx(1, abs=1e-3)
    assert ratio(dopant_tail_nm=0.02) == pytest.approx(1, abs=0.02)
    assert ratio(dopant_tail_nm=2.0) > 2


def test_how_the_period_is_written_does_not_matter():
    growth = {"physics.interface_nm": 0.4, "physics.dopant_tail_nm": 1.5}
    sheets = (STANDARD, STANDARD[::-1], ((2.0, 0, 8e17), (50.0, 0.26), (2.8, 0, 8e17)))
    currents = [model(algaas(*layers), growth).dark(77.0) for layers in sheets]
    assert currents[1:] == pytest.approx([currents[0]] * 2, rel=0.01)


def test_a_gaussian_keeps_the_area_and_gives_voigts_width():
    photon = np.linspace(1, 600, 60_000)
    line = line_shape(photon, np.array(150.0), np.array(6.0), 12.0)
    assert np.trapezoid(line, photon) == pytest.approx(1, abs=0.01)
    # Olivero and Longbothum's formula (recalled).
    assert np.ptp(photon[line > line.max() / 2]) == pytest.approx(0.5346 * 6 + np.hypot(0.4654 * 6, 12), rel=0.005)
