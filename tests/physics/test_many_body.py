import numpy as np
import pytest
from devices import EMISSION, codes, gaas_well, ideal, v266
from scipy import constants as si
from scipy.integrate import cumulative_trapezoid

import qwip_cli
from qwip_cli.physics.structure import selfconsistent
from qwip_cli.physics.structure.filling import fill

STATES = 0.067 * si.m_e / (np.pi * si.hbar**2) * si.e * 1e-21  # per nm² and meV
K = si.k / si.e * 1e3
COULOMB = si.e / si.epsilon_0 * 1e12
FEW = {"bands": 8, "kz": 4}


@pytest.mark.parametrize("temperature", [1, 40, 300])
@pytest.mark.parametrize("electrons", [1e-9, 1e-3, 1.0])
def test_one_subband_has_the_analytic_fermi_level(temperature, electrons):
    ratio = electrons / (STATES * K * temperature)
    level = fill(np.full((2, 1), 5.0), 0.067, electrons, temperature, True).fermi_level
    assert level == pytest.approx(5 + K * temperature * (ratio + np.log(-np.expm1(-ratio))), abs=1e-6)
    classical = fill(np.full((2, 1), 5.0), 0.067, electrons, temperature, False).fermi_level
    assert classical == pytest.approx(5 + K * temperature * np.log(ratio))


@pytest.mark.parametrize("seed", range(20))
def test_wide_bands_that_count_by_any_weights_hold_all_the_electrons(seed):
    random = np.random.default_rng(seed)
    temperature, electrons, *weights = 10 ** random.uniform([-0.3, -12, *[-6] * 5], [3, 0, *[0] * 5])
    energies = np.sort(random.uniform(0, 500, (8, 5)), axis=1)
    level = fill(energies, 0.067, electrons, temperature, True, np.array(weights)).fermi_level
    sheets = STATES * K * temperature * np.logaddexp(0, (level - energies) / (K * temperature))
    assert sheets.mean(axis=0) @ weights == pytest.approx(electrons, rel=1e-8, abs=0)


@pytest.mark.parametrize(("radius", "hartrees"), [(0.5, -1.3064), (2, -0.3573), (5, -0.1559)])
def test_the_local_density_potential_is_the_derivative_of_perdew_and_zungers_energy(radius, hartrees):
    def energy(density):
        r = np.cbrt(3 / (4 * np.pi * density))
        dense = 0.0311 * np.log(r) - 0.048 + 0.002 * r * np.log(r) - 0.0116 * r
        return density * (-0.458165 / r + (dense if r < 1 else -0.1423 / (1 + 1.0529 * r**0.5 + 0.3334 * r)))

    density = 3 / (4 * np.pi * radius**3)
    found = selfconsistent.exchange_correlation(np.array([density / 0.0529177**3]), 1.0, 1.0)[0] / 27211.39
    assert found == pytest.approx((energy(1.001 * density) - energy(0.999 * density)) / (0.002 * density), rel=1e-4)
    assert found == pytest.approx(hartrees, abs=1e-3)


def test_the_hartree_potential_solves_poissons_equation_for_its_own_electrons():
    spec = gaas_well(12, 30, 0.25, physics={"exchange_correlation": False, "temperature_K": 4}, grid=FEW)
    spec["layer"][0] |= {"doping_cm2": 5e11, "doped_nm": 6}
    found = qwip_cli.bands(spec).bands
    z = np.linspace(0, 42, 42001)
    charge = 5e-3 * (np.interp(z, found.z_nm, found.probability_per_nm[0], period=42) - (abs(z - 15) < 3) / 6)
    field = cumulative_trapezoid(charge, z, initial=0)
    potential = -COULOMB / 12.9 * cumulative_trapezoid(field - field.mean(), z, initial=0)
    assert np.ptp(potential) > 40
    assert found.many_body_meV - found.many_body_meV[0] == pytest.approx(np.interp(found.z_nm, z, potential), abs=0.15)


