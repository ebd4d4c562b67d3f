"""The periodic stack, against the closed forms for alike wells and against long stacks between contacts."""

import numpy as np
import pytest
from devices import CASES, NO_COLLISIONS, algaas, excited_well, finite, model
from scipy import constants as si
from scipy.optimize import brentq

import qwip_cli
from qwip_cli.models.defaults import mobility_of
from qwip_cli.models.shared.bandwidth import bandwidth_result
from qwip_cli.physics.transport.photoconductor import linear
from qwip_cli.physics.transport.photoconductor.chain import build_chain
from qwip_cli.physics.transport.photoconductor.emission import dark_emission
from qwip_cli.physics.transport.photoconductor.lighting import light_on_wells
from qwip_cli.physics.transport.photoconductor.noise import noise_parts
from qwip_cli.physics.transport.photoconductor.photocurrent import linear_response
from qwip_cli.physics.transport.photoconductor.rates import Kinetics, well_rates
from qwip_cli.physics.transport.photoconductor.steady import steady_state
from qwip_cli.physics.transport.photoconductor.wafer import read_rings
from qwip_cli.physics.transport.photoconductor.yields import excitation_of, optical_rates, photo_yields
from qwip_cli.progress import silent

AREA = 0.04**2  # cm²
PER_NM2_PS = si.e * 1e26  # A/cm²
SQUARE, STEP = ((45, 0.26), (4.6, 0, 6e17)), ((35.0, 0.3), (3.0, 0, 1e18), (3.5, 0.15))
BARRIER, BLUE, RED = (35, 0.28), (4.8, 0, 5e17), (5.6, 0.04, 4e17)
COMPUTED = {"transport.lifetimes": "computed"}


def wells_travelled(found, kelvin):
    """h and f_d of Eqs. (E1) and (E2), for 1000 cm²/(V·s) and 5 ps."""
    field, period = abs(found.force) * 1e4, found.settings.structure.stack.period * 1e-7
    return np.tanh(si.e * field * period / (2 * si.k * kelvin)), 1e3 * field / np.hypot(1, field / 1e4) * 5e-12 / period


@pytest.mark.parametrize(("layers", "field"), [(SQUARE, 2e3), (SQUARE, 1e4), (STEP, 1.2e4), (STEP, -8e3)])
def test_alike_wells_have_the_closed_forms_of_the_current_the_responsivity_and_the_noise(layers, field):
    """Eqs. (E8), (E13) and (N2)."""
    settings = {"transport.mobility_cm2_per_Vs": 1000, "background.fov_deg": 0}
    found = model(algaas(*layers, field=field, periods=20), settings)
    well, figures, (hop, flight) = excited_well(found, 77.0), found.figures(77.0), wells_travelled(found, 77.0)
    rates, spectra = well.rates, found.spectra(77.0)
    passage = rates.states.passage(rates.kinetics.thermal_energy)
    over, through, hops = np.exp(dark_emission(rates.states.biased, passage, rates.filling, rates.drift))

    escaping, hopping = PER_NM2_PS * (over + through) * (hop + flight), PER_NM2_PS * hops * hop
    assert abs(found.dark(77.0)) == pytest.approx(escaping + hopping, rel=1e-3)
    noise = 2 * si.e * AREA / 20 * (escaping * (1 / hop + 2 * flight) + hopping / hop)
    assert figures["noise_A_per_rtHz"] ** 2 == pytest.approx(noise, rel=5e-3, abs=0)

    advances = well.jumping[0, 0] * hop + well.jumping[0, 1] * (hop + flight) + well.asymmetry[0] * (1 - hop)
    electrons = spectra.at_peak(spectra.absorption * advances / well.absorbing[0]) / 20
    assert figures["responsivity_A_per_W"] == pytest.approx(electrons / (1e-3 * spectra.peak), rel=1e-3)


def cumulants(walk, hop):
    """The rates at which the mean and the variance of an electron's position grow, by counting statistics."""

    def growth(s):
        counted = walk.rates * np.where(walk.steps, np.cosh(s) + hop * np.sinh(s), 1)
        return np.linalg.eigvals(counted - np.diag(walk.rates.sum(axis=1))).real.max()

    return (growth(3e-3) - growth(-3e-3)) / 6e-3, (growth(3e-3) + growth(-3e-3)) / 9e-6


