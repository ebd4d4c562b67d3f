"""What warns that a device cannot be grown, or lies outside the Γ valley."""

import csv
import math
from pathlib import Path

import pytest
from devices import EMISSION, codes, write

import qwip_cli
from qwip_cli.physics.materials.strain import critical_thickness

BARRIER, WELL = "In0.45Al0.55As", "In0.61Ga0.39As"


def device(*layers, **tables):
    layers = [{"thickness_nm": width, "material": name} for width, name in layers]
    layers[1]["doping_cm2"] = 2e11
    return {"layer": layers, "transport": EMISSION} | tables


def warned(*layers, **tables):
    return codes(qwip_cli.design(device(*layers, **tables)))


@pytest.mark.parametrize("mismatch", [0.002, -0.01, 0.04])
def test_the_critical_thickness_balances_the_forces_on_a_dislocation(mismatch):
    height, burgers = critical_thickness(mismatch, 0.5653, 0.5, buried=True), 0.5653 / math.sqrt(2)
    tension = burgers * (1 - 1 / 12) / (2 * math.pi * (4 / 3) * height) * (math.log(height / burgers) + 1)
    assert height > burgers
    assert tension == pytest.approx(abs(mismatch))


def test_design_gives_each_mismatch_and_the_net_strain(qwip):
    found = qwip("design", write(device((30, "GaAs"), (6, "In0.2Ga0.8As"))), "--json").json
    barrier, well = found["layers"]
    assert (barrier["mismatch_percent"], well["mismatch_percent"]) == pytest.approx((0, 1.433), abs=1e-3)
    assert (found["substrate"], found["net_strain_percent"]) == ("GaAs", pytest.approx(1.433 / 6, abs=1e-3))
    # The value that growers quote for this well, recalled, is about 15 nm.
    assert well["critical_thickness_nm"] == pytest.approx(15, abs=2)
    assert barrier["critical_thickness_nm"] is None


def test_a_thick_layer_warns_however_it_is_written():
    inside, barrier = "In0.2Ga0.8As", (300, "GaAs")
    assert not warned(barrier, (10, inside))
    assert warned(barrier, (20, inside)) == {"critical-thickness"}
    assert warned(barrier, (10, inside), (10, "In0.21Ga0.79As")) == {"critical-thickness"}
    assert warned((10, inside), barrier, (10, inside)) == {"critical-thickness"}


def test_net_strain_warns_once_enough_periods_add_it_up():
    assert not warned((5, BARRIER), (4.5, WELL), periods=100)
    assert not warned((50, "InAlAs"), (5, "InGaAs"), periods=100)
    run = qwip_cli.design(device((20, BARRIER), (4.5, WELL), periods=1))
    assert not codes(run)
    assert codes(qwip_cli.design(run.changed({"periods": 30}))) == {"unbalanced-strain"}


def test_the_growth_sheet_has_strains_warnings_and_matched_contacts(qwip):
    exported = qwip("export", write(device((20, BARRIER), (4.5, WELL))), "--growth-sheet", "sheet.csv")
    assert "unbalanced-strain" in exported.err
    text = Path("sheet.csv").read_text(encoding="utf-8-sig")
    assert "net strain is -0.32" in text
    assert "# Warning" in text
    rows = list(csv.DictReader(line for line in text.splitlines() if "#" not in line))
    assert [float(row["mismatch_percent"]) for row in rows] == [-0.03, -0.509, 0.522, -0.509, -0.03]
    assert float(rows[2]["thickness_nm"]) / int(rows[2]["monolayers"]) == pytest.approx(0.29349 * 1.0106, abs=1e-4)
    assert "columns are left out" not in qwip("design", "sheet.csv").err


def test_the_optimiser_stays_within_the_limits_of_growth():
    request = {"objective": "responsivity", "keep_response": 0, "hold_percent": 20, "budget": 10}
    spec = device((30, "In0.5Al0.5As"), (3.3, WELL), optimize=request | {"vary": {"layer.1.x": [0.48, 0.505]}})
    spec["layer"][0] |= {"material": "InAlAs", "x": 0.48}
    spec["background"] = {"fov_deg": 0}
    assert "unbalanced-strain" in codes(qwip_cli.design(spec))
    best = qwip_cli.optimize(spec).optimize.after[0]
    assert "unbalanced-strain" not in codes(qwip_cli.design(qwip_cli.load(spec, settings={"layer.1.x": float(best)})))


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        (((30, "Al0.44Ga0.56As"), (3.5, "GaAs")), "valley of "),
        (((5, "In0.36Al0.64As"), (3, "In0.67Ga0.33As")), "valley of In0.67Ga0.33As"),
        (((30, "Al0.44Ga0.56As"), (9, "GaAs")), None),
        (((30, "Al0.3Ga0.7As"), (4, "GaAs")), None),
        (((5, BARRIER), (4.5, WELL)), None),
    ],
)
def test_an_excited_state_above_a_side_valley_warns(layers, words):
    found = [each.message for each in qwip_cli.design(device(*layers)).warnings if each.code == "side-valley"]
    assert [words in each for each in found] == ([True] if words else [])


def test_every_result_with_gainp_warns():
    spec = device((30, "GaInP"), (6.5, "GaAs"))
    for stage in (qwip_cli.design, qwip_cli.spectrum, qwip_cli.tblip):
        assert "unvalidated-material" in codes(stage(spec))
    scan = qwip_cli.scan(spec | {"scan": {"vary": {"periods": [10, 20]}, "outputs": ["levels"]}})
    assert "unvalidated-material" in codes(scan)
