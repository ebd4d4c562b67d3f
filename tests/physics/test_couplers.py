"""Maxwell's equations for facets, gratings and antennas, against reference values and other programs."""

from dataclasses import replace

import GeneralTmm
import ikarus
import numpy as np
import pytest

from qwip_cli.physics.optics.couplers import lit
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.directions import tilted_cone
from qwip_cli.physics.optics.couplers.geometry import AIR, METAL, SUBSTRATE, WELLS, Geometry, Slab
from qwip_cli.physics.optics.couplers.media import Medium, well_susceptibility

BOTTOM, TOP = "bottom contact", "top contact"
HC = 1239.841984
PHOTON = HC / np.array([8.5, 9.0, 9.5])
INDEX = np.sqrt(10.7)
ENTERING = 4 * INDEX / (INDEX + 1) ** 2


def oscillator(photon, strength, energy, width):
    return strength / (energy**2 - photon**2 - 1j * width * photon)


def wells(photon):
    return oscillator(photon, 20, 138, 14)


def media(photon, chi):
    host, contact = np.full(photon.size, 10.7), 10.7 * (1 + oscillator(photon, 44**2, 0, 8))
    plain = {AIR: host / 10.7, SUBSTRATE: host, TOP: contact, BOTTOM: contact}
    plain[METAL] = 1 + oscillator(photon, 9030**2, 0, 27)
    return {name: Medium.of(each) for name, each in plain.items()} | {WELLS: Medium.of(host, chi)}


def through_substrate(top, *more, **sizes):
    return Geometry(SUBSTRATE, (Slab(1000, BOTTOM), Slab(1500, WELLS), Slab(top, TOP), *more), METAL, **sizes)


CAVITY = (Slab(100, TOP), Slab(250, WELLS), Slab(50, BOTTOM))
PATCH = Slab(100, AIR, METAL)
CASES = {
    "P1": through_substrate(500),
    "L1": through_substrate(300, Slab(700, METAL, TOP), period=3000, width=1500),
    "G1": through_substrate(300, Slab(700, METAL, TOP), period=3000, width=2100, squares=True),
    "S1": Geometry(AIR, (PATCH, *CAVITY), METAL, 3000, 1150),
    "A1": Geometry(AIR, (PATCH, *(Slab(each.thickness, AIR, each.medium) for each in CAVITY)), METAL, 3300, 1500, True),
}
# Wells, gold, contacts, specular reflection and the rest, at 8.5, 9 and 9.5 µm, of the power in the first medium.
REFERENCE = {
    "P1": ".1893 .0233 .0488 .7386 0  .3462 .0215 .0516 .5807 0  .1634 .0248 .0671 .7446 0",
    "L1": ".2148 .0238 .0489 .0907 .6218  .4570 .0249 .0536 .1262 .3383  .4016 .0256 .0750 .1890 .3088",
    "G1": ".110 .032 .056 .070 .732  .271 .033 .067 .056 .573  .376 .039 .089 .143 .353",
    "S1": ".0875 .0344 .0103 .8679 0  .2599 .0464 .0168 .6769 0  .2026 .0810 .0344 .6821 0",
    "A1": ".295 .115 .024 .566 0  .789 .140 .033 .039 0  .512 .201 .054 .234 0",
}


def coupler(geometry, chi=wells, **options):
    usual = {"angle": np.pi / 4, "polarised": True, "cone": 0.0, "returns": False, "band": (115.0, 165.0), "order": 3}
    found = Coupler(geometry, options.pop("media", media), line=138.0, **usual | options)
    return replace(found, bases=[found.trained(mesh, chi) for mesh in found.meshes])


def shares(found, photon=PHOTON, chi=wells):
    rows = found.of_beam(photon, chi(photon))
    rows[lit.DISPLACEMENT] *= chi(photon).imag
    return rows[: lit.IN_IDLE_WELLS]


def inside(found, photon=PHOTON):
    """As shares of the power that has entered any substrate."""
    rows, entering = shares(found, photon), ENTERING if found.geometry.entry == SUBSTRATE else 1.0
    rows[lit.REFLECTED] -= 1 - entering
    return rows / entering


@pytest.mark.parametrize("name", CASES)
def test_the_reference_cases_in_every_share(name):
    expected = np.array(REFERENCE[name].split(), float).reshape(3, 5).T
    assert inside(coupler(CASES[name])) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("substrate", "expected"), [("one-pass", 0.33), ("returns", 0.49), ("removed", 0.43)])