@pytest.mark.parametrize(("kelvin", "scene"), [(150.0, 150.0), (60.0, 1500.0)])
def test_a_level_near_the_top_sends_its_electrons_out_in_bunches_as_a_dense_generator_says(kelvin, scene):
    graded = (*((8, 0.26 * share) for share in np.linspace(0.85, 1.1, 4)), (4.8, 0, 1e17))
    spec = algaas(*graded, periods=20, scattering=NO_COLLISIONS, background={"temperature_K": scene})
    found = model(spec, COMPUTED)
    well = excited_well(found, kelvin)
    rates, photons = well.rates, found.exposure.photons(kelvin).net
    mean, variance = cumulants(rates.walk.lit(optical_rates(well, photons)), rates.drift.hop(rates.force))
    assert rates.walk.among_levels().repeated_escapes > 0.1
    assert found.total(kelvin) == pytest.approx(PER_NM2_PS * rates.bound_electrons * mean, rel=0.01)
    assert sum(found.noises(kelvin)) == pytest.approx(2 * rates.bound_electrons * variance / 20, rel=0.02, abs=0)


def test_wells_whose_fermi_levels_agree_share_the_voltage_as_two_resistors_in_series():
    """The same well behind two barriers. With so many donors, the charge that a step in the field needs is nothing."""
    same, well = {"transport.mobility_cm2_per_Vs": 1000, "background.fov_deg": 0}, (4.8, 0, 4e18)
    both = model(algaas((50, 0.28), well, (50, 0.28), (4.8, 0.002, 4e18), field=8e3, periods=1), same)
    first, second = (model(algaas((50, 0.28), each, periods=2), same) for each in (well, (4.8, 0.002, 4e18)))
    force = brentq(lambda each: np.log(first.at(force=each).dark(75) / second.at(force=1.6 - each).dark(75)), 0.5, 1.1)
    assert both.dark(75) == pytest.approx(first.at(force=force).dark(75), rel=0.01)
    assert force > 0.82


def random_stack(seed):
    random = np.random.default_rng(seed)

    def barrier():
        x = random.uniform(0.25, 0.29)
        return [[(random.uniform(30, 45), x)], [(12, x), *[(0.9, 0), (3, x + 0.04)] * 3, (12, x)]][seed % 3 == 2]

    wells = [(random.uniform(4.5, 5.8), random.uniform(0, 0.04), random.uniform(3e17, 9e17)) for _ in range(2)]
    return [layer for well in wells[: 1 + (seed % 3 > 0)] for layer in (*barrier(), well)], random.choice([-1, 1])


@pytest.mark.parametrize("seed", range(6))
def test_a_long_stack_between_contacts_tends_to_the_ring(seed):
    """The contacts cost a fixed voltage, which a long stack does not miss."""
    layers, sign = random_stack(seed)

    def results(periods, doping):
        found = finite(layers, periods, doping, field=sign * 9e3, grid={"fineness": 0.5})
        figures = found.figures(70.0)
        per_period = (figures["gain"] * periods, figures["noise_A_per_rtHz"] ** 2 * periods)
        return np.array(
            [found.dark(70.0), found.currents(70.0).photo / figures["quantum_efficiency"] * periods, *per_period]
        )

    short, long = (results(each, 2e18) / results(each, None) for each in (10, 500))
    assert long == pytest.approx(1, abs=0.03)
    assert np.abs(np.log(short)).max() > 10 * np.abs(np.log(long)).max()


def test_two_colours_exchange_their_electrons_as_they_do_between_contacts():
    layers = (BARRIER, BLUE, BARRIER, RED)
    ring, long = (finite(layers, 400, doping, field=1e4, dark=True) for doping in (None, 1e18))
    assert ring.dark(77.0) == pytest.approx(long.dark(77.0), rel=0.02)
    electrons = ring.dark_states(77.0)[0].electrons
    assert electrons == pytest.approx(long.dark_states(77.0)[0].electrons[400:402], rel=0.01)
    assert electrons[0] > 1.1 * 4.8 * 5e-4


def test_the_readings_of_a_superlattice_give_one_answer_with_and_without_contacts():
    between = model(CASES / "superlattice.toml", {"periods": 500})
    ring = model(CASES / "superlattice.toml", {"contacts.finite": False})
    assert len(ring.wafers) > 1
    assert between.dark(40.0) == pytest.approx(ring.dark(40.0), rel=0.05)
    assert "ambiguous-wells" in [each.code for each in ring.notices(40.0)]


