"""The resistances around a detector, and the speed of a cascade."""

from dataclasses import replace

import numpy as np
import pytest
from devices import CASES, PALAFERRI, PLAIN_RATES, algaas, at_bias, finite, ideal, model
from scipy import constants as si

import qwip_cli
from qwip_cli.models.shared.bandwidth import bandwidth_result, half_power_from_plateau, half_power_from_zero
from qwip_cli.models.shared.load_line import on_load_line
from qwip_cli.physics.constants import W_PER_CM2
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.transport.network import Network
from qwip_cli.progress import silent

AREA = 0.04**2  # cm²
HERTZ = (0.0, 1e3, 1e6, 1e8, 1e9, 1e10, 1e11)
CASCADE = ((5.0, 0.33), (7.0, 0, 5e17), (5.0, 0.33), (2.0, 0), (4.0, 0.33), (3.2, 0))


def cascade(**settings):
    spec = algaas(*CASCADE, field=None, temperature=120.0, periods=12, grid={"fineness": 0.3})
    return model(spec | {"transport": {"model": "rate-equations"}}, settings)


def admittance(result):
    return result.conductance_S + 2j * np.pi * result.frequency_Hz * result.capacitance_F


def device(kind, **settings):
    return cascade(**settings) if kind == "cascade" else finite(PALAFERRI, 5, kind, settings=settings)


@pytest.mark.parametrize("kind", [2e18, None])
def test_a_series_resistance_takes_its_share_of_the_bias(kind):
    volts, bare = 0.2, device(kind)
    ohms = volts / (AREA * at_bias(bare, volts).dark(100.0))
    behind = device(kind, **{"circuit.series_ohm": ohms})
    assert at_bias(behind, 2 * volts).dark(100.0) == pytest.approx(at_bias(bare, volts).dark(100.0), rel=1e-4)

    lit = at_bias(bare, volts)
    outside = at_bias(behind, volts + ohms * AREA * lit.total(100.0))
    assert outside.total(100.0) == pytest.approx(lit.total(100.0), rel=1e-4)
    slope = (
        AREA * (at_bias(bare, 1.01 * volts).total(100.0) - at_bias(bare, 0.99 * volts).total(100.0)) / (0.02 * volts)
    )
    passed = outside.figures(100.0)["responsivity_A_per_W"] / lit.figures(100.0)["responsivity_A_per_W"]
    assert passed == pytest.approx(1 / (1 + ohms * slope), rel=0.005)
    # The resistance divides the photons' noise as it does their signal.
    assert outside.figures(100.0)["detectivity_background_jones"] == pytest.approx(
        lit.figures(100.0)["detectivity_background_jones"], rel=1e-3
    )


def test_the_activation_energy_behind_a_resistance_is_that_of_the_dark_current_whatever_the_light():
    found = qwip_cli.sweep(qwip_cli.load(CASES / "activation.toml", settings={"grid.fineness": 0.4})).sweep
    slope = -np.diff(np.log(found.dark_A_per_cm2[::2])) / np.diff(si.e * 1e-3 / (si.k * found.temperature_K[::2]))
    assert found.activation_meV[1] == pytest.approx(slope[0], rel=2e-3)
    assert found.activation_meV[1] == pytest.approx(116.5, abs=1.5)


def test_a_signal_behind_a_resistance_adds_what_two_load_lines_differ_by():
    found = model(CASES / "slow-response.toml", {"grid.fineness": 0.3, "periods": 3})
    signals = [Signal(found.response_peak(70.0), 1.0, each * W_PER_CM2) for each in (1e-4, 1e-3, 1e-2, 1.0)]
    expected = [replace(found, oscillator=each).total(70.0) - found.total(70.0) for each in signals]
    assert list(found.signal_currents(signals, 70.0)) == pytest.approx(expected, rel=2e-3)


def test_the_load_line_of_a_square_law_is_the_root_of_its_quadratic_and_a_start_shortens_the_search():
    asked = []

    def current(voltage):
        asked.append(voltage)
        return voltage**2

    first = on_load_line(current, 6.0, 1.0, 1.0)
    cold, _ = len(asked), asked.clear()
    second = on_load_line(current, 6.0501, 1.0, 1.0, start=first)
    assert (*first, second.voltage) == pytest.approx((2, 5, 4, 2.01), rel=1e-3)
    assert len(asked) <= 3 < cold
    with pytest.raises(qwip_cli.NoAnswerError, match=r"jumps at 0\.002 V"):
        on_load_line(lambda voltage: 10.0 * (voltage > 2), 6.0, 1.0, 1.0)


