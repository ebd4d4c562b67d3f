"""The report, as text and as Chromium lays it out."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from devices import PLAIN_RATES, ROOT, algaas, gaas_well, ideal_cascade, small_ladder, write

import qwip_cli
from qwip_cli.page.tables import layers

HOSTILE = '<script>alert(1)</script><img src="x"> {{ 7*7 }} $a^$ 検出器'
SWEEP = {"grid": {"fineness": 0.25}, "sweep": {"temperature_K": [60, 80]}}
PIXEL = algaas(
    (30, 0.26),
    (4.9, 0, 8e17),
    name=HOSTILE,
    periods=4,
    temperature=70.0,
    contacts={"top_nm": 300},
    coupler={"kind": "grating", "shape": "lines", "order": 2, "period_um": 2.7, "depth_um": 0.65},
    background={"fov_deg": 10},
    camera={"pitch_um": 20},
    circuit={"load_ohm": 50},
    published={"source": "</p></section><h2>x"},
    **SWEEP,
)
CASCADE = ideal_cascade(name="cascade", transport=PLAIN_RATES, sweep={"temperature_K": [60, 80]})
# What a frame as wide as a phone makes of the page.
MEASURE = """<iframe src="{page}" style="width: 360px; border: 0"></iframe><script>onload = () => {{
  const page = frames[0].document;
  document.body.textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    heading: page.querySelector("h1").textContent,
    sections: [...page.querySelectorAll("section")].map(each => each.id),
    scripts: page.scripts.length,
    widths: [...page.images].map(each => each.naturalWidth && each.width),
    fetched: frames[0].performance.getEntriesByType("resource").map(each => each.name),
  }});
}}</script>"""


@pytest.fixture(scope="module")
def pixel():
    return qwip_cli.tblip(qwip_cli.bandwidth(PIXEL))


@pytest.fixture(scope="module")
def pixel_page(pixel, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "pixel.html"
    qwip_cli.report(pixel, path)
    return path


def part(path, name):
    """A section's words."""
    section = re.search(f'<section id="{name}">(.*?)</section>', Path(path).read_text(encoding="utf-8"), re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", section)).split())


def specs(path):
    return [html.unescape(each) for each in re.findall("<pre>(.*?)</pre>", Path(path).read_text("utf-8"), re.DOTALL)]


def chromium(*arguments):
    program = shutil.which("chromium")
    assert program, "these tests need Chromium on the PATH"
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", "--user-data-dir=profile", *(f"--disable-{each}" for each in quiet)]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    return subprocess.run([program, *flags, *arguments], capture_output=True, text=True, check=True, timeout=120).stdout


def test_the_page_opens_with_the_figures_of_the_stages_at_their_operating_point(pixel, pixel_page):
    shown, found = part(pixel_page, "figures"), pixel.tblip
    for text in (
        f"at 70 K and {found.bias_V:.3g} V",
        f"Peak {found.peak_um:.4g} µm",
        f"Cutoff {found.cutoff_um:.4g} µm",
        f"Responsivity {found.responsivity_A_per_W:.3g} A/W",
        f"Dark current {found.working_dark_A_per_cm2:.2e} A/cm²",
        f"D* {found.detectivity_jones:.2e} Jones",
        f"NETD {found.netd_mK:.3g} mK",
        f"T_blip {found.tblip_K:.2f} K",
        f"Bandwidth {pixel.bandwidth.bandwidth_Hz / 1e9:.3g} GHz",
        "before you quote",
    ):
        assert text in shown
    assert "small-pixel" in part(pixel_page, "warnings") and "a sixth" in part(pixel_page, "trust")


def test_its_layers_and_mask_are_those_of_the_growth_sheet(pixel, pixel_page):
    shown = part(pixel_page, "layers")
    assert "period, 4 times Al0.26Ga0.74As 30 Al0Ga1As 4.9 8e+17 cm⁻³ (3.92e+11 cm⁻²) closing barrier" in shown
    assert "period 2.7 µm" in shown and "etch depth 0.65 µm" in shown
    assert [row[2] for row in layers(pixel)[-1].rows] == ["300", "650"]


def test_its_spec_is_the_device(pixel, pixel_page):
    Path("again.toml").write_text(specs(pixel_page)[0], encoding="utf-8")
    assert qwip_cli.load("again.toml").spec.model_dump() == pixel.spec.model_dump()


def test_in_a_browser_it_fits_a_phone_loads_nothing_and_shows_a_users_text_as_text(pixel_page):
    Path("frame.html").write_text(MEASURE.format(page=pixel_page.as_uri()))
    dumped = chromium("--allow-file-access-from-files", "--dump-dom", Path("frame.html").resolve().as_uri())
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", dumped, re.DOTALL)[1]))
    assert (found["heading"], found["scripts"], found["fetched"], found["overflow"]) == (HOSTILE, 0, [], 0)
    assert found["sections"] == ["figures", "layers", "plots", "warnings", "trust", "spec"]
    assert len(found["widths"]) == 12 and all(280 < width < 360 for width in found["widths"])


def test_it_prints_on_a_few_pages(pixel_page):
    chromium("--print-to-pdf=page.pdf", pixel_page.as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", Path("page.pdf").read_bytes())) <= 7


def test_a_ladder_a_cascade_and_a_qwip_stand_side_by_side_with_what_differs_flagged(qwip):
    plain = algaas((30, 0.26), (4.9, 0, 8e17), name="plain", **SWEEP)
    inputs = [write(spec, f"{n}.toml") for n, spec in enumerate((small_ladder(name="ladder"), CASCADE, plain))]
    finished = qwip("report", *inputs)
    page = Path("results/comparison/report.html")
    assert "Unlike operating points: the devices differ in temperature, bias, model." in finished.out
    assert "Temperature differs - 80 K 77 K" in part(page, "figures")
    assert f"T_blip {qwip_cli.tblip(inputs[0]).tblip.tblip_K:.2f} K" in part(page, "figures")
    assert "ladder: It reproduces the paper" in part(page, "trust") and len(specs(page)) == 3
    spectra = re.search('base64,([^"]*)" alt="Spectra"', page.read_text(encoding="utf-8"))[1]
    assert all(f">{name}<" in base64.b64decode(spectra).decode() for name in ("ladder", "cascade", "plain"))


def test_a_device_with_no_tblip_gets_its_page_with_the_reason():
    cheap = {"grid": {"kz": 8, "kp": 6, "plane_waves": 61, "fineness": 0.25}, "sweep": {"temperature_K": [4]}}
    qwip_cli.report(gaas_well(5.0, 50.0, 0.26, {"doping_cm3": 5e17}, **cheap), "page.html")
    assert "T_blip -" in part("page.html", "figures") and part("page.html", "warnings").count("emission-capture") == 1


def test_what_an_earlier_release_stored_is_computed_again():
    stored = ROOT / "tests/fixtures/format-1/tblip-camera.h5"
    qwip_cli.report(stored, "page.html")
    today, then = qwip_cli.tblip(stored).tblip.tblip_K, qwip_cli.load(stored).tblip.tblip_K
    assert f"T_blip {today:.2f} K" in part("page.html", "figures") and abs(today - then) > 1
    assert "NETD against bias" in part("page.html", "plots")


def test_a_page_replaces_only_a_page(qwip):
    Path("mine.html").write_text("<p>mine</p>")
    assert "--force" in qwip("report", write(CASCADE), "-o", "mine.html").err
    assert ".html" in qwip("report", "device.toml", "-o", "page.pdf").err and not Path("page.pdf").exists()
    assert Path("mine.html").read_text() == "<p>mine</p>"
