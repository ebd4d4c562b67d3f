"""Files as labs save them read as their clean twins do, or are refused with the way to settle them."""

import re
import tracemalloc
import zipfile

import numpy as np
import pytest
from devices import CASES, LAB, opus_bytes, read_dark_currents
from openpyxl import Workbook

import qwip_cli
from qwip_cli import InputError
from qwip_cli.formats.importers import import_file
from qwip_cli.formats.tables.couplings import read_coupling
from qwip_cli.formats.tables.filters import read_filter
from qwip_cli.formats.tables.spectra import read_spectrum


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def body(name):
    return (LAB / name).read_text().partition("\n")[2]


def said(notices):
    return " ".join(f"{each.code}: {each.message}" for each in notices)


def shape(spectrum):
    return np.array([spectrum.energies, spectrum.values / spectrum.values.max()])


@pytest.mark.parametrize("setting", ["Humidity (%): 12", "Aperture (mm): 3", "Step [mV]: 5", "Length unit: nm"])
def test_a_settings_unit_is_not_a_columns(saved, setting):
    text = (LAB / "filter-humidity.csv").read_text().replace("Humidity (%): 12", setting)
    assert read_filter(saved(text))[0] == read_filter(LAB / "clean-filter.csv")[0]
    currents = read_dark_currents(saved(f"# {setting}\nT,Bias,Current\n{body('clean-iv.csv')}"))
    assert currents.bias_V.tolist() == [0.5, 1, 1.5, 2, 2.5]


def test_the_samples_temperature_wins_and_two_others_are_refused(saved):
    assert set(read_dark_currents(LAB / "iv-two-temperatures.csv").temperature_K) == {70}
    text = (LAB / "iv-two-temperatures.csv").read_text().replace("Sample", "Stage")
    with pytest.raises(InputError, match=r"Stage temperature: 70 K.*Cold head temperature: 64 K.*temperature_K="):
        read_dark_currents(saved(text))


def test_several_curves_never_merge(saved):
    points, notices = read_coupling(LAB / "coupling-two-pitches.txt")
    assert len(points) == 15
    assert "several curves" in said(notices)
    dark, lit = body("clean-iv.csv"), "".join(f"70,{volts},1e-6\n" for volts in (0.5, 1, 1.5, 2, 2.5))
    header = "T (K),V (V),I (A)\n"
    found = read_dark_currents(saved(f"Dark\n{header}{dark}\nIlluminated\n{header}{lit}"))
    assert (found.values.max(), "taken in light" in said(found.notices)) == (3.40924e-08, True)
    with pytest.raises(InputError, match="several curves"):
        read_dark_currents(saved(header + dark + lit))


def test_the_stated_ordinate_counts(saved):
    clean = read_spectrum(LAB / "clean-transmission.csv", {})
    assert shape(read_spectrum(LAB / "spectrum-percent-t.txt", {})) == pytest.approx(shape(clean))
    wavenumbers, percents = np.loadtxt(LAB / "clean-transmission.csv", delimiter=",", skiprows=1).T

    def table(header, values):
        return saved(f"Wavenumber (cm-1),{header}\n" + "\n".join(map("{},{}".format, wavenumbers, values)))

    in_decibels = read_spectrum(table("Transmission (dB)", 10 * np.log10(percents / 100)), {})
    assert in_decibels.values == pytest.approx(-np.log(percents / 100))
    efficiency = read_spectrum(table("EQE (%)", percents), {})
    assert efficiency.absolute
    # R = ηλ/1.2398, in A/W and µm.
    assert efficiency.values == pytest.approx(percents / 100 * 1e4 / wavenumbers / 1.23984, rel=1e-4)
    for header in ("A", "dB", "1-T", "-log T"):
        with pytest.raises(InputError, match=r"may be a photocurrent, an absorbance or a transmission.*columns="):
            read_spectrum(table(header, percents), {})


def test_no_single_word_of_a_header_decides(saved):
    chosen = read_spectrum(LAB / "spectrum-minus-log.csv", {"absorbance": "2"})
    assert shape(chosen) == pytest.approx(shape(read_spectrum(LAB / "clean-absorbance.csv", {})))
    for header in ("T (K),V (V),log10 I (A)", "T (K),V (V),Current x1e-9 (A)"):
        with pytest.raises(InputError, match="The columns of numbers are: 1 'T"):
            read_dark_currents(saved(f"{header}\n{body('clean-iv.csv')}"))
    assert read_dark_currents(saved(f"1000/T,V (V),I (A)\n{body('clean-iv.csv')}")).temperature_K is None
    with pytest.raises(InputError, match="Fill factor"):
        read_coupling(saved("Wavelength (um),Fill factor,Q\n7,0.5,1\n8,0.5,2\n9,0.5,3\n"))
    with pytest.raises(InputError, match="1-T"):
        read_filter(saved(f"Wavelength (um),1-T\n{body('clean-filter.csv')}"))


