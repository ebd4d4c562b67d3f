import json
from pathlib import Path

import pytest

import qwip_cli

PERIOD = [
    {"thickness_nm": 60.0, "material": "AlGaAs", "x": 0.26},
    {"thickness_nm": 4.5, "material": "GaAs", "doping_cm3": 5e17},
]
ERWIN_LAYERS = {"Material": [1, 0], "Width": [600, 45], "Doping": [0, 5]}
ERWIN_ALLOYS = {"Compostion": ["AlGaAs", "AlGaAs"], "Mole Fraction": [0, 0.26]}
ERWIN_SCALARS = {"Substrate": "GaAs", "Temperature": 77, "EField": 5.0, "Repeats": 4}
WAVEGUIDE = {"custom": {"Cladding": {"index": "3.1"}, "Active Core": {"period": [645.0, 35]}}}


def erwin(**changes):
    inner = ERWIN_SCALARS | ERWIN_LAYERS | {"MaterialDefs": ERWIN_ALLOYS} | changes
    return json.dumps(
        {"FileType": "ErwinJr2 Data File", "Version": "210330", "QCLayers": inner, "Waveguide": WAVEGUIDE}
    )


def aestimo(material="GaAs", kind="n"):
    def layer(name, x, thickness, doping):
        return {
            "material": name,
            "mole": x,
            "mole_y": "0.0",
            "thickness": thickness,
            "doping": doping,
            "doping_type": kind,
        }

    barrier = layer("AlGaAs", "0.26", "30.0", "0")
    return json.dumps({"layers": [barrier, layer(material, "0", "4.5", "5e17"), barrier], "temp": "77", "field": "5"})


FILES = {
    "plain.csv": "material,x,thickness (nm),doping (cm-3)\nAlGaAs,0.26,60,0\nGaAs,,4.5,5e17\n",
    "german.csv": "Wafer 12;;;\n;;;\nThickness (Å);Al %;Material;Si [cm⁻³];Comment\n"
    "600;26;algaas;-;\n\n45;0;GAAS;5,0E+17;well\n",
    "pasted.txt": "d [nm]\tMaterial\tDoping (1e17 cm-3)\n30\tAl0.26Ga0.74As\tundoped\n"
    "4,5\tn-GaAs\t5\n30\tAl0.26Ga0.74As\t\n",
    "no-material.tsv": "Al fraction\tWidth_A\tN (cm^-3)\n0.26\t600\t0\n0\t45\t5x10^17\n",
    "written-out.csv": "Layer,Material,d (nm),N (cm-3)\nTop contact,GaAs,400,1e18\n"
    + "b,Al0.26Ga0.74As,60,0\nw,GaAs,4.5,5e17\n" * 3
    + "b,Al0.26Ga0.74As,60,0\n",
    "loop.csv": "Material,d (µm),N (cm-3),Repeats\nGaAs,0.4,1e18,\nAl0.26Ga0.74As,0.06,,20\nGaAs,0.0045,5e17,20\n",
    "remarks.csv": 'material,x,d (nm),N (cm-3),remark\nAlGaAs,0.26,60,0,"two\nlines"\nGaAs,,4.5,5e17,2" wafer\n',
    "s.r": "300 0.26 0\n45 0.0 5e17\n300 0.26 0\n",
    "new.json": erwin(),
    "old.json": json.dumps(
        {
            "FileType": "ErwinJr2 Data File",
            "Version": "181107",
            "Materials": ERWIN_ALLOYS,
            "QC Layers": ERWIN_LAYERS,
        }
        | ERWIN_SCALARS
    ),
    "aestimo.json": aestimo(),
    "five.py": "T = 77.0\nFapplied = 5e5\nopen('ran', 'w')\n"
    "material = [[30, 'AlGaAs', 0.26, 0, 'n'], [4.5, 'GaAs', 0, 5e17, 'n'], [30, 'AlGaAs', 0.26, 0, 'p']]\n",
    "seven.py": "material =[\n [30, 'AlGaAs', 0.26, 0.0, 0, 'n', 'b'],\n"
    " [4.5, 'GaAs', 0, 0.0, 5e17, 'n', 'w'],\n [30, 'AlGaAs', 0.26, 0.0, 0, 'n', 'b']]\n",
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_period(qwip, name):
    Path(name).write_text(FILES[name], encoding="utf-8")
    assert qwip("import", name, "-o", "spec.toml").code == 0
    run = qwip_cli.load("spec.toml")
    assert run.given["layer"] == PERIOD
    assert run.spec.periods == {"written-out.csv": 3, "loop.csv": 20, "new.json": 35}.get(name, 30)
    if name.endswith(".json") or name == "five.py":
        assert (run.spec.physics.temperature_K, run.spec.transport.field_V_per_cm) == (77, 5000)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("s.r", "outer barriers are merged into one of 60 nm"),
        ("german.csv", "left out: Comment"),
        ("loop.csv", "no part of the period: line 2"),
    ],
)
def test_an_import_says_what_it_assumed_and_dropped(qwip, name, note):
    Path(name).write_text(FILES[name], encoding="utf-8")
    assert note in str(qwip("import", name, "-o", "spec.toml", "--json").json["warnings"])
    assert note in Path("spec.toml").read_text(encoding="utf-8")