def test_what_the_substrate_does_to_a_grating(substrate, expected):
    geometry = replace(CASES["L1"], entry=AIR) if substrate == "removed" else CASES["L1"]
    found = shares(coupler(geometry, returns=substrate == "returns"))
    assert found[0, 1] == pytest.approx(expected, abs=0.01)
    assert found.sum(axis=0) == pytest.approx(1, abs=1e-5)


def random_media(rng):
    """Contacts and wells unlike the reference's, in the mid-infrared or at a few THz; and that scale of energies."""
    scale = rng.choice([1.0, 0.1])
    host, plasma, strength = rng.uniform(9, 14), scale * rng.uniform(20, 90), scale**2 * rng.uniform(5, 60)

    def found(photon, chi):
        contact = host * (1 + oscillator(photon, plasma**2, 0, 8 * scale))
        own = {SUBSTRATE: np.full(photon.size, host), TOP: contact, BOTTOM: 0.9 * contact}
        wells = Medium.of(own[SUBSTRATE], chi)
        return media(photon, chi) | {name: Medium.of(each) for name, each in own.items()} | {WELLS: wells}

    return found, lambda photon: oscillator(photon, strength, 138 * scale, 14 * scale), scale


def general_tmm(geometry, at, energy, angle):
    """Its x is the normal."""

    def material(permittivity):
        return GeneralTmm.Material(np.array([0.0, 1.0]), np.full(2, np.sqrt(permittivity[0, 0])))

    oracle = GeneralTmm.Tmm(wl=1e-6 * HC / energy, beta=np.sqrt(at[geometry.entry].along[0, 0].real) * np.sin(angle))
    for slab in (Slab(np.inf, geometry.entry), *geometry.slabs, Slab(np.inf, geometry.exit)):
        along, across, _ = at[slab.medium]
        oracle.AddLayer(1e-9 * slab.thickness, material(across), material(along), material(along), 0.0, 0.0)
    return oracle


@pytest.mark.parametrize("seed", range(12))
def test_flat_stacks_agree_with_general_tmm(seed):
    rng = np.random.default_rng(seed)
    of_media, chi, scale = random_media(rng)
    photon, angle = scale * rng.uniform(115, 165, 1), rng.uniform(0.1, 1.4)
    slabs = tuple(Slab(rng.uniform(50, 2500) / scale, name) for name in (BOTTOM, WELLS, TOP))
    entry, beyond = [(SUBSTRATE, METAL), (SUBSTRATE, AIR), (AIR, SUBSTRATE)][seed % 3]
    at = of_media(photon, chi(photon))
    index = np.sqrt(at[entry].along[0, 0].real)
    oracle = general_tmm(Geometry(entry, slabs, beyond), at, photon[0], angle)
    matrix, entering = oracle.GetIntensityMatrix(), 4 * index / (index + 1) ** 2
    for polarised in (True, False):
        columns = matrix[:, :1] if polarised else matrix[:, :2]
        reflected, passed = (rows.sum(axis=0).mean() for rows in (columns[:2], columns[2:]))
        cell = coupler(Geometry(entry, slabs, beyond), media=of_media, angle=angle, polarised=polarised)
        found = shares(cell, photon, chi)[:, 0]
        assert found[lit.REFLECTED] == pytest.approx(1 - entering * (1 - reflected), abs=1e-6)
        assert found[lit.IN_METAL] + found[lit.LOST] == pytest.approx(entering * passed, abs=1e-6)
        assert found.sum() == pytest.approx(1, abs=1e-6)


def reflected_by_ikarus(geometry, at, energy, across_lines, orders):
    """The specular and the whole reflection, of the power in the first medium."""

    def indices(name):
        along, across = (complex(np.sqrt(each[0, 0])) for each in at[name][:2])
        return (along, along, across) if name == WELLS else along

    pixels = 2000
    oracle = ikarus.RCWA(1e-9 * geometry.period, 1e-9 * geometry.period, resolution=(pixels, 2), n_orders=(orders, 0))
    line = np.abs((np.arange(pixels) + 0.5) / pixels - 0.5) < geometry.width / geometry.period / 2
    oracle.add_uniform_layer(np.inf, indices(geometry.entry))
    for slab in geometry.slabs:
        if slab.inset:
            pattern = np.repeat(line[:, None], 2, axis=1).astype(int)
            oracle.add_layer(1e-9 * slab.thickness, pattern, [indices(slab.medium), indices(slab.inset)])
        else:
            oracle.add_uniform_layer(1e-9 * slab.thickness, indices(slab.medium))
    oracle.add_uniform_layer(np.inf, indices(geometry.exit))
    oracle.set_source(wavelength=1e-6 * HC / energy, theta=0, polarization="linear", linear_pol_angle=90 * across_lines)
    result = oracle.simulate()[2]
    return result.R_orders[result.orders[0] == 0].sum(), result.R_total


