"""Antimonides and nitrides. The exact values are from an independent finite-difference program, at 300 K."""

import json
from pathlib import Path

import numpy as np
import pytest
from devices import PLAIN_RATES, ROOT, codes, write
from scipy import constants as si

import qwip_cli
from qwip_cli.physics.materials.formulas import Compound, identify


def well(inside, width, barrier, thickness, substrate=None, donors=None, **tables):
    doping = {"doping_cm2": donors} if donors else {}
    layers = [{"material": barrier, "thickness_nm": thickness}, {"material": inside, "thickness_nm": width} | doping]
    usual = {"physics": {"temperature_K": 300}, "transport": {"model": "emission-capture"}}
    return {"layer": layers} | usual | ({"substrate": substrate} if substrate else {}) | tables


def swept(spec, field, **settings):
    point = {"transport.field_V_per_cm": field, "sweep.temperature_K": [150], "physics.temperature_K": 150}
    return qwip_cli.sweep(qwip_cli.load(spec, settings=point | {"grid.fineness": 0.5} | settings)).sweep


POLAR = well("GaN", 1.6, "Al0.3Ga0.7N", 15, donors=2e12)
TYPE_TWO = well("InGaAs", 4.2, "GaAsSb", 30, donors=5e11)
EXACT = {
    "GaN/AlN": (well("GaN", 1.5, "AlN", 3), "AlN", 1700.0, (3.5237, -7.0474), (280.83, 1172.35)),
    "GaN/AlGaN": (well("GaN", 3, "Al0.3Ga0.7N", 5), "GaN", 418.86, (1.0022, -1.6704), (36.43, 320.94)),
    "InAs/AlSb": (well("InAs", 5, "AlSb", 10), "GaSb", 2207.12, None, (268.09, 652.61)),
    "InGaAs/GaAsSb": (well("InGaAs", 8, "GaAs0.51Sb0.49", 20), "InP", 437.97, None, (85.77, 256.96)),
}


@pytest.mark.parametrize("name", EXACT)
def test_offsets_fields_and_levels_are_the_exact_ones(name):
    spec, substrate, offset, megavolts, levels = EXACT[name]
    run = qwip_cli.states(qwip_cli.bands(spec))
    assert (run.design.substrate, run.design.potential_meV[0]) == (substrate, pytest.approx(offset, abs=0.01))
    assert ((run.bands.min_meV + run.bands.max_meV) / 2)[:2] == pytest.approx(levels, abs=0.1)
    assert run.states.energy_meV[:2] == pytest.approx(levels, abs=0.1)
    assert "unvalidated-material" in codes(run)
    if megavolts is None:
        assert run.design.built_in_field_V_per_cm is None
        return
    assert run.design.built_in_field_V_per_cm / 1e6 == pytest.approx(megavolts, rel=1e-4)
    for found, edge in ((run.bands, run.bands.potential_meV), (run.states, run.states.band_edge_meV)):
        slopes = np.diff(edge) / np.diff(found.z_nm) / 100
        assert slopes[[3, -3]] == pytest.approx(megavolts, rel=1e-4)


def test_a_nitride_on_its_a_or_m_plane_has_the_levels_of_a_flat_well():
    run = qwip_cli.states(qwip_cli.load(EXACT["GaN/AlN"][0], settings={"physics.polar": False}))
    assert run.design.built_in_field_V_per_cm is None
    assert run.states.energy_meV[:2] == pytest.approx(run.design.levels_meV[:2], abs=0.05)


def test_roughness_scatters_at_the_interfaces_and_not_at_the_steps_of_a_ramp():
    """With next to no polarisation there are steps, but the rate must be the flat well's."""
    weak = {"material.GaN.polarisation_C_per_m2": 0.0, "material.AlN.polarisation_C_per_m2": 1e-7}
    runs = [qwip_cli.load(EXACT["GaN/AlN"][0], settings=each) for each in (weak, {"physics.polar": False})]
    stepped, flat = (qwip_cli.states(run.changed({"scattering.mechanisms": ["roughness"]})).states for run in runs)
    assert len(runs[0].settings.structure.stack.layers) > 4
    assert stepped.lifetime_ps[1] == pytest.approx(flat.lifetime_ps[1], rel=0.01)


