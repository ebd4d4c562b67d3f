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