def test_a_resistance_loads_a_cascades_photocurrent_at_zero_bias():
    bare = cascade()
    ohms = bare.figures(120.0)["r0a_ohm_cm2"] / AREA
    behind = cascade(**{"circuit.series_ohm": ohms})
    assert behind.currents(120.0).photo == pytest.approx(bare.currents(120.0).photo / 2, rel=0.01)
    assert behind.figures(120.0)["r0a_ohm_cm2"] == pytest.approx(2 * ohms * AREA, rel=0.01)


@pytest.mark.parametrize("kind", [2e18, "cascade"])
def test_a_load_divides_the_signal_and_takes_no_bias(kind):
    bare, loaded = (
        bandwidth_result(device(kind, **{"circuit.load_ohm": each}), 60.0, silent, HERTZ) for each in (0, 50)
    )
    divider = 1 + 50 * admittance(bare)
    assert loaded.total_A_per_cm2 == bare.total_A_per_cm2
    assert loaded.responsivity_A_per_W == pytest.approx(bare.responsivity_A_per_W / np.abs(divider))
    assert loaded.phase_deg == pytest.approx(bare.phase_deg - np.angle(divider, deg=True), abs=1e-6)
    assert admittance(loaded) == pytest.approx(admittance(bare) / divider)
    assert loaded.bandwidth_Hz == pytest.approx(1 / (2 * np.pi * 50 * bare.capacitance_F[3]), rel=0.05)


@pytest.mark.parametrize("kind", [None, "cascade"])
def test_a_pad_and_a_bond_wire_make_the_textbooks_resonant_low_pass(kind):
    """1/|1 - ω²LC + iωRC|, which peaks at Q = √(L/C)/R. A cold detector is itself a capacitor."""
    small = {"transport.area_um2": 400, "background.fov_deg": 0}
    bare = bandwidth_result(device(kind, **small), 40.0, silent, (1e8,))
    farads = bare.capacitance_F[0] + 1e-12
    hertz = np.array([0.1, 1, 3]) / (2 * np.pi * np.sqrt(1e-6 * farads))
    wired = device(kind, **small | {"circuit.load_ohm": 50, "circuit.inductance_H": 1e-6, "circuit.pad_F": 1e-12})
    loaded, own = (bandwidth_result(each, 40.0, silent, hertz.tolist()) for each in (wired, device(kind, **small)))
    quality = np.sqrt(1e-6 / farads) / 50
    expected = 1 / np.abs(1 - np.array([0.01, 1, 9]) + 1j * np.array([0.1, 1, 3]) / quality)
    assert loaded.responsivity_A_per_W / own.responsivity_A_per_W == pytest.approx(expected, rel=0.03)
    assert loaded.bandwidth_Hz == pytest.approx(np.sqrt(1 + np.sqrt(2)) * hertz[1], rel=0.05)


@pytest.mark.parametrize("kind", [2e18, "cascade"])
def test_the_circuit_in_equilibrium_has_nyquists_noise(kind):
    settings = {"circuit.series_ohm": 300, "circuit.load_ohm": 50, "background.fov_deg": 0}
    settings |= {"circuit.inductance_H": 1e-9, "circuit.pad_F": 1e-12}
    result = bandwidth_result(at_bias(device(kind, **settings), 0.0), 150.0, silent, HERTZ)
    assert result.noise_A_per_rtHz**2 == pytest.approx(4 * si.k * 150 * result.conductance_S, rel=2e-3, abs=0)


@pytest.mark.parametrize("volts", [0.0, -0.1])
def test_a_cascade_at_zero_frequency_is_its_steady_state_and_at_high_frequency_a_capacitor(volts):
    found = at_bias(cascade(), volts)
    result, figures = bandwidth_result(found, 120.0, silent, (0.0, 1e14)), found.figures(120.0)
    assert result.responsivity_A_per_W[0] == pytest.approx(figures["responsivity_A_per_W"], rel=1e-6)
    assert result.noise_A_per_rtHz[0] == pytest.approx(figures["noise_A_per_rtHz"], rel=1e-6)
    lower, higher = (at_bias(found, volts + each).total(120.0) for each in (-1e-4, 1e-4))
    assert result.conductance_S[0] == pytest.approx(AREA * (higher - lower) / 2e-4, rel=1e-3)
    plates = 12.9 * si.epsilon_0 / 100 * AREA / (12 * sum(layer[0] for layer in CASCADE) * 1e-7)
    assert result.capacitance_F[1] == pytest.approx(plates, rel=1e-3, abs=0)
    assert result.capacitance_F[0] > 1.0005 * plates


