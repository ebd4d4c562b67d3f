"""What the figures show, and that their parts keep clear of each other."""

from itertools import combinations

import numpy as np
import pytest
from devices import PALAFERRI, ROOT, algaas, small_ladder

import qwip_cli
from qwip_cli.plots.style import STYLE

STORED = ROOT / "tests/fixtures/format-1"


@pytest.fixture(scope="module")
def coupled():
    stripes = {"kind": "antenna", "shape": "lines", "order": 2}
    tables = {"grid": {"fineness": 0.3}, "background": {"fov_deg": 0}, "contacts": {}, "coupler": stripes}
    return qwip_cli.spectrum(algaas(*PALAFERRI, periods=3, **tables))


@pytest.mark.parametrize("name", ["coupled", "bandwidth.h5", "fit-tau-data.h5", "tolerance.h5"])
def test_each_panel_with_its_labels_lies_on_the_page_and_apart_from_the_others(name, request, monkeypatch):
    monkeypatch.setitem(STYLE, "figure.constrained_layout.use", True)
    figure = qwip_cli.plot(STORED / name if name.endswith(".h5") else request.getfixturevalue(name))
    figure.draw_without_rendering()
    boxes = [(axes.get_position().bounds, axes.get_tightbbox().padded(-1)) for axes in figure.axes]
    assert all(figure.bbox.contains(*corner) for _, box in boxes for corner in box.corners())
    # Twin axes share their place.
    assert not any(one.overlaps(other) for (here, one), (there, other) in combinations(boxes, 2) if here != there)


def test_a_couplers_shares_are_shown_only_where_it_was_solved(coupled):
    shown = 1239.84 / np.array(qwip_cli.plot(coupled, "coupler").axes[0].get_xlim())
    low, high = coupled.settings.coupler.band
    assert low <= shown.min() < 0.8 * coupled.spectrum.peak_meV < 1.3 * coupled.spectrum.peak_meV < shown.max() <= high


def test_a_sweep_over_bias_leads_with_curves_against_bias():
    figure = qwip_cli.plot(STORED / "tblip-camera.h5", "sweep")
    against_bias = [axes for axes in figure.axes[:4] if axes.get_xlabel() == "Bias (V)"]
    assert [axes.get_ylabel().split()[0] for axes in against_bias] == ["Dark", "Peak", "D*", "NETD"]
    at_70_K = next(line for line in against_bias[-1].lines if line.get_label() == "70 K")
    assert np.array_equal(at_70_K.get_ydata(), qwip_cli.load(STORED / "tblip-camera.h5").sweep.netd_mK[:, 1])


def test_the_figure_of_a_bandwidth_leaves_out_the_flat_decades():
    run = qwip_cli.bandwidth(algaas(*PALAFERRI, periods=5, temperature=300.0, grid={"fineness": 0.25}))
    hertz = qwip_cli.plot(run).axes[0].lines[0].get_xdata()
    assert 1e-4 < hertz[0] / run.bandwidth.bandwidth_Hz < 0.1 and hertz[-1] > 3 * run.bandwidth.bandwidth_Hz


@pytest.fixture(scope="module")
def two_wafers():
    """Of one name, at unlike temperatures, and ending in unlike stages."""
    tables = {"grid": {"fineness": 0.25}, "sweep": {"temperature_K": [60, 80]}}
    narrow = qwip_cli.tblip(algaas((30, 0.26), (4.6, 0, 8e17), name="wafer", **tables))
    return [narrow, qwip_cli.spectrum(algaas((30, 0.26), (6, 0, 8e17), name="wafer", temperature=70.0, **tables))]


def test_several_devices_share_their_axes_by_name_above_a_table_that_flags_what_differs(two_wafers):
    spectra, dark, detectivity, table = qwip_cli.plot(two_wafers).axes
    for axes in (spectra, dark, detectivity):
        assert [text.get_text()[:9] for text in axes.get_legend().texts] == ["wafer (1)", "wafer (2)"]
    assert np.array_equal(spectra.lines[1].get_ydata(), two_wafers[1].spectrum.responsivity_A_per_W)
    assert np.array_equal(detectivity.lines[0].get_ydata(), two_wafers[0].sweep.detectivity_jones)
    cells = [cell.get_text().get_text() for cell in table.tables[0].get_celld().values()]
    assert "Temperature ≠" in cells and "Field of view" in cells and "70 K" in cells


def test_plot_takes_several_files_and_names_the_curves_after_them(qwip, two_wafers):
    for run, name in zip(two_wafers, ("a.h5", "b.h5"), strict=True):
        qwip_cli.save(run, name)
    assert qwip("plot", "a.h5", "b.h5", "--figure", "spectrum").err == "wrote comparison-spectrum.png\n"
    (axes,) = qwip_cli.plot(["a.h5", "b.h5"], "dark").axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["a, 10000 V/cm", "b, 10000 V/cm"]
    assert "no device has a curve of netd" in qwip("plot", "a.h5", "b.h5", "--figure", "netd").err


def test_bound_levels_are_an_axis_only_for_ladders(two_wafers):
    wafers = [two_wafers[0], qwip_cli.tblip(two_wafers[1])]
    assert [run.tblip.levels for run in wafers] == [1, 2]
    assert qwip_cli.plot(wafers, "tblip").axes[0].get_xlabel() == ""
    assert qwip_cli.plot([qwip_cli.tblip(small_ladder(n)) for n in (1, 2)]).axes[0].get_xlabel() == "Bound levels"
