"""InGaAlAs wherever a material can stand."""

from pathlib import Path

import numpy as np
import pytest
from devices import EMISSION, write

import qwip_cli

FORMULA = "In0.53Ga0.30Al0.17As"


def device(well=FORMULA, barrier="In0.52Al0.48As", **tables):
    layers = [
        {"name": "barrier", "thickness_nm": 30, "material": barrier},
        {"name": "well", "thickness_nm": 4.5, "material": well, "doping_cm2": 2e11},
    ]
    return {"layer": layers, "transport": EMISSION} | tables


def levels(spec, **settings):
    return qwip_cli.design(qwip_cli.load(spec, settings=settings)).design.levels_meV


@pytest.mark.parametrize("rule", ["two-band", "qwip", "vurgaftman"])
@pytest.mark.parametrize(
    ("well", "same"),
    [
        ("GaAs", ["AlAs", "In0Al1As", "Al1Ga0As", "In0Ga0Al1As"]),
        ("InGaAs", ["In0.52Al0.48As", "In0.52Ga0Al0.48As"]),
        ("InAs", ["In0.47Ga0.53As", "In0.47Ga0.53Al0As"]),
        ("In0.2Ga0.8As", ["Al0.3Ga0.7As", "In0Ga0.7Al0.3As", "In0.0000001Ga0.6999999Al0.3As"]),
        ("InAs", ["GaAs", "In0Ga1As", "In0Ga1Al0As"]),
    ],
)
def test_an_alloy_at_its_edge_is_the_simpler_material(rule, well, same):
    first, *others = (levels(device(well, barrier, physics={"band_offset": rule})) for barrier in same)
    for each in others:
        assert each == pytest.approx(first, abs=1e-3)


def test_a_formula_and_its_two_fractions_are_one_material():
    by_keys = levels(device("InGaAs"), **{"layer.well.material": "InGaAlAs", "layer.well.y": 0.17})
    assert by_keys == pytest.approx(levels(device()))
    assert levels(device(), **{"layer.well.material": "InGaAs"}) == pytest.approx(levels(device("InGaAs")))


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        ({"material": "InGaAlAs"}, "layer.2.y: InGaAlAs needs its aluminium"),
        ({"material": "InGaAlAs", "y": 0.6}, "add up to over 1"),
        ({"material": "In0.53Ga0.4Al0.17As"}, "do not add up to 1"),
        ({"material": FORMULA, "y": 0.2}, "layer.2.y: conflicts"),
        ({"material": "InGaAs", "y": 0.2}, "Remove y"),
    ],
)
def test_impossible_fractions_name_the_key_and_the_remedy(layer, words):
    spec = device()
    spec["layer"][1] |= layer
    with pytest.raises(qwip_cli.InputError, match=words):
        qwip_cli.load(spec)


def test_more_aluminium_in_the_well_lowers_the_spacing_in_a_scan(qwip):
    scan = {"vary": {"layer.well.y": [0.0, 0.08, 0.16]}, "outputs": ["levels"]}
    spacing = qwip("scan", write(device(scan=scan)), "--json").json["spacing_meV"]
    assert spacing[0] == pytest.approx(np.diff(levels(device("InGaAs")))[0], rel=0.05)
    assert (np.diff(spacing) < -10).all()


def test_the_aluminium_has_growth_errors_of_its_own():
    found = qwip_cli.tolerance(device(tolerance={"samples": 8}, grid={"fineness": 0.25})).tolerance
    assert found.peak_share[list(found.error).index("aluminium, run-wide")] > 0.001
    assert found.peak_share.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "table",
    [
        f"material,thickness (nm),doping (cm-2)\nInAlAs,30,0\n{FORMULA},4.5,2e11\n",
        "material,In,Al,thickness (nm),doping (cm-2)\nInAlAs,0.52,0.48,30,0\nAlGaInAs,0.53,0.17,4.5,2e11\n",
        "material;Ga %;Al %;thickness (nm);doping (cm-2)\nInAlAs;0;48;30;0\nInAlGaAs;30;17;4,5;2e11\n",
    ],
)
def test_a_layer_table_gives_it_by_formula_or_by_columns(qwip, table):
    Path("layers.csv").write_text(table)
    assert levels("layers.csv") == pytest.approx(levels(device()))


def test_one_fraction_in_a_table_is_not_guessed_at(qwip):
    Path("layers.csv").write_text("material,x,thickness (nm)\nInAlAs,0.52,30\nInGaAlAs,0.17,4.5\n")
    refused = qwip("design", "layers.csv")
    assert refused.code == 2
    assert FORMULA in refused.err


def test_it_survives_a_stored_design_and_a_growth_sheet(qwip):
    assert FORMULA.replace("0.30", "0.3") in qwip("design", write(device()), "-o", "design.h5").out
    assert qwip("export", "design.h5", "--growth-sheet", "sheet.csv").code == 0
    well = qwip("design", "sheet.csv", "--json").json["layers"][1]
    assert (well["material"], well["x"], well["y"]) == ("InGaAlAs", 0.53, 0.17)


@pytest.mark.parametrize("name", ["InGaAlAs", "AlGaInAs", FORMULA])
def test_a_material_of_ones_own_may_have_its_name(name):
    own = {"potential_meV": 170.0, "mass": 0.055}
    assert list(levels(device(name, material={name: own}))) == list(levels(device("mine", material={"mine": own})))
