import numpy as np
import pytest
from devices import ROOT, codes, ladder, small_ladder, v266

import qwip_cli
from qwip_cli.models.table import model_of
from qwip_cli.stages.validate import validate


@pytest.mark.parametrize(("levels", "temperature"), [(1, 4), (2, 19), (4, 4)])
def test_the_parts_of_the_photocurrent_add_up_to_the_whole(levels, temperature):
    found = qwip_cli.explain(ladder(levels), temperature).explain
    listed = found.transition_A_per_cm2.sum() + found.other_transitions_A_per_cm2
    sums = [
        found.by_frequency_A_per_cm2.sum(),
        found.by_transition_A_per_cm2.sum(),
        found.by_band_A_per_cm2.sum(),
        listed,
    ]
    assert sums == pytest.approx([found.photo_A_per_cm2] * 4, rel=1e-6, abs=0)
    assert found.bound_share + found.continuum_share == pytest.approx(1)


def test_the_design_bands_share_is_what_a_filter_would_pass():
    found = qwip_cli.explain(ladder(1)).explain
    filtered = model_of(ladder(1).changed({"background.band_THz": [1.5, 4.5]})).currents(4).photo
    assert found.design_band_share * found.photo_A_per_cm2 == pytest.approx(filtered, rel=1e-3)


def test_the_true_lifetime_is_tau_only_in_the_lifetime_normalisation():
    assert qwip_cli.explain(ladder(2)).explain.edge_lifetime_ps > 1000
    lifetime = ladder(2).changed({"transport.normalisation": "lifetime"})
    assert qwip_cli.explain(lifetime, 15).explain.edge_lifetime_ps == pytest.approx(80, rel=0.01)


def response(levels, intensities, **more):
    settings = {"response.intensity_W_per_cm2": intensities, "response.frequency_THz": [2.4, 3.0, 3.6]}
    return qwip_cli.response(ladder(levels).changed(settings | more)).response


def test_one_level_responds_linearly_and_then_saturates():
    found = response(1, [1e-6, 1e-3, 10])
    assert found.power_law[:2] == pytest.approx(1, abs=0.01)
    assert found.power_law[2] < 0.6
    assert found.responsivity_A_per_W[2] < found.responsivity_A_per_W[0] / 2


def test_two_levels_respond_quadratically_at_resonance_and_then_saturate():
    found = response(2, [1e-3, 1e-2, 100], **{"signal.with_background": False})
    assert found.power_law[:2] == pytest.approx(2, abs=0.03)
    assert found.signal_A_per_cm2[1] / found.signal_A_per_cm2[0] == pytest.approx(100, rel=0.05)
    assert found.power_law[2] < 0.5
    assert found.spectrum_A_per_W.argmax() == 1


def test_a_signal_in_the_spec_shines_in_a_sweep():
    signal = {"signal.frequency_THz": 3, "signal.intensity_W_per_cm2": 1e-3, "signal.with_background": False}
    swept = qwip_cli.sweep(ladder(2).changed(signal | {"sweep.temperature_K": 4})).sweep
    assert swept.photo_A_per_cm2 == pytest.approx(response(2, [1e-3], **signal).signal_A_per_cm2, rel=1e-3)


def test_a_line_narrower_than_the_grid_is_flagged():
    assert "line-unresolved" in codes(response(1, [1e-3], **{"signal.linewidth_THz": 0.01}))


@pytest.mark.parametrize("levels", [2, 4])
def test_doubling_any_grid_barely_moves_tblip_in_the_lifetime_normalisation(levels):
    found = qwip_cli.converge(ladder(levels).changed({"transport.normalisation": "lifetime"})).converge
    assert list(found.kind) == ["numerical"] * 5
    assert np.abs(found.tblip_change_K).max() < 0.2


def test_converge_tells_model_parameters_from_numerical_ones():
    found = qwip_cli.converge(ladder(2)).converge
    assert set(found.parameter[found.kind == "model"]) == {"grid.bands", "grid.f_cut"}
    assert found.tblip_change_K[found.kind == "model"].min() > 1
    assert found.numerical_error_K < 0.03
    assert "grid-unconverged" in codes(qwip_cli.converge(qwip_cli.load(small_ladder(), settings={"grid.kp": 1})))


def test_a_real_detector_is_converged_by_default():
    assert qwip_cli.converge(v266()).converge.numerical_error_K < 0.03


def test_measured_peaks_are_met_with_one_parameter_set():
    runs = [validate(path) for path in sorted(ROOT.glob("configs/devices/*.toml")) if "patches" not in path.name]
    errors = [abs(run.validate.peak_error_percent) for run in runs if np.isfinite(run.validate.published_peak)]
    assert len(errors) == 11
    assert np.sqrt(np.mean(np.square(errors))) <= 8
    assert max(errors) <= 15
    assert all(abs(run.validate.peak_error_percent) <= 3 for run in runs if run.design.substrate == "InP")
    assert all(set(run.given["transport"]) == {"model"} for run in runs)
    assert not any({"spectrum", "scattering"} & set(run.given) for run in runs)
    cascades = [run.validate for run in runs if run.spec.transport.model == "rate-equations"]
    assert [abs(each.peak_error_percent) < 6 for each in cascades] == [True] * 3
    assert validate(v266()).validate.tblip_K == pytest.approx(13, abs=2)
