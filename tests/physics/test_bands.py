import numpy as np
import pytest
from devices import algaas, codes, gaas_well, ideal, ladder
from oracles import KANE, KANE_WELLS, exact_energy, kane_spec
from scipy import constants as si

import qwip_cli
from qwip_cli.physics.structure.bloch.minibands import solve_minibands, solve_zone
from qwip_cli.physics.structure.bloch.planewaves import PlaneWaves

KINETIC = si.hbar**2 / (2 * si.m_e) / si.e * 1e21
FEW = {"bands": 6, "kz": 4}


def edges(spec):
    found = qwip_cli.bands(spec).bands
    return np.column_stack([found.min_meV, found.max_meV])


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        ([(10, 0, 0.067), (50, 167.098, 0.067)], [29.439]),
        ([(10, 0, 0.067), (50, 167.098, 0.1)], [26.627]),
        ([(10, 0, 0.067), (50, 167.098, 1.0)], [12.445]),
        ([(10, 0, 0.067), (50, 167.098, 0.0836)], [27.8846, 106.5572]),
        ([(4, 0, 0.067), (4, 334.1965, 0.1002)], [(101.9127, 114.0935), (339.6228, 449.4230)]),
        ([(11.9, 0, 0.067), (55.2, 41.7745, 0.07115)], [14.0945, (41.5437, 42.7506)]),
    ],
)
def test_band_edges_match_published_solvers(layers, expected):
    found = edges(ideal(*layers))
    for band, edge in enumerate(expected):
        assert found[band] == pytest.approx(np.broadcast_to(edge, 2), abs=0.01)


