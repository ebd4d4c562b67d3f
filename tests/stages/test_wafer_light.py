"""Every layer of a wafer acts on the light."""

import GeneralTmm
import numpy as np
import pytest
from devices import ROOT, contact, grown, model, wafer

import qwip_cli

B, W, RED_B, RED_W = (30, 0.26), (4.8, 0, 1e18), (35, 0.2), (5.6, 0, 1e18)
BLUE, RED = [grown(B, W, repeats=12), grown(B)], [grown(RED_B, RED_W, repeats=9), grown(RED_B)]
OUTSIDE = [grown((600, 0.9), (500, 0), repeats=2), grown((2, 1), (3, 0), repeats=30), grown((300, 0.55, 1e17))]
PIXEL = [*OUTSIDE, contact("bottom", (700, 0, 2e18), (20, 0)), *BLUE, contact("middle"), *RED, contact("top")]
SHARES = ("absorption", "metal_share", "contact_share", "reflected_share", "lost_share", "idle_wells_share")


def spectrum(*sections, coupler, **transport):
    return qwip_cli.spectrum(wafer(*sections, coupler=coupler, transport=transport, volts=0.05))


def general_tmm(layers, micron, beta):
    """For (nm, ε along, ε across) layers: the share of a TM wave that each takes, and that which is reflected."""

    def material(permittivity):
        return GeneralTmm.Material(np.array([0.0, 1.0]), np.full(2, np.sqrt(permittivity + 0j)))

    oracle = GeneralTmm.Tmm(wl=1e-6 * micron, beta=beta)
    for thickness, along, across in layers:
        oracle.AddLayer(1e-9 * thickness, material(across), material(along), material(along), 0.0, 0.0)
    faces = 1e-9 * np.cumsum([0, *(thickness for thickness, _, _ in layers[1:-1])])
    electric, magnetic = oracle.CalcFields1D(faces, np.array([1.0, 0.0]))
    flux, reflected = np.cross(electric, magnetic.conj())[:, 0].real, oracle.GetIntensityMatrix()[0, 0]
    return -np.diff(flux) / flux[0] * (1 - reflected), reflected


def test_a_flat_wafer_absorbs_as_general_tmm_finds_for_its_written_layers():
    """The oracle gets the thicknesses from here, every layer of the superlattice, and each stack's own spectrum."""
    surface = {"kind": "surface", "polarisation": "TM", "angle_deg": 60}
    red, blue = (spectrum(*PIXEL, coupler=surface, between=pair) for pair in ("middle,top", "bottom,middle"))
    found, settings = red.spectrum, red.settings
    for place in np.searchsorted(found.energy_meV, [105, 120, 135, 150]):
        photon = found.energy_meV[[place]]

        def plain(thickness, x, donors=0.0, photon=photon):
            spec = wafer(contact("one", (1, x, 1e18)), *BLUE, contact("other"))
            medium = qwip_cli.design(spec).settings.epitaxy.sections[0].structure.materials[0]
            lattice = settings.dielectric_of(medium).permittivity(photon)[0]
            if donors:
                spec = wafer(contact("one", (1, x, donors)), *BLUE, contact("other"), coupler=surface)
                request = (run := qwip_cli.design(spec)).spec.coupler
                lattice = qwip_cli.spec.coupler.contact_permittivity(run.settings, request, photon)[0]
            return thickness, lattice, lattice

        def wells(of, thickness, photon=photon):
            return thickness, *(
                np.interp(photon[0], of.energy_meV, each) for each in (of.permittivity_xx, of.permittivity_zz)
            )

        upward = [*[plain(600, 0.9), plain(500, 0)] * 2, *[plain(2, 1), plain(3, 0)] * 30, plain(300, 0.55, 1e17)]
        upward += [plain(700, 0, 2e18), plain(20, 0), plain(15, 0.26), wells(blue.spectrum, 12 * 34.8), plain(15, 0.26)]
        upward += [plain(400, 0, 1e18), plain(17.5, 0.2), wells(found, 9 * 40.6), plain(17.5, 0.2), plain(400, 0, 1e18)]
        substrate = found.substrate_permittivity[place]
        layers = [(np.inf, 1, 1), *upward[::-1], (np.inf, substrate, substrate)]
        taken, reflected = general_tmm(layers, found.wavelength_um[place], np.sin(np.radians(60)))

        assert found.reflected_share[place] == pytest.approx(reflected, abs=2e-4)
        assert found.lost_share[place] == pytest.approx(1 - reflected - taken.sum(), abs=5e-4)
        # What the wells' free electrons and phonons take is counted with the contacts.
        for number in (3, 7):
            layers[number] = (layers[number][0], layers[number][1].real, layers[number][2])
        taken, _ = general_tmm(layers, found.wavelength_um[place], np.sin(np.radians(60)))
        assert found.absorption[place] == pytest.approx(taken[2], rel=0.03, abs=3e-5)
        assert found.idle_wells_share[place] == pytest.approx(taken[6], rel=0.03, abs=3e-5)
    assert found.idle_wells_share.max() > 0.003 < found.absorption.max()


