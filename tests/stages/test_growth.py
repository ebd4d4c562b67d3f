import csv
from pathlib import Path

import pytest
from devices import V266, gaas_well, small_ladder, write

import qwip_cli
from qwip_cli.formats.growth_sheet import growth_sheet


def test_a_growth_sheet_is_the_whole_stack_in_monolayers_and_reads_back(qwip):
    spec = write(qwip_cli.load(V266, settings={"physics.band_offset": "vurgaftman", "name": '=a "b", c'}).given)
    assert "move the peak" in qwip("export", spec, "--growth-sheet", "sheet.csv").out
    rows = list(csv.DictReader(line for line in Path("sheet.csv").read_text().splitlines() if "#" not in line))
    assert [row["section"] for row in rows] == [
        "bottom contact",
        *["period"] * 4,
        "closing barrier",
        "top contact",
    ]
    assert all(
        float(row["thickness_nm"]) == pytest.approx(int(row["monolayers"]) * 0.565325 / 2, abs=1e-4) for row in rows
    )
    assert sum(float(row["thickness_nm"]) * float(row["doping_cm3"]) for row in rows[1:5]) == pytest.approx(
        6e17, rel=1e-3
    )

    back = qwip_cli.spectrum("sheet.csv")
    assert (back.spec.periods, back.spec.name) == (30, '=a "b", c')
    assert back.spectrum.peak_THz == pytest.approx(growth_sheet(spec).rounded_peak_THz, rel=1e-9)


def test_rounding_a_thin_well_moves_its_peak():
    sheet = growth_sheet(gaas_well(5.78, 30, 0.3, {"doping_cm2": 4e11}, transport={"model": "emission-capture"}))
    assert 0.002 < abs(sheet.rounded_peak_THz / sheet.peak_THz - 1) < 0.03


def test_an_ideal_stack_cannot_be_grown():
    with pytest.raises(qwip_cli.InputError, match="ideal layer cannot be grown"):
        growth_sheet(small_ladder())
