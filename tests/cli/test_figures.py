"""What the figures show, and that their parts keep clear of each other."""

from itertools import combinations

import numpy as np
import pytest
from devices import PALAFERRI, ROOT, algaas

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
