"""What makes a candidate good, and what rules it out."""

import math
from dataclasses import dataclass

import numpy as np

from qwip_cli.errors import NoAnswerError, Notice
from qwip_cli.models.design.growability import Growth
from qwip_cli.models.table import model_of, traits_of, working_temperature
from qwip_cli.physics.constants import MEV_PER_THZ, Array
from qwip_cli.records.run import Run
from qwip_cli.spec.schema.studies import OptimizeSpec
from qwip_cli.studies import measures
from qwip_cli.studies.measures import Found, Outcome

OBJECTIVES = {
    "tblip": "tblip_K",
    "detectivity": "detectivity_jones",
    "responsivity": "responsivity_A_per_W",
    "netd": "netd_mK",
    "bandwidth": "bandwidth_Hz",
}
# Rounding in the responsivity must not rule out the starting device itself.
_ROUNDING = 1e-6
# These have margins of their own, which the search can follow.
_GROWTH_LIMITS = ("critical-thickness", "unbalanced-strain")
# Doubts that come with the kind of device. If the starting device has one, so may the winner.
_OF_THE_SYSTEM = (
    "side-valley",
    "unvalidated-material",
    "assumed-material",
    "few-wells",
    "ambiguous-wells",
    "electron-heating",
    "space-charge",
    "freeze-out",
    "line-tail",
    "contact-limit",
    "small-pixel",
)


def needs_bandwidth(request: OptimizeSpec) -> bool:
    return request.objective == "bandwidth" or request.min_bandwidth_Hz is not None


def ladder_steps(run: Run, target: float) -> Array:
    """The ladder's steps, meV, as it was aimed. A state just under the barrier top is quasi-bound, and not a rung."""
    found = run.design
    if found.optical_steps_meV is not None:
        return found.optical_steps_meV
    rungs = found.levels_meV[found.levels_meV < found.barrier_meV - 0.25 * target]
    return np.diff(rungs, append=found.barrier_meV)


@dataclass(frozen=True)
class Goal:
    """The request with its target settled: the energy (meV) and, for a ladder, the number of steps.

    With `needs_tblip`, a candidate that has no T_blip fails.
    """

    request: OptimizeSpec
    target: float
    steps: int | None
    needs_tblip: bool = True

    def __call__(self, run: Run) -> Found:
        """A Measure: all that the objective and the constraints need."""
        model, temperature = model_of(run), working_temperature(run)
        responsivity, floor = model.responsivity(self.target, temperature)
        if abs(responsivity) < 10 * floor:
            raise NoAnswerError("the responsivity at the target is too near the noise floor; raise grid.plane_waves")
        values, notices = measures.tblip(run) if self.needs_tblip else ({}, tuple(model.notices(temperature)))
        values |= {"responsivity_A_per_W": responsivity}
        if "detectivity" in traits_of(run).offers:
            of_camera = [measures.netd] if run.spec.camera else []
            of_speed = [measures.bandwidth] if needs_bandwidth(self.request) else []
            for measure in (measures.spectrum, measures.detectivity, *of_camera, *of_speed):
                more, warnings = measure(run)
                values, notices = values | more, notices + warnings
        if self.steps is None:
            held = [(values.get("peak_THz") or measures.spectrum(run)[0]["peak_THz"]) * MEV_PER_THZ]
        else:
            held = ladder_steps(run, self.target).tolist()
            if len(held) != self.steps:
                raise NoAnswerError(f"the well holds {len(held)} levels, not {self.steps}")
        misses = [100 * (each / self.target - 1) for each in held]
        layers = run.settings.structure.layers
        fractions = [each for layer in layers for each in (layer.x, layer.y) if each]
        low, high = self.request.x_range
        values |= {f"miss {n}": miss for n, miss in enumerate(misses)} | {
            "off_target_percent": max(misses, key=abs),
            "thinnest_nm": min(layer.thickness_nm for layer in layers),
            "total_um": (run.settings.biased_length if run.spec.section else run.settings.length) / 1e3,
            "x margin": min((min(x - low, high - x) / (high - low) for x in fractions), default=1.0),
        }
        return values | Growth.of(run.settings.structure, run.spec.periods).margins, notices

    def value(self, outcome: Outcome) -> float:
        return outcome.get(OBJECTIVES[self.request.objective])

    def objective(self, outcome: Outcome) -> float:
        """What the search maximises."""
        return 1 / self.value(outcome) if self.request.objective == "netd" else self.value(outcome)

    def margins(self, outcome: Outcome, start: Outcome) -> list[tuple[str, float]]:
        """Each constraint's name and margin, of order one; a candidate is allowed if none is negative."""
        request, response = self.request, "responsivity_A_per_W"
        excused = {*_GROWTH_LIMITS, *(code for code in start.codes if code in _OF_THE_SYSTEM)}
        excused |= set() if request.objective == "tblip" else {"not-background-limited"}
        doubts = [code for code in outcome.codes if Notice(code, "").invalidates and code not in excused]
        misses = [outcome.get(f"miss {n}") / request.hold_percent for n in range(self.steps or 1)]
        margins = [
            *(("hold_percent", 1 + sign * miss) for miss in misses for sign in (1, -1)),
            (
                "keep_response",
                outcome.get(response) / abs(start.get(response) or 1) - request.keep_response + _ROUNDING,
            ),
            ("thinnest_nm", outcome.get("thinnest_nm") / request.thinnest_nm - 1),
            ("total_um", 1 - outcome.get("total_um") / request.total_um),
            ("x_range", outcome.get("x margin")),
            *((name, outcome.get(name)) for name in _GROWTH_LIMITS),
            (f"warnings ({', '.join(doubts)})", -1.0 if doubts else 1.0),
        ]
        if request.min_bandwidth_Hz:
            margins.append(("min_bandwidth_Hz", math.log(outcome.get("bandwidth_Hz") / request.min_bandwidth_Hz)))
        return [(name, -10.0 if math.isnan(margin) else margin) for name, margin in margins]

    def broken(self, outcome: Outcome, start: Outcome) -> list[str]:
        """Why a candidate is not allowed; empty if it is."""
        if outcome.failure:
            return [outcome.failure]
        return list(dict.fromkeys(name for name, margin in self.margins(outcome, start) if margin < 0))