@pytest.mark.parametrize("seed", range(6))
def test_lines_agree_with_ikarus(seed):
    """On stripes of gold its Fourier series wanders by 0.06 from 30 to 160 orders, so those get a poorer metal."""
    rng = np.random.default_rng(seed)

    def of_media(photon, chi):
        poor = {METAL: Medium.of(1 + oscillator(photon, 1000**2, 0, 200))}
        return media(photon, chi) | (poor if seed % 2 else {})

    period = rng.uniform(2200, 3600)
    sizes = {"period": period, "width": period * rng.integers(30, 65) / 100}
    if seed % 2:
        cavity = (Slab(rng.uniform(0.7, 2) * each.thickness, each.medium) for each in CAVITY)
        geometry = Geometry(AIR, (PATCH, *cavity), METAL, **sizes)
    else:
        geometry = through_substrate(rng.uniform(100, 500), Slab(rng.uniform(400, 900), METAL, TOP), **sizes)
    photon, cell = rng.uniform(125, 150, 1), coupler(geometry, order=4 + 2 * (seed % 2), media=of_media)
    at = of_media(photon, wells(photon))
    across, along = (reflected_by_ikarus(geometry, at, photon[0], each, 60 if each else 30) for each in (True, False))
    for polarised, expected in ((True, across), (False, np.mean([across, along], axis=0))):
        found = inside(replace(cell, polarised=polarised), photon)[:, 0]
        assert (found[lit.REFLECTED], found[lit.REFLECTED] + found[lit.LOST]) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("squares", [True, False])
def test_a_pattern_as_wide_as_its_period_is_flat(squares):
    sizes = {"period": 2000, "width": 2000, "squares": squares}
    grating = through_substrate(300, Slab(700, METAL, TOP), **sizes)
    antenna = Geometry(AIR, (Slab(15, AIR, METAL), *CASES["A1"].slabs[1:]), METAL, **sizes)
    for patterned in (grating, antenna):
        slabs = tuple(Slab(each.thickness, each.inset or each.medium) for each in patterned.slabs)
        flat = shares(coupler(Geometry(patterned.entry, slabs, METAL), angle=0.0))
        assert shares(coupler(patterned)) == pytest.approx(flat, abs=2e-4)
        assert flat[lit.IN_METAL].min() > 0.003


def test_each_well_has_its_own_place_in_the_standing_wave():
    photon = PHOTON[1:2]
    profile = coupler(CASES["P1"]).of_beam(photon, wells(photon), with_profile=True)[lit.PROFILE :, 0]
    oracle = general_tmm(CASES["P1"], media(photon, wells(photon)), photon[0], np.pi / 4)
    depths = 1e-9 * (1000 + 1500 * (np.arange(lit.SLICES) + 0.5) / lit.SLICES)
    expected = np.abs(oracle.CalcFields1D(depths, np.array([1.0, 0.0]))[0][:, 0]) ** 2
    assert profile / profile.mean() == pytest.approx(expected / expected.mean(), rel=1e-4)
    assert profile.max() / profile.mean() == pytest.approx(2.4, abs=0.1)


def test_a_narrow_cone_is_a_beam_that_the_mesa_intercepts():
    """Its meshes span the whole cell and mix both polarisations; the beam's are halves, between mirrors."""
    for name, intercepted in (("P1", np.cos(np.pi / 4)), ("L1", 1), ("S1", 1)):
        cell = coupler(CASES[name], polarised=False, cone=1e-3, order=4)
        beam = cell.of_beam(PHOTON, wells(PHOTON))[lit.DISPLACEMENT]
        assert cell.of_scene(PHOTON, wells(PHOTON)) == pytest.approx(intercepted * beam, rel=0.03)