def test_two_states_relax_by_debyes_law():
    """An electron lifted 0.1 period goes on by 0.9 at the rate a, or back at the rate b."""
    onward, back, rates = 0.3, 0.7, np.zeros((3, 2, 2))
    rates[1, 0, 1], rates[1, 1, 0], rates[2, 1, 0] = 1e-9, back, onward
    advances, _ = Network(rates, np.array([1, 0])).modulated(np.array([0.0, 0.1]), 2.0)
    assert advances[1, 0, 1] == pytest.approx(0.1 + (0.9 * onward - 0.1 * back) / (onward + back + 2j), rel=1e-6)


def test_a_cascades_oscillator_adds_its_shot_noise_and_warns_when_it_would_saturate():
    weak, strong = (
        bandwidth_result(cascade(**{"bandwidth.local_oscillator_W_per_cm2": each}), 60.0, silent, [1e6])
        for each in (10.0, 1e7)
    )
    limit = si.h * weak.peak_THz * 1e12 / weak.quantum_efficiency
    assert limit < weak.heterodyne_nep_W_per_Hz[0] == pytest.approx(strong.heterodyne_nep_W_per_Hz[0], rel=0.05)
    assert ["strong-light" in [each.code for each in result.warnings] for result in (weak, strong)] == [False, True]


@pytest.mark.parametrize(("slow", "plateau", "expected"), [(1e3, 0.25, 5e10), (3e9, 1.0, 3.2e9)])
def test_the_bandwidth_counts_from_the_fast_plateau_unless_the_two_roll_offs_merge(slow, plateau, expected):
    def size(hertz):
        return abs(0.75 / (1 + 1j * hertz / slow) + 0.25) / abs(1 + 1j * hertz / 5e10)

    assert half_power_from_plateau(size) == pytest.approx((plateau, expected), rel=0.01)


def example_cascade(thicknesses, x, doped, **settings):
    layers = [(width, 0.0 if n % 2 else x, *[3e18 / width] * (n == doped)) for n, width in enumerate(thicknesses)]
    spec = algaas(*layers, field=None, temperature=80.0, grid={"fineness": 0.4})
    return model(spec | {"transport": {"model": "rate-equations"}}, settings)


def test_a_lit_cascades_conductance_is_the_slope_of_its_current_over_millivolts():
    """Its photocurrent is that of 70 mV, so a ripple of a thousandth in it would turn the sign."""
    found = example_cascade((4.5, 6.0, 6.0, 1.5, 5.0, 2.2, 4.5, 3.0, 4.0, 4.0), 0.33, 1)
    lower, higher = (at_bias(found, each).total(80.0) for each in (-2e-3, 2e-3))
    conductance = bandwidth_result(found, 80.0, silent, (0.0,)).conductance_S[0]
    assert conductance == pytest.approx(AREA * (higher - lower) / 4e-3, rel=0.01)


def test_a_cascades_response_has_no_feature_narrower_than_its_lines():
    """Here the two upper levels' transitions mix, within a third of a meV."""
    widths = [(6.2186, each, 5.0879, 2.8266, 2.8266, 3.1093, 4.2399, 4.5226) for each in (8.10, 8.135, 8.17)]
    first, middle, last = (example_cascade(each, 0.361, 1).figures(80.0)["responsivity_A_per_W"] for each in widths)
    assert first > middle == pytest.approx((first + last) / 2, rel=0.01)


def test_a_cascades_bandwidth_is_where_its_own_curve_is_3_db_down():
    found = example_cascade((6.2186, 7.9145, 5.0879, 2.8266, 2.8266, 3.1093, 4.2399, 4.5226), 0.361, 1)
    result = bandwidth_result(found, 80.0, silent, (0.0,))
    curve = bandwidth_result(found, 80.0, silent, (0.0, result.bandwidth_Hz)).responsivity_A_per_W
    assert result.bandwidth_Hz == result.half_power_Hz < 3e9
    assert curve[1] == pytest.approx(curve[0] / np.sqrt(2), rel=1e-5)