def test_what_an_import_assumed_stays_with_the_result(qwip):
    Path("s.r").write_text(FILES["s.r"])
    assert "import-assumed" in {notice.code for notice in qwip_cli.load("s.r").warnings}
    printed = qwip("design", "s.r", "-o", "design.h5", "--json").json["warnings"]
    assert qwip("show", "design.h5", "--json").json["warnings"] == printed != []


def test_erwinjr2s_fraction_is_indium_in_both_of_its_inp_alloys(qwip):
    Path("inp.json").write_text(
        erwin(Substrate="InP", MaterialDefs={"Compostion": ["InGaAs", "AlInAs"], "Mole Fraction": [0.53, 0.52]})
    )
    found = qwip("design", "inp.json", "--json").json
    assert found["barrier_meV"] == pytest.approx(522, abs=1)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("100 0.2 0.3 0\n", "quaternary"),
        ("100 26 0\n50 0 0\n", "line 1: the fraction 26 is not in 0 to 1"),
        (aestimo(kind="p"), "layer 2: p-type"),
        (aestimo("InGaN"), "'InGaN' is not modelled"),
        (aestimo("GaN"), "another crystal structure"),
        (erwin(Substrate="InSb"), "InSb is not modelled"),
        (erwin(Material=[1, -1]), "material -1 is not defined"),
        (erwin(Width=[600]), "not a usable ErwinJr2 file"),
        ('{"layers": []}', "not a usable aestimo file"),
        ("material = [[f(5), 'GaAs', 0, 0, 'n']]\n", "line 1: material is computed"),
        ("material = [[5, 'GaAs', 0, 0, 'n']]\nmaterial.append(x)\n", "line 2: material is changed by code"),
        ("material,thickness\nAlAs,5\nGaAs,5\n", "the thickness has no unit"),
        ("material,d (nm),N (cm-3),dopant\nAlAs,5,0,\nGaAs,5,1e18,Be\n", "line 3: p-type"),
        ("material,x,d (nm)\nGaAs,0.3,5\n", "GaAs is not an alloy"),
        ("material,x,d (nm)\nAlInAs,0.48,5\n", "unclear which element"),
        ("material,d (nm)\nGaAs,5\nGaAs,7\n", "no well"),
    ],
)
def test_what_is_not_modelled_or_is_unclear_is_refused_by_name(qwip, text, named):
    Path("foreign").write_text(text)
    finished = qwip("import", "foreign")
    assert finished.code == 2
    assert named in finished.err
    assert not Path("foreign.toml").exists()
