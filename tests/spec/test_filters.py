import json
from pathlib import Path

import numpy as np
import pytest
from devices import CASES, codes, small_ladder, write
from openpyxl import Workbook

import qwip_cli
from qwip_cli.formats.tables.columns import parse_choices
from qwip_cli.formats.tables.filters import read_filter

CURVE = np.array([[1.5, 0], [3, 0.85], [4.5, 0.1]])
WAVENUMBERS = "50.034614{0}0\n100.06923{0}85\n150.10384{0}10\n"
MICRONS = "199.86164{0}0\n99.930819{0}0.85\n66.620546{0}0.1\n"
JCAMP = "##TITLE=f\n##JCAMP-DX=4.24\n##XUNITS=1/CM\n##YUNITS=TRANSMITTANCE\n##XFACTOR=0.1\n##YFACTOR=0.01\n"
EVEN = JCAMP + "##FIRSTX=50.034614\n##LASTX=150.10384\n##NPOINTS=3\n##XYDATA=(X++(Y..Y))\n"


def read(tmp_path, text, unit=None, columns=None, encoding="utf-8"):
    (tmp_path / "filter.csv").write_text(text, encoding=encoding)
    curve, notices = read_filter(tmp_path / "filter.csv", unit, parse_choices(columns))
    return np.array(curve), " ".join(notice.message for notice in notices)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "# THz  T\n1.5  0\n3  0.85\n4.5  0.1\n",
        "f (THz),T\n-,-\n1.5,0\n# repeated below\n3,0.85\n4.5,0.1\n",
        "Filter 7, lot 2\n\nFrequency (GHz);T (%);\n1500;0;\n;;\n3000;85;\n4500;10;\n",
        'transmission,"frequency [THz]"\n0,"1,5"\n"0,85",3\n"0,1","4,5"\n',
        "frequency_THz\tTransmission\n1.5\t0%\n3\t85%\n4.5\t10 %\n",
        "Wavelength,T\nµm,%\n199.86164,0\n99.930819,85\n66.620546,10\n",
        "wavenumber (cm⁻¹), T\n50.034614, 0\n100.06923, .85\n150.10384, 1e-1\n",
        "Created as New Dataset,Sample 12 By Analyst\ncm-1,%T\n" + WAVENUMBERS.format(","),
        "Wavenumber / cm^-1;Transmittance / %\n" + WAVENUMBERS.format(";").replace(".", ","),
        "TITLE\tf\nXUNITS\t1/CM\nYUNITS\t%T\nFIRSTX\t50\nNPOINTS\t3\nXYDATA\n" + WAVENUMBERS.format("\t"),
        "##TITLE=f\n##DATA TYPE=INFRARED SPECTRUM\n##XUNITS=1/CM\n##YUNITS=%T\n" + WAVENUMBERS.format(" "),
        "# 32 scans, resolution 4 cm-1\n# x in microns\n" + MICRONS.format("  "),
        "Wavelength in um   Total transmission\n" + MICRONS.format("   "),
        "% wavelength [um]  T\n" + MICRONS.format(" "),
        JCAMP + "##XYPOINTS=(XY..XY)\n500.34614,0; 1000.6923,85 $$ peak\n1501.0384, 10\n##END=\n",
        EVEN + "500 0 85\n1501+10\n##END=\n",
        EVEN + "500@Q5\n1000H5p5\n1501A0\n##END=\n",
    ],
)
def test_a_filter_reads_the_same_however_it_was_saved_and_assumes_nothing(tmp_path, text, encoding):
    curve, said = read(tmp_path, text, encoding=encoding)
    assert curve == pytest.approx(CURVE)
    # Only what was passed over is named: rows above the table that hold a digit, and a word of the header.
    assert bool(said) == text.startswith(("Filter 7", "Created", "TITLE", "# 32", "Wavelength in um"))
    assert "read" not in said.replace("that is read", "")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (
            "1.5,0\n3,0.85\n4.5,0.1\n",
            "read in THz, and passes 3 to 3 THz. If that is wrong, set background.filter_unit",
        ),
        ("1,5;0\n3;0,85\n4,5;0,1\n", "read in THz"),
        ("4,5\t0,1\n3\t0,85\n1,5\t0\n", "read in THz"),
        ("f (THz),T\n1.5,0\n3,85\n4.5,10\n", "read in per cent"),
        ("wn,%T\n" + WAVENUMBERS.format(","), "read in cm⁻¹"),
        ("f (THz),T (%)\n1.5,-0.04\n3,85\n4.5,10\n", "clipped to 0 to 1: line 2"),
        ("f (THz),T\n1,\n1.5,0\n2,nan\n#DIV/0!,1\n3,0.85\n4.5,0.1\n", "no number in 'T': line 4"),
        ("f (THz),T\n1.5,0\n2,-9.9e37\n3,0.85\n4.5,0.1\n", "overflow in 'T': line 3"),
        ("f (THz),T (%)\n1.5,0\n2,870\n3,85\n4.5,10\n", "far outside 0 to 1: line 3"),
        ("THz,Abs\n1.5,12\n3,0.070581074\n4.5,1\n", "read as an absorbance"),
        ("No.,f (THz),R (%),T (%)\n1,1.5,9,0\n2,3,9,85\n3,4.5,9,10\n", "ignored: 'No.', 'R (%)'"),
        ("Sample1,,\nf (THz),%T,\n1.5,0,\n3,85,\n4.5,10,\n\nSample1\nScan Rate,600,\nStart,1,5\n", "line 7, 8, 9"),
        ("f (THz),T\n1.5,0\n3,0.85\n4.5,0.1\nf (THz),T\n1.5,1\n3,1\n4.5,1\n", "one of 2 curves"),
    ],
)
def test_what_is_assumed_or_skipped_is_named(tmp_path, text, named):
    curve, said = read(tmp_path, text)
    assert curve == pytest.approx(CURVE, abs=1e-6)
    assert named in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f (GHz)\tT\n1,500\t0\n3,000\t1\n", "line 2: in '1,500' the ',' may mark decimals or thousands"),
        ("f (GHz);T\n1.500;0,5\n3.000;1\n", "may mark decimals or thousands"),
        ("nm;%T\n7.000;0\n8.000;80\n", "may mark decimals or thousands"),
        ("f,T\n1,5,0,5\n", "line 2: 4 cells under fewer headers"),
        ("wavelength,T\n10,0\n30,1\n", "'wavelength' has no unit"),
        ("f (MHz),T\n10,0\n30,1\n", "unknown unit 'mhz'"),
        ("p,q\n10,0\n30,1\n", "The columns of numbers are: 1 'p', 2 'q'. Choose with `columns="),
        ("f,T,T\n1,1,1\n2,1,1\n", "may each be the transmission"),
        ("um,%R\n1,1\n2,1\n", "reflectance"),
        ("um,T\n1,5000\n2,7000\n", "is no transmission"),
        ("# in nm or in microns\n1 0\n2 1\n", "several units"),
        ("f,T\n", "no rows"),
        (EVEN + "500 0 85\n", "it has 2 points, and NPOINTS says 3"),
        (EVEN + "500@Q5\n1000H4p5\n", "fails its check value"),
        (EVEN + "500@s99999999\n", "repeats more values"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(qwip_cli.InputError) as error:
        read(tmp_path, text)
    assert cause in str(error.value)


def test_a_repeat_in_a_compressed_table_repeats_the_difference(tmp_path):
    curve, _ = read(tmp_path, EVEN.replace("NPOINTS=3", "NPOINTS=6") + "500A0J0U@T\n")
    assert curve[:, 1] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0, 0])


