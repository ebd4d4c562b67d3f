from pathlib import Path

import numpy as np
import pytest
from devices import algaas, codes, ideal_cascade, model, write
from scipy import constants as si

import qwip_cli

QWIP = algaas((50, 0.26), (5, 0, 5e17), sweep={"temperature_K": [60.0]}, background={"f_number": 2.0})
QWIP["transport"]["area_um2"] = 900.0
CASCADE = ideal_cascade(transport={"model": "rate-equations", "area_um2": 900.0}, sweep={"temperature_K": [60.0]})


def swept(spec, settings):
    return qwip_cli.sweep(qwip_cli.load(spec, settings=settings)).sweep


@pytest.mark.parametrize("spec", [QWIP, CASCADE])
def test_netd_is_the_noise_in_half_the_inverse_integration_time_over_the_slope(spec):
    found = swept(spec, {"camera.integration_ms": 5, "camera.read_noise_e": 300})
    warm, cold = (model(spec, {"background.temperature_K": each}).currents(60.0).photo for each in (300.5, 299.5))
    noise = np.hypot(found.noise_A_per_rtHz[0] * np.sqrt(1 / (2 * 5e-3)), si.e * 300 / 5e-3)
    assert found.netd_mK[0] == pytest.approx(1e3 * noise / abs((warm - cold) * 900e-8), rel=1e-3)


def test_a_full_well_shortens_the_integration_and_leaves_its_own_shot_noise():
    found = swept(
        QWIP, {"camera.well_capacity_e": 1e6, "sweep.temperature_K": [30.0], "background.band_THz": [35, 35.5]}
    )
    full = swept(
        QWIP, {"camera.well_capacity_e": 1e3, "sweep.temperature_K": [30.0], "background.band_THz": [35, 35.5]}
    )
    assert found.integration_ms[0] == 10
    assert full.integration_ms[0] * 1e-3 * full.total_A_per_cm2[0] * 900e-8 == pytest.approx(1e3 * si.e)
    # Background-limited and in a narrow band: NETD = (k_BT²/hν)·√(2g/N), with the noise gain g.
    gain = full.gain[0] * (1 - full.capture_probability[0] / 2)
    by_hand = si.k * 300**2 / (si.h * 35.25e12) * np.sqrt(2 * gain / 1e3)
    assert full.netd_mK[0] == pytest.approx(1e3 * by_hand, rel=0.02)


def test_an_f_number_is_its_cone():
    cone = {"background.fov_deg": np.degrees(2 * np.arctan(1 / 4))}
    assert model(QWIP).currents(60.0).photo == pytest.approx(model(QWIP, cone).currents(60.0).photo)


def test_netd_is_stored_scanned_plotted_and_minimised(qwip):
    assert "Add a [camera]" in qwip("scan", write(QWIP), "--vary", "periods=9", "--set", 'scan.outputs=["netd"]').err
    spec = write(QWIP | {"camera": {}, "grid": {"kz": 4, "plane_waves": 61, "fineness": 0.25}})
    first = qwip("sweep", spec, "-o", "a.h5", "--json").json["netd_mK"]
    Path("again.toml").write_text(qwip("show", "a.h5", "--spec").out, encoding="utf-8")
    assert qwip("sweep", "again.toml", "--json").json["netd_mK"] == pytest.approx(first)
    assert qwip("sweep", "a.h5", "--set", "camera.integration_ms=40", "--json").json["netd_mK"][0] == pytest.approx(
        first[0] / 2
    )
    qwip(
        "export", write(QWIP | {"camera": {}, "scattering": {"screening": False}}, "b.toml"), "--growth-sheet", "b.csv"
    )
    assert qwip_cli.load("b.csv").spec.camera and not qwip_cli.load("b.csv").spec.scattering.screening
    assert "netd_mK" in qwip("scan", "a.h5", "--vary", "background.f_number=1,2", "-o", "scan.h5").out
    goal = ("--set", "optimize.objective=netd", "--set", "optimize.budget=10", "--vary", "background.f_number=1,3")
    best = qwip("optimize", spec, *goal, "-o", "best.h5", "--json").json
    assert best["gain_percent"] < -30
    assert all(qwip("plot", name).code == 0 for name in ("a.h5", "scan.h5", "best.h5"))