@pytest.mark.parametrize("tilt", [0.02, 0.8, 1.3])
def test_a_tilted_mesa_intercepts_what_a_tilted_plane_does(tilt):
    """The textbook's view factors: cos α of a cone that lies wholly above the plane, and (1 + cos α)/2 of the sky."""
    for index, cone, expected in (
        (1.0, 0.06, np.cos(tilt)),
        (1.0, 1.0, (1 + np.cos(tilt)) / 2),
        (4.0, 1.0, np.cos(tilt)),
    ):
        assert tilted_cone(cone, tilt, np.array([[index]]), 1.0).shares.sum() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("entry", "beyond"), [(AIR, SUBSTRATE), (SUBSTRATE, METAL)])
def test_a_wide_tilted_cone_is_the_sum_of_its_rays(entry, beyond):
    """Rays of equal solid angle around the growth axis, each solved as a beam of its own."""
    geometry, tilt, cone, photon = replace(CASES["P1"], entry=entry, exit=beyond), 1.0, 0.7, PHOTON[1:2]
    index, beam = INDEX if entry == SUBSTRATE else 1.0, coupler(geometry, polarised=False)
    axis, azimuths, total = np.array([np.sin(tilt), 0, np.cos(tilt)]), np.linspace(0, np.pi, 4000), 0.0
    for cosine in (np.arange(300) + 0.5) / 300:
        sine = np.sqrt(1 - cosine**2)
        rays = np.array([sine * np.cos(azimuths), sine * np.sin(azimuths), cosine + 0 * azimuths]).T
        rays = rays[(rays @ axis > 0) & (index**2 * (1 - (rays @ axis) ** 2) < cone)]
        inside = rays @ axis
        outside = np.sqrt(1 - index**2 * (1 - inside**2))
        te, tm = (1 - ((a - index * b) / (a + index * b)) ** 2 for a, b in ((outside, inside), (inside, outside)))
        on_facet, on_stack = np.cross(rays, axis), np.cross(rays, [0, 0, 1])
        kept = np.sum(on_facet * on_stack, 1) ** 2 / np.sum(on_facet**2, 1) / np.sum(on_stack**2, 1)
        # Only the stack's TM wave is absorbed.
        entering = np.sum(kept * tm + (1 - kept) * te) / azimuths.size / (ENTERING if entry == SUBSTRATE else 1.0)
        absorbed = replace(beam, angle=np.arccos(cosine)).of_beam(photon, wells(photon))[lit.DISPLACEMENT]
        total += 2 * index**2 * cosine / 300 * entering * absorbed / cone
    found = coupler(geometry, angle=tilt, cone=cone).of_scene(photon, wells(photon))
    assert found == pytest.approx(total, rel=0.005)


def test_lines_with_no_gaps_take_a_wide_cone_as_a_flat_stack_does():
    """Their rings are fixed at the line, and photons far from it must still fill their own cone."""
    photon, lines = np.array([70.0, 115.0, 138.0, 150.0]), replace(CASES["L1"], width=3000)
    flat = Geometry(SUBSTRATE, tuple(Slab(each.thickness, each.inset or each.medium) for each in lines.slabs), METAL)
    expected = coupler(flat, angle=1e-3, cone=0.6).of_scene(photon, wells(photon))
    found = coupler(lines, cone=0.6, order=2, band=(70.0, 150.0)).of_scene(photon, wells(photon))
    assert found == pytest.approx(expected, rel=0.04)


def test_a_grating_takes_less_of_a_wide_cone_and_a_stripe_does_not():
    photon = np.linspace(120, 160, 41)

    def taken(name, cone):
        return coupler(CASES[name], cone=cone, order=2).of_scene(photon, wells(photon)) @ wells(photon).imag

    assert 0.6 < taken("L1", 0.75) / taken("L1", 0.06) < 0.9
    assert taken("S1", 0.25) == pytest.approx(taken("S1", 0.0), rel=0.05)


def test_a_basis_serves_wells_that_it_was_not_trained_on():
    def shifted(photon):
        return oscillator(photon, 35, 131, 9)

    photon = np.linspace(120, 160, 21)
    stored, fresh = (shares(coupler(CASES["S1"], each), photon, shifted) for each in (wells, shifted))
    assert stored == pytest.approx(fresh, abs=1e-3)


def test_the_susceptibility_of_a_line_is_lorentzs():
    photon = np.geomspace(2, 4000, 6000)
    absorbance = photon / 197326.98 * 1500 * INDEX**3 * wells(photon).imag
    found = well_susceptibility(photon, absorbance, 1500, np.full(photon.size, 10.7 + 0j))
    near = (photon > 30) & (photon < 400)
    assert found[near] == pytest.approx(wells(photon)[near], rel=2e-3)