def test_settings_are_no_readings():
    found = read_dark_currents(LAB / "iv-row-tags.csv", {"bias": "2", "current": "3"})
    assert found.values.tolist() == read_dark_currents(LAB / "clean-iv.csv").values.tolist()


def test_solvers_exports_are_read_and_advice_names_the_spec_key(saved):
    clean = np.array(read_coupling(LAB / "clean-coupling.csv")[0])
    assert np.array(read_coupling(LAB / "coupling-metres.txt")[0]) == pytest.approx(clean)
    for header in (r"Wavelength (\g(m)m),Coupling", 'Wavelength (um),"S(port1,port1)"'):
        assert np.array(read_coupling(saved(f"{header}\n{body('clean-coupling.csv')}"))[0]) == pytest.approx(clean)
    by_origin = read_spectrum(saved("Wavenumber (cm\\+(-1)),Photocurrent\n" + body("clean-photocurrent.csv")), {})
    assert shape(by_origin) == pytest.approx(shape(read_spectrum(LAB / "clean-photocurrent.csv", {})))
    unclear = saved("Wavelength (um),Foo,Bar\n7,1,2\n8,2,3\n9,3,4\n")
    with pytest.raises(InputError, match=r"spectrum\.coupling_columns = "):
        qwip_cli.load(CASES / "device.toml", settings={"spectrum.coupling_file": str(unclear)})


def test_a_bad_first_reading_is_named():
    points, notices = read_coupling(LAB / "coupling-bad-first.csv")
    assert len(points) == 14
    assert re.search(r"table-skipped: .*#VALUE!.*line 2\.", said(notices))


def test_bare_ftir_columns_are_wavenumbers_with_a_warning_or_are_refused(saved):
    found = read_spectrum(LAB / "spectrum-bare.dpt", {})
    assert shape(found) == pytest.approx(shape(read_spectrum(LAB / "clean-photocurrent.csv", {})))
    assert "read in cm⁻¹" in said(found.notices)
    with pytest.raises(InputError, match="cm⁻¹ or nm"):
        read_spectrum(saved((LAB / "spectrum-bare.dpt").read_text(), "bare.txt"), {})


def test_a_command_says_in_one_line_what_it_read(qwip):
    done = qwip("design", CASES / "device.toml", "--set", f"background.filter_file={LAB / 'clean-filter.csv'}")
    (line,) = (each for each in done.err.splitlines() if each.startswith("read "))
    assert line.endswith(
        ": 15 rows; transmission from 'Transmission', 0.08161 to 0.8757; axis from 'Wavelength (um)', 7 to 10.5 µm"
    )


def test_a_sheet_from_the_top_is_turned_over():
    spec, notices = import_file(LAB / "sheet-from-the-top.csv")
    assert spec["section"] == import_file(LAB / "clean-step.csv")[0]["section"]
    assert "turned over" in said(notices)


def test_a_growers_other_columns_and_rows(saved):
    clean = import_file(LAB / "clean-layers.csv")[0]
    header = "Material,x,Thickness (nm),Doping (cm-3)\n"
    looped = saved(f"{header}Loop 40x,,,\nGaAs,,4.6 ± 0.1,5e17\nAlGaAs,0.26,45,\nEnd loop,,,\n")
    for path in (LAB / "sheet-cell-temperatures.csv", looped):
        found = import_file(path)[0]
        assert (found["layer"], found["periods"]) == (clean["layer"], 40)
    rows = "AlGaAs,0.26,45,,40\nGaAs,,2.3,,40\nSi delta,,0,2e11 cm-2,40\nGaAs,,2.3,,40\n"
    stack = qwip_cli.load(saved(f"Material,x,Thickness (nm),Doping,Repeat\n{rows}")).settings.structure.stack
    assert (stack.period, stack.donors) == pytest.approx((49.6, 2e11 * 1e-14))


def test_a_sheets_substrate_counts():
    assert qwip_cli.load(LAB / "sheet-substrate.csv").settings.structure.substrate == "GaAs"


