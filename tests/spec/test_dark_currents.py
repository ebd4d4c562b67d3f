from pathlib import Path

import numpy as np
import pytest
from devices import CASES, model, read_dark_currents
from openpyxl import Workbook

import qwip_cli
from qwip_cli.formats.tables.columns import parse_choices

BIAS, AMPERES = [0.1, -0.2, 0.4], [1.5e-9, 2.5e-9, 4e-9]


def body(form):
    return "".join(
        form.format(v=v, i=np.sign(v) * i, mv=1e3 * v, na=1e9 * i) + "\n" for v, i in zip(BIAS, AMPERES, strict=True)
    )


def read(tmp_path, text, columns=None):
    (tmp_path / "dark.csv").write_text(text, encoding="utf-8")
    found = read_dark_currents(tmp_path / "dark.csv", parse_choices(columns))
    return found, " ".join(notice.message for notice in found.notices)


@pytest.mark.parametrize(
    ("text", "kelvin", "named"),
    [
        ("T (K),Bias (V),I (A)\n" + body("12.5,{v},{i}"), 12.5, ""),
        (
            "Run 4\nDark current [nA];Temperature [K];Vb [mV]\n"
            + body("{na:g};12.5;{mv:g}").replace(".", ",").replace("-", "−"),
            12.5,
            "such as 'Run 4': line 1",
        ),
        ("temperature_K\tbias_V\tcurrent_pA\n" + body("12.5\t{v}\t{na:g}×10³"), 12.5, ""),
        ("NO.  V1  I1\n     mV  nA\n".replace("     mV", "-  mV") + body("1  {mv:g}  {na:g}"), None, "ignored: 'NO.'"),
        ("Voltage,Current\n" + body("{v}V,{na:g} nA"), None, ""),
        ("# current in nA, voltage in mV\nVoltage,Current\n" + body("{mv:g},{na:g}"), None, ""),
        ("V,I\n" + body("{v},{i}"), None, "'I' states no unit, and is read in A"),
        (
            "#Parameters:\n#\tTemperature: 77 K\n#\tBlackbody temperature: 300 K\n#\tMesa area: 400 um2\n#Data:\nVoltage (V),Current (A)\n"
            + body("{v},{i}"),
            77,
            "transport.area_um2",
        ),
        (
            "[Header]\nINFO,12,13\n[Data]\nComment,Time Stamp (sec),Temperature (K),Bias (V),Current (A),Current Std. Dev. (A)\n"
            + body(",3.9e9,20,{v},{i},1e-12"),
            20,
            "'Current Std. Dev. (A)'",
        ),
        (
            "Date,Set V (V),Measured V (V),I / A,Temp (°C)\n" + body("2024-03-01 12:00:01,9,{v},{i},-200"),
            73.15,
            "'Set V (V)'",
        ),
        (
            "Style,Standard\nCount,3\nReading,Unit,Range,Value,Unit\n" + body("{i},Amp DC,1e-6,{v},Volt DC"),
            None,
            "'Range'",
        ),
        ("DrainI\tDrainV\n" + body("{i}\t{v}"), None, "states no unit"),
        ("T,V (V),I (A),t (s)\n" + body("30,{v},{i},5"), 30, "'T' states no unit, and is read in K"),
        ("V (V),I (A)\n0.05,\n0.07,NaN\n" + body("{v},{i}"), None, "line 2, 3"),
        ("V (V),I (A)\n" + body("{v},{i}\nCompliance reached"), None, "line 3, 5, 7"),
        ("V (V),I (A)\n" + body("{v},{i}") + "Mean,0.1,1e-9\nEnd of sweep\n", None, "line 5, 6"),
        ("V (V),I (A)\n-9.9E37,1e-9\n" + body("{v},{i}") + "-2,-9.91E+37\n", None, "an overflow in 'I (A)': line 6"),
        ("V (V),I (A)\n-3.2e-6,1e-13\n0,0\n" + body("{v},{i}"), None, "a bias of nearly zero: line 2, 3"),
        ("V (V),I (A)\n0.01,0\n" + body("{v},{i}"), None, "a current of zero: line 2"),
        ("V (V),I (A),T (K)\n1,1e-9,0\n" + body("{v},{i},9"), 9, "a temperature outside"),
    ],
)
def test_currents_read_the_same_however_they_were_saved_and_the_rest_is_named(tmp_path, text, kelvin, named):
    found, said = read(tmp_path, text)
    assert (*found.bias_V, *found.values) == pytest.approx((*BIAS, *AMPERES), rel=1e-9, abs=0)
    assert found.temperature_K is None if kelvin is None else found.temperature_K == pytest.approx([kelvin] * 3)
    assert named in said if named else not said


@pytest.mark.parametrize(
    "text",
    [
        "V (V),I 70K (A),I 80K (A)\n" + body("{v},{i},{i}"),
        "Bias (V),70 K,80 K\n" + body("{v},{i},{i}"),
        "Bias (V),T = 70 K,T = 80 K\n" + body("{v},{i},{i}"),
        "Voltage\tCurrent\tCurrent\nV\tnA\tnA\n\t70 K\t80 K\n" + body("{v}\t{na}\t{na}"),
        "V_70K (mV),I_70K (A),V_80K (V),I_80K (nA)\n" + body("{mv},{i},{v},{na}"),
        "".join(f"Temperature (K),{t}\nV (V),I (A)\n" + body("{v},{i}") + "\n" for t in (70, 80)),
        "V (V),I (A)\n" + "".join(f"# T = {t} K\n" + body("{v},{i}") for t in (70, 80)),
    ],
)
def test_a_column_or_a_block_for_each_temperature_is_one_table(tmp_path, text):
    found, _ = read(tmp_path, text)
    assert list(found.temperature_K) == [70] * 3 + [80] * 3
    assert (*found.bias_V, *found.values) == pytest.approx((*BIAS * 2, *AMPERES * 2), rel=1e-9, abs=0)


