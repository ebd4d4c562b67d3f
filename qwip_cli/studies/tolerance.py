"""Growth errors: seeded wafers, the spread of their figures, the yield, and which error matters most."""

import math
from itertools import product
from typing import Any

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, NoAnswerError, Notice
from qwip_cli.models.table import traits_of
from qwip_cli.physics.constants import Array
from qwip_cli.progress import Progress
from qwip_cli.records.run import Run
from qwip_cli.records.studies import ToleranceResult
from qwip_cli.stages.design import design
from qwip_cli.store.source import PathLike, Source
from qwip_cli.studies import measures
from qwip_cli.studies.evaluate import evaluate
from qwip_cli.studies.journal import Journal
from qwip_cli.studies.wafers import SCOPES, Wafers, grown_layers
from qwip_cli.studies.workers.pool import open_workers

_MEASURED = ("peak_THz", "spacing_meV", "tblip_K")
_MEASURES = (measures.spectrum, measures.levels, measures.tblip, measures.spread)


def _measured(wafers: Wafers) -> tuple[str, ...]:
    return (*_MEASURED, *traits_of(wafers.base).spread)


def _variance_shares(slopes: Array, sigmas: Array) -> Array:
    """Each error's share of the linearised variance, (measure, kind × scope), from slopes (kind, layer, measure)."""
    run_wide = (slopes.sum(axis=1) * sigmas[:, :1]) ** 2
    per_layer = (slopes**2).sum(axis=1) * sigmas[:, 1:] ** 2
    variances = np.stack([run_wide, per_layer], axis=1).reshape(-1, slopes.shape[-1]).T
    total = variances.sum(axis=1, keepdims=True)
    return np.divide(variances, total, out=np.full_like(variances, np.nan), where=total > 0)


def _statistics(values: Array) -> list[float]:
    good = values[np.isfinite(values)]
    return [good.mean(), good.std(ddof=1), *np.percentile(good, [5, 95])] if good.size > 1 else [math.nan] * 4


def _result(
    wafers: Wafers, samples: list[measures.Outcome], nominal: measures.Outcome, shares: Array
) -> ToleranceResult:
    request, count = wafers.base.spec.tolerance, len(samples)
    measured = _measured(wafers)
    values = np.array([[each.get(name) for name in measured] for each in samples])
    names = np.array(
        [f"{kind}, {'run-wide' if scope == 'run' else 'per layer'}" for kind, scope in product(wafers.kinds, SCOPES)]
    )
    peak, _, tblip, *_ = values.T
    good = np.abs(peak / nominal.get("peak_THz") - 1) <= request.window_percent / 100
    share = float(np.mean(good & (tblip >= request.min_tblip_K) if request.min_tblip_K else good))
    failures = [each.failure for each in samples]
    notices = [Notice.about("The nominal device", code) for code in nominal.codes]
    if failed := list(filter(None, failures)):
        notices.append(
            Notice("failed-points", f"{len(failed)} of {count} wafers lack a figure. The first: {failed[0]}")
        )
    mean, deviation, low, high = np.transpose([_statistics(column) for column in values.T])
    # Agresti and Coull's estimate, which does not claim certainty for a yield of 0 or 100 %.
    centred = (share * count + 2) / (count + 4)
    return ToleranceResult(
        yield_percent=100 * share,
        yield_error_percent=100 * math.sqrt(centred * (1 - centred) / (count + 4)),
        window_percent=request.window_percent,
        measure=np.array(measured),
        nominal=np.array([nominal.get(name) for name in measured]),
        mean=mean,
        deviation=deviation,
        percentile_5=low,
        percentile_95=high,
        matters_most=np.array(["" if np.isnan(row).any() else names[row.argmax()] for row in shares]),
        error=names,
        **{f"{name.partition('_')[0]}_share": row for name, row in zip(measured, shares, strict=True)},
        **dict(zip(measured, values.T, strict=True)),
        failure=np.array(failures),
        warnings=tuple(notices),
    )


def journalled_tolerance(
    source: Source, jobs: int, scheduler: str | None, resume_file: PathLike | None, progress: Progress
) -> tuple[Run, Journal]:
    """Wafers with the errors in [tolerance]; and the journal, to discard once the result is stored."""
    run = design(source)
    sections = run.spec.layout.sections if run.spec.layout else ()
    if max(len(run.spec.layer), sum(len(each.layer) for each in sections)) > limits.TOLERANCE_LAYERS:
        raise InputError(
            f"{run.origin}: layer: tolerance takes at most {limits.TOLERANCE_LAYERS} layers. Give one period."
        )
    request, wafers = run.spec.tolerance, Wafers(run)
    base, kinds, sigmas, count = wafers.base, wafers.kinds, wafers.sigmas, request.samples
    shape = (len(kinds), len(grown_layers(base.spec)))
    steps = np.hypot(*sigmas.T)

    def nudge(kind: int, layer: int, sign: int) -> Array:
        errors = np.zeros(shape)
        errors[kind, layer] = sign * steps[kind]
        return errors

    nominal = wafers.grown(np.zeros(shape))
    live = [(kind, layer) for kind, layer in np.ndindex(shape) if wafers.grown(nudge(kind, layer, -1)) != nominal]
    nudges = [(*place, sign) for place in live for sign in (1, -1)]

    def point(index: int) -> dict[str, Any]:
        """The samples, then the nominal wafer, then one error at a time."""
        if index >= count:
            return nominal if index == count else wafers.grown(nudge(*nudges[index - count - 1]))
        return wafers.sample(index)

    total = count + 1 + len(nudges)
    journal = Journal.of(resume_file, "tolerance", run.given)
    outcomes = dict(journal.finished())
    with open_workers(jobs, scheduler) as workers:
        for batch in evaluate(workers, base, point, sorted(set(range(total)) - outcomes.keys()), _MEASURES):
            journal.add(batch)
            outcomes.update(batch)
            progress(len(outcomes), total)
    values = np.array([[outcomes[index].get(name) for name in _measured(wafers)] for index in range(total)])
    if math.isnan(values[count, 0]):
        journal.discard()
        raise NoAnswerError(f"{run.origin}: the nominal device has no spectrum: {outcomes[count].failure}")

    slopes = np.zeros((*shape, values.shape[1]))
    for (kind, layer), (above, below) in zip(live, values[count + 1 :].reshape(-1, 2, values.shape[1]), strict=True):
        slopes[kind, layer] = (above - below) / (2 * steps[kind])
    shares = _variance_shares(slopes, sigmas)
    return run.holding(_result(wafers, [outcomes[index] for index in range(count)], outcomes[count], shares)), journal
