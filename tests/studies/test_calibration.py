from functools import cache
from pathlib import Path

import numpy as np
import pytest
from devices import PLAIN_RATES, algaas, codes, ideal_cascade, ladder_spec, model, write
from scipy.ndimage import uniform_filter1d

import qwip_cli
from qwip_cli.formats.tables.spectra import read_spectrum
from qwip_cli.studies.fitting.uncertainty import covariance

X, WIDTH, LINE, TAU = "layer.1.x", "layer.2.thickness_nm", "spectrum.linewidth_meV", "transport.tau_ps"
# Coarse and short, which is enough to find a peak.
QWIP = algaas((30, 0.26), (6.5, 0, 5e17), spectrum={"linewidth_meV": 6.0}, grid={"fineness": 0.35})


@cache
def true_spectrum(**truth):
    return qwip_cli.spectrum(qwip_cli.load(QWIP, settings=truth)).spectrum


def measure(found, header="wavenumber (cm-1),photocurrent (a.u.)", curve="responsivity_A_per_W", scale=-40.0):
    energies = np.linspace(1.4, 0.7, 150) * found.peak_meV
    values = np.interp(energies, found.energy_meV, getattr(found, curve))
    values = np.random.default_rng(0).normal(values, 0.02 * values.max())
    np.savetxt("ftir.csv", np.c_[8.065544 * energies, scale * values], delimiter=",", header=header, comments="")
    return "ftir.csv"


def measure_currents(spec, truth, seed=0):
    device, random = model(spec, truth), np.random.default_rng(seed)
    rows = [
        (kelvin, field, biased.dark(kelvin) * random.lognormal(0, 0.03))
        for field in (1e3, 1e4)
        for biased in [device.at(force=field * 1e-4)]
        for kelvin in (70, 85, 100)
    ]
    np.savetxt("iv.csv", rows, delimiter=",", header="T (K),field (V/cm),J (A/cm2)", comments="")
    return "iv.csv"


def assert_found(found, truth):
    assert np.all(np.abs(found.value - [truth[key] for key in found.key]) < 3 * found.error)
    assert np.all(found.error < 0.15 * found.value)


@pytest.mark.parametrize("noise", ["even", "proportional", "smoothed", "few"])
def test_two_errors_hold_the_true_value_nineteen_times_in_twenty(noise):
    x, random = np.linspace(-5, 5, 6 if noise == "few" else 200), np.random.default_rng(1)
    line = 1 / (1 + x**2)
    slopes, held = np.c_[line, x * line**2], []
    for _ in range(500):
        errors = random.normal(0, 0.02, x.size) * (line if noise == "proportional" else 1)
        errors = uniform_filter1d(errors, 4 if noise == "smoothed" else 1)
        miss = np.linalg.lstsq(slopes, errors)[0]
        held.append(np.abs(miss) < 2 * np.sqrt(covariance([slopes], [errors - slopes @ miss], [0]).diagonal()))
    assert 0.92 < np.mean(held) < 0.995


def test_the_error_of_one_key_is_the_textbooks():
    """σ = s/√Σ(∂ln J/∂x)², for readings that scatter by s in ln J."""
    kelvin = np.linspace(60, 120, 40)

    def log_currents(x):
        device = model(QWIP, {X: x})
        return np.log([device.dark(each) for each in kelvin])

    measured = np.exp(log_currents(0.26) + 0.03 * (-1.0) ** np.arange(40))
    data = {"temperature_K": kelvin, "field_V_per_cm": np.full(40, 1e4), "dark_A_per_cm2": measured}
    slopes = (log_currents(0.262) - log_currents(0.258)) / 0.004
    found = qwip_cli.fit(QWIP, {X: (0.25, 0.27)}, data=data).fit
    assert found.error == pytest.approx([0.03 / np.linalg.norm(slopes)], rel=0.1)


def test_a_peak_many_linewidths_away_is_found_and_the_calibrated_spec_reproduces_it(qwip):
    truth = {WIDTH: 9.0, LINE: 4.0}
    wanted = true_spectrum(**truth)
    assert true_spectrum().absorption_peak_meV - wanted.absorption_peak_meV > 5 * 6
    spectrum = measure(wanted, "wavenumber (cm-1),absorbance", "well_absorbance", 300)
    vary = ("--vary", f"{WIDTH}=5,12", "--vary", f"{LINE}=2,20")
    found = qwip("fit", write(QWIP), "--spectrum", spectrum, *vary, "--toml", "c.toml", "-o", "fit.h5", "--json").json
    assert [each["key"] for each in found["parameters"]] == [WIDTH, LINE]
    assert_found(qwip_cli.load("fit.h5").fit, truth)
    assert {each["code"] for each in found["warnings"]} <= {"trapped-excitation"}
    again = qwip("spectrum", "c.toml", "--json").json
    assert again["absorption_peak_meV"] == pytest.approx(wanted.absorption_peak_meV, abs=0.1)
    assert all(
        qwip(*each).code == 0 for each in (("plot", "fit.h5"), ("export", "fit.h5"), ("compare", "fit.h5", "fit.h5"))
    )