@pytest.mark.parametrize("name", ["jcamp.jdx", "noise.csv", "percent-first.csv", "unit-in-comment.dat", "no-unit.dpt"])
def test_each_sample_filter_is_the_clean_one(name):
    unit = {"background.filter_unit": "cm-1"} if "no-unit" in name else {}
    clean, found = (
        qwip_cli.load(CASES / "device.toml", settings={"background.filter_file": str(CASES / f"filter-{each}")} | more)
        for each, more in (("clean.csv", {}), (name, unit))
    )
    assert np.array(found.spec.background.transmission) == pytest.approx(
        np.array(clean.spec.background.transmission), rel=1e-5
    )
    assert codes(found) == ({"table-assumed"} if "noise" in name else set())


def test_a_filters_warning_is_in_the_json_stays_with_the_result_and_goes_with_the_filter(qwip):
    spec = write(small_ladder(background={"filter_file": str(CASES / "filter-no-unit.dpt")}))
    (warning,) = qwip("design", spec, "-o", "a.h5", "--json").json["warnings"]
    assert "is read in cm⁻¹" in warning["message"]
    assert qwip("bands", "a.h5", "--set", "grid.kz=4", "--json").json["warnings"][0] == warning
    assert warning not in qwip("design", "a.h5", "--set", "background.band_THz=[1,2]", "--json").json["warnings"]
    assert not qwip("design", spec, "--set", "background.filter_unit=cm⁻¹", "--json").json["warnings"]
    late = qwip("design", "a.h5", "--set", "background.filter_unit=um")
    assert (late.code, "Give filter_file too" in late.err) == (2, True)


def test_a_unit_in_the_spec_may_not_contradict_the_files(tmp_path):
    with pytest.raises(qwip_cli.InputError, match="filter_unit says"):
        read(tmp_path, "um,T\n" + MICRONS.format(","), unit="nm")


def test_columns_settles_a_filter_for_any_command(qwip):
    Path("two.csv").write_text("p,warm,cold\n" + MICRONS.format(",0.5,"))
    spec = write(small_ladder(background={"filter_file": "two.csv"}))
    assert "1 'p', 2 'warm', 3 'cold'" in qwip("design", spec).err
    finished = qwip("design", spec, "--columns", "wavelength=1:um,transmission=cold", "-o", "a.h5", "--json")
    assert "'warm'" in json.dumps(finished.json["warnings"])
    assert np.array(qwip_cli.load("a.h5").spec.background.transmission) == pytest.approx(CURVE)


def test_a_full_scan_is_read_with_its_area_and_can_be_stored(qwip):
    wavenumbers = np.linspace(7000, 20, 60_000)
    shares = np.exp(-(((wavenumbers - 100) / 30) ** 2))
    np.savetxt("scan.csv", np.column_stack([wavenumbers, 100 * shares]), delimiter=",", header="cm-1,%T", comments="")
    assert (
        "averaged into" in qwip("design", write(small_ladder(background={"filter_file": "scan.csv"})), "-o", "a.h5").err
    )
    frequency, share = np.transpose(qwip_cli.load("a.h5").spec.background.transmission)
    assert np.trapezoid(share, frequency) == pytest.approx(30 * np.pi**0.5 / 33.35641, rel=1e-3)


def test_a_workbook_is_read_beside_its_notes_with_its_percent_format(tmp_path):
    book = Workbook()
    book.active.append(["Read me", 1, 2])
    sheet = book.create_sheet("Data")
    for row in (
        ["Product data", None, "Frequency (THz)", "Transmission (%)"],
        ["Item", "FB-1", 1.5, 0],
        [None, None, 3, 0.85],
        ["Disclaimer", None, 4.5, 0.1],
    ):
        sheet.append(row)
    for cell in sheet["D"][1:]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "filter.xlsx")
    assert np.array(read_filter(tmp_path / "filter.xlsx")[0]) == pytest.approx(CURVE)