def test_a_sliced_poschl_teller_well_has_its_analytic_levels():
    width = 0.02
    z = np.arange(-14 + width / 2, 14, width)
    potential = -KINETIC / 0.067 * 0.25 * 20 / np.cosh(0.5 * z) ** 2
    # Averaging over slices adds width²/24 times the curvature, twice over; take that off.
    potential -= np.gradient(np.gradient(potential)) / 24
    run = qwip_cli.bands(ideal(*((width, v, 0.067) for v in potential.tolist()), grid=FEW))
    analytic = [-2274.616, -1279.472, -568.654, -142.164]
    assert run.bands.min_meV[:4] == pytest.approx(analytic, abs=0.01)
    assert run.design.levels_meV[:4] == pytest.approx(analytic, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_random_asymmetric_stacks_match_transfer_matrices(seed):
    random = np.random.default_rng(seed)
    layers = random.uniform([1, 0, 0.04], [7, 250, 0.13], (random.integers(2, 7), 3)).tolist()
    found = qwip_cli.bands(ideal(*layers, grid={"bands": 10, "kz": 4})).bands
    for band in range(10):
        phases = (0, np.pi) if band % 2 == 0 else (np.pi, 0)
        energies = (found.min_meV[band], found.max_meV[band], found.energy_meV[0, band])
        for energy, phase in zip(energies, (*phases, np.pi / 4), strict=True):
            assert exact_energy(layers, phase, energy, 0.02) == pytest.approx(energy, abs=0.01)


@pytest.mark.parametrize(("barrier", "barrier_nm", "well_nm", "levels", "dipole"), KANE_WELLS)
def test_kane_wells_match_erwinjr2(barrier, barrier_nm, well_nm, levels, dipole):
    run = qwip_cli.bands(kane_spec(barrier, barrier_nm, well_nm))
    assert run.design.levels_meV == pytest.approx(levels, abs=1e-3)
    assert run.bands.min_meV[: len(levels)] == pytest.approx(levels, abs=0.01)
    assert run.bands.dipole_nm[0, 1] == pytest.approx(dipole, abs=0.01)


def test_kane_minibands_far_above_the_barrier_match_transfer_matrices():
    def mass_of(values):
        def mass(energy):
            distance = (energy - values["potential_meV"]) / 1e3 + values["gap_eV"]
            valence = values["kane_energy_eV"] / 3 * (2 / distance + 1 / (distance + values["split_off_eV"]))
            return 1 / (1 + 2 * values["kane_f"] + valence)

        return mass

    stack = [(5.0, "C"), (6.0, "well"), (3.0, "A")]
    spec = {
        "layer": [{"thickness_nm": d, "material": name} for d, name in stack],
        "material": KANE,
        "grid": FEW,
    }
    layers = [(d, KANE[name]["potential_meV"], mass_of(KANE[name])) for d, name in stack]
    energies = qwip_cli.bands(spec).bands.energy_meV[0]
    assert energies[-1] > 600
    for energy in energies:
        assert exact_energy(layers, np.pi / 4, energy, 0.1) == pytest.approx(energy, abs=0.02)


def test_nonparabolicity_can_be_switched_off():
    parabolic = edges(gaas_well(5, 30, 0.3, physics={"nonparabolicity": False, "band_offset": "qwip"}, grid=FEW))
    assert parabolic == pytest.approx(edges(ideal((30, 261, 0.067 + 0.083 * 0.3), (5, 0, 0.067), grid=FEW)), abs=1e-6)
    assert abs(edges(gaas_well(5, 30, 0.3, physics={"band_offset": "qwip"}, grid=FEW))[1, 0] - parabolic[1, 0]) > 1


@pytest.mark.parametrize("levels", [1, 4])
def test_oscillator_strengths_sum_to_one(levels):
    assert ladder(levels).bands.strength_from_ground.sum() == pytest.approx(1, abs=2e-3)


def test_in_a_wide_band_the_sum_rule_counts_the_curvature():
    run = qwip_cli.bands(ideal((6, 0, 0.067), (2, 120, 0.067), (3, 40, 0.067), grid={"bands": 14, "kz": 200}))
    found = run.bands
    curvature = np.diff(found.energy_meV[:, 0], 2) / np.diff(found.kz_per_nm)[0] ** 2
    sums = found.minibands.oscillator_strengths[1:-1, 0].sum(axis=1)
    assert sums == pytest.approx(1 - curvature * 0.067 / (2 * KINETIC), abs=0.01)


def test_wavefunctions_are_normalised_and_sit_in_the_well():
    found = qwip_cli.bands(ideal((30, 200, 0.08), (6, 0, 0.067), (4, 90, 0.07), grid=FEW)).bands
    assert found.probability_per_nm.mean(axis=1) * found.period_nm == pytest.approx(1)
    assert 32 < found.z_nm[found.probability_per_nm[0].argmax()] < 35


def test_a_symmetric_double_well_keeps_both_members_of_every_doublet():
    barrier, well = gaas_well(10, 30, 0.3)["layer"]
    run = qwip_cli.bands(
        {
            "layer": [barrier, well, barrier | {"thickness_nm": 20}, well, barrier],
            "grid": {"bands": 8, "kz": 4},
        }
    )
    single = qwip_cli.design(gaas_well(10, 60, 0.3)).design.levels_meV
    assert run.design.levels_meV[:4] == pytest.approx(np.repeat(single[:2], 2), abs=0.01)
    assert run.bands.min_meV[:4] == pytest.approx(np.repeat(single[:2], 2), abs=0.01)
    assert 0 < np.diff(run.design.levels_meV)[0] < 1e-3
    assert np.diff(run.bands.min_meV)[0] < 1e-3


def test_hundreds_of_nanometres_of_high_barrier_do_not_overflow():
    run = qwip_cli.bands(ideal((10, 0, 0.067), (400, 167.098, 0.0836), grid={"kz": 8}))
    assert run.bands.plane_waves > 400
    assert run.bands.energy_meV[:, :2] == pytest.approx(np.tile([27.8846, 106.5572], (4, 1)), abs=0.01)
    layers = [(10, 0, 0.067), (400, 167.098, 0.0836)]
    for energy in run.bands.energy_meV[1, 20:]:
        assert exact_energy(layers, 3 * np.pi / 8, energy, 0.02) == pytest.approx(energy, abs=0.01)
    assert qwip_cli.design(ideal((5, 0, 0.067), (9000, 3000, 1.0))).design.levels_meV.size == 4


def test_a_basis_that_is_too_small_is_reported():
    spec = ideal((10, 0, 0.067), (50, 167.098, 1.0))
    assert "basis-unconverged" in codes(qwip_cli.bands(spec | {"grid": FEW | {"plane_waves": 31}}))
    assert not qwip_cli.bands(spec | {"grid": FEW}).warnings


@pytest.mark.parametrize("seed", range(3))
def test_elements_give_the_bands_velocities_and_states_of_the_plane_waves(seed):
    random = np.random.default_rng(seed)
    layers = [(random.uniform(0.5, 4), random.uniform(0.1, 0.3) * (n % 2), 5e17 * (n == 2) * seed) for n in range(8)]
    spec = algaas(*layers, grid={"kz": 4, "bands": 6})
    elements, waves = (
        qwip_cli.bands(qwip_cli.load(spec, settings=each)).bands for each in ({}, {"grid.plane_waves": 121})
    )
    assert elements.plane_waves > 121
    assert elements.energy_meV == pytest.approx(waves.energy_meV, abs=0.005)
    assert np.abs(elements.momentum_per_nm) == pytest.approx(np.abs(waves.momentum_per_nm), abs=1e-4)
    shared = elements.coefficients[..., (elements.plane_waves - 121) // 2 :][..., :121]
    assert np.abs(shared) == pytest.approx(np.abs(waves.coefficients), abs=1e-3)


def test_a_period_of_many_alike_wells_loses_none_of_their_levels():
    found = qwip_cli.bands(algaas(*[(40, 0.3), (5, 0)] * 12, grid={"bands": 13, "kz": 4})).bands
    assert np.ptp(found.energy_meV[:, :12]) < 1e-5 < 100 < found.min_meV[12] - found.min_meV[0]


@pytest.mark.parametrize("layers", [[(60, 30, 0.067), (12, 0, 0.067)], [(2, 300, 0.09), (7, 0, 0.067), (3, 20, 0.07)]])
def test_ten_bands_in_the_span_of_a_few_wavevectors_equal_those_in_the_whole_basis(layers):
    stack = qwip_cli.design(ideal(*layers)).settings.structure.stack
    energies, _, velocity = solve_zone(PlaneWaves(stack, 151), 8, 10)
    spanned = PlaneWaves(stack, 151)
    solve_minibands(spanned, 8, 10)
    found = solve_zone(spanned, 8, 10)
    assert not np.array_equal(found[0], energies)
    assert found[0] == pytest.approx(energies, rel=0, abs=1e-9)
    assert np.abs(found[2]) == pytest.approx(np.abs(velocity), rel=0, abs=1e-7)


@pytest.mark.parametrize(
    "layers",
    [[(10, 0, 0.067), (50, 167, 0.1)], [(40, 40, 0.07), (12, 0, 0.067), (9, 15, 0.068)]],
    ids=["real", "complex"],
)
def test_energies_found_without_states_are_those_of_the_states(layers):
    basis = PlaneWaves(qwip_cli.design(ideal(*layers)).settings.structure.stack, 61)
    assert basis.energies(0.02, 8) == pytest.approx(basis.solve(0.02, 8)[0], rel=0, abs=1e-9)
