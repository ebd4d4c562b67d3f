"""A doped contact, against the closed forms of Thomas, Fermi and Richardson."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from devices import EMISSION, ideal, model
from scipy import constants as si

MASS, DONORS, EPSILON, MEV = 0.067 * si.m_e, 1e24, 12.9 * si.epsilon_0, 1e-3 * si.e
FERMI = si.hbar**2 * (3 * np.pi**2 * DONORS) ** (2 / 3) / (2 * MASS)
SCREENING_LENGTH = np.sqrt(2 * EPSILON * FERMI / (3 * DONORS * si.e**2))
RICHARDSON = MASS * si.k**2 / (2 * np.pi**2 * si.hbar**3) * 1e-30  # electrons/(nm²·ps·K²)


def contacts(kelvin, fineness=0.4):
    """Between contacts of 10¹⁸ cm⁻³, behind barriers of 200 meV."""
    spec = ideal((40, 200, 0.067), (5, 0, 0.067), periods=3, contacts={"doping_cm3": 1e18}, transport=EMISSION)
    spec["layer"][1]["doping_cm2"] = 3e11
    return (
        model(spec, {"physics.exchange_correlation": False, "grid.fineness": fineness})
        .dark_states(kelvin)[0]
        .chain.contacts
    )


def test_a_weak_field_is_screened_within_the_thomas_fermi_length_and_a_strong_one_depletes():
    contact = contacts(4.0).bulks[0]
    assert contact.fermi_energy == pytest.approx(FERMI / MEV, rel=1e-3)
    assert contact.band_bending(0.05) == pytest.approx(0.05 * SCREENING_LENGTH * 1e9, rel=0.005)
    depleted = EPSILON * 3e7**2 / (2 * DONORS) + 0.4 * FERMI
    assert contact.band_bending(-30.0) == pytest.approx(-depleted / MEV, rel=0.005)


def test_the_supply_over_a_barrier_that_reflects_nothing_is_richardsons():
    found = contacts(100.0)
    energies = np.linspace(200, 500, 301)
    open_barrier = SimpleNamespace(energies=energies, log_transmission=0 * energies)
    expected = RICHARDSON * 100**2 * np.exp(-150 * MEV / (si.k * 100))
    assert np.exp(found.bulks[0].log_passing(open_barrier, 50.0, 200.0)) == pytest.approx(expected, 1e-3, abs=0)
    assert np.exp(found.log_thermionic) == pytest.approx(RICHARDSON * 100**2, rel=1e-6)


def test_a_field_lifts_the_injection_by_the_bending_of_the_contacts_band():
    """The barrier's edge reflects some of Richardson's flux. The bending alone is a factor of seven."""
    injection, thermal = contacts(30.0, 2).injection(np.ones(4)), si.k * 30
    barrier = 200 * MEV - FERMI - si.e * 1e6 * SCREENING_LENGTH
    assert (
        0.7
        < np.exp(injection.log_mobile - injection.log_tip_gain)[0] / (RICHARDSON * 30**2 * np.exp(-barrier / thermal))
        < 1.1
    )


def test_a_spacer_under_a_depleting_field_adds_its_own_drop_and_one_like_the_bulk_adds_none():
    bulk = contacts(4.0).bulks[0]
    same = replace(bulk, front=(bulk.layer.resized(7.0),))
    for force in (-30.0, -0.5, 0.0, 0.05, 8.0):
        assert same.band_bending(force) == pytest.approx(bulk.band_bending(force), rel=3e-3, abs=2e-3)
    spaced = replace(bulk, front=(replace(bulk.layer, thickness=40.0, donors=0.0),))
    assert spaced.band_bending(-30.0) == pytest.approx(bulk.band_bending(-30.0) - 30 * 40, rel=2e-3)


def test_far_behind_a_light_layer_the_fermi_level_is_that_layers_own():
    bulk = contacts(30.0).bulks[0]
    light = replace(bulk.layer, donors=bulk.layer.donors / 50)
    layered, alone = replace(bulk, front=(light.resized(300.0),)), replace(bulk, layer=light)
    for force in (-1.0, 0.0, 1.0):
        at_face = [each.fermi_level + each.band_bending(force) for each in (layered, alone)]
        assert at_face[0] == pytest.approx(at_face[1], abs=0.05)
