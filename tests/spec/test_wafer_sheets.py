"""A grower's sheet goes in whole, and the sheet that goes back is the device that was simulated."""

import csv
from pathlib import Path

import pytest
from devices import LAB, ROOT, algaas, codes, contact, grown, wafer, write

import qwip_cli
from qwip_cli.formats.growth_sheet import growth_sheet

HEADER = "Layer,Material,x,Thickness (nm),Doping (cm-3),Repeat\n"
BOTTOM, TOP = "bottom contact,GaAs,,800,1e18,\n", "top contact,GaAs,,400,1e18,\n"
B, W = "barrier,AlGaAs,0.25,40,,{}\n", "well,GaAs,,5,6e17,{}\n"
STACK, CAP = (B + W).format(10, 10) + B.format(""), "cap,GaAs,,20,5e18,\n"
GRATING = {"kind": "grating", "shape": "lines", "order": 2}


def imported(rows):
    Path("layers.csv").write_text(HEADER + rows, encoding="utf-8")
    return qwip_cli.load("layers.csv")


def outline(spec):
    """Each section's name if it is a contact, or else its repeats; and its layers' thicknesses."""
    return [
        (each.name if each.contact else each.times, *(one.thickness_nm for one in each.layer)) for each in spec.section
    ]


def rows_of(path):
    return list(csv.DictReader(line for line in Path(path).read_text(encoding="utf-8").splitlines() if "#" not in line))


def test_the_etch_stop_and_the_first_barrier_are_kept():
    run = qwip_cli.load(LAB / "sheet-wafer.csv")
    assert outline(run.spec) == [(1, 300, 300), ("bottom", 1000), (1, 80), (50, 4.8, 45), ("top", 1500)]
    assert (run.spec.finite, "import-dropped" in codes(run)) == (True, False)


def test_a_middle_contact_makes_two_detectors():
    run = qwip_cli.load(LAB / "sheet-middle-contact.csv")
    assert [each.name for each in run.spec.section if each.contact] == ["bottom", "middle", "top"]
    pairs = ("bottom contact,middle contact", "middle,top")
    assert [run.changed({"transport.between": pair}).spec.periods for pair in pairs] == [20, 15]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (BOTTOM + "spacer,GaAs,,25,2e16,\n" + STACK + TOP, [("bottom", 800, 25), (10, 40, 5), (1, 40), ("top", 400)]),
        (
            BOTTOM + "spacer,GaAs,,25,,\n" + STACK + TOP + CAP,
            [("bottom", 800), (1, 25), (10, 40, 5), (1, 40), ("top", 400, 20)],
        ),
        (
            ",GaAs,,200,1e18,\n,AlGaAs,0.5,300,,\n,GaAs,,50,3e18,\n" + (B + W).format("", "") * 3 + B.format("") + TOP,
            [(1, 200, 300), ("bottom", 50), (3, 40, 5), (1, 40), ("top", 400)],
        ),
        (
            BOTTOM
            + "loop 4x,,,,,\n"
            + (B + W).format("", "")
            + "end,,,,,\nloop 4x,,,,,\n,AlGaAs,0.2,50,,\n,GaAs,,6,4e17,\nend,,,,,\n"
            + B.format("")
            + TOP,
            [("bottom", 800), (4, 40, 5), (4, 50, 6), (1, 40), ("top", 400)],
        ),
        (
            BOTTOM + (B + W).format("", "") + STACK + TOP + CAP,
            [("bottom", 800), (11, 40, 5), (1, 40), ("top", 400, 20)],
        ),
        (
            "substrate,GaAs,,625000,2e18,\n" + STACK + TOP + CAP,
            [("bottom", 1e4), (10, 40, 5), (1, 40), ("top", 400, 20)],
        ),
    ],
)
def test_every_layer_finds_its_section(rows, expected):
    assert outline(imported(rows).spec) == expected


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (BOTTOM + STACK + TOP.replace("1e18", "~1e18") + CAP, "line 6: the doping '~1e18'"),
        (BOTTOM + STACK + ",p-GaAs,,400,1e18,\n" + CAP, "line 6: p-type"),
        (BOTTOM.replace("800", '"1,200"') + STACK.replace(",40,", ",40.5,") + TOP, "line 2: in '1,200'"),
        (BOTTOM + B.format(11) + W.format(10) + TOP, "line 4: the period is unclear"),
    ],
)
def test_a_row_that_matters_to_the_current_is_read_or_refused_by_its_cell(rows, words):
    with pytest.raises(qwip_cli.InputError, match=words):
        imported(rows)


def test_a_row_outside_the_contacts_that_is_no_layer_is_named_with_its_reason():
    said = str(imported(BOTTOM + STACK + TOP + "metal,Au,,200,,\n").warnings)
    assert "No layer is read from line 7: " in said
    assert "is not modelled" in said


