from pathlib import Path

import numpy as np
import oracles
import pytest
from devices import (
    CASCADE_NM,
    NO_COLLISIONS,
    PLAIN_RATES,
    PLAIN_SCATTERING,
    ROOT,
    V266,
    algaas,
    codes,
    ideal,
    ideal_cascade,
    model,
    write,
)
from scipy import constants as si

import qwip_cli
from qwip_cli.physics.transport.network import Network

RATES = {"model": "rate-equations"}
FIGURES = ("r0a_ohm_cm2", "extraction_efficiency", "responsivity_A_per_W", "detectivity_jones")


def cascade(widths=CASCADE_NM, **tables):
    return ideal_cascade(widths, transport=RATES, **tables)


def test_the_ideal_cascade_meets_an_independent_program():
    found = qwip_cli.sweep(cascade(periods=1, sweep={"temperature_K": [80, 150]})).sweep
    assert found.r0a_ohm_cm2 == pytest.approx([9950, 2.56], rel=0.02)
    assert found.extraction_efficiency == pytest.approx([0.29, 0.30], abs=0.005)
    assert not found.dark_A_per_cm2.any()


@pytest.mark.parametrize("field", [10, 100])
def test_a_weakly_coupled_superlattice_carries_the_current_of_sequential_tunnelling(field):
    """J = e·n·(Ω²/ħ)·Γ/(Δ² + Γ²/4)·(1 - exp(-Δ/k_BT)), where Kronig and Penney's miniband is 4Ω wide."""
    layers, kelvin = [(15, 200, 0.067), (8, 0, 0.067)], 40.0
    spec = ideal(*layers, transport=RATES | {"field_V_per_cm": field}, scattering={"mechanisms": ["acoustic"]})
    spec["layer"][1]["doping_cm2"] = 1e8
    z, energies, waves = oracles.square_well(8, 200)
    bottom, top = (oracles.exact_energy(layers, phase, energies[0] / oracles.MEV, 1) for phase in (0, np.pi))
    coupling, detuning = (top - bottom) / 4 * oracles.MEV, si.e * field * 23e-7
    strength = 0.067 * si.m_e / si.hbar**2 * (7 * si.e) ** 2 * si.k * kelvin / (5317.5 * 5117**2)
    width = 2 * strength * np.trapezoid(waves[0] ** 4, z)
    rate = coupling**2 / si.hbar * width / (detuning**2 + width**2 / 4)
    expected = si.e * 1e8 * rate * -np.expm1(-detuning / (si.k * kelvin))
    assert model(spec).dark(kelvin) == pytest.approx(expected, rel=0.1)


def test_the_activation_energy_is_the_slope_of_the_arrhenius_plot():
    kelvin = np.array([119.0, 120.0, 121.0])
    found = qwip_cli.sweep(cascade(sweep={"temperature_K": list(kelvin)})).sweep
    slope = np.polyfit(1e3 * si.e / (1e6 * si.k * kelvin), np.log(found.r0a_ohm_cm2 / kelvin), 1)[0]
    assert found.activation_meV[1] == pytest.approx(slope, rel=0.005)


@pytest.mark.parametrize("spec", [cascade(), ROOT / "configs/devices/l1437.toml"])
def test_the_slope_of_the_dark_current_is_one_over_r0a_and_the_noise_is_johnsons(spec):
    unbiased, figures = (each := model(spec)), each.figures(100.0)
    for volts in (1e-4, -1e-4):
        slope = unbiased.at(force=unbiased.settings.force_at_bias(volts)).dark(100.0) / volts
        assert slope * figures["r0a_ohm_cm2"] == pytest.approx(1, rel=2e-3)
    johnson = np.sqrt(4 * si.k * 100 / figures["r0a_ohm_cm2"])
    assert figures["detectivity_dark_jones"] == pytest.approx(figures["responsivity_A_per_W"] / johnson)


def test_responsivity_and_background_noise_are_those_of_a_chain_of_photodiodes():
    device = model(cascade())
    found, spectrum = device.figures(80.0), device.spectrum()
    electrons = found["quantum_efficiency"] * found["extraction_efficiency"] / 30
    assert found["responsivity_A_per_W"] == pytest.approx(electrons / (1e-3 * spectrum.peak_meV), rel=1e-3)
    shot = np.sqrt(2 * si.e * abs(device.currents(80.0).photo) / 30)
    assert found["detectivity_background_jones"] == pytest.approx(found["responsivity_A_per_W"] / shot, rel=0.02)
    assert spectrum.oscillator_sum == pytest.approx(0.95, abs=0.05)


def test_far_from_equilibrium_the_noise_is_the_shot_noise_of_periods_in_series():
    device = model(cascade()).at(force=-1.0)
    shot = np.sqrt(2 * si.e * abs(device.dark(60.0)) / 30)
    found = device.figures(60.0)
    assert found["detectivity_dark_jones"] == pytest.approx(found["responsivity_A_per_W"] / shot, rel=0.01)


