"""The reader's two invariants, on the sample files: every row, and every word of a used header, is accounted for."""

import re
from pathlib import Path

import numpy as np
import pytest
from devices import CASES, LAB
from openpyxl import Workbook

from qwip_cli import InputError
from qwip_cli.formats.importers import import_file
from qwip_cli.formats.tables.bias_tables import read_bias_tables
from qwip_cli.formats.tables.couplings import read_coupling
from qwip_cli.formats.tables.filters import read_filter
from qwip_cli.formats.tables.spectra import read_spectrum


def currents(path, columns=None):
    found = read_bias_tables(path, columns)[0]
    return [found.values, found.temperature_K, found.bias_V], found.notices


def spectrum(path, columns=None):
    found = read_spectrum(path, columns or {})
    return [found.values, found.energies, found.absolute], found.notices


SAMPLES = {
    CASES / "iv-clean.csv": currents,
    CASES / "iv-column-per-temperature.csv": currents,
    LAB / "clean-iv.csv": currents,
    LAB / "clean-filter.csv": read_filter,
    LAB / "clean-coupling.csv": read_coupling,
    LAB / "clean-photocurrent.csv": spectrum,
    LAB / "clean-absorbance.csv": spectrum,
    LAB / "clean-layers.csv": import_file,
    LAB / "sheet-wafer.csv": import_file,
    LAB / "sheet-middle-contact.csv": import_file,
    CASES / "layers-unnamed-contacts.csv": import_file,
}
CELLS = [
    "",
    "",
    "0.37",
    "(0.8)",
    "~1e18",
    "12 x",
    "run 7",
    "GaAs",
    "AlGaAs",
    "n/a",
    "#5",
    "# 9",
    "2e17",
    "41",
    "end",
    "1.2.3",
    "77 K",
]
CHANGING = ["per well", "per period", "/well", "x 1000", "(1e-9)", "10^3", "in thousands", "relative"]


def outcome(read, text):
    """What was read, as text, and its warnings; None and the error if it was refused."""
    Path("table.csv").write_text(text, encoding="utf-8")
    try:
        found, notices = read(Path("table.csv"))
    except InputError as error:
        return None, str(error)
    with np.printoptions(threshold=10**6):
        return repr(found), " ".join(each.message for each in notices)


def named_lines(said):
    return {int(line) for lines in re.findall(r"line ((?:\d+(?:, )?)+)", said) for line in re.findall(r"\d+", lines)}


def lines_of(sample):
    return [line for line in sample.read_text(encoding="utf-8").splitlines() if line and line[0] != "#"][:40]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_row_with_a_digit_changes_the_result_or_is_named_by_its_line(sample):
    random, lines = np.random.default_rng(list(sample.name.encode())), lines_of(sample)
    clean, tried = outcome(SAMPLES[sample], "\n".join(lines))[0], 0
    for place in [0, 1, 1, 1, 2, len(lines), *random.integers(len(lines), size=24)]:
        row = ",".join(random.choice(CELLS, random.integers(1, lines[0].count(",") + 2)))
        found, said = outcome(SAMPLES[sample], "\n".join([*lines[:place], row, *lines[place:]]))
        if found == clean and re.search(r"\d", row):
            tried += 1
            assert place + 1 in named_lines(said), (row, place, said)
    assert clean
    assert tried > 5


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_word_in_a_header_is_quoted_and_one_that_may_change_a_value_is_refused(sample):
    random, (header, *rows) = np.random.default_rng(list(sample.name.encode())), lines_of(sample)
    clean, cells = outcome(SAMPLES[sample], "\n".join([header, *rows]))[0], header.split(",")
    for trial in range(24):
        word = "".join(random.choice(list("bcdfgjqvxz"), 6)) if trial % 2 else str(random.integers(2, 9) * 111)
        word, column = CHANGING[trial // 3] if trial % 3 == 0 else word, random.integers(len(cells))
        name, bracket, unit = cells[column].partition("(")
        worded = random.choice([f"{word} {cells[column]}", f"{cells[column]} {word}", f"{name} {word} {bracket}{unit}"])
        found, said = outcome(
            SAMPLES[sample], "\n".join([",".join([*cells[:column], worded, *cells[column + 1 :]]), *rows])
        )
        if found is not None:
            assert word in said, (worded, said)
            is_left_out = re.search("columns are (ignored|left out)", said)
            # A spectrum in arbitrary units has no scale to change.
            assert is_left_out or (found == clean and (word not in CHANGING or SAMPLES[sample] is spectrum)), worded


CURVE = "".join(f"{900 + 25 * n},{0.1 + 0.01 * n}\n" for n in range(9))
READINGS = "0.2,1e-9\n0.4,2e-9\n0.6,3e-9\n"


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (
            currents,
            "# Detector temperature: 70 K\nBias (V),Responsivity for 500 K source (A/W)\n" + READINGS,
            "500 K.*70 K",
        ),
        (currents, "# T = 70 K\nBias (V),I 80 K (A)\n" + READINGS, "says 80 K, and 'T = 70 K' says 70 K"),
        (currents, "Bias at 60 K (V),I 80 K (A)\n" + READINGS, "says 80 K, and 'Bias at 60 K .V.' says 60 K"),
        (currents, "Bias (V),I 70 K 300 K (A)\n" + READINGS, "'70 K' may change"),
        (currents, "# T = 70 K\nBias per period (mV),Current (A)\n" + READINGS, "'per' may change what the bias means"),
        (currents, "Bias (V),Current (A)\nV,mA\n" + READINGS, "'mA' may change"),
        (spectrum, "Wavenumber (cm-1),Absorption per well (%)\n" + CURVE, "'per' may change.*absorption=2"),
        (spectrum, "Wavenumber (cm-1),Reflectance\n" + CURVE, "'Reflectance' is no photocurrent"),
        (import_file, "Material,d (nm),Donors per well (cm-3)\nAlAs,9,0\nGaAs,5,1e17\n", "'per' may change"),
    ],
)
def test_a_header_that_may_mean_other_values_is_refused(read, text, words):
    found, said = outcome(read, text)
    assert found is None
    assert re.search(words, said), said