def test_a_column_for_each_bias_is_one_table_even_if_one_is_shorter(tmp_path):
    found, said = read(tmp_path, "T (K),J at 500 mV (A/cm2),J at -1 V (A/cm2)\n60,1e-6,2e-6\n70,1e-5,\n")
    assert (list(found.temperature_K), list(found.bias_V), (found.kind == "dark_A_per_cm2")) == (
        [60, 70, 60],
        [0.5, 0.5, -1],
        True,
    )
    assert "line 3" in said


def test_a_worksheet_for_each_temperature_is_one_table(tmp_path):
    book = Workbook()
    for kelvin in (70, 80):
        sheet = book.create_sheet(f"{kelvin}K")
        for row in [("V (V)", "I (A)"), *zip(BIAS, AMPERES, strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "dark.xlsx")
    assert list(read_dark_currents(tmp_path / "dark.xlsx").temperature_K) == [70] * 3 + [80] * 3
    assert list(read_dark_currents(tmp_path / "dark.xlsx", {"sheet": "80k"}).temperature_K) == [80] * 3


@pytest.mark.parametrize(
    ("text", "found", "columns"),
    [
        (body("{v} {i}"), "1, 2", "bias=1,current=2"),
        (body("7 {na} {mv}"), "1, 2, 3", "voltage=3:mV, current=2:nA"),
        (
            "DataName, V1, I1, V2, I2\n" + body("DataValue, 0, 1e-12, {v}, {i}"),
            "2 'V1', 3 'I1', 4 'V2', 5 'I2'",
            "bias=V2,current=i2",
        ),
        ("Ch 1,Ch 2\n" + body("{v},{i}"), "1 'Ch 1', 2 'Ch 2'", "bias=Ch 1,current=Ch 2"),
    ],
)
def test_what_is_unclear_lists_the_columns_and_is_read_with_them(tmp_path, text, found, columns):
    with pytest.raises(qwip_cli.InputError, match=f"The columns of numbers are: {found}. Choose with `columns="):
        read(tmp_path, text)
    table, _ = read(tmp_path, text, columns)
    assert (*table.bias_V, *table.values) == pytest.approx((*BIAS, *AMPERES), rel=1e-9, abs=0)


def fit(qwip, name, *more):
    return qwip("fit-tau", CASES / "device.toml", "--data", name, "--area-um2", 40000, "--json", *more)


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("trailer.csv", "End of sweep"),
        ("overflow.csv", "overflow"),
        ("near-zero-bias.csv", "nearly zero"),
        ("volts.csv", ""),
        ("analyser.csv", "'V1' states no unit"),
        ("labview.lvm", "ignored: 'X_Value'"),
        ("time-column.csv", "ignored: 't'"),
    ],
)
def test_each_sample_table_is_the_clean_one(name, named):
    clean, found = (read_dark_currents(CASES / f"iv-{each}") for each in ("clean.csv", name))
    assert (list(found.bias_V), list(found.values), found.temperature_K) == (
        list(clean.bias_V),
        list(clean.values),
        None,
    )
    assert named in str(found.notices) if named else not found.notices


def test_the_samples_temperatures_are_used_and_may_not_contradict_the_option(qwip):
    assert list(read_dark_currents(CASES / "iv-column-per-temperature.csv").temperature_K) == [70] * 6 + [80] * 6
    assert set(read_dark_currents(CASES / "iv-sample-temperature.csv").temperature_K) == {80}
    finished = fit(qwip, CASES / "iv-sample-temperature.csv", "--temperature-k", 70)
    assert (finished.code, "gives 80 K, and --temperature-k says 70" in finished.err) == (2, True)


def test_a_long_logged_sweep_gives_back_its_capture_time_with_its_warnings_in_the_json(qwip):
    device, random = model(CASES / "device.toml", {"grid.fineness": 0.25}).at(tau=3.0), np.random.default_rng(0)
    rows = []
    for volts in np.linspace(-0.6, 1.2, 10):
        amperes = device.at(force=device.settings.force_at_bias(volts)).dark(70) * 4e-4
        rows += [
            f"{volts + 2e-6 * a:.8f},{amperes * (1 + 0.01 * b):.6e},{70 + 0.002 * np.sign(c):.4f}"
            for a, b, c in random.normal(size=(2000, 3))
        ]
    Path("log.csv").write_text("\n".join(["p,q,Sample T (K)", *rows]))
    options = ("--columns", "bias=p:V,current=q:A", "--temperature-k", 70, "--set", "grid.fineness=0.25")
    found = fit(qwip, "log.csv", *options, "-o", "fit.h5").json
    assert found["tau_ps"] == pytest.approx(3, rel=0.01)
    assert [warning["code"] for warning in found["warnings"]] == [
        "table-assumed",
        "table-assumed",
        "table-skipped",
        "weak-fit",
    ]
    assert qwip("plot", "fit.h5").code == 0