def test_each_many_body_term_shifts_v266_as_an_independent_prototype_found():
    def peak(**off):
        settings = {f"physics.{name}": value for name, value in off.items()} | {
            "spectrum.linewidth_meV": 0.5,
            "physics.band_offset": "qwip",
        }
        return qwip_cli.spectrum(v266().changed(settings)).spectrum.absorption_peak_THz

    assert peak(hartree=False, exchange_correlation=False, depolarisation=False) == pytest.approx(4.2, abs=0.1)
    assert peak(depolarisation=False) == pytest.approx(4.8, abs=0.1)
    assert peak() == pytest.approx(4.95, abs=0.1)


def test_doping_leaves_an_ideal_structure_alone_unless_asked():
    plain = ideal((60, 26, 0.067), (15, 0, 0.067), grid=FEW)
    doped = qwip_cli.load(plain, settings={"layer.2.doping_cm3": 6e16})
    ground = qwip_cli.bands(plain).bands.min_meV[0]
    assert qwip_cli.bands(doped).bands.min_meV[0] == ground
    assert qwip_cli.bands(doped.changed({"physics.exchange_correlation": True})).bands.min_meV[0] < ground - 1


def test_sheet_doping_equals_that_charge_in_a_thin_layer():
    sheet = gaas_well(doping={"doping_cm2": 6e10, "doped_nm": 1.0}, grid=FEW)
    barrier, well = gaas_well(7.25)["layer"]
    thin = {"layer": [barrier, well, well | {"thickness_nm": 1.0, "doping_cm3": 6e17}, well], "grid": FEW}
    one, other = qwip_cli.bands(sheet).bands, qwip_cli.bands(thin).bands
    assert one.min_meV == pytest.approx(other.min_meV, abs=1e-4)
    assert one.fermi_level_meV == pytest.approx(other.fermi_level_meV, abs=1e-4)


@pytest.mark.parametrize("temperature", [1, 300])
@pytest.mark.parametrize("doping", [1e10, 2e19])
def test_very_light_and_very_heavy_doping_give_a_finite_fermi_level(doping, temperature):
    spec = gaas_well(
        8,
        20,
        0.3,
        {"doping_cm3": doping},
        physics={"temperature_K": temperature},
        transport=EMISSION,
        grid={"kz": 8},
    )
    run = qwip_cli.spectrum(spec)
    assert np.isfinite(run.bands.fermi_level_meV)
    assert (run.bands.fermi_level_meV > run.bands.min_meV[0]) == (doping > 1e18)
    assert ("overfilled-well" in codes(run)) == (doping > 1e18)


def test_charge_that_sloshes_between_two_distant_wells_converges():
    barrier, well = gaas_well(9, 25, 0.3, {"doping_cm3": 4e18})["layer"]
    layers = [barrier, well, barrier, well | {"thickness_nm": 10, "doping_cm3": 0}]
    found = qwip_cli.bands({"layer": layers, "physics": {"temperature_K": 1}, "grid": FEW}).bands
    assert found.min_meV[1] < found.fermi_level_meV


def test_mixing_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(selfconsistent, "MAX_STEPS", 2)
    with pytest.raises(qwip_cli.NoAnswerError, match="did not converge"):
        qwip_cli.bands(gaas_well(doping={"doping_cm3": 6e16}, grid=FEW))


def test_a_costly_iteration_goes_on_only_while_it_gains():
    def steps_taken(fall, work):
        attempt = selfconsistent.Attempt(steps=50)
        with pytest.raises(qwip_cli.NoAnswerError) as refusal:
            for step in range(99):
                attempt.go_on(np.array([fall**step]), work)
        return int(str(refusal.value).split("after ")[1].split()[0])

    assert steps_taken(0.95, work=1e11) == 5
    assert steps_taken(0.5, work=1e11) == steps_taken(0.95, work=1e6) == 50