@pytest.mark.parametrize(
    "coupler",
    [
        {"kind": "facet"},
        {"kind": "grating", "shape": "lines", "order": 2, "period_um": 2.9, "depth_um": 0.3},
        {"kind": "antenna", "shape": "lines", "order": 2, "width_um": 1.3, "period_um": 2.9},
    ],
)
def test_two_wired_groups_each_take_the_light_that_they_take_alone(coupler):
    """The light is that for neutral wells, since a current charges them."""
    spec = wafer(*PIXEL[len(OUTSIDE) :], coupler=coupler, volts=0.001, background={"fov_deg": 0})
    found = model(spec)
    both, red = found.exposure, model(spec, {"transport.between": "middle,top"}).exposure
    of_both, of_red = (each.light.coupled(each.absorbances) for each in (both, red))

    def shares(coupled):
        absorption = coupled.absorbance * coupled.reaching
        found = coupled.fields(absorption, 130.0, whole=False) | {"absorption": absorption}
        return np.array([np.interp([115, 130, 145], coupled.photon, found[name]) for name in SHARES if name in found])

    assert shares(of_both)[0] == pytest.approx(shares(of_red)[0] + shares(of_red)[-1], rel=0.01)
    for each in (of_both, of_red):
        assert shares(each).sum(axis=0) == pytest.approx(1, abs=1e-3)
    in_red_wells = both.intensities(found.wafers[0])[12:].mean(axis=0) * both.reaching
    assert np.interp(120, of_both.photon, in_red_wells) == pytest.approx(
        np.interp(120, of_red.photon, red.reaching), rel=0.01
    )


def test_without_a_coupler_the_other_stack_still_takes_its_share():
    spec = wafer(
        contact("bottom"), *BLUE, contact("middle"), *BLUE, contact("top"), spectrum={"coupling": 30}, volts=0.01
    )
    beside = model(spec, {"transport.between": "middle,top"}).exposure
    absorbance = beside.absorbance.max()
    assert np.max(beside.absorbance * beside.reaching) == pytest.approx((1 - np.exp(-60 * absorbance)) / 2, rel=0.01)
    assert 30 * absorbance > 1


def test_wells_that_do_not_repeat_absorb_as_those_that_do():
    repeated, written = (
        spectrum(
            contact("bottom"),
            *blue,
            contact("middle"),
            *RED,
            contact("top"),
            coupler={"kind": "facet"},
            between="middle,top",
        ).spectrum
        for blue in (BLUE, [grown(*[B, W] * 12, B)])
    )
    assert written.idle_wells_share == pytest.approx(repeated.idle_wells_share, rel=0.01, abs=1e-5)


def test_the_shipped_pixel_has_a_colour_for_each_pair_of_contacts():
    pixel = qwip_cli.load(ROOT / "configs/examples/two-colour-pixel.toml", settings={"grid.fineness": 0.3})
    red, blue = qwip_cli.spectrum(pixel), qwip_cli.spectrum(pixel.changed({"transport.between": ["bottom", "middle"]}))
    assert (red.spectrum.peak_um, blue.spectrum.peak_um) == pytest.approx((10.3, 7.1), rel=0.02)
    assert not red.warnings + blue.warnings
    parts = qwip_cli.plot(red).axes[1].child_axes
    assert [np.ptp(each.get_xlim()) < 300 for each in parts] == [True, True]