def test_a_polar_qwip_is_the_same_mirrored_with_its_polarisation_and_however_it_is_written():
    (barrier, inside), found = POLAR["layer"], swept(POLAR, 2e4)
    split = [barrier | {"thickness_nm": 4}, inside, barrier | {"thickness_nm": 11}]
    mirrored = swept(POLAR | {"layer": [inside, barrier]}, -2e4, **{"physics.polarity": "nitrogen"})
    for other, sign, tolerance in ((mirrored, -1, 1e-5), (swept(POLAR | {"layer": split}, 2e4), 1, 5e-3)):
        assert sign * other.dark_A_per_cm2 == pytest.approx(found.dark_A_per_cm2, rel=tolerance)
        assert other.detectivity_jones == pytest.approx(found.detectivity_jones, rel=tolerance)
    # The polarisation alone makes this square well rectify.
    assert abs(swept(POLAR, -2e4).dark_A_per_cm2 / found.dark_A_per_cm2) < 0.7


def test_a_polar_cascade_is_the_same_mirrored_with_its_polarisation():
    widths = (2.4, 2.3, 1.4, 0.5, 1.6, 0.9, 1.7, 1.1)
    layers = [{"material": "GaN" if n % 2 else "Al0.5Ga0.5N", "thickness_nm": each} for n, each in enumerate(widths)]
    layers[1]["doping_cm2"] = 2e12
    spec = {"layer": layers, "transport": PLAIN_RATES, "scattering": {"mechanisms": ["lo_phonon", "roughness"]}}
    one, other = swept(spec, 0), swept(spec | {"layer": layers[::-1]}, 0, **{"physics.polarity": "nitrogen"})
    assert not one.dark_A_per_cm2.any()
    assert -other.photo_A_per_cm2 == pytest.approx(one.photo_A_per_cm2, rel=2e-3)
    assert other.r0a_ohm_cm2 == pytest.approx(one.r0a_ohm_cm2, rel=2e-3)


@pytest.mark.parametrize("spec", [POLAR, TYPE_TWO], ids=["polar", "type-two"])
def test_in_equilibrium_no_current_flows_and_the_noise_is_johnsons(spec):
    assert not swept(spec, 0, **{"background.temperature_K": 150, "background.fov_deg": 180}).total_A_per_cm2.any()
    still, nudged = (swept(spec, field, **{"background.fov_deg": 0}) for field in (0, 1.0))
    siemens = nudged.dark_A_per_cm2 * 0.04**2 / nudged.bias_V
    assert still.noise_A_per_rtHz**2 / (4 * si.k * 150 * siemens) == pytest.approx(1, rel=0.01)


def test_a_polar_stack_between_contacts_gets_no_current_but_a_non_polar_one_does():
    with pytest.raises(qwip_cli.InputError, match=r"no current.*contacts\.finite = false"):
        swept(POLAR | {"contacts": {}, "periods": 3}, 2e4)
    assert swept(POLAR | {"contacts": {}, "periods": 3}, 2e4, **{"physics.polar": False}).dark_A_per_cm2 > 0


def test_what_one_band_or_one_crystal_cannot_hold_is_said():
    assert "broken-gap" in codes(qwip_cli.design(well("InAs", 5, "GaSb", 10)))
    assert "broken-gap" not in codes(qwip_cli.design(EXACT["InAs/AlSb"][0]))
    with pytest.raises(qwip_cli.InputError, match="substrate: GaN cannot be strained onto GaAs"):
        qwip_cli.load(well("GaN", 2, "GaN", 5, "GaAs"))


def test_a_thin_inas_well_reaches_its_l_valley_and_a_thick_one_on_inp_relaxes():
    assert "side-valley" in codes(qwip_cli.design(well("InAs", 3, "AlSb", 10)))
    assert "side-valley" not in codes(qwip_cli.design(well("InAs", 8, "AlSb", 10)))
    assert "critical-thickness" in codes(qwip_cli.design(well("InAs", 12, "AlAsSb", 10, "InP")))


