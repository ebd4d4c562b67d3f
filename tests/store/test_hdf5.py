import tomllib
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pint
import pytest
import xarray
from devices import ROOT, small_detector, small_ladder, write

import qwip_cli
from qwip_cli.records.run import RECORD_TYPES
from qwip_cli.store.hdf5 import read_results

FIXTURES = sorted((ROOT / "tests/fixtures/format-1").glob("*.h5"))


@cache
def stored_runs(path):
    return read_results(path).runs


@pytest.fixture(scope="module")
def written_today(tmp_path_factory):
    """Each fixture's runs, saved anew."""
    folder = tmp_path_factory.mktemp("today")
    for path in FIXTURES:
        qwip_cli.save(stored_runs(path), folder / path.name)
    return folder


def test_there_is_a_stored_file_of_every_stage():
    assert {stage for path in FIXTURES for stage in stored_runs(path)[0].records} == set(RECORD_TYPES)


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_format_1_opens_whole_and_can_be_shown_plotted_and_exported(qwip, path):
    runs = stored_runs(path)
    with h5py.File(path) as file:
        groups = [file] if len(runs) == 1 else list(file["devices"].values())
        for group, run in zip(groups, runs, strict=True):
            for stage in group.attrs["stages"].split():
                variables = run.records[stage].variables()
                for name, dataset in group[stage].items():
                    if name not in variables:
                        assert np.array_equal(dataset, np.arange(1, dataset.size + 1)), f"{stage}/{name} was lost"
                    elif dataset.dtype.kind != "O" and not np.iscomplexobj(variables[name].values):
                        assert np.array_equal(dataset, variables[name].values, equal_nan=True)
    assert "command:" in qwip("show", path).out
    assert qwip("show", path, "--json").json["stage"] == runs[0].stage
    assert qwip("export", path, "-o", "tables").code == qwip("plot", path, "-o", "figure.svg").code == 0
    assert Path("figure.svg").stat().st_size > 5000
    assert Path("tables").joinpath("design-layer.csv").exists() or len(runs) > 1


def test_a_stored_stage_still_feeds_the_next():
    folder = FIXTURES[0].parent
    assert qwip_cli.tblip(folder / "bands.h5").tblip.tblip_K == pytest.approx(
        qwip_cli.load(folder / "tblip.h5").tblip.tblip_K, abs=0.01
    )


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_xarray_finds_labelled_axes_and_units_in_what_is_written_today(written_today, path):
    groups = xarray.open_groups(written_today / path.name, engine="h5netcdf")
    arrays = [(name, array) for group in groups.values() for name, array in group.load().variables.items()]
    assert len(arrays) > 8
    assert all(array.attrs["units"] for _, array in arrays)
    assert all(set(group.dims) <= set(group.coords) for group in groups.values())
    for group in groups.values():
        group.close()


@pytest.mark.parametrize("spec", [small_ladder(), small_detector()])
def test_a_file_records_its_origin_and_a_resolved_spec_that_reproduces_it(qwip, spec):
    first = qwip("tblip", write(spec), "-o", "first.h5", "--json").json
    with h5py.File("first.h5") as file:
        assert (file.attrs["format_version"], file.attrs["program_version"]) == (1, qwip_cli.__version__)
        assert file.attrs["command"] == "qwip tblip device.toml -o first.h5 --json"
        assert list(file) == ["bands", "design", "sweep", "tblip"]
        resolved = tomllib.loads(file.attrs["spec"])
    assert resolved["background"]["fov_deg"] == 90
    assert resolved["transport"]["tau_ps"] in (80, 5)
    Path("resolved.toml").write_text(qwip("show", "first.h5", "--spec").out, encoding="utf-8")
    again = qwip("tblip", "resolved.toml", "--json").json
    assert again["devices"][0]["tblip_K"] == pytest.approx(first["devices"][0]["tblip_K"], abs=1e-6)


def replace_energies(file, make):
    attributes = dict(file["bands/energy_meV"].attrs)
    shape = file["bands/energy_meV"].shape
    del file["bands/energy_meV"]
    if dataset := make(file["bands"], shape):
        dataset.attrs.update(units=attributes["units"], axes=attributes["axes"])


def huge(file):

    file["bands"].create_dataset("huge", (10**11,), "f8", chunks=(8,)).attrs.update(units="1", axes="huge")


def external_storage(group, shape):
    Path("raw").write_bytes(bytes(8 * shape[0] * shape[1]))
    return group.create_dataset("energy_meV", shape, "f8", external=[("raw", 0, h5py.h5f.UNLIMITED)])


def external_group(file):
    del file["bands"]
    file["bands"] = h5py.ExternalLink("good.h5", "/bands")


DAMAGE = {
    "format version 2": lambda file: file.attrs.modify("format_version", 2),
    "not from qwip": lambda file: file.attrs.clear(),
    "bands is a link": external_group,
    "energy_meV is a link": lambda file: replace_energies(
        file, lambda group, _: group.update(energy_meV=h5py.ExternalLink("good.h5", "/bands/energy_meV"))
    ),
    "keeps its data in another file": lambda file: replace_energies(file, external_storage),
    "do not fit its axes": lambda file: replace_energies(
        file, lambda group, _: group.create_dataset("energy_meV", (10**6, 10**6), "f8", chunks=(4, 4))
    ),
    "energy_meV is missing": lambda file: replace_energies(file, lambda *_: None),
    "do not fit its spec": lambda file: file["bands/energy_meV"].__setitem__(0, np.nan),
    "claims 745 GiB": huge,
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_foreign_newer_or_damaged_file_is_refused_before_its_arrays_are_read(qwip, message):
    qwip("bands", write(small_ladder()), "-o", "good.h5")
    Path("bad.h5").write_bytes(Path("good.h5").read_bytes())
    with h5py.File("bad.h5", "r+") as file:
        DAMAGE[message](file)
    finished = qwip("sweep", "bad.h5")
    assert finished.code == 2
    assert "bad.h5" in finished.err
    assert message in finished.err


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file_is_refused(qwip, share):
    data = FIXTURES[0].read_bytes()
    Path("cut.h5").write_bytes(data[: int(share * len(data))])
    assert {qwip(command, "cut.h5").code for command in ("tblip", "show", "plot")} == {2}


def test_a_file_of_the_wrong_stage_is_named(qwip):
    qwip("bands", write(small_ladder()), "-o", "bands.h5")
    assert "bands.h5: holds no fit-tau result" in qwip("sweep", "bands.h5", "--tau-from", "bands.h5").err
    assert "'sweep' is not in this file" in qwip("plot", "bands.h5", "--figure", "sweep").err
    assert "not an HDF5 file" in qwip("show", "device.toml").err


def test_pint_reads_every_unit_with_its_right_dimension(written_today):
    registry, units = pint.UnitRegistry(), {}
    for path in FIXTURES:
        with h5py.File(written_today / path.name) as file:
            file.visititems(
                lambda name, node: units.update(
                    {name: registry.Unit(node.attrs["units"])} if "units" in node.attrs else {}
                )
            )
    assert units["sweep/noise_A_per_rtHz"] ** 2 == registry.Unit("A^2/Hz")
    assert units["sweep/dark_A_per_cm2"] == registry.ampere / registry.centimeter**2
    assert units["spectrum/peak_per_cm"] == registry.centimeter**-1
    assert (1 * units["design/mass"]).to("kg").magnitude == pytest.approx(9.109e-31, rel=1e-3, abs=0)
