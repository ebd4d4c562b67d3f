"""The library, as a notebook meets it."""

import doctest
import inspect
import re
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import xarray
from devices import ROOT, algaas, codes, small_detector, small_ladder, write

import qwip_cli
from qwip_cli.records.meanings import meaning
from qwip_cli.records.run import RECORD_TYPES

LAYERS = [
    qwip_cli.Layer(name="barrier", thickness_nm=np.float64(40), material="Al0.26Ga0.74As"),
    qwip_cli.Layer(thickness_nm=4.8, material="GaAs", doping_cm2=4e11),
]
TABLES = {"transport": {"model": "emission-capture"}, "grid": {"fineness": 0.4, "kz": 4}}


@pytest.fixture(scope="module")
def swept():
    spec = qwip_cli.Spec(layer=LAYERS, sweep={"temperature_K": np.linspace(50, 90, 3), "bias_V": (1, 2)}, **TABLES)
    return qwip_cli.sweep(qwip_cli.spectrum(spec))


@pytest.mark.parametrize("name", qwip_cli.__all__)
def test_each_public_name_documents_its_arguments_and_has_an_example_that_holds(qwip, name):
    qwip("init")
    named = getattr(qwip_cli, name)
    if inspect.isfunction(named):
        assert all(f"{argument}: " in named.__doc__ for argument in inspect.signature(named).parameters)
    example = doctest.DocTestParser().get_doctest(
        named.__doc__, {"qwip": qwip_cli, "np": np, "Path": Path}, name, "", 0
    )
    failed, tried = doctest.DocTestRunner().run(example, out=sys.stderr.write)
    assert (failed, tried > 0) == (0, True)


def test_a_spec_from_python_is_the_one_from_its_file(qwip, swept):
    assert swept.spec == qwip_cli.load(write(swept.given)).spec == qwip_cli.load(swept.spec).spec
    assert swept.spec.layer[0].x == 0.26
    assert swept.sweep.temperature_K.tolist() == [50, 70, 90]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qwip_cli.Layer(thickness_nm=-1, material="GaAs"), "thickness_nm: -1 will not do"),
        (lambda: qwip_cli.Layer(thicknes_nm=1, material="GaAs"), "Did you mean thickness_nm"),
        (lambda: qwip_cli.Spec(layer=LAYERS, transport={"mobility_cm2_per_Vs": 9}), "applies only to"),
        (lambda: qwip_cli.Spec(periods=3), "there is no device"),
        (lambda: qwip_cli.sweep(LAYERS), "Give a Spec"),
        (lambda: qwip_cli.export(qwip_cli.Spec(layer=LAYERS), "tables"), "takes one run that has a result"),
        (lambda: qwip_cli.explain(small_ladder(), 5000), "`temperature_K=`"),
        (lambda: qwip_cli.load(small_ladder(), settings={"periods": 0}), "`settings=`"),
        (lambda: qwip_cli.fit(small_detector(), {}), "`spectrum=`, `data=`"),
        (lambda: qwip_cli.fit(small_detector(), {}, spectrum={"k": [1]}), "wavenumber_per_cm"),
        (lambda: qwip_cli.fit(small_detector(), {}, spectrum={"energy_meV": [1, 2], "response": [1] * 3}), "one shape"),
        (lambda: qwip_cli.fit_tau(small_detector(), data={"bias_V": [1, 2, 3], "current_A": 1}), "transport.area_um2"),
    ],
)
def test_errors_name_arguments_and_never_flags(build, message):
    with pytest.raises(qwip_cli.InputError, match=message) as refusal:
        build()
    assert "--" not in str(refusal.value)


def test_no_message_outside_the_command_line_holds_a_flag():
    for path in set(ROOT.glob("qwip_cli/**/*.py")) - set(ROOT.glob("qwip_cli/cli/**/*.py")):
        text = re.sub(r"`qwip [^`]*`", "", path.read_text(encoding="utf-8"))
        assert not re.search(r"\s--[a-z]|\"--[a-z]", text), path


def test_a_run_keeps_the_results_that_still_hold(swept):
    assert (swept.stage, "spectrum" in swept.records) == ("sweep", True)
    warmer = qwip_cli.design(swept.changed({"sweep.temperature_K": [99]}))
    assert (warmer.stage, set(warmer.records)) == ("design", {"design", "spectrum"})
    assert "spectrum" not in qwip_cli.design(swept.changed({"periods": 40})).records


def test_a_run_with_several_results_survives_a_file(swept, tmp_path):
    qwip_cli.save(swept, tmp_path / "run.h5")
    assert qwip_cli.compare(swept, tmp_path / "run.h5", rtol=0) == []
    assert qwip_cli.compare(swept, qwip_cli.sweep(swept.changed({"transport.tau_ps": 6})))