def test_opus_is_read_and_other_instruments_are_named(saved):
    wavenumbers, absorbance = np.loadtxt(LAB / "clean-absorbance.csv", delimiter=",", skiprows=1)[::-1].T
    found = read_spectrum(saved(opus_bytes(wavenumbers, np.float32(absorbance)), "wafer.0"), {})
    assert found.kind == "absorbance"
    assert shape(found) == pytest.approx(shape(read_spectrum(LAB / "clean-absorbance.csv", {})), rel=1e-6)
    with pytest.raises(InputError, match="OPUS file holds no spectrum"):
        read_spectrum(LAB / "opus-stub.0", {})
    others = {
        "a.spa": (b"Spectral Data File\0\0", "OMNIC"),
        "a.sp": (b"PEPE2D\0\0", "PerkinElmer"),
        "a.spc": (b"\0K\0\x80\0\0\0\x01", "SPC"),
        "a.asp": (b"3\n4000\n650\n1\n128\n4\n0.1\n0.2\n0.3\n", "Agilent"),
    }
    for name, (data, maker) in others.items():
        with pytest.raises(InputError, match=f"{maker}.*Export it as"):
            read_spectrum(saved(data, name), {})


def book_of(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    path, book = tmp_path / "a.xlsx", book_of([["Frequency (THz)", "Transmission"], [1, 40.0], [2, 60.0]])
    for cell in ("B2", "B3"):
        book.active[cell].number_format = '0.0"%"'
    hidden = book.create_sheet("old", 0)
    for row in (["Frequency (THz)", "Transmission"], *([n, 0.1] for n in range(1, 9))):
        hidden.append(row)
    hidden.sheet_state, book.active = "hidden", 1
    book.save(path)
    assert read_filter(path)[0] == [[1, 0.4], [2, 0.6]]

    header = ["Material", "x", "Thickness (nm)", "Doping (cm-3)"]
    book = book_of([header, ["AlGaAs", 0.26, 45, 0], ["GaAs", None, 2, 5e17], ["AlGaAs", 0.05, 3, None]])
    book.active.merge_cells("D3:D4")
    book.save(path)
    assert [layer.get("doping_cm3") for layer in import_file(path)[0]["layer"]] == [None, 5e17, 5e17]
    book_of([header, ["AlGaAs", 0.26, 45, 0], ["GaAs", None, 4.6, "=5*10^17"]]).save(path)
    with pytest.raises(InputError, match="cell D3: its formula has no saved value"):
        import_file(path)


def test_jcamp_counts_and_abscissas_are_checked(saved):
    def read(table, *lines, count=6):
        head = f"##TITLE=a\n##XUNITS=1/CM\n##YUNITS=TRANSMITTANCE\n##YFACTOR=0.01\n##NPOINTS={count}\n"
        text = f"{head}##FIRSTX=100\n##LASTX=150\n##{table}\n" + "\n".join(lines) + "\n##END=\n"
        return [value for _, value in read_filter(saved(text, "a.jdx"))[0]]

    even, lines = "XYDATA=(X++(Y..Y))", ["100 10 20", "120 30 40", "140 50 60"]
    assert read(even, *lines) == read(even, *lines, "31999@") == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    assert read("XYPOINTS=(XYW..XYW)", "100,10,7 110,20,7", count=2) == pytest.approx([0.1, 0.2])
    with pytest.raises(InputError, match="does not begin at its x"):
        read(even, lines[1], lines[0], lines[2])
    with pytest.raises(InputError, match="it has 2 points, and NPOINTS says 6"):
        read("XYPOINTS=(XY..XY)", "100,10 110,20")


def test_limits_are_checked_before_the_memory_is_spent(saved, tmp_path):
    book_of([[1]]).save(tmp_path / "small.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "small.xlsx") as small,
        zipfile.ZipFile(tmp_path / "wide.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wide,
    ):
        for name in small.namelist():
            wide.writestr(name, small.read(name).replace(b"</row>", b"<c><v>1</v></c>" * 4_000_000 + b"</row>"))
    jcamp = "##XUNITS=1/CM\n##XYDATA=(X++(Y..Y))\n1" + " 1" * 10**7 + "\n##END=\n"
    for path in (tmp_path / "wide.xlsx", saved(b"1," * 4_000_000), saved(jcamp, "a.jdx")):
        tracemalloc.start()
        with pytest.raises(InputError):
            read_filter(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 200e6, path
