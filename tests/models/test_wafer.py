"""Wafers of sections: what must not matter, what each layer does to the current, and the laws."""

from functools import cache

import numpy as np
import pytest
from devices import algaas, at_bias, codes, contact, grown, model, wafer
from scipy import constants as si

import qwip_cli
from qwip_cli.models.shared.bandwidth import bandwidth_result
from qwip_cli.physics.transport.photoconductor import steady
from qwip_cli.physics.transport.photoconductor.state import link_currents
from qwip_cli.progress import silent

B, W, RED_B, RED_W = (30, 0.26), (4.8, 0, 7e17), (35, 0.2), (5.6, 0, 5e17)
BOTTOM, TOP = contact("bottom", (800, 0, 1e18)), contact("top")
FACET = {"coupler": {"kind": "facet"}}
AREA = 0.04**2  # cm²


def figures(spec):
    found = model(spec)
    currents, rest = found.currents(70.0), found.figures(70.0)
    return np.abs([currents.dark, currents.photo, rest["responsivity_A_per_W"], rest["noise_A_per_rtHz"]])


def same(values, rel):
    return pytest.approx(values, rel=rel, abs=0)


def stack(*before, repeats=8):
    return [*before, grown(B, W, repeats=repeats), grown(B)]


def short_form(layers, periods, **tables):
    spec = wafer(**tables) | {"layer": algaas(*layers)["layer"], "periods": periods, "contacts": {}}
    del spec["section"]
    return spec


def mirrored(spec):
    sections = [each | {"layer": each["layer"][::-1]} for each in spec["section"][::-1]]
    return spec | {"section": sections, "transport": spec["transport"] | {"bias_V": -spec["transport"]["bias_V"]}}


@cache
def plain():
    return figures(wafer(BOTTOM, *stack(), TOP))


@pytest.mark.parametrize(
    "sections",
    [
        stack(),
        [grown(B), grown(W, B, repeats=8)],
        [grown(*[B, W] * 8, B)],
        [grown((10, 0.26)), grown((20, 0.26), W, (10, 0.26), repeats=8), grown((20, 0.26))],
        [grown(B), grown(W, B, W, B, repeats=4)],
    ],
)
def test_the_short_form_is_its_long_form_however_that_is_written(sections):
    assert figures(wafer(BOTTOM, *sections, TOP, **FACET)) == same(figures(short_form([B, W], 8, **FACET)), 1e-7)


def test_the_short_form_grows_the_top_contact_that_its_grating_takes():
    grating = {"coupler": {"kind": "grating", "shape": "lines", "order": 2, "period_um": 2.7, "depth_um": 0.6}}
    long_form = wafer(BOTTOM, *stack(), contact("top", (1000, 0, 1e18)), **grating)
    assert figures(long_form) == same(figures(short_form([B, W], 8, **grating)), 1e-7)
    with pytest.raises(qwip_cli.InputError, match=r"coupler\.depth_um: a grating 600 nm deep .* ends 400 nm down"):
        figures(wafer(BOTTOM, *stack(), TOP, **grating))


def test_layers_that_are_grown_once_between_barriers_of_their_own_are_read_as_written():
    assert figures(short_form([*[B, W] * 8, B], 1)) == same(plain(), 1e-4)


def test_an_undoped_layer_outside_the_contacts_moves_the_light_and_no_dark_current():
    outside = [grown((2, 1), (2, 0), repeats=20), grown((300, 0.55))]
    bare, covered = (figures(wafer(*each, BOTTOM, *stack(), TOP, *each, **FACET)) for each in ([], outside))
    assert covered[0] == bare[0]
    assert abs(covered[2] / bare[2] - 1) > 0.1


def test_the_first_barrier_sets_the_injection_and_a_tiny_change_does_little():
    thin, same_again, thick = (
        figures(wafer(BOTTOM, grown((width, 0.26)), grown(W, B, repeats=8), TOP)) for width in (12, 30.01, 70)
    )
    assert np.all(thin > 1.1 * plain())
    assert np.all(thick < plain() / 1.5)
    assert same_again == same(plain(), 1e-3)


def test_a_spacer_is_the_same_in_a_contact_and_beside_it_and_a_thin_one_is_nothing():
    spacer = (25, 0, 2e16)
    beside = figures(wafer(BOTTOM, *stack(grown(spacer)), TOP))
    assert beside == same(figures(wafer(contact("bottom", (800, 0, 1e18), spacer), *stack(), TOP)), 1e-9)
    assert np.all(beside < 0.9 * plain())
    assert figures(wafer(BOTTOM, *stack(grown((0.001, 0))), TOP)) == same(plain(), 2e-3)


def test_two_alike_stacks_around_a_floating_contact_share_the_bias():
    pair = wafer(BOTTOM, *stack(), contact("middle"), *stack(), TOP, volts=0.6, background={"fov_deg": 0})
    both, one = model(pair), model(pair, {"transport.between": "top,middle", "transport.bias_V": 0.3})
    assert both.dark(70.0) == same(one.dark(70.0), 1e-7) == plain()[0]
    assert sum(both.noises(70.0)) == same(sum(one.noises(70.0)) / 2, 1e-5)
    of_both, of_one = (bandwidth_result(each, 70.0, silent, (0.0, 1e5, 1e10)) for each in (both, one))
    assert of_both.conductance_S == same(of_one.conductance_S / 2, 1e-4)
    assert of_both.capacitance_F[1:] == same(of_one.capacitance_F[1:] / 2, 1e-4)


