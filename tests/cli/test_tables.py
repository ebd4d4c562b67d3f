"""The answer comes first, and every table fits the terminal."""

import csv
import re
from pathlib import Path

import pytest
from devices import PLAIN_RATES, ROOT, algaas, ideal_cascade, write

from qwip_cli.cli.terminal import table

STORED = ROOT / "tests/fixtures/format-1"
PIXEL = algaas((30, 0.26), (4.9, 0, 8e17), field=None, temperature=70.0, grid={"fineness": 0.25}, camera={})
FIRST_WORDS = {
    "bandwidth": "Bandwidth",
    "converge": "T_blip =",
    "explain": "Photocurrent at",
    "optimize": "tblip +",
    "sweep": "At ",
    "tolerance": "Yield",
}


@pytest.mark.parametrize("path", sorted(STORED.glob("*.h5")), ids=lambda path: path.stem)
def test_each_result_fits_100_columns_and_leads_with_its_answer(qwip, path):
    shown = qwip("show", path).out.split("\n\n", 1)[1].splitlines()
    assert max(map(len, shown)) <= 100
    if words := FIRST_WORDS.get(path.stem.split("-")[0]):
        assert shown[1].startswith(words)


def test_a_wide_table_goes_on_below_with_its_keys_and_loses_nothing(capsys):
    headers = ["name", "kind", *(f"column {n}" for n in range(20)), "remark"]
    table(headers, [["x" * 150, "first", *(f"{n}.234567e-11" for n in range(20)), "word " * 60]], keys=2)
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 100
    assert re.findall(r"(\d+)\.234567e-11", shown) == list(map(str, range(20)))
    assert shown.count("first") == shown.count("name") > 2 and shown.count("word") == 60


def test_a_large_sweep_shows_each_bias_at_the_working_temperature(qwip):
    sweep = {"temperature_K": {"start": 49, "stop": 71, "step": 1}, "bias_V": [0.5, 1.0]}
    lines = qwip("sweep", write(PIXEL | {"sweep": sweep}), "--set", "transport.bias_V=1").out.splitlines()
    assert lines[1].startswith("At 70 K and 1 V: dark current")
    assert {tuple(line.split()[:2]) for line in lines} >= {("70", "0.5"), ("70", "1"), ("49", "1")}


def test_a_cascade_at_zero_bias_has_r0a_and_no_dark_current(qwip):
    spec = write(ideal_cascade(transport=PLAIN_RATES, sweep={"temperature_K": [80.0]}))
    shown = qwip("tblip", spec, "-o", "tblip.h5").out
    assert shown.startswith("device: T_blip = ") and "Dark current" not in shown
    r0a = qwip("sweep", spec, "--json").json["r0a_ohm_cm2"][0]
    assert float(re.search(r"R0A: +(\S+)", shown)[1]) == pytest.approx(r0a, rel=0.005)
    assert qwip("show", "tblip.h5", "--json").json["devices"][0]["r0a_ohm_cm2"] == pytest.approx(r0a)


def test_devices_at_unlike_operating_points_are_flagged_and_like_ones_are_not(qwip):
    spec = PIXEL | {"sweep": {"temperature_K": [70]}}
    warmer = write(spec | {"physics": {"temperature_K": 77}}, "warmer.toml")
    wider = write(spec | {"layer": algaas((30, 0.26), (5.1, 0, 8e17))["layer"]}, "wider.toml")
    assert "differ in temperature." in qwip("tblip", write(spec), warmer, "--set", "transport.bias_V=1").out
    assert "Unlike" not in qwip("tblip", "device.toml", wider, "--set", "transport.bias_V=1").out


def test_the_csv_of_a_sweep_over_bias_has_the_volts_and_replaces_one_without_them(qwip):
    assert qwip("export", STORED / "tblip-camera.h5", "-o", "tables.v2").code == 0
    path = Path("tables.v2/sweep-field_V_per_cm-temperature_K.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [float(row["bias_V"]) for row in rows] == pytest.approx([0.1, 0.1, 0.15, 0.15])
    path.write_text("".join(line.rpartition(",")[0] + "\n" for line in path.read_text().splitlines()))
    assert qwip("export", STORED / "tblip-camera.h5", "-o", "tables.v2").code == 0


@pytest.mark.parametrize(
    ("command", "option", "name", "words"),
    [
        ("export", "-o", "x.html", "qwip report"),
        ("export", "-o", "x.nc", "to_netcdf"),
        ("export", "-o", "x.txt", ".csv"),
        ("export", "--growth-sheet", "x.xlsx", ".csv"),
        ("tblip", "-o", "x.CSV", "qwip export"),
        ("design", "--toml", "x.json", ".toml"),
        ("plot", "-o", "x.jpg", ".png"),
    ],
)
def test_an_ending_that_cannot_be_written_is_refused_and_nothing_is_made(qwip, command, option, name, words):
    finished = qwip(command, STORED / "tblip-camera.h5", option, name)
    assert (finished.code, words in finished.err, list(Path().iterdir())) == (2, True, [])
