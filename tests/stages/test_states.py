from pathlib import Path

import numpy as np
import oracles
import pytest
from devices import NO_COLLISIONS, ROOT, codes, gaas_well, ideal, ideal_cascade, write

import qwip_cli
from qwip_cli.physics.constants import BOLTZMANN


def states(spec, field=None):
    return qwip_cli.states(qwip_cli.load(spec, settings={"transport.field_V_per_cm": field})).states


def test_the_ideal_cascade_has_the_levels_of_an_independent_program():
    found = states(ideal_cascade())
    assert found.energy_meV[:6] == pytest.approx([60.19, 93.23, 128.48, 162.71, 195.54, 220.98], abs=0.01)
    assert found.position_nm[:2] == pytest.approx([9.8, 44.6], abs=0.2)


@pytest.mark.parametrize(
    ("field", "spacing", "dipole"), [(3e4, 106.71, 2.106), (None, 114.37, 2.006), (-3e4, 122.52, 1.917)]
)
def test_a_step_well_has_its_stark_shifts(field, spacing, dipole):
    found = states(ideal((40, 400, 0.067), (4, 0, 0.067), (6, 100, 0.067)), field)
    assert (np.diff(found.energy_meV)[0], found.dipole_nm[0, 1]) == pytest.approx((spacing, dipole), abs=0.006)


@pytest.mark.parametrize(("barrier", "barrier_nm", "well_nm", "levels", "dipole"), oracles.KANE_WELLS)
def test_kane_wells_have_erwinjr2s_levels(barrier, barrier_nm, well_nm, levels, dipole):
    found = states(oracles.kane_spec(barrier, barrier_nm, well_nm))
    assert found.energy_meV == pytest.approx(levels, abs=0.002)
    assert found.dipole_nm[0, 1] == pytest.approx(dipole, abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_random_tilted_stacks_have_levels_that_finite_differences_find_in_five_periods(seed):
    random = np.random.default_rng(seed)
    layers = [
        layer
        for _ in range(random.integers(2, 6))
        for layer in ((round(random.uniform(2.5, 7), 1), 300.0, 0.09), (round(random.uniform(2, 9), 1), 0.0, 0.067))
    ]
    force, period = random.uniform(-1.5, 1.5), sum(layer[0] for layer in layers)
    found = states(ideal(*layers), force * 1e4)
    slices = [(0.1, edge, mass) for width, edge, mass in layers * 5 for _ in range(round(width * 10))]
    tilted = [(w, edge - force * (0.1 * n + 0.05 - 2 * period), mass) for n, (w, edge, mass) in enumerate(slices)]
    exact = oracles.finite_difference_levels(tilted, 110, step=0.04)
    deep = found.energy_meV[found.energy_meV + force * found.position_nm < 230]
    assert deep.size >= len(layers) // 2
    assert np.abs(deep[:, None] - exact).min(axis=1).max() < 0.05


def test_a_superlattice_has_one_level_amid_its_miniband_however_the_period_is_written():
    layers = [(4, 334.1965, 0.1002), (4, 0, 0.067)]
    once, thrice = states(ideal(*layers)), states(ideal((1, 0, 0.067), *layers * 2, layers[0], (3, 0, 0.067)))
    assert once.energy_meV[0] == pytest.approx((101.9127 + 114.0935) / 2, abs=0.25)
    assert thrice.energy_meV[:3] == pytest.approx([once.energy_meV[0]] * 3, abs=1e-4)
    assert sorted(thrice.position_nm[:3]) == pytest.approx([7, 15, 23], abs=1e-3)
    assert thrice.lifetime_ps[:3] == pytest.approx([once.lifetime_ps[0]] * 3, rel=1e-3)


def test_rates_keep_detailed_balance_with_the_populations_and_add_up_to_the_lifetimes():
    found = states(ROOT / "configs/devices/l1437.toml")
    fluxes = found.population[:, None] * found.rates_per_ps
    assert fluxes == pytest.approx(fluxes.swapaxes(1, 2), rel=1e-6, abs=0)
    assert found.lifetime_ps == pytest.approx(1 / found.rates_per_ps.sum(axis=(0, 2)))
    assert found.population.sum() == pytest.approx(1)


def test_many_body_terms_give_the_levels_of_the_plane_waves():
    spec = gaas_well(9, 30, 0.3, {"doping_cm3": 1e18}, physics={"nonparabolicity": False})
    bands = qwip_cli.bands(spec).bands
    assert np.diff(states(spec).energy_meV)[0] == pytest.approx(np.diff(bands.energy_meV.mean(axis=0))[0], abs=0.02)


def test_coupled_wells_under_bias_share_one_fermi_level():
    found = states(ideal((40, 300, 0.067), (8, 0, 0.067), (3, 300, 0.067), (7, 0, 0.067)), 1.5e4)
    ratio = np.exp(-np.diff(found.energy_meV)[0] / (BOLTZMANN * found.temperature_K))
    assert found.population[1] / found.population[0] == pytest.approx(ratio, rel=1e-3)


def test_slow_decay_below_the_phonon_warns_if_collisions_are_left_out():
    assert "electron-electron" in codes(states(gaas_well(25, 50, 0.1, {"doping_cm3": 3e15}, scattering=NO_COLLISIONS)))
    assert not codes(states(gaas_well(25, 50, 0.1, {"doping_cm3": 3e15})))
    assert not codes(states(gaas_well(25, 50, 0.1))) | codes(states(gaas_well(8, 50, 0.3, {"doping_cm3": 1e17})))


def test_the_command_prints_stores_plots_exports_and_compares(qwip):
    found = qwip("states", write(ideal_cascade()), "-o", "s.h5", "--json", "--set", "transport.bias_V=0.3").json
    count = len(found["energy_meV"])
    assert list(found["rates_per_ps"]) == ["lo_phonon", "acoustic", "roughness", "alloy", "impurity", "electron"]
    assert np.shape(found["rates_per_ps"]["alloy"]) == np.shape(found["dipole_nm"]) == (count, count)
    assert "lifetime ps" in qwip("show", "s.h5").out
    assert qwip("plot", "s.h5", "-o", "s.svg").code == qwip("export", "s.h5", "-o", "tables").code == 0
    assert Path("tables/states-mechanism-state-to_state.csv").exists()
    qwip("states", "s.h5", "-o", "rough.h5", "--set", "scattering.roughness_height_nm=0.2")
    assert (qwip("compare", "s.h5", "s.h5").code, qwip("compare", "s.h5", "rough.h5").code) == (0, 1)


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("scattering.static_permittivity=9", "scattering.static_permittivity"),
        ('scattering.mechanisms=["piezo"]', "lo_phonon"),
        ("layer.2.thickness_nm=1000", "fewer or narrower wells"),
    ],
)
def test_bad_input_names_the_file_and_the_remedy(qwip, setting, named):
    finished = qwip("states", write(ideal_cascade()), "--set", setting)
    assert (finished.code, named in finished.err) == (2, True), finished.err