def test_at_tblip_the_two_noises_are_equal():
    run = qwip_cli.tblip(cascade(sweep={"temperature_K": [80]}))
    there = model(run).figures(run.tblip.tblip_K)
    assert there["detectivity_dark_jones"] == pytest.approx(there["detectivity_background_jones"], rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_the_network_equals_the_counting_statistics_of_a_dense_solve(seed):
    """The generator with a factor exp(s·d) on each jump has an eigenvalue whose derivatives are the cumulants."""
    random = np.random.default_rng(seed)
    rates, extra = np.exp(random.uniform(-4, 1, (3, 5, 5))), np.zeros((3, 5, 5))
    extra[2, 1, 3] = 1e-4

    def cumulants(rates):
        def growth(s):
            matrix = np.tensordot(np.exp(s * np.arange(-1, 2)), rates, 1) - np.diag(rates.sum(axis=(0, 2)))
            return np.linalg.eigvals(matrix).real.max()

        return (growth(1e-3) - growth(-1e-3)) / 2e-3, (growth(1e-3) + growth(-1e-3)) / 1e-6

    network = Network(rates, random.permutation(5))
    variance = network.shares @ np.sum(rates * network.advances**2, axis=(0, 2))
    assert (network.velocity, variance) == pytest.approx(cumulants(rates), rel=1e-4)
    gained = (cumulants(rates + extra)[0] - cumulants(rates)[0]) / (1e-4 * network.shares[1])
    assert network.advances[2, 1, 3] == pytest.approx(gained, abs=1e-3)


def test_the_network_keeps_its_digits_over_a_hundred_decades():
    energies, links = np.array([0.0, 200.0, 120.0, 40.0]), [(1, 0, 1), (1, 1, 2), (1, 2, 3), (2, 3, 0)]
    rates = np.zeros((3, 4, 4))
    for d, i, j in links:
        rates[d, i, j], rates[2 - d, j, i] = np.exp(
            np.minimum([energies[i] - energies[j], energies[j] - energies[i]], 0)
        )
    network = Network(rates, np.argsort(-energies))
    assert network.shares == pytest.approx(np.exp(-energies), rel=1e-9, abs=0)
    assert network.advances[1, 0, 1] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(2))
def test_a_period_written_twice_begun_elsewhere_or_mirrored_is_the_same_device(seed):
    random = np.random.default_rng(seed)
    layers = [(random.uniform(4, 7), 0.33), (random.uniform(6, 8), 0, 10 ** random.uniform(16.5, 18))]
    for width in (2.0, 2.7, 3.6):
        layers += [(random.uniform(3, 6), 0.33), (width * random.uniform(0.9, 1.1), 0)]
    field = seed % 2 * random.uniform(-5e3, 5e3)

    def figures(layers, sign=1, periods=24):
        transport = RATES | {"field_V_per_cm": sign * field}
        spec = algaas(*layers, periods=periods, transport=transport, grid={"fineness": 0.6})
        found, currents = (device := model(spec)).figures(77.0), device.currents(77.0)
        return [*(found[name] for name in FIGURES), sign * currents.dark * 1e9, sign * currents.photo * 1e9]

    expected, (width, x) = figures(layers), layers[3]
    assert figures(layers * 2, periods=12) == pytest.approx(expected, rel=1e-6)
    assert figures([(0.4 * width, x), *layers[4:], *layers[:3], (0.6 * width, x)]) == pytest.approx(expected, rel=1e-6)
    assert figures(layers[::-1], -1) == pytest.approx(expected, rel=2e-3)
    if not field:
        assert figures([*layers, *layers[:3], (width + 0.001, x), *layers[4:]], periods=12) == pytest.approx(
            expected, rel=0.02
        )


def test_a_thicker_barrier_weakens_an_anticrossing_as_its_transmission_falls():
    def peak(barrier):
        spec = ideal((barrier, 300, 0.067), (8, 0, 0.067), transport=RATES, grid={"fineness": 0.4})
        spec["layer"][1]["doping_cm3"] = 1e17
        device, spacing = model(spec), np.diff(qwip_cli.design(spec).design.levels_meV)[0]
        return max(device.at(force=drop / (8 + barrier)).dark(50.0) for drop in spacing + np.linspace(-2, 2, 5))

    decay = 0.5  # per nm, about, of the upper level; that of the lower one is 0.67
    assert 0.2 < peak(14) / peak(11) / np.exp(-2 * 3 * (decay + 0.67) / 2) < 5


def test_results_move_smoothly_through_an_anticrossing_as_wide_as_the_dephasing():
    found = [
        model(cascade((6.4, 6.8, 7.0, well, *CASCADE_NM[4:]), grid={"fineness": 0.4})).figures(120.0)
        for well in np.arange(1.74, 1.85, 0.01)
    ]
    for name in FIGURES[:3]:
        assert np.abs(np.diff(np.log([each[name] for each in found]), 2)).max() < 0.02


