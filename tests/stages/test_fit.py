import numpy as np
import pytest
from devices import codes, ladder, model, small_detector, v266

import qwip_cli
from qwip_cli.models.table import model_of
from qwip_cli.stages.tblip import find_tblip

AREA = {"transport.area_um2": 1e5}


def test_twelve_kelvin_needs_the_papers_tau_and_the_fit_is_weak():
    run = qwip_cli.fit_tau(ladder(1), 12)
    found = run.fit_tau
    assert 50 < found.tau_ps < 100
    assert found.tblip_K == pytest.approx(12, abs=0.01)
    assert find_tblip(model_of(run)) == pytest.approx(12, abs=0.01)
    assert find_tblip(model_of(run).at(tau=found.tau_high_ps)) == pytest.approx(12.5, abs=0.01)
    assert np.isnan(found.tau_low_ps)


def test_the_capture_time_is_recovered_from_its_tblip():
    found = qwip_cli.fit_tau(small_detector(), find_tblip(model(small_detector()).at(tau=23))).fit_tau
    assert found.tau_ps == pytest.approx(23, rel=0.01)
    assert found.tau_low_ps < 20 < 26 < found.tau_high_ps


def test_an_unreachable_target_gives_the_reachable_range():
    with pytest.raises(qwip_cli.NoAnswerError, match=r"reachable range is \d+\.\d+ to \d+\.\d+ K"):
        qwip_cli.fit_tau(v266(), 200)


def measured(path, tau, seed, temperatures, biases, scale=1.0, noise=0.05):
    model, random = model_of(v266()).at(tau=tau), np.random.default_rng(seed)
    rows = ["T (K),Bias (mV),I (nA)"]
    for temperature, bias in np.broadcast(temperatures, biases):
        density = model.at(force=bias / (30 * 85.7)).dark(temperature) if bias else 0.0
        rows.append(f"{temperature},{bias},{scale * density * 1e6 * np.exp(noise * random.normal()):.6e}")
    path.write_text("\n".join(rows))
    return path


@pytest.mark.parametrize(
    ("tau", "temperatures", "biases"), [(2, np.arange(10, 30), 50), (15, 16, np.arange(-60, 65, 10))]
)
def test_noisy_dark_currents_give_back_the_capture_time_of_an_exact_barrier(tmp_path, tau, temperatures, biases):
    data = measured(tmp_path / "dark.csv", tau, 0, temperatures, biases)
    fit = qwip_cli.fit_tau(v266().changed(AREA), data=data).fit_tau
    assert fit.tau_ps == pytest.approx(tau, rel=0.1)
    assert fit.tau_high_ps / fit.tau_ps > 1.5 and "poor-fit" not in codes(fit)
    assert fit.rms_residual == pytest.approx(0.05, abs=0.02)
    assert fit.residual == pytest.approx(np.log(fit.measured_A_per_cm2 / fit.fitted_A_per_cm2))


def test_data_that_the_model_cannot_meet_are_not_passed_off_as_a_fit(tmp_path):
    path, run = tmp_path / "dark.csv", v266().changed(AREA)
    assert "poor-fit" in codes(qwip_cli.fit_tau(run, data=measured(path, 0.5, 0, np.arange(10, 30), 50, noise=1)))
    with pytest.raises(qwip_cli.NoAnswerError, match="times the model"):
        qwip_cli.fit_tau(run, data=measured(path, 5, 0, np.arange(10, 30), 50, scale=0.01))


@pytest.mark.parametrize(
    ("header", "remedy"),
    [("T (K),I (A)", "transport.area_um2"), ("T (K),J (A/cm2)", "bias_V"), ("V (V),J (A/cm2)", "temperature_K=")],
)
def test_what_a_table_leaves_out_is_asked_for(tmp_path, header, remedy):
    (tmp_path / "dark.csv").write_text(f"{header}\n10,1e-6\n12,1e-5\n14,1e-4\n")
    with pytest.raises(qwip_cli.InputError, match=remedy):
        qwip_cli.fit_tau(v266(), data=tmp_path / "dark.csv")