def test_unlike_stacks_in_series_carry_the_current_of_each_at_its_own_share(monkeypatch):
    red = [grown(RED_B, RED_W, repeats=6), grown(RED_B)]
    spec = wafer(BOTTOM, *stack(), contact("middle", (300, 0, 2e18), (10, 0)), *red, TOP, volts=0.4)
    both = model(spec, {"transport.mobility_cm2_per_Vs": 1000})
    (state,) = both.dark_states(70.0)
    lower = -state.unknowns[1, state.chain.nodes.floating[0]] * state.chain.thermal_energy / 1e3
    assert 0.3 < lower < 0.4
    for between, volts in (("bottom,middle", lower), ("middle,top", 0.4 - lower)):
        alone = model(both.run, {"transport.between": between, "transport.bias_V": volts})
        assert alone.dark(70.0) == same(both.dark(70.0), 0.01)

    newton = steady.newton
    monkeypatch.setattr(
        steady, "newton", lambda guess, steps, *more: (None, 0) if steps == 30 else newton(guess, steps, *more)
    )
    assert steady.steady_state(state.chain, state.voltage).current == same(state.current, 1e-6)


def random_wafer(seed, **tables):
    """With end barriers, spacers and layered contacts; and by turns more wells, and a contact before those."""
    draw = np.random.default_rng(seed).uniform

    def end(name):
        return contact(name, (draw(50, 500), 0, draw(5e17, 3e18)), (draw(2, 30), draw(0, 0.02), draw(0, 1e17)))

    def wells(x):
        return grown((draw(4.2, 5.5), 0, draw(3e17, 1e18)), (draw(25, 35), x), repeats=int(draw(1, 12)))

    x = draw(0.2, 0.28)
    sections = [
        end("bottom"),
        grown((draw(2, 20), 0), (draw(3, 8), x / 2), (draw(15, 50), x + draw(-0.03, 0.03))),
        wells(x),
    ]
    sections += [end("middle"), grown((draw(20, 40), x))] * (seed % 3 == 2)
    sections += [wells(x - 0.02)] * (seed % 3 > 0)
    return wafer(*sections, end("top"), **tables)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_wafer_keeps_the_laws_and_is_its_mirror_image(seed):
    spec = random_wafer(seed, background={"temperature_K": 70.0})
    back, zero, onward = (at_bias(model(spec), volts) for volts in (-1e-6, 0.0, 1e-6))
    (rest,) = zero.dark_states(70.0)
    assert rest.fluxes.forward == pytest.approx(rest.fluxes.backward, abs=1e-7)
    assert zero.total(70.0) == 0
    johnson = 4 * si.k * 70 * AREA * np.array([onward.total(70.0), -back.total(70.0)]) / 1e-6
    assert zero.figures(70.0)["noise_A_per_rtHz"] ** 2 == same(johnson, 0.01)

    spec = random_wafer(seed)
    lit = model(spec)
    logs, signs = link_currents((state := lit.lit_states(70.0)[0]).fluxes)
    assert signs * np.exp(logs) == same(state.current, 1e-5)
    spectra = lit.spectra(30.0)
    photon_limit = 2 * ((spectra.response * spectra.photon) ** 2 / (spectra.absorption + 1e-300))
    assert sum(lit.noises(30.0)) >= 0.999 * photon_limit @ lit.exposure.light.background
    assert figures(mirrored(spec)) == same(figures(spec), 1e-3)


def test_a_well_that_touches_a_contact_is_part_of_it_and_warns():
    found = qwip_cli.sweep(wafer(BOTTOM, grown(B, W, repeats=9), TOP))
    assert found.sweep.well_electrons_cm2.size == 8
    assert "well-in-contact" in codes(found)
    assert found.sweep.dark_A_per_cm2.item() == same(plain()[0], 0.1)


def test_an_undoped_superlattice_between_the_contacts_is_one_barrier():
    superlattice = [(2.5, 0.35), (1.5, 0)]
    repeated, written = (
        wafer(BOTTOM, *stack(each, repeats=3), TOP)
        for each in (grown(*superlattice, repeats=7), grown(*superlattice * 7))
    )
    assert model(repeated).wafers[0].kinds.size == 3
    assert model(repeated).dark(70.0) == same(model(written).dark(70.0), 1e-7)


def test_the_periodic_models_take_the_repeated_section_and_say_so():
    spec = wafer(BOTTOM, grown((80, 0.3)), grown(W, B, repeats=12, name="wells"), TOP)
    periodic = qwip_cli.sweep(spec | {"contacts": {"finite": False}})
    alone = qwip_cli.sweep(short_form([W, B], 12) | {"contacts": {"finite": False}})
    assert periodic.sweep.total_A_per_cm2 == same(alone.sweep.total_A_per_cm2, 1e-12)
    assert "section 'wells', 12 times" in str(periodic.warnings)
    qwip_cli.save(states := qwip_cli.states(spec), "states.h5")
    assert "repeated-section" in codes(states) & codes(qwip_cli.load("states.h5"))
    assert "repeated-section" not in codes(qwip_cli.design("states.h5"))