def test_dopant_and_type_may_both_be_given():
    text = "Material,Thickness (nm),Dopant,Concentration (cm-3),Type\nAl0.27Ga0.73As,45,,,undoped\nGaAs,4.6,{},5e17,n\n"
    Path("layers.csv").write_text(text.format("Si"))
    assert qwip_cli.load("layers.csv").spec.layer[1].doping_cm3 == 5e17
    Path("layers.csv").write_text(text.format("Be"))
    with pytest.raises(qwip_cli.InputError, match="p-type"):
        qwip_cli.load("layers.csv")


def test_a_wafer_comes_back_from_its_sheet_with_its_mask(qwip):
    stop = grown((200, 0.5), name="=stop, 1", removed=True)
    wells = grown((30, 0.26), (4.8, 0, 7e17), repeats=6, name="end loop")
    wells["layer"][1] |= {"name": "well", "doped_nm": 3.1}
    sections = [
        stop,
        contact("lower", (300, 0, 2e18), (10, 0)),
        wells,
        grown((40, 0.26), repeats=1),
        contact("upper", (900, 0, 1e18)),
    ]
    spec = wafer(
        *sections, coupler=GRATING | {"substrate": "removed", "period_um": 3}, transport={"between": "lower,upper"}
    )
    done = qwip("export", write(spec), "--growth-sheet", "sheet.csv")
    assert "the substrate is removed and =stop, 1" in done.out
    own, back = qwip_cli.spectrum(spec), qwip_cli.spectrum("sheet.csv")
    assert not [each for each in back.warnings if each.code.startswith("import")]
    for one, other in zip(own.spec.section, back.spec.section, strict=True):
        assert one.model_dump(exclude={"layer"}) == other.model_dump(exclude={"layer"})
        assert [each.name for each in one.layer] == [each.name for each in other.layer]
        assert [each.thickness_nm for each in one.layer] == pytest.approx(
            [each.thickness_nm for each in other.layer], abs=0.15
        )
    assert (back.spec.coupler.width_um, back.spec.coupler.depth_um) == (own.coupler.width_um, own.coupler.height_um)
    assert back.spectrum.peak_responsivity_A_per_W == pytest.approx(own.spectrum.peak_responsivity_A_per_W, rel=0.02)


def test_the_short_forms_sheet_grows_what_the_etch_takes_and_holds_the_tuned_mask(qwip):
    spec = algaas((30, 0.26), (4.8, 0, 7e17), periods=6, contacts={}, coupler=GRATING, grid={"fineness": 0.3})
    own, sheet = qwip_cli.spectrum(spec), growth_sheet(spec)
    assert f"period {own.coupler.period_um:g} µm" in qwip("export", write(spec), "--growth-sheet", "sheet.csv").out
    top = rows_of("sheet.csv")[-1]
    assert float(top["thickness_nm"]) == pytest.approx(400 + 1e3 * own.coupler.height_um, abs=0.15)
    back = qwip_cli.spectrum("sheet.csv")
    assert (back.spec.coupler.period_um, back.spec.contacts.top_nm) == pytest.approx(
        (own.coupler.period_um, 400), rel=4e-4
    )
    assert (sheet.peak_THz, sheet.rounded_peak_THz) == pytest.approx(
        (own.spectrum.peak_THz, back.spectrum.peak_THz), rel=1e-6
    )

    text = Path("sheet.csv").read_text(encoding="utf-8")
    Path("edited.csv").write_text(
        text.replace("bottom contact,", "stop,1,AlGaAs,0.5,300,,,,,,\nbottom contact,"), encoding="utf-8"
    )
    assert outline(qwip_cli.load("edited.csv").spec)[::4] == [(1, 300), ("top", float(top["thickness_nm"]))]
    Path("edited.csv").write_text(text.replace("coupler.depth_um = 0.6", "coupler.depth_um = 0.4"), encoding="utf-8")
    with pytest.raises(qwip_cli.InputError, match="Give one depth in both places"):
        qwip_cli.load("edited.csv")


def test_a_periodic_specs_own_sheet_reads_without_a_warning(qwip):
    qwip("export", write(algaas((30, 0.26), (4.8, 0, 7e17), grid={"fineness": 0.3})), "--growth-sheet", "sheet.csv")
    assert not qwip_cli.load("sheet.csv").warnings


def test_a_sheet_of_an_earlier_release_is_the_device_that_it_was():
    spec = qwip_cli.load(ROOT / "tests/fixtures/format-1/sheet-grating.csv").spec
    assert (spec.section, spec.periods, spec.coupler.period_um, spec.layer[0].name) == ((), 6, None, "well")
    assert spec.contacts.top_nm == pytest.approx(400, abs=0.15)
