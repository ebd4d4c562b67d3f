"""Importers keep the period and the wells that were grown."""

import json
import re
from pathlib import Path

import pytest
from devices import CASES
from openpyxl import Workbook

import qwip_cli

HEADER = "Layer,Material,x,d (nm),N (cm-3)\n"
B, W, CONTACT = ",AlGaAs,0.25,45,0\n", ",GaAs,0,4.6,5e17\n", ",GaAs,0,500,1e18\n"
ROWS = "[25, 'AlGaAs', 0.28, 0, 'n'], [w, 'GaAs', 0, 3e17, 'n'], [25, 'AlGaAs', 0.28, 0, 'n']"


def imported(qwip, source):
    if isinstance(source, str):
        Path("stack.txt").write_text(source, encoding="utf-8")
    return qwip("import", "stack.txt" if isinstance(source, str) else source, "--json", "--force")


def shape(finished):
    return finished.json["periods"], [layer["thickness_nm"] for layer in finished.json["layers"]]


@pytest.mark.parametrize(
    ("source", "periods", "widths"),
    [
        (CASES / "layers-escape-step.csv", 40, [45, 4.6, 3]),
        (CASES / "layers-unnamed-contacts.csv", 3, [45, 4.6]),
        (CASES / "layers-padded.r", 3, [70, 15.5]),
        (HEADER + CONTACT + B + W + B + CONTACT, 1, [45, 4.6]),
        (HEADER + CONTACT + (B + W) * 2 + B + CONTACT + ",GaAs,0,10,0\n", 2, [45, 4.6]),
        (
            HEADER
            + ",GaAs,0,200,0\n"
            + ",AlAs,,2,0\n,GaAs,0,2,0\n" * 5
            + ",AlAs,,2,0\n"
            + CONTACT
            + (B + W) * 4
            + B
            + CONTACT,
            4,
            [45, 4.6],
        ),
        (HEADER + ",AlGaAs,0.25,400,1e18\n" + (B + W) * 3 + B + ",GaAs,0,20,1e18\n", 3, [45, 4.6]),
        (HEADER + CONTACT + (B + ",GaAs,0,1,0\n" + W + ",GaAs,0,1,0\n") * 3 + B + CONTACT, 3, [45, 1, 4.6, 1]),
        (HEADER + CONTACT + (B + W + ",AlGaAs,0.1,3,0\n") * 3 + B + CONTACT, 3, [3, 45, 4.6]),
        (
            HEADER
            + "TopContact"
            + CONTACT
            + "capture layer"
            + B
            + "landscape"
            + W
            + "b"
            + B
            + "Cap2"
            + ",GaAs,0,9,0\n",
            1,
            [90, 4.6],
        ),
        (HEADER + B + W + ",AlGaAs,0.25,3,0\n" + W + B, 1, [90, 4.6, 3, 4.6]),
        (HEADER + (B + W) * 2 + (B + ",GaAs,0,6,4e17\n") * 2 + B, 1, [90, 4.6, 45, 4.6, 45, 6, 45, 6]),
        (HEADER + B + W + ",AlGaAs,0.25,3,0\n" + W, 30, [45, 4.6, 3, 4.6]),
        ("900 0.3 0\n60 0 1e17\n500 0.3 0\n60 0 1e17\n900 0.3 0\n", 2, [50, 6]),
        (
            "Layer,Material,x,d (nm),N (cm-3),Repeats\nSL,AlAs,,2,0,10\nSL,GaAs,0,2,0,10\nfirst,GaAs,0,4.6,5e17,1\nbuffer barrier,AlGaAs,0.25,45,0,29\nwell,GaAs,0,4.6,5e17,29\n",
            30,
            [45, 4.6],
        ),
    ],
)
def test_the_period_and_the_number_grown_follow_from_the_stacks_structure(qwip, source, periods, widths):
    assert shape(imported(qwip, source)) == (periods, widths)


def test_what_lies_outside_the_period_is_named(qwip):
    assert "no part of the period: line 2. Without a doped contact" in str(
        imported(qwip, HEADER + CONTACT + (B + W) * 3 + B).json["warnings"]
    )


@pytest.mark.parametrize(
    "source",
    [
        CASES / "layers-carrier-column.csv",
        "Material,d (nm),Hall result [10^17 cm^-3]\nAl0.25Ga0.75As,45,0\nGaAs,4.6,5\n",
        "Material,d,Level\n,nm,cm⁻³\nAl0.25Ga0.75As,45,0\nGaAs,4.6,5e17\n",
        "Material,d (nm),Level\nAl0.25Ga0.75As,45,\nGaAs,4.6,5e17 cm-3\n",
    ],
)
def test_a_column_in_per_cubic_centimetre_is_the_doping(qwip, source):
    assert imported(qwip, source).json["layers"][1]["doping_cm3"] == 5e17