def test_a_type_two_well_converges_under_bias_to_nearly_its_unbiased_line():
    spec = well("InAs", 10, "AlSb", 10, donors=1e12)
    unbiased, biased = (
        qwip_cli.spectrum(qwip_cli.load(spec, settings={"transport.field_V_per_cm": field})).spectrum
        for field in (0, 1e4)
    )
    assert biased.absorption_peak_meV == pytest.approx(unbiased.absorption_peak_meV, rel=0.005)


@pytest.mark.parametrize(
    ("name", "independent"),
    [
        ("ohtani", 610),
        ("nobile", 242),
        ("georgiev", 742),
        ("tchernycheva-thin", 1068),
        ("tchernycheva-wide", 665),
        ("kandaswamy", 907),
        ("chen", 370),
        ("gmachl", 705),
        ("lim", 227),
    ],
)
def test_doped_peaks_are_those_of_a_program_without_exchange(name, independent):
    found = qwip_cli.validate(ROOT / f"configs/materials/{name}.toml").validate
    assert found.peak == pytest.approx(independent, rel=0.04)


@pytest.mark.parametrize(("system", "wavelength"), [("InAs/AlSb", 2.5), ("InGaAs/GaAsSb", 6), ("GaN/AlGaN", 8)])
def test_design_reaches_a_wavelength_and_its_sheet_comes_back(qwip, system, wavelength):
    request = {"levels": 1, "wavelength_um": wavelength, "material": system, "doping_cm2": 8e11}
    run = qwip_cli.spectrum({"design": request, "transport": {"model": "emission-capture"}})
    assert run.spectrum.peak_um == pytest.approx(wavelength, rel=0.005)
    assert qwip("export", write(run.as_layers()), "--growth-sheet", "sheet.csv").code == 0
    back = qwip_cli.design("sheet.csv")
    assert (back.design.material.tolist(), back.design.substrate) == (
        run.design.material.tolist(),
        run.design.substrate,
    )
    assert back.design.thickness_nm == pytest.approx(run.design.thickness_nm, abs=0.16)
    assert ("semi-insulating" in Path("sheet.csv").read_text(encoding="utf-8")) == (run.design.substrate == "InP")


def test_a_wavelength_out_of_reach_names_the_nearest():
    with pytest.raises(qwip_cli.NoAnswerError, match=r"nearest has it at 5\.\d"):
        qwip_cli.design({"design": {"levels": 1, "wavelength_um": 3, "material": "InGaAs/GaAsSb"}})


@pytest.mark.parametrize(
    ("text", "compound"),
    [
        ("Ga0.7Al0.3N", Compound("AlGaN", 0.3)),
        ("GaSb0.49As0.51", Compound("GaAsSb", 0.51)),
        ("alas0.56sb", Compound("AlAsSb", 0.56)),
        ("GaSb", Compound("GaSb")),
        ("In0.2Ga0.8N", None),
    ],
)
def test_formulas_are_read_in_any_order(text, compound):
    assert identify(text) == compound
    assert compound is None or identify(compound.formula) == compound


def test_importers_read_the_new_materials_and_keep_a_polar_wafer_periodic(qwip):
    rows = [(200, "GaN", 0, 5e18), *[(5, "AlGaN", 0.3, 0), (2, "GaN", 0, 1e19)] * 3, (5, "AlGaN", 0.3, 0)]
    layers = [dict(zip(("thickness", "material", "mole", "doping"), row, strict=True)) for row in [*rows, rows[0]]]
    Path("aestimo.json").write_text(json.dumps({"layers": layers}))
    run = qwip_cli.design("aestimo.json")
    assert (run.spec.periods, run.spec.finite, run.design.x[0]) == (3, False, 0.3)
    assert any("without the charges at its contacts" in each.message for each in run.warnings)
    Path("table.csv").write_text("material,d (nm)\nGaAs0.5Sb0.5,20\nIn0.53Ga0.47As,5\n")
    assert qwip_cli.load("table.csv").spec.layer[0].compound == Compound("GaAsSb", 0.5)