@pytest.mark.parametrize("wells", [1, 2, 3, 5, 6])
def test_the_slopes_of_a_short_ring_are_those_of_moving_one_unknown_at_a_time(wells):
    layers = [layer for n in range(wells) for layer in (BARRIER, (4.8 + 0.1 * n, 0, 5e17))]
    state = finite(layers, 3, None, field=600.0, grid={"fineness": 0.25}).lit_states(60.0)[0]
    nodes = state.chain.nodes
    _, slopes = linear.slopes(nodes, state.fluxes_at, state.unknowns, central=True)
    for unknown, node in np.ndindex(3, wells):
        step = 1e-5 * np.outer(np.arange(3) == unknown, np.arange(wells) == node)
        higher, lower = state.fluxes_at(state.unknowns + step), state.fluxes_at(state.unknowns - step)
        # A ring has no floating contacts, whose entries come last.
        for one, other, slope in zip(higher[:-1], lower[:-1], slopes[:-1], strict=True):
            of_node = np.sum(slope[..., unknown] * (linear.neighbours(nodes) == node), axis=1)
            assert of_node == pytest.approx((one - other) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("doping", [None, 1e18])
def test_a_start_from_another_bias_temperature_or_light_leads_to_the_same_state(doping):
    found = finite((BARRIER, BLUE, BARRIER, RED), 3, doping)
    start = found.at(force=0.8).lit_states(66.0)
    for in_dark in (True, False):
        warm, cold = found.at().settle(70.0, start, in_dark)[0], found.at().settle(70.0, None, in_dark)[0]
        assert warm.current == pytest.approx(cold.current, rel=1e-8, abs=0)


@pytest.mark.parametrize("tau", [2.0, 20.0])
def test_a_periodic_stack_follows_the_light_until_its_electrons_are_captured(tau):
    """Of Eq. (E2), the flight is 1/(1 + iωτ). Those that leave in 0.01 ps hardly wait."""
    spec = algaas(*SQUARE, periods=30, background={"fov_deg": 0})
    run = qwip_cli.load(spec, settings={"transport.tau_ps": tau, "transport.relaxation_ps": 0.01})
    found = qwip_cli.bandwidth(run.changed({"bandwidth.frequency_Hz": [1e8]}), 40.0).bandwidth
    assert found.bandwidth_Hz * 2 * np.pi * tau * 1e-12 == pytest.approx(1, rel=0.02)
    assert found.capacitance_F[0] == pytest.approx(12.9 * si.epsilon_0 * AREA * 1e-4 / (30 * 49.6e-9), rel=1e-3, abs=0)


@pytest.mark.parametrize("layers", [STEP, (BARRIER, BLUE, BARRIER, RED)])
def test_a_ring_has_nyquists_noise_at_every_frequency_and_its_conductance_is_the_slope_of_its_current(layers):
    rest = bandwidth_result(finite(layers, 10, None, dark=True, field=0), 90.0, silent, (0.0, 1e6, 1e9, 1e11))
    assert rest.noise_A_per_rtHz**2 == pytest.approx(4 * si.k * 90 * rest.conductance_S, rel=1e-3, abs=0)
    found = finite(layers, 10, None)
    lower, higher = (found.at(force=found.force + each).total(60.0) for each in (-1e-3, 1e-3))
    slope = (higher - lower) * AREA / (2e-6 * found.settings.length)
    assert bandwidth_result(found, 60.0, silent, (0.0,)).conductance_S[0] == pytest.approx(slope, rel=2e-3, abs=0)


def test_given_times_take_a_signal_without_contacts_too():
    signal = {"signal.frequency_THz": 36, "signal.linewidth_THz": 0.2, "response.frequency_THz": [36]}
    run = qwip_cli.load(algaas(*SQUARE), settings=signal | {"response.intensity_W_per_cm2": [1e-9, 1.0]})
    expected = model(run).responsivity(148.88, 77.0)[0]
    assert qwip_cli.response(run).response.responsivity_A_per_W == pytest.approx([expected] * 2, rel=0.01)


def test_each_step_from_the_layers_to_the_noise_can_be_called_and_printed_by_itself():
    found = finite(SQUARE, 20, None)
    (wafer,) = read_rings(found.device, 20)
    kinetics, photons = Kinetics(77.0, mobility_of(found.settings), 5.0, None), found.exposure.photons(77.0)
    rates = well_rates(wafer.states(0, 1, 1.0), kinetics)
    yields = photo_yields(excitation_of(rates), photons.net, since=0 * photons.net)
    chain = build_chain(wafer, kinetics)
    dark = steady_state(chain, 49.6)
    lit = steady_state(chain, 49.6, light_on_wells(chain, photons, np.ones((1, photons.net.size))), start=dark)
    noise = noise_parts(response := linear_response(lit), dark)
    assert lit.current * PER_NM2_PS == pytest.approx(found.total(77.0))
    assert noise == pytest.approx(found.noises(77.0), abs=0)
    for record in (wafer, rates, yields, chain, lit, response, noise):
        assert repr(record).startswith(f"{type(record).__name__}(")
