"""Ladders of one level and more, each optimised alike, and compared in absolute units."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.formats.text import Table
from qwip_cli.models.shared.detector import Detector
from qwip_cli.models.table import model_of, require_offer
from qwip_cli.physics.constants import Array
from qwip_cli.progress import silent
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.stages.inband import inband
from qwip_cli.studies.evaluate import Evaluator
from qwip_cli.studies.goal import Goal
from qwip_cli.studies.keys import starting_values
from qwip_cli.studies.measures import Found, Outcome
from qwip_cli.studies.search import Search
from qwip_cli.studies.wafers import Wafers
from qwip_cli.studies.workers.pool import open_workers

INTENSITIES = np.geomspace(1e-4, 1e5, 19)  # W/cm²
_WEAK = 1e-8
VARIANTS = ("roughness halved", "roughness doubled", "linewidth halved", "linewidth doubled", "no collisions")
# A ladder may lose this much of its top level to the bias.
_FADED = 0.05
# Every lightly doped THz well has this doubt, and ruling those out would keep one level from its best doping.
_EXCUSED = "freeze-out"


def _model(run: Run) -> Detector:
    require_offer(run, "ladder", "transport.lifetimes: a comparison of ladders")
    model = model_of(ready(run))
    assert isinstance(model, Detector)
    return model


def _cases(
    model: Detector,
    energy: float,
    temperatures: Array | None = None,
    weak_only: bool = False,
    heated: bool = True,
) -> tuple[Array, Array]:
    """At each temperature, by default the working one: that of the electrons, and a case as in Ladder."""
    temperatures = np.array([model.working_temperature]) if temperatures is None else temperatures
    kelvins, ratios = model.signal_to_noise(
        energy, np.append(_WEAK, [] if weak_only else INTENSITIES), temperatures, heated
    )
    # Where the ground level tunnels, light may lower the current. That is a signal too.
    ratios = np.abs(ratios)
    ratios[:, 0] = _WEAK * model.run.spec.transport.area_um2 * 1e-8 / ratios[:, 0]
    return kelvins, ratios


def _case(model: Detector, energy: float, heated: bool = True) -> Array:
    return _cases(model, energy, heated=heated)[1][0]


@dataclass(frozen=True)
class _LadderGoal(Goal):
    """The best D* at the target, of a device that keeps its `steps` levels under its bias, and draws no other doubt."""

    def __call__(self, run: Run) -> Found:
        model = _model(run)
        temperature = model.working_temperature
        nep = _cases(model, self.target, weak_only=True)[1][0, 0]
        detectivity = math.sqrt(run.spec.transport.area_um2 * 1e-8) / nep
        return {"detectivity_jones": detectivity, "levels": model.bound_levels}, tuple(model.notices(temperature))

    def margins(self, outcome: Outcome, start: Outcome) -> list[tuple[str, float]]:
        doubted = outcome.failure or any(Notice(code, "").invalidates for code in set(outcome.codes) - {_EXCUSED})
        held = np.nan_to_num(outcome.get("levels")) - (self.steps or 1) + _FADED
        return [("design.levels", min(float(held), _FADED)), ("warnings", -1.0 if doubted else 1.0)]


def _optimised(run: Run, levels: int, target: float) -> Run:
    run = run.changed({"design.levels": levels})
    if not run.spec.optimize.vary:
        return ready(run)
    goal = _LadderGoal(run.spec.optimize, target, levels)
    with open_workers() as workers:
        evaluate = Evaluator(workers, run, (goal,))
        search = Search(run, goal, evaluate([{}])[0], evaluate, silent)
        search.explore(np.array(starting_values(ready(run))))
        return ready(run.changed(search.winner()[0]))


@dataclass(frozen=True, eq=False)
class Ladder:
    """One optimised device. Each case is an NEP, W/√Hz, followed by the signal-to-noise ratios at INTENSITIES.

    `by_temperature` has the sweep's cases. The others are at the working temperature; `rival` is that of one level
    with this ladder's doping, barrier and bias. In all but `unheated`, the bias and the light heat the electrons.
    """

    run: Run
    temperatures: Array
    dark: Array
    electron_temperature: float
    nominal: Array
    unheated: Array
    by_temperature: Array
    variants: Array
    wafers: Array
    rival: Array


def _ladder(run: Run, levels: int) -> Ladder:
    target = _model(run).design_energy
    best = _optimised(run, levels, target)
    wafers, model = Wafers(best), _model(best)
    rough, wide = best.spec.scattering.roughness_height_nm, model.spectrum(whole=False).linewidth_meV
    variants: list[Table] = [{"scattering.roughness_height_nm": rough * each} for each in (0.5, 2)]
    variants += [{"spectrum.linewidth_meV": wide * each} for each in (0.5, 2)]
    variants += [{"scattering.mechanisms": [each for each in best.spec.scattering.mechanisms if each != "electron"]}]
    samples = [wafers.sample(index) for index in range(run.spec.tolerance.samples)]
    cases = np.array([_case(_model(wafers.base.changed(each)), target) for each in (*variants, *samples)])
    (warmed,), (nominal,) = _cases(model, target)
    return Ladder(
        run=inband(best),
        temperatures=np.array(model.temperatures),
        dark=np.array([model.dark(each) for each in model.temperatures]),
        electron_temperature=float(warmed),
        nominal=nominal,
        unheated=_case(model, target, heated=False),
        by_temperature=_cases(model, target, np.array(model.temperatures))[1],
        variants=cases[: len(variants)],
        wafers=cases[len(variants) :],
        rival=_case(_model(best.changed({"design.levels": 1})), target),
    )


def ladders(run: Run, jobs: int) -> list[Ladder]:
    """With one level, two, and so on up to design.levels."""
    counts = range(1, (run.spec.design.rungs if run.spec.design else 0) + 1)
    with open_workers(jobs) as workers:
        return [workers.result(each) for each in list(map(partial(workers.submit, _ladder, run), counts))]


def winning_from(ladder: Array, single: Array) -> float:
    """The lowest intensity at which a ladder's case beats that of one level. Zero if always, and NaN if never."""
    lead = np.nan_to_num(np.log(np.maximum(ladder[1:], 1e-300) / np.maximum(single[1:], 1e-300)), nan=-1e3)
    if lead.max() <= 0 or lead[0] > 0:
        return 0.0 if lead[0] > 0 else math.nan
    first = int(np.argmax(lead > 0))
    pair = slice(first - 1, first + 1)
    return float(np.exp(np.interp(0.0, lead[pair], np.log(INTENSITIES[pair]))))