def test_a_layer_table_may_be_a_workbook(tmp_path):
    book = Workbook()
    for row in (
        ["Wafer 3"],
        ["Material", "Al", "Thickness (nm)", "Repeats"],
        ["AlGaAs", 0.25, 45.125, 20],
        ["GaAs", None, 4.6, 20],
    ):
        book.active.append(row)
    book.save(tmp_path / "wafer.xlsx")
    spec = qwip_cli.load(tmp_path / "wafer.xlsx").spec
    assert (spec.periods, spec.layer[0].thickness_nm, spec.layer[0].x) == (20, 45.125, 0.25)


@pytest.mark.parametrize(
    ("script", "periods", "widths"),
    [
        (CASES / "aestimo-arithmetic.txt", 30, [50, 6]),
        (f"a = 2\nw = a**2 + 4 / a\nmaterial = [{ROWS}]\n", 30, [50, 6]),
        (f"w, n = 6, 4\nrows = [{ROWS}]\nmaterial = [rows[0], rows[1]] * n\nmaterial.append(rows[-1])\n", 4, [25, 6]),
        (f"w = 5\nmaterial = [{ROWS}]\nwell = material[1]\nwell[0] += 1\n", 30, [50, 6]),
        (
            f"import numpy as np\nw = 6\nmaterial = [{ROWS}]\nn = sum([layer[0] for layer in material])\ndop_profile = np.zeros(n)\nif __name__ == '__main__':\n    run(vars())\n",
            30,
            [50, 6],
        ),
    ],
)
def test_a_scripts_constants_and_arithmetic_are_folded(qwip, script, periods, widths):
    assert shape(imported(qwip, script)) == (periods, widths)


def test_aestimos_indium_fraction_insulating_layers_and_unread_settings(qwip):
    assert imported(qwip, CASES / "aestimo-ingap.txt").json["layers"][0] == {
        "thickness_nm": 60,
        "material": "GaInP",
        "x": 0.51,
    }
    found = imported(qwip, CASES / "aestimo-insulating.txt").json
    assert "doping_cm3" not in found["layers"][0]
    assert "type 'i' is undoped" in str(found["warnings"])
    assert "left out: gridfactor" in str(
        imported(qwip, f"w = 6\ngridfactor = 0.1\nmaterial = [{ROWS}]\n").json["warnings"]
    )
    layers = [{"material": "AlGaAs", "mole": x, "thickness": 9, "doping": 1e17, "doping_type": "i"} for x in (0.3, 0)]
    assert imported(qwip, json.dumps({"layers": layers})).json["layers"][1]["doping_cm3"] == 1e17


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (CASES / "aestimo-profile.txt", "line 8: dop_profile adds doping"),
        (f"w = 6\nfor i in range(3):\n    w += 1\nmaterial = [{ROWS}]\n", "line 2: w is changed by code"),
        (f"w = 6\nmaterial = [{ROWS}]\nfor row in material:\n    row[0] *= 2\n", "line 3: material is changed by code"),
        (f"w = 6\nmaterial = [{ROWS}]\nwell = material[1]\nwell[0] = f()\n", "line 4: well is changed by code"),
        (f"w = 9**9**9**9\nmaterial = [{ROWS}]\n", "line 1: w is computed"),
        (f"w = 6\nmaterial = [{ROWS}] * 10**12\n", "material is too large"),
        ("material = [0]\nmaterial.append(material)\n", "too large"),
        ("material = [[30, 'GaInAs', 0.47, 0, 'n']]\n", "Write the whole formula"),
        ("Material,d (nm),Be (cm-3)\nAlAs,45,0\nGaAs,4.6,5e17\n", "p-type"),
        (HEADER + B + W + B + CONTACT + B + W + B, "a thick layer lies between"),
    ],
)
def test_what_cannot_be_known_without_guessing_or_running_is_refused(qwip, source, cause):
    finished = imported(qwip, source)
    assert (finished.code, cause in finished.err) == (2, True), finished.err


@pytest.mark.parametrize("command", ["import", "design"])
@pytest.mark.parametrize(
    "text",
    [
        (CASES / "foreign-format.in").read_text(),
        "layers:\n  - material: GaAs\n    thickness: 5\n",
        "- {material: GaAs, thickness: 5}\n- {material: AlAs, thickness: 5}\n",
        '<?xml version="1.0"?>\n<layer material="GaAs" thickness="5"/>\n',
        '{"structure": []}',
        "Dear grower, please grow five wells.\n",
    ],
)
def test_another_format_is_refused_as_such_with_those_that_are_read(qwip, text, command):
    Path("foreign.in").write_text(text)
    finished = qwip(command, "foreign.in")
    assert finished.code == 2
    assert re.search("this format is not read.*QWWAD.*ErwinJr2.*aestimo", finished.err)