def test_a_plateau_that_comes_and_goes_with_temperature_warns_and_the_half_power_point_does_not_jump():
    found = at_bias(finite(((35, 0.25), (5.2, 0, 7e11 / 5.2e-7)), 5, 3e18), 0.4)
    cold, before, after = (bandwidth_result(found, each, silent, (0.0,)) for each in (120.0, 180.0, 200.0))
    warned = ["doubtful-plateau" in [each.code for each in result.warnings] for result in (cold, before, after)]
    assert warned == [False, True, True]
    assert before.bandwidth_Hz > 50 * after.bandwidth_Hz
    assert before.half_power_Hz < after.half_power_Hz < 3 * before.half_power_Hz


def test_the_phase_goes_on_past_half_a_turn_whichever_frequencies_are_asked_for():
    found = at_bias(finite(((40, 0.25), (5.0, 0, 6e17)), 10, 1e18, settings={"circuit.load_ohm": 50}), 0.5)
    curve, alone = (bandwidth_result(found, 70.0, silent, each).phase_deg for each in ((), (1e12,)))
    assert np.abs(np.diff(curve)).max() < 20
    assert -270 < alone[0] == pytest.approx(curve[-1])
    assert alone[0] < -180


def test_a_shallow_dip_through_the_half_power_level_counts():
    def size(hertz):
        return (1 - 0.3 * np.exp(-(np.log10(hertz / 7.5e9 + 1e-99) ** 2) / 0.3)) / abs(1 + 1j * hertz / 4e11)

    assert half_power_from_zero(size) == pytest.approx(6.162e9, rel=1e-3)


def test_electrons_that_share_two_wells_add_the_capacitance_of_their_spread_in_position():
    """Curie's law, e²·n·var(z)/k_BT, where thick barriers keep each period's electrons to itself."""
    spec = ideal((25, 300, 0.067), (6.0, 0, 0.067), (4, 300, 0.067), (5.4, 0, 0.067), periods=10, transport=PLAIN_RATES)
    spec["layer"][1]["doping_cm2"] = 1e9
    spec["physics"] = {"temperature_K": 100}
    states = qwip_cli.states(spec).states
    weights = np.exp(-states.energy_meV * 1e-3 * si.e / (si.k * 100))
    variance = np.cov(states.position_nm, aweights=weights, ddof=0) / 40.4**2
    low, high = bandwidth_result(model(spec), 100.0, silent, (1e6, 1e14)).capacitance_F
    assert low - high == pytest.approx(si.e**2 * 1e9 * AREA * variance / (10 * si.k * 100), rel=0.03, abs=0)


@pytest.mark.parametrize("kind", [2e18, "cascade"])
def test_a_laser_beside_the_peak_meets_the_responsivity_of_the_spectrum_there(kind):
    spectrum = (found := device(kind)).spectrum()
    wavelength, temperature = 0.94 * spectrum.peak_um, found.working_temperature
    laser = {"bandwidth.local_oscillator_um": wavelength, "bandwidth.local_oscillator_W_per_cm2": 1e-9}
    result = bandwidth_result(device(kind, **laser), temperature, silent, [0.0])
    expected = np.interp(1239.842 / wavelength, spectrum.energy_meV, spectrum.responsivity_A_per_W)
    assert result.signal_um == pytest.approx(wavelength) and result.peak_um == pytest.approx(spectrum.peak_um)
    assert result.steady_A_per_W == pytest.approx(abs(expected), rel=0.01)
    assert abs(expected) < 0.9 * abs(spectrum.peak_responsivity_A_per_W)

    in_band = bandwidth_result(device(kind, **laser), temperature, silent, [result.bandwidth_Hz / 10])
    beat = 2 * in_band.responsivity_A_per_W[0] ** 2 * 1e-9 * AREA
    assert result.in_band_nep_W_per_Hz == pytest.approx(in_band.noise_A_per_rtHz[0] ** 2 / beat, rel=1e-6, abs=0)


def test_a_laser_far_from_any_line_is_refused():
    with pytest.raises(qwip_cli.NoAnswerError, match=r"local_oscillator_um.*design it for 0\.6 µm"):
        bandwidth_result(device(None, **{"bandwidth.local_oscillator_um": 0.6}), 77.0, silent)
