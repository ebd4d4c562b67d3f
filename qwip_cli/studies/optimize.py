"""The optimize study: from a spec to a goal, a search, and a before-and-after table."""

import math

import numpy as np

from qwip_cli.errors import InputError, NoAnswerError, Notice
from qwip_cli.models.table import model_of, require_offer, traits_of
from qwip_cli.physics.constants import MEV_PER_THZ
from qwip_cli.progress import Progress
from qwip_cli.records.run import Run
from qwip_cli.records.studies import OptimizeResult
from qwip_cli.stages.bands import ready
from qwip_cli.stages.tblip import tblip_or_nan
from qwip_cli.store.source import PathLike, Source, load
from qwip_cli.store.specs import spec_text
from qwip_cli.studies.evaluate import Evaluator
from qwip_cli.studies.goal import Goal, ladder_steps, needs_bandwidth
from qwip_cli.studies.journal import Journal
from qwip_cli.studies.keys import check_keys, starting_values
from qwip_cli.studies.measures import require_camera
from qwip_cli.studies.search import Search
from qwip_cli.studies.workers.pool import open_workers

_REPORTED = (
    "tblip_K",
    "detectivity_jones",
    "netd_mK",
    "bandwidth_Hz",
    "responsivity_A_per_W",
    "peak_THz",
    "off_target_percent",
    "total_um",
)


def _goal(run: Run) -> Goal:
    request, model = run.spec.optimize, model_of(run)
    target = (request.target_THz or 0) * MEV_PER_THZ
    needs_tblip = request.objective == "tblip" or not math.isnan(tblip_or_nan(model)[0])
    if (request.hold or traits_of(run).hold) == "peak":
        return Goal(request, target or model.spectrum(whole=False).peak_meV, None, needs_tblip)
    steps = ladder_steps(run, target or model.design_energy)
    if not steps.size:
        raise InputError('optimize.hold: the starting device has no ladder to hold. Write hold = "peak"')
    return Goal(request, target or float(steps.mean()), steps.size, needs_tblip)


def _result(search: Search, start_values: list[float]) -> OptimizeResult:
    goal, run = search.goal, search.run
    settings, after = search.winner()
    before = search.refined(())
    best = run.changed(settings | {"optimize": None})
    reported = [name for name in _REPORTED if name in before.values]
    history = [math.nan if goal.broken(each, search.start) else goal.value(each) for each in search.tried.values()]
    gain = 100 * (goal.value(after) / goal.value(before) - 1)
    notices = [Notice.about("The best device", code) for code in after.codes]
    if not settings:
        text = "Nothing beat the starting device within the limits; it is kept."
        notices.append(Notice("no-improvement", f"{text} Widen the bounds, or raise optimize.budget."))
    return OptimizeResult(
        objective=goal.request.objective,
        gain_percent=gain,
        target_THz=goal.target / MEV_PER_THZ,
        evaluations=len(search.tried),
        quantity_name=np.array([*goal.request.vary, *reported]),
        before=np.array([*start_values, *map(before.get, reported)]),
        after=np.array([*(settings.values() or start_values), *map(after.get, reported)]),
        history=np.array(history),
        best_spec=spec_text(best.given),
        warnings=tuple(notices),
    )


def journalled_optimize(
    source: Source, jobs: int, scheduler: str | None, resume_file: PathLike | None, progress: Progress
) -> tuple[Run, Journal]:
    """The best device for the objective in [optimize]; and the journal, to discard once that is stored."""
    run = load(source)
    request = run.spec.optimize
    check_keys(run, request.vary, "optimize.vary")
    with run.naming_errors():
        if reason := traits_of(run).unfit_to_optimise:
            raise InputError(reason)
        if request.objective == "detectivity":
            require_offer(run, "detectivity", "optimize.objective: detectivity")
        if needs_bandwidth(request):
            require_offer(run, "bandwidth", "optimize: the bandwidth")
        if request.objective == "netd":
            require_camera(run, "optimize.objective")
        run = ready(run)
        # The default temperature follows the barrier height, and D* would gain from a lower one.
        pinned = run.changed({"physics.temperature_K": run.settings.structure.temperature})
        goal, start_values = _goal(run), starting_values(run)
        journal = Journal.of(resume_file, "optimize", run.given)
        with open_workers(jobs, scheduler) as workers:
            evaluate = Evaluator(workers, pinned, (goal,), journal)
            if (start := evaluate([{}])[0]).failure:
                journal.discard()
                raise NoAnswerError(f"the starting device has no result: {start.failure}")
            search = Search(pinned, goal, start, evaluate, progress)
            search.explore(np.where(np.isnan(start_values), np.mean(list(request.vary.values()), axis=1), start_values))
            return run.holding(_result(search, start_values)), journal