def test_a_result_in_doubt_raises_one_python_warning_at_the_callers_line():
    with pytest.warns(qwip_cli.QwipWarning, match="few-wells") as raised:
        qwip_cli.tblip(qwip_cli.Spec(layer=LAYERS, periods=3, sweep={"temperature_K": 77}, **TABLES))
    assert [(each.message.code, each.filename) for each in raised] == [("few-wells", __file__)]


@pytest.mark.filterwarnings("error::qwip_cli.QwipWarning")
def test_a_warning_that_only_explains_raises_none():
    assert "trapped-excitation" in codes(qwip_cli.spectrum(algaas((40, 0.26), (7, 0, 5e17), grid=TABLES["grid"])))


def test_every_stored_record_shows_itself_and_becomes_a_labelled_dataset_that_goes_to_netcdf():
    seen = set()
    for path in ROOT.glob("tests/fixtures/format-1/*.h5"):
        for stage, record in () if "two-devices" in path.name else qwip_cli.load(path).records.items():
            dataset = record.to_xarray()
            assert set(dataset.variables) >= set(record.variables())
            assert set(dataset.dims) <= set(dataset.coords)
            assert all(each.attrs["units"] for each in dataset.variables.values())
            assert len(repr(record)) < 300
            assert "<table>" in record._repr_html_()
            if stage not in seen:
                dataset.to_netcdf("record.nc")
                assert xarray.load_dataset("record.nc").equals(dataset)
            seen.add(stage)
    assert seen == set(RECORD_TYPES)


def test_a_dataset_is_selected_by_its_axes(swept):
    dark = swept.sweep.to_xarray().dark_A_per_cm2
    assert dark.sel(temperature_K=70).isel(field_V_per_cm=1) == swept.sweep.dark_A_per_cm2[1, 1]
    assert dark.attrs == {"units": "A/cm^2", "long_name": "The current with no light"}
    assert len(repr(swept.spec)) < 400


def test_every_field_has_a_meaning():
    names = [(stage, each.name) for stage, kind in RECORD_TYPES.items() for each in fields(kind) if each.metadata]
    assert [(stage, name) for stage, name in names if meaning(stage, name) == name] == []


def test_plot_returns_a_figure_and_writes_nothing(swept, tmp_path):
    figure = qwip_cli.plot(swept, "datasheet")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert not list(tmp_path.iterdir())


def test_arrays_fit_as_the_same_numbers_in_a_file_do(swept, tmp_path):
    found = swept.spectrum
    near = np.abs(found.peak_meV / found.energy_meV - 1) < 0.2
    wavelengths, signal = found.wavelength_um[near] * 1.01, 3 * found.responsivity_A_per_W[near]
    np.savetxt(tmp_path / "ftir.csv", np.c_[wavelengths, signal], delimiter=",", header="wavelength (um),photocurrent")
    arrays = {"wavelength_um": np.append(wavelengths, 9), "response": np.append(signal, np.nan)}
    of_file, of_arrays = (
        qwip_cli.fit(swept, {"layer.1.x": (0.2, 0.3)}, spectrum=each) for each in (tmp_path / "ftir.csv", arrays)
    )
    assert of_arrays.fit.value == pytest.approx(of_file.fit.value, abs=1e-5)
    assert 0.25 < of_arrays.fit.value[0] < 0.259
    assert "table-skipped" in codes(of_arrays)


def test_a_missing_stage_is_no_attribute_and_still_says_what_to_run(swept):
    assert (hasattr(swept, "sweep"), hasattr(swept, "tblip")) == (True, False)
    with pytest.raises(qwip_cli.InputError, match="qwip tblip"):
        _ = swept.tblip


def test_a_notebook_shows_the_main_numbers_of_a_run_and_of_a_fit_and_a_name_as_text():
    run, fitted = (qwip_cli.load(ROOT / f"tests/fixtures/format-1/{name}.h5") for name in ("tblip-camera", "fit"))
    assert all(text in run._repr_html_() for text in ("75.57 K", "8.406 µm", "5.08e+09 Jones", "70 K and 0.15 V"))
    for shown in (fitted._repr_html_(), fitted.fit._repr_html_()):
        assert f"<td>{fitted.fit.key[0]}</td><td>{fitted.fit.value[0]:.5g}</td>" in shown
    assert "<script>" not in run.changed({"name": "<script>"})._repr_html_()


def test_scan_takes_vary_as_fit_does():
    spec = algaas((30, 0.26), (5, 0), scan={"outputs": ["levels"], "vary": {"layer.1.x": [0.26, 0.3]}})
    found = qwip_cli.scan(spec, {"layer.2.thickness_nm": (3, 7)}).scan
    assert (found["layer.2.thickness_nm"].tolist(), found["levels"].tolist()) == ([3, 7], [[1, 2], [1, 2]])