def test_a_spectrum_and_currents_together_give_the_fraction_and_the_capture_time(qwip):
    truth = {X: 0.24, TAU: 2.0}
    files = {"spectrum": measure(true_spectrum(**truth)), "data": measure_currents(QWIP, truth)}
    found = qwip_cli.fit(QWIP, {X: (0.2, 0.3), TAU: (0.5, 50)}, **files).fit
    assert found.value == pytest.approx([0.24, 2.0], rel=0.1)
    assert abs(found.value[0] - 0.24) < 3 * found.error[0] < 0.002
    # The peak fixes the levels' spacing, and the model's barrier may still be some meV off.
    assert found.error[1] > found.value[1] / 2
    assert "weak-fit" in codes(found)


def test_an_absolute_unit_gives_the_coupling_and_an_arbitrary_one_no_gain(qwip):
    truth, vary = {"spectrum.coupling": 0.3}, {"spectrum.coupling": (0.05, 0.6)}
    absolute = measure(true_spectrum(**truth), "cm-1,R (mA/W)", scale=1e3)
    assert_found(qwip_cli.fit(QWIP, vary, spectrum=absolute).fit, truth)
    gain = {"transport.mobility_cm2_per_Vs": (300, 3000)}
    assert "weak-fit" in codes(qwip_cli.fit(QWIP, gain, spectrum=measure(true_spectrum())).fit)


def test_a_bound_a_poor_fit_and_keys_that_one_peak_cannot_part_are_warned_of(qwip):
    spectrum = measure(true_spectrum(**{WIDTH: 9.0, LINE: 4.0}), "cm-1,absorption", "absorption", 1)
    assert {"at-bound", "poor-fit"} <= codes(qwip_cli.fit(QWIP, {WIDTH: (6, 8.5)}, spectrum=spectrum).fit)
    loose = qwip_cli.fit(
        qwip_cli.load(QWIP, settings={LINE: 4.0}), {WIDTH: (8, 10), X: (0.2, 0.3)}, spectrum=spectrum
    ).fit
    assert "correlated-keys" in codes(loose) and abs(loose.correlation[0, 1]) > 0.99
    assert abs(loose.value[0] - 9) < 2 * loose.error[0]


def test_a_cascades_roughness_comes_from_its_dark_currents(qwip):
    cascade, truth = (
        ideal_cascade((12.0, 6.8, 7.0, 2.2, 9.0, 3.6), transport=PLAIN_RATES, grid={"kz": 4, "fineness": 0.25}),
        {"scattering.roughness_height_nm": 0.3},
    )
    found = qwip_cli.fit(cascade, dict.fromkeys(truth, (0.05, 0.6)), data=measure_currents(cascade, truth)).fit
    assert_found(found, truth)


@pytest.mark.parametrize(
    ("header", "columns", "kind", "absolute"),
    [
        ("Wavelength [µm],Photoresponse (arb. units)", {}, "response", False),
        ("lambda_um,Responsivity (A/W)", {}, "response", True),
        ("um,Absorption (%)", {}, "absorption", True),
        ("um,%T", {}, "absorbance", False),
        ("um,sample 7", {}, "response", False),
        ("um,PC (V)", {}, "response", False),
        ("a,b", {"wavelength": "a:um", "absorbance": "2"}, "absorbance", False),
    ],
)
def test_a_spectrums_kind_and_unit_come_from_its_header(tmp_path, header, columns, kind, absolute):
    path = tmp_path / "ftir.csv"
    path.write_text("\n".join([header, *(f"{n},{n % 5 + 1}" for n in range(5, 15))]), encoding="utf-8")
    found = read_spectrum(path, columns)
    assert (found.kind, found.absolute) == (kind, absolute)
    assert found.energies[[0, -1]] == pytest.approx([1239.84 / 14, 1239.84 / 5], rel=1e-5)


def test_bad_requests_name_their_remedy(qwip):
    spec, spectrum = write(QWIP), ("--spectrum", measure(true_spectrum()))
    Path("iv.csv").write_text("T (K),I (A)\n70,1e-9\n80,1e-8\n90,1e-7\n")
    for arguments, remedy in (
        (("--vary", f"{X}=0.2,0.3"), "--spectrum"),
        (spectrum, "--vary: give from 1 to 12 keys"),
        ((*spectrum, "--vary", f"{X}=0.3,0.2"), "the lower first"),
        ((*spectrum, "--vary", f"{X}=0.3"), "two numbers"),
        ((*spectrum, "--vary", f"{X}=0.3,1.2"), "fraction"),
        ((*spectrum, "--vary", "periods=10,20"), "qwip scan"),
        ((*spectrum, "--vary", "layer.9.x=0.2,0.3"), "no layer"),
        (("--data", "iv.csv", "--vary", f"{X}=0.2,0.3"), "--area-um2"),
    ):
        finished = qwip("fit", spec, *arguments)
        assert finished.code == 2 and remedy in finished.err, finished.err
    assert "emission-capture" in qwip("fit", write(ladder_spec()), "--data", "iv.csv", "--vary", f"{TAU}=1,9").err
