"""The fit-tau stage: τ from a target T_blip, or from measurements against bias."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from qwip_cli.errors import InputError, NoAnswerError, Notice
from qwip_cli.formats.tables.columns import choices_of_option
from qwip_cli.models.interface import Model
from qwip_cli.models.table import model_of, require_offer, traits_of
from qwip_cli.physics.constants import Array
from qwip_cli.physics.roots import root_between
from qwip_cli.progress import Progress, silent, tracked
from qwip_cli.records.currents import FitResult
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.stages.tblip import blip_ratio, find_tblip, tblip_or_nan
from qwip_cli.store.source import Source, load
from qwip_cli.studies.fitting.measured import BiasMeasurement, Measured, bias_measurements, joined_fields, paths_of
from qwip_cli.studies.fitting.times import ADVICE, time_notices
from qwip_cli.studies.fitting.uncertainty import standard_deviation

_WINDOW = 0.5  # K
# An error of ln τ from which a fit is weak.
_WEAK = 0.5
_CURVE_POINTS = 25


def _trial_times(model: Model) -> Array:
    """Three to a decade."""
    low, high = traits_of(model.run).tau_range
    return np.geomspace(low, high, round(3 * math.log10(high / low)) + 1)


def _fit_target(model: Model, target: float, progress: Progress) -> FitResult:
    @cache
    def tblip_at(log_tau: float) -> float:
        return find_tblip(model.at(tau=math.exp(log_tau)))

    times = _trial_times(model)
    trials = [tblip_or_nan(model.at(tau=tau)) for tau in tracked(times.tolist(), progress)]
    curve = np.array([temperature for temperature, _ in trials])
    if np.isnan(curve).all():
        raise NoAnswerError(trials[len(trials) // 2][1][0].message)

    def roots(temperature: float) -> list[float]:
        ends = zip(pairwise(np.log(times).tolist()), pairwise(curve - temperature), strict=True)
        return [
            math.exp(root_between(lambda log_tau: tblip_at(log_tau) - temperature, *logs, xtol=1e-3))
            for logs, (first, second) in ends
            if first * second <= 0
        ]

    found = roots(target)
    if not found:
        raise NoAnswerError(
            f"no τ from {times[0]:g} to {times[-1]:g} ps gives T_blip = {target:g} K. The reachable range is "
            f"{np.nanmin(curve):.2f} to {np.nanmax(curve):.2f} K"
        )
    tau = min(found, key=lambda each: abs(math.log(each / model.tau)))
    ends = roots(target - _WINDOW) + roots(target + _WINDOW)
    # The usual criterion is a doubling, so the curves for the figure start where it does.
    start = model.settings.spec.tblip.reference_K if model.criterion == "doubling" else 0.6 * target
    temperatures = np.linspace(start, 1.35 * target, _CURVE_POINTS)
    family = [each for each in (tau / 2, tau, 2 * tau, 10 * tau) if not tblip_or_nan(model.at(tau=each))[1]]
    ratios = [blip_ratio(model.at(tau=each)) for each in family]
    return FitResult(
        tau_ps=tau,
        tau_low_ps=max((end for end in ends if end < tau), default=math.nan),
        tau_high_ps=min((end for end in ends if end > tau), default=math.nan),
        tau_slack_ps=0.02 * tau,
        tblip_K=tblip_at(math.log(tau)),
        target_K=target,
        trial_tau_ps=times,
        trial_tblip_K=curve,
        curve_tau_ps=np.array(family),
        temperature_K=temperatures,
        blip_ratio=np.array([[ratio(each) for each in temperatures.tolist()] for ratio in ratios]),
        warnings=tuple(model.at(tau=tau).notices_between(start, target)),
    )


def _fit_data(run: Run, measurements: Sequence[BiasMeasurement], progress: Progress) -> FitResult:
    """Least squares on the logarithms. The error holds the scatter's, and what the barrier's uncertainty would do."""

    def with_tau(log_tau: float) -> Run:
        return run.changed({"transport.tau_ps": math.exp(log_tau)})

    def residuals(log_tau: Sequence[float], weights: Array | float = 1.0) -> Array:
        device = with_tau(log_tau[0])
        return weights * np.concatenate([each.residuals(device) for each in measurements])

    logs = np.log(_trial_times(model_of(run))).tolist()
    start = min(tracked(logs[1:-1:2], progress), key=lambda each: np.sum(residuals([each]) ** 2))
    descend = partial(least_squares, residuals, bounds=(logs[0], logs[-1]), diff_step=1e-4, gtol=1e-12)
    fit, ends = descend([start]), np.cumsum([each.count for each in measurements])[:-1]
    parts = zip(measurements, np.split(fit.fun, ends), strict=True)
    if (weights := np.concatenate([each.weights(run, left) for each, left in parts])).min() < 1:
        fit = descend(fit.x, args=(weights,))
    best, tau, slope = with_tau(fit.x[0]), math.exp(fit.x[0]), float(np.linalg.norm(fit.jac))
    if not logs[0] + 0.05 < fit.x[0] < logs[-1] - 0.05 or slope == 0:
        raise NoAnswerError(
            f"no τ from {math.exp(logs[0]):g} to {math.exp(logs[-1]):g} ps fits: at best the data are "
            f"{math.exp(min(fit.fun.mean(), 700)):.2g} times the model. Check the area, the bias, "
            "transport.mobility_cm2_per_Vs and physics.band_offset"
        )
    shifts = weights * np.concatenate([each.barrier_shifts(best) for each in measurements])
    by_barrier = shifts @ fit.jac[:, 0] / slope**2
    error = min(math.hypot(standard_deviation(fit.fun, 1) / slope, by_barrier), 50.0)
    temperature, notices = tblip_or_nan(model_of(best))
    notices += [notice for each in measurements for notice in each.notices(best)]
    misfits = filter(None, map(BiasMeasurement.misfit, measurements, np.split(fit.fun, ends)))
    notices += [
        Notice("poor-fit", f"{text}; do not trust τ. Check the units and the area, or use `qwip fit`.")
        for text in misfits
    ]
    if error > _WEAK:
        notices.append(Notice("weak-fit", f"τ is known only within a factor of {math.exp(error):.2g}. {ADVICE}"))
    return FitResult(
        tau_ps=tau,
        tau_low_ps=tau * math.exp(-error),
        tau_high_ps=tau * math.exp(error),
        tau_slack_ps=0.002 * tau,
        tblip_K=temperature,
        warnings=tuple(dict.fromkeys(notices)),
        **joined_fields([each.fields(best) for each in measurements]),
    )


def fit_tau(
    source: Source,
    target_K: float | None = None,
    *,
    data: Measured | Sequence[Measured] | None = None,
    temperature_K: float | None = None,
    columns: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Fit τ to a T_blip, or to tables against bias; `temperature_K` is for those that have no such column.

    `columns` settles the table's columns, as in "bias=V1,current=I1".
    The returned run's spec has the fitted τ, so later stages use it.
    """
    run = load(source)
    if (target_K is None) == (data is None):
        raise InputError("fit-tau needs either `target_K=` or `data=`, and not both.")
    if target_K is not None and (not 0 < target_K < math.inf or temperature_K is not None):
        raise InputError("`target_K=`: give a positive temperature, and no `temperature_K=`.")
    require_offer(run, "tau", "transport.model: `fit-tau`")
    if data is not None:
        require_offer(run, "measured currents", "transport.model: a fit to measured currents")
    choices = choices_of_option(columns)
    if choices and not paths_of(data):
        raise InputError("`columns=`: there is no table to apply them to. Give `data=`, or remove them.")
    measurements = [] if data is None else bias_measurements(data, choices, temperature_K)
    run = ready(run)
    for each in measurements:
        each.points(run)
    with run.naming_errors():
        result = _fit_target(model_of(run), target_K, progress) if target_K else _fit_data(run, measurements, progress)
        run = run.changed({"transport.tau_ps": result.tau_ps})
        return run.holding(replace(result, warnings=(*result.warnings, *time_notices(run))))


def with_fitted_tau(run: Run, fitted: Run) -> Run:
    """The run with the τ of another run's fit, which must mean the same thing there."""
    tau = fitted.fit_tau.tau_ps
    kinds = [(each.spec.transport.model, each.spec.transport.normalisation) for each in (run, fitted)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{fitted.origin}: its τ belongs to another transport.model or normalisation. Fit τ for this one."
        )
    return run.changed({"transport.tau_ps": tau})
