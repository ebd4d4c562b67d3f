import numpy as np
import pytest
from devices import small_detector, small_ladder

import qwip_cli

NONE = {f"{kind}_{scope}_percent": 0 for kind in ("thickness", "alloy", "doping") for scope in ("run", "layer")}


def wafers(spec=small_detector, **request):
    return qwip_cli.tolerance(spec(tolerance=NONE | {"samples": 8} | request)).tolerance


def test_with_no_errors_every_wafer_is_the_nominal_one():
    found = wafers()
    assert found.deviation == pytest.approx(0, abs=1e-9)
    assert found.nominal[2] == pytest.approx(qwip_cli.tblip(small_detector()).tblip.tblip_K, abs=1e-6)
    assert found.yield_percent == 100
    assert wafers(min_tblip_K=50).yield_percent == 0


def test_the_spread_follows_the_slope_and_the_largest_error_is_named():
    found = wafers(samples=24, alloy_run_percent=4, thickness_layer_percent=0.5, window_percent=2)
    peaks = [
        qwip_cli.spectrum(
            qwip_cli.load(small_detector(), settings={"layer.1.x": 0.03 * (1 + sign * 0.04)})
        ).spectrum.peak_THz
        for sign in (1, -1)
    ]
    assert found.deviation[0] == pytest.approx((peaks[0] - peaks[1]) / 2, rel=0.3)
    assert list(found.matters_most) == ["alloy, run-wide"] * 3
    assert found.peak_share.sum() == pytest.approx(1)
    assert 25 < found.yield_percent < 75
    assert found.yield_percent == pytest.approx(100 * np.mean(abs(found.peak_THz / found.nominal[0] - 1) <= 0.02))


def test_a_design_is_grown_once_and_a_seed_repeats_its_wafers():
    one, again, other = (wafers(small_ladder, thickness_run_percent=2, seed=seed) for seed in (1, 1, 2))
    assert one.deviation[1] > 0.05
    assert np.array_equal(one.tblip_K, again.tblip_K)
    assert not np.array_equal(one.tblip_K, other.tblip_K)