def test_a_sources_temperature_is_not_the_detectors():
    path = Path("table.csv")
    path.write_text("Bias (V),I 60 K (A),I 300 K background (A)\n" + READINGS.replace("\n", ",1e-6\n"))
    assert currents(path)[0][1].tolist() == [60] * 3
    path.write_text("# T = 70 K\nBias (V),Noise at 1k (A/rtHz)\n" + READINGS)
    assert currents(path)[0][1].tolist() == [70] * 3
    path.write_text("# T = 70 K\nBias (V),Responsivity for 500 K source (A/W)\n" + READINGS)
    values, (notice,) = currents(path, {"responsivity": "2"})
    assert (values[1].tolist(), "'500'" in notice.message) == ([70] * 3, True)


def test_a_spectrum_has_a_scale_unless_it_is_normalised():
    for header, is_absolute in (("Responsivity (mA W-1)", True), ("Normalized responsivity (A/W)", False)):
        Path("table.csv").write_text(f"Wavenumber (cm-1),{header}\n{CURVE}")
        values, _, absolute = spectrum(Path("table.csv"))[0]
        assert (absolute, values[0]) == (is_absolute, pytest.approx(1e-4 if is_absolute else 0.1))


def test_a_spectrometers_file_is_what_it_says_it_is():
    assert read_spectrum(LAB / "perkin-elmer.asc", {}).kind == "absorbance"
    with pytest.raises(InputError, match="'Reflectance' is no photocurrent"):
        read_spectrum(LAB / "opus-reflectance.0", {})


@pytest.mark.parametrize(
    "text",
    [
        "# wavelength_unit: nm\nwavelength transmission\n10000 0.5\n7500 0.8\n",
        "Wavelength (Å),Transmission\n1e5,0.5\n75000,0.8\n",
    ],
)
def test_an_axis_may_have_its_unit_in_a_key_or_be_in_angstroms(text):
    Path("filter.dat").write_text(text, encoding="utf-8")
    curve, notices = read_filter(Path("filter.dat"))
    assert (np.ravel(curve), notices) == (pytest.approx([29.9792, 0.5, 39.9723, 0.8], rel=1e-5), ())


def test_a_probes_name_is_no_unit():
    Path("table.csv").write_text('"Freq [THz]","mag(Ez(point2)) []"\n30,0.3\n32,0.7\n')
    assert read_coupling(Path("table.csv"), None, {"coupling": "2"})[0] == [[30, 0.3], [32, 0.7]]


def test_first_rows_that_cannot_be_read_are_named():
    found, said = outcome(currents, "Bias (V),Current (A)\n" + "(0.8),3e-9\n" * 8 + READINGS)
    assert found
    assert named_lines(said) == set(range(2, 10))


def test_a_workbooks_hidden_rows_are_named_and_an_unsaved_formula_is_refused():
    book = Workbook()
    for row in (["Material", "Thickness (nm)", "Repeat"], ["AlAs", 40, 10], ["GaAs", 4, 10], ["GaAs", 5, 10]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save("hidden.xlsx")
    spec, notices = import_file(Path("hidden.xlsx"))
    assert [each["thickness_nm"] for each in spec["layer"]] == [40, 5]
    assert "These rows are hidden, and are left out: line 3." in str(notices)
    with pytest.raises(InputError, match="cell D3: its formula has no saved value"):
        import_file(LAB / "sheet-prefixed.xlsx")