@pytest.mark.parametrize("spec", [QWIP, CASCADE])
def test_a_flat_coupling_file_is_its_number_and_a_resonance_shapes_signal_and_background(qwip, spec):
    Path("flat.csv").write_text("wavelength (um),coupling\n0.5,0.7\n500,0.7\n")
    Path("half.txt").write_text("# grating\n100 0\n1099 0\n1100 0.7\n20000 0.7\n")
    half = {"spectrum.coupling_file": "half.txt", "spectrum.coupling_unit": "cm-1"}
    number, flat, cut = (
        model(spec, each) for each in ({"spectrum.coupling": 0.7}, {"spectrum.coupling_file": "flat.csv"}, half)
    )
    filtered = model(spec, {"spectrum.coupling": 0.7, "background.band_THz": [32.96, 290]})
    assert flat.currents(60.0).photo == pytest.approx(number.currents(60.0).photo)
    assert cut.currents(60.0).photo == pytest.approx(filtered.currents(60.0).photo, rel=0.01)
    assert [cut.responsivity(each, 60.0)[0] for each in (130, 150)] == pytest.approx(
        [0, number.responsivity(150, 60.0)[0]]
    )


def test_a_coupling_is_stored_without_its_file_and_one_in_the_wrong_unit_warns(qwip):
    Path("grating.csv").write_text("a,b,c\n7,0.1,1\n8.5,2,1\n10,0.1,1\n")
    spec = write(QWIP | {"spectrum": {"coupling_file": "grating.csv"}})
    assert "spectrum.coupling_columns" in qwip("spectrum", spec).err
    wrong = qwip("spectrum", spec, "--columns", "frequency=1,coupling=2", "--json").json
    assert {"table-assumed", "coupling-range"} <= {each["code"] for each in wrong["warnings"]}
    right = qwip("spectrum", spec, "--columns", "wavelength=1:um,coupling=2", "-o", "s.h5", "--json").json
    Path("grating.csv").unlink()
    Path("again.toml").write_text(qwip("show", "s.h5", "--spec").out, encoding="utf-8")
    again = qwip_cli.spectrum("again.toml").spectrum
    assert again.peak_um == pytest.approx(right["peak_um"]) == pytest.approx(8.5, abs=0.15)
    assert not codes(again)


def test_a_pitch_and_a_fill_factor_are_the_area_that_they_make(qwip):
    by_area = swept(QWIP, {"camera": {}, "transport.area_um2": 324})
    by_pitch = swept(QWIP, {"camera.pitch_um": 20, "camera.fill_factor": 0.81})
    assert by_pitch.netd_mK == pytest.approx(by_area.netd_mK, rel=1e-12)
    assert by_pitch.noise_A_per_rtHz == pytest.approx(by_area.noise_A_per_rtHz, rel=1e-12)
    assert qwip("design", write(QWIP), "--set", "camera.pitch_um=20", "-o", "pixel.h5").code == 0
    Path("resolved.toml").write_text(qwip("show", "pixel.h5", "--spec").out, encoding="utf-8")
    assert qwip_cli.load("resolved.toml").spec.area_um2 == 400
    for overlay in ({"settings": {"transport.area_um2": 7}}, {"run_spec": write({"transport": {"area_um2": 7}})}):
        assert qwip_cli.load("pixel.h5", **overlay).spec.area_um2 == 7


@pytest.mark.parametrize(("key", "words"), [("pitch_um", "Keep one"), ("fill_factor", "Add camera.pitch_um")])
def test_a_pixels_size_is_given_once_and_whole(key, words):
    with pytest.raises(qwip_cli.InputError, match=f"camera.{key}: .*{words}"):
        qwip_cli.load(QWIP | {"camera": {key: 0.9}})
