"""The sweep stage: currents against temperature and, if asked, bias."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, NoAnswerError, NoPotentialError, Notice, with_new_codes
from qwip_cli.models.interface import Model, floor_notices
from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.progress import Progress, silent, tracked
from qwip_cli.records.currents import SweepResult
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source, load

# The most failed points that the warning lists.
_MOST_NAMED = 8
# The fields of a SweepResult at one point.
_Row = dict[str, float | Array]


class _Point(NamedTuple):
    force: float
    temperature: float


def _row(model: Model, temperature: float) -> _Row:
    currents = model.currents(temperature)
    return {
        **model.figures(temperature),
        **model.slopes(temperature),
        "total_A_per_cm2": currents.total,
        "dark_A_per_cm2": currents.dark,
        "photo_A_per_cm2": currents.photo,
        "dark_floor_A_per_cm2": currents.dark_floor,
        "photo_floor_A_per_cm2": currents.photo_floor,
        "total_floor_A_per_cm2": currents.dark_floor + currents.photo_floor,
    }


def _solved(
    under: Callable[[float], Model], points: Sequence[_Point], progress: Progress
) -> tuple[dict[_Point, _Row], dict[_Point, str], dict[str, Notice]]:
    """The rows of the points that have an answer; why the others have none; and the warnings of single points.

    Each point is solved from the one before.
    """
    rows: dict[_Point, _Row] = {}
    failures: dict[_Point, str] = {}
    doubts: dict[str, Notice] = {}
    without_potential: dict[float, str] = {}
    dark = lit = None
    for point in tracked(points, progress):
        if point.force in without_potential:
            failures[point] = without_potential[point.force]
            continue
        model = under(point.force)
        try:
            dark = model.settle(point.temperature, dark, in_dark=True)
            lit = model.settle(point.temperature, lit, in_dark=False)
            for notice in model.point_notices(point.temperature, told=doubts.keys()):
                doubts.setdefault(notice.code, notice)
            rows[point] = _row(model, point.temperature)
        except NoPotentialError as error:
            failures[point] = without_potential[point.force] = str(error)
        except NoAnswerError as error:
            failures[point] = str(error)
    return rows, failures, doubts


def _doubts(under: Callable[[float], Model], settled: Sequence[_Point]) -> list[Notice]:
    """The model's warnings under the strongest bias; and under weaker ones, for temperatures that failed there."""
    notices: list[Notice] = []
    covered: set[float] = set()
    for force in sorted(dict.fromkeys(point.force for point in settled), key=abs, reverse=True):
        temperatures = {point.temperature for point in settled if point.force == force}
        if not temperatures <= covered:
            notices = with_new_codes(notices, under(force).notices_between(min(temperatures), max(temperatures)))
            covered |= temperatures
    return notices


def _failure_notice(failures: dict[_Point, str], count: int, force_per_volt: float) -> Notice:
    names = [f"{point.temperature:g} K and {point.force / force_per_volt:.4g} V" for point in failures]
    listed = "; ".join(names[:_MOST_NAMED]) + ("; and more" if len(names) > _MOST_NAMED else "")
    reason = next(iter(failures.values()))
    text = f"{len(names)} of {count} points have no result: {listed}. At the first, {reason}."
    return Notice("failed-points", f"{text} Leave them out of [sweep].")


def _floor_notices(arrays: dict[str, Array], temperatures: Sequence[float]) -> list[Notice]:
    notices = []
    for name, what in (("dark", "dark current"), ("photo", "photocurrent")):
        values, floors = arrays[f"{name}_A_per_cm2"], arrays[f"{name}_floor_A_per_cm2"]
        notices += floor_notices(what, values, floors, temperatures, "K")
    if "r0a_ohm_cm2" in arrays:
        known = np.isfinite(arrays["r0a_ohm_cm2"]) | np.isnan(arrays["dark_A_per_cm2"])
        notices += floor_notices("conductance behind R0A", known.astype(float), np.ones(1), temperatures, "K")
    return notices


def sweep(source: Source, *, progress: Progress = silent) -> Run:
    """Total, dark and photocurrent, and the model's figures of merit, at each point of [sweep].

    A point that has no answer holds NaN, and is named in a warning. If none has one, NoAnswerError is raised.
    """
    run = load(source)
    if "sweep" in run.records and "sweep" not in run.outdated:
        return run.holding(run.sweep)
    request = run.spec.sweep
    count = len(request.temperature_K or ()) * len(request.bias_V or request.field_V_per_cm or ())
    if count > 10 * limits.AXIS_POINTS:
        raise InputError(
            f"{run.origin}: sweep: {count:,} points; the limit is {10 * limits.AXIS_POINTS:,}. Give fewer."
        )
    run = ready(run)
    settings, model = run.settings, model_of(run)
    forces = [settings.force_at_bias(volts) for volts in request.bias_V or ()]
    forces += [field * V_PER_CM for field in request.field_V_per_cm or ()]
    temperatures = model.temperatures
    table = [_Point(*each) for each in product(forces or [model.force], temperatures)]

    # A model keeps all that it has solved, so each is let go once its points are done. The last are those at which
    # the warnings are then found: the strongest bias, and the warmest temperature.
    under = lru_cache(None if run.spec.finite else 1)(lambda force: model.at(force=force) if forces else model)
    if run.spec.finite:
        cells = len(table) * sum(
            len(stack.layers) * times for row in settings.epitaxy.rows for stack, times in row.repeats
        )
        limits.require_memory(64 * cells, f"{run.origin}: sweep: the fields along the stack", "Give fewer points.")
        # All the biases of a finite device share the work of one temperature.
        in_turn = sorted(table, key=lambda point: point.temperature)
    else:
        strongest = max(forces, key=abs, default=model.force)
        in_turn = sorted(table, key=lambda point: (point.force == strongest, point.force, point.temperature))

    with run.naming_errors():
        rows, failures, doubts = _solved(under, in_turn, progress)
        if not rows:
            raise NoAnswerError(failures[in_turn[-1]])
        of_range = _doubts(under, [point for point in table if point in rows])
    # A warning of a single point names the first at which it came.
    notices = with_new_codes([doubts.get(each.code, each) for each in of_range], doubts.values())
    if failures:
        notices.append(_failure_notice(failures, len(table), settings.force_at_bias(1.0)))

    blank = {name: np.full(np.shape(value), np.nan) for name, value in next(iter(rows.values())).items()}
    shape = (len(forces), len(temperatures)) if forces else (len(temperatures),)
    arrays = {
        name: np.array([rows.get(point, blank)[name] for point in table]).reshape(shape + blank[name].shape)
        for name in blank
    }
    force = np.array(forces) if forces else model.force
    return run.holding(
        SweepResult(
            model=run.spec.transport.model,
            tau_ps=model.tau,
            temperature_K=np.array(temperatures),
            field_V_per_cm=force / V_PER_CM,
            bias_V=force / settings.force_at_bias(1.0),
            warnings=(*notices, *_floor_notices(arrays, temperatures)),
            **arrays,
        )
    )
