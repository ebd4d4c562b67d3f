from dataclasses import replace

import numpy as np
import pytest
from devices import ideal, ladder, ladder_spec
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import dense_current, dense_equations
from scipy import constants as si

import qwip_cli
from qwip_cli.models.shared.signal import signal_of
from qwip_cli.models.table import model_of
from qwip_cli.physics.optics.light import Blackbody, signal_rates
from qwip_cli.physics.transport.boltzmann.folding import fold, unfold
from qwip_cli.physics.transport.boltzmann.kernel import ThermalKernel
from qwip_cli.physics.transport.boltzmann.rings import DriftRings

K = si.k / si.e * 1e3
SMALL = {"bands": 10, "kz": 8, "kp": 5}
ASYMMETRIC = ideal((40, 40, 0.07), (12, 0, 0.067), (9, 15, 0.068), grid=SMALL)


def model(spec, settings=None):
    return replace(model_of(qwip_cli.bands(qwip_cli.load(spec, settings=settings))), tolerance=1e-8)


@pytest.mark.parametrize("spec", [ladder_spec(1, grid=SMALL), ladder_spec(2, grid=SMALL), ASYMMETRIC])
@pytest.mark.parametrize(("temperature", "tau", "field"), [(4, 80, 50), (17, 80, -50), (120, 0.5, 2), (30, 1e7, 50)])
def test_the_fast_solver_equals_a_dense_solve(spec, temperature, tau, field):
    fast = model(spec, {"transport.tau_ps": tau, "transport.field_V_per_cm": field})
    currents = fast.currents(temperature)
    for light, current in ((False, currents.dark), (True, currents.total), (True, fast.total(temperature))):
        matrix, velocity, band = dense_equations(fast.bands, temperature, kp=5, tau_ps=tau, field=field, light=light)
        occupations = np.linalg.solve(matrix, np.eye(len(matrix))[0])
        assert current == pytest.approx(dense_current(velocity, occupations), rel=1e-5, abs=0)
    assert fast.figures(temperature)["population"] == pytest.approx(np.bincount(band, occupations), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("intensity", [1e-2, 10, 1e5])
def test_a_signal_stronger_than_the_thermal_rates_still_equals_a_dense_solve(intensity):
    fast = model(ladder_spec(2, grid=SMALL), {"signal.frequency_THz": 3, "signal.intensity_W_per_cm2": intensity})
    extra = fast.rates - fast.background_rates
    matrix, velocity, _ = dense_equations(fast.bands, 10, kp=5, extra_rates=extra)
    assert fast.total(10) == pytest.approx(
        dense_current(velocity, np.linalg.solve(matrix, np.eye(len(matrix))[0])), rel=1e-6
    )


@settings(max_examples=25)
@given(seed=st.integers(0, 999), thermal=st.floats(0.01, 30))
def test_the_linear_time_thermal_sums_equal_the_matrix(seed, thermal):
    energies, values = np.random.default_rng(seed).uniform(0, 500, (2, 60)).round(-1)
    matrix = np.exp(-np.maximum(energies[None, :] - energies[:, None], 0) / thermal)
    kernel = ThermalKernel(energies, thermal)
    assert kernel.arriving(values) == pytest.approx(values @ matrix)
    assert kernel.leaving(values) == pytest.approx(matrix @ values)


@settings(max_examples=25)
@given(seed=st.integers(0, 999), half=st.integers(1, 9), hop=st.sampled_from([0, 1e-3, -1, 1e6]))
def test_the_ring_solver_is_accurate_however_far_drift_exceeds_loss(seed, half, hop):
    generator = np.random.default_rng(seed)
    loss, solution = generator.uniform(0.1, 1, (half, 2, 3)), generator.uniform(0.1, 1, (2 * half, 2, 3))
    source = np.concatenate([loss[::-1], loss]) * solution + hop * (np.roll(solution, -1, 0) - np.roll(solution, 1, 0))
    assert unfold(DriftRings(loss, hop).solve(fold(source))) == pytest.approx(solution, rel=1e-7)


@pytest.mark.parametrize("hop", [1e-12, 1e-4, 1, -1e6, 1e14])
@pytest.mark.parametrize("half", [3, 16])
def test_a_ring_loses_as_many_electrons_as_it_gets_however_slow_and_uneven_the_loss(half, hop):
    generator = np.random.default_rng(half)
    loss, source = 10 ** generator.uniform(-6, 0, (half, 4, 5)), generator.uniform(0, 1, (2 * half, 4, 5))
    lost = loss * DriftRings(loss, hop).solve(fold(source)).real
    assert lost.sum(axis=0) == pytest.approx(source.sum(axis=0), rel=1e-10)


@pytest.mark.parametrize("temperature", [1, 17, 300])
def test_particles_are_conserved_and_none_are_negative(temperature):
    solved = model_of(ladder(3)).solution(temperature)
    lit = (solved.dark + solved.change).distribution
    assert solved.equation.populations(lit).sum() == pytest.approx(1, abs=1e-12)
    assert solved.equation.populations(solved.change.distribution).sum() == pytest.approx(0, abs=1e-14)
    assert unfold(lit).min() > -1e-12 * unfold(lit).max()


@pytest.mark.parametrize("spec", [ladder_spec(1, grid=SMALL), ASYMMETRIC])
def test_no_current_flows_without_bias(spec):
    currents = model(spec, {"transport.field_V_per_cm": 0}).currents(20)
    assert (currents.dark, currents.photo) == pytest.approx((0, 0), abs=1e-18)


def test_no_bias_and_no_light_give_a_boltzmann_distribution():
    fast = model(ASYMMETRIC, {"transport.field_V_per_cm": 0, "background.fov_deg": 0})
    weights = np.exp(-fast.bands.energy_meV / (K * 60)).sum(axis=0)
    assert fast.figures(60)["population"] == pytest.approx(weights / weights.sum())
    # That must be a fixed point of the scattering itself, which the dense matrix applies.
    matrix, _, _ = dense_equations(fast.bands, 60, kp=5, field=0, light=False)
    equation = fast.equation(60)
    occupations = (unfold(equation.steady().distribution) * equation.volumes).ravel()
    assert matrix[1:] @ occupations == pytest.approx(0, abs=1e-9 * np.abs(matrix[1:] * occupations).max())


def test_light_alone_thermalises_the_bands_to_the_source():
    fast = model(ASYMMETRIC, {"transport.field_V_per_cm": 0, "transport.tau_ps": 1e12, "transport.density_cm3": 1e13})
    lit = unfold(replace(fast, tolerance=1e-6).equation(4).steady(fast.rates).distribution)[4:]
    gaps = fast.bands.energy_meV - fast.bands.energy_meV[:, :1]
    assert lit[:, :, 0] / lit[:, :1, 0] == pytest.approx(np.exp(-gaps / (K * 300)), rel=1e-3)


def test_reversing_the_field_reverses_the_current():
    forward = model_of(ladder(2))
    one, other = forward.currents(15), forward.at(force=-forward.force).currents(15)
    assert one.dark > 0 < one.photo
    assert (other.dark, other.photo) == pytest.approx((-one.dark, -one.photo), rel=1e-6, abs=0)


def test_a_flat_band_carries_the_same_current_in_any_basis():
    darks = [model_of(qwip_cli.bands(ladder(3).changed({"grid.plane_waves": n}))).dark(4) for n in (121, 141, 301)]
    assert darks == pytest.approx([darks[-1]] * 3, rel=0.03, abs=0)


def test_the_signals_line_keeps_the_area_of_the_golden_rule():
    fast = model_of(ladder(2))
    bands, energies = fast.bands.minibands, np.linspace(2, 25, 400)
    for linewidth in (0.3, 2.0):
        signals = [replace(signal_of(fast, energy, 1.0), linewidth=linewidth) for energy in energies]
        sections = [signal_rates(bands, each, 12.9)[0, 0, 1] / each.flux for each in signals]
        area = (
            si.e**2
            * si.h
            * bands.oscillator_strengths[0, 0, 1]
            / (4 * si.epsilon_0 * 12.9**0.5 * 0.067 * si.m_e * si.c)
        )
        assert np.trapezoid(sections, energies) == pytest.approx(area * 1e18 / (1e-3 * si.e), rel=1e-6)


def test_the_background_flux_is_plancks():
    photons = 4 * np.pi * 1.2020569 * (si.k * 300 / si.h) ** 3 / si.c**2
    assert Blackbody(300, 1.0).flux() == pytest.approx(photons * 1e-30, rel=1e-4)


@pytest.mark.parametrize("levels", [1, 4])
def test_the_usual_tolerance_leaves_currents_good_to_a_part_in_a_thousand(levels):
    usual = model_of(ladder(levels))
    for temperature in (5, 20, 38, 300):
        found, exact = usual.currents(temperature), replace(usual, tolerance=1e-9).currents(temperature)
        assert (found.dark, found.photo) == pytest.approx((exact.dark, exact.photo), rel=1e-3, abs=0)