def test_the_absorption_is_that_of_the_other_model():
    spec = ROOT / "configs/devices/l1437.toml"
    other = {"transport.model": "emission-capture", "transport.field_V_per_cm": 0}
    here, there = (model(spec, settings).spectrum() for settings in (None, other))
    assert here.absorption_peak_meV == pytest.approx(there.absorption_peak_meV, rel=0.005)
    assert np.trapezoid(here.well_absorbance, here.energy_meV) == pytest.approx(
        np.trapezoid(there.well_absorbance, there.energy_meV), rel=0.06
    )


def test_a_computed_linewidth_is_the_one_that_states_gives():
    spec = cascade(spectrum={"linewidth_meV": "computed"})
    expected = qwip_cli.states(spec).states.linewidth_meV[0, 5]
    assert qwip_cli.spectrum(spec).spectrum.linewidth_meV == pytest.approx(expected, rel=0.02)


def test_what_is_below_the_floor_is_not_given():
    found = qwip_cli.sweep(
        qwip_cli.load(ROOT / "configs/devices/n1022.toml", settings={"sweep.temperature_K": [20, 99]})
    )
    assert np.isnan(found.sweep.r0a_ohm_cm2).tolist() == np.isnan(found.sweep.detectivity_dark_jones).tolist() == [1, 0]
    assert "below-noise-floor" in codes(found.sweep)
    assert np.isfinite(found.sweep.detectivity_jones).all()


def test_a_plain_well_names_the_other_model(qwip):
    warned = qwip("sweep", V266, "--set", "transport.model=rate-equations", "--set", "sweep.temperature_K=12")
    assert (warned.code, "outside-model" in warned.err, "emission-capture" in warned.err) == (0, True, True)
    refused = qwip("sweep", write(algaas((40, 0.25), (3.5, 0, 5e17), transport=RATES)))
    assert (refused.code, "emission-capture" in refused.err) == (3, True)


@pytest.mark.parametrize("other", ["miniband", "emission-capture"])
def test_a_cascade_under_another_model_names_this_one(qwip, other):
    grid = {"kz": 4, "plane_waves": 81, "fineness": 0.25}
    spec = ideal_cascade(transport={"model": other}, sweep={"temperature_K": [80]}, grid=grid)
    assert all("rate-equations" in qwip(command, write(spec)).err for command in ("spectrum", "sweep", "tblip"))


def test_every_command_works_on_it_or_says_that_it_has_no_meaning(qwip):
    studies = {
        "sweep": {"temperature_K": [60, 90], "bias_V": [0, 0.1]},
        "scan": {"vary": {"layer.3.thickness_nm": [5, 7]}},
        "optimize": {"vary": {"layer.3.thickness_nm": [4, 8]}, "budget": 10, "objective": "detectivity"},
        "tolerance": {"samples": 8, "thickness_layer_percent": 0, "thickness_run_percent": 0, "alloy_run_percent": 0,
                      "alloy_layer_percent": 0},
    }  # fmt: skip
    cheap = {
        "transport": PLAIN_RATES,
        "scattering": PLAIN_SCATTERING | NO_COLLISIONS,
        "grid": {"kz": 4, "fineness": 0.3},
    }
    spec = write(ideal_cascade((12.0, 6.8, 7.0, 2.2, 9.0, 3.6), **cheap, **studies))
    for command in ("spectrum", "sweep", "tblip", "converge", "inband", "scan", "optimize", "tolerance"):
        assert qwip(command, spec, "-o", f"{command}.h5", "--json").json["stage"] == command
        assert qwip("show", f"{command}.h5").code == qwip("compare", f"{command}.h5", f"{command}.h5").code == 0
    spread = {each["measure"]: each for each in qwip("show", "tolerance.h5", "--json").json["spread"]}
    # Only the doping errs here. The responsivity follows it, and R0A its inverse.
    for name in ("responsivity_A_per_W", "r0a_ohm_cm2"):
        assert spread[name]["deviation"] / spread[name]["mean"] == pytest.approx(0.1, abs=0.04)
    assert spread["detectivity_jones"]["matters_most"] == "doping, run-wide"
    shares = qwip_cli.plot("tolerance.h5").axes[-1].get_legend_handles_labels()[1]
    assert shares[3:] == ["R", "R0A", "D*"]
    assert qwip("plot", "tblip.h5").code == qwip("plot", "spectrum.h5").code == 0
    assert qwip("export", "sweep.h5", "-o", "sweep.csv").code == 0
    assert "r0a_ohm_cm2" in Path("sweep.csv").read_text(encoding="utf-8")
    Path("resolved.toml").write_text(qwip("show", "sweep.h5", "--spec").out, encoding="utf-8")
    assert qwip("sweep", "resolved.toml", "-o", "again.h5").code == qwip("compare", "again.h5", "sweep.h5").code == 0
    for command in (("fit-tau", "--target-k", "60"), ("explain",), ("response",)):
        finished = qwip(command[0], spec, *command[1:])
        assert (finished.code, "has no meaning" in finished.err) == (2, True)
    assert "applies only to" in qwip("sweep", spec, "--set", "transport.tau_ps=5").err
