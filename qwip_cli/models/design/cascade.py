"""The cascade that a [design] table asks for: the best D* that survives a monolayer's error, with no bottleneck."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qwip_cli.errors import NoAnswerError, QwipError
from qwip_cli.models.design.cascade_recipe import EXTRACTOR, FIRST_BARRIER, THICKEST, Plan, Recipe
from qwip_cli.models.design.growability import Growth, doubts_about
from qwip_cli.models.rates.cascade import Cascade
from qwip_cli.models.rates.model import RatesModel
from qwip_cli.models.rates.sketch import Sketch, sketch, thickened
from qwip_cli.models.rates.spectrum import spectrum_result
from qwip_cli.physics.constants import MEV_MICRON
from qwip_cli.physics.materials.systems import ALGAAS, SYSTEMS, system_name
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.run import Run
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import DesignSpec, LayerSpec, TransportSpec
from qwip_cli.spec.schema.light import SpectrumSpec
from qwip_cli.spec.schema.stages import GridSpec
from qwip_cli.spec.schema.values import RATES
from qwip_cli.spec.settings import design_step
from qwip_cli.spec.structure import build_structure

# The least extraction, at this temperature; and what the search asks for, since its sketches are rough.
LEAST_EXTRACTION, COLD, _WANTED_EXTRACTION = 0.4, 80.0, 0.52
# As shares of the target: how near the peak must come, and how near it is brought.
ON_TARGET, _AIMED = 0.02, 0.015
# The search makes this many sketches over the number of layers. It is counted, so that every machine finds the same.
_EFFORT, _MOST_CHECKS = 1200, 2
# ps: a level from which an electron takes longer to reach the ground is a bottleneck.
_LONGEST_RETURN = 20.0
# The power of the response that survives a monolayer, which multiplies D* in the score.
_CAUTION = 0.8
# In monolayers; and the factor on the least extraction that the whole model must give.
_THINNEST, _MARGIN = 3, 1.03
# Without a material, in this order.
_USUAL_SYSTEMS = (ALGAAS, "InGaAs/InAlAs")


def _as_cascade(spec: Spec, layers: Sequence[LayerSpec], temperature: float | None = None) -> RatesModel:
    """These layers with no bias, behind a facet, whatever the spec's own model, grids and light."""
    physics = spec.physics.model_copy(update={"temperature_K": temperature or spec.physics.temperature_K})
    tables = {
        "transport": TransportSpec(model=RATES, permittivity=spec.transport.permittivity),
        "spectrum": SpectrumSpec(linewidth_meV=spec.spectrum.linewidth_meV),
        "grid": GridSpec(),
        "physics": physics,
    }
    return RatesModel(Run("", {}, spec.with_period(layers).model_copy(update=tables)))


def _spectrum(spec: Spec, layers: Sequence[LayerSpec], temperature: float | None = None) -> SpectrumResult:
    operation = (model := _as_cascade(spec, layers, temperature)).operation(model.working_temperature)
    return spectrum_result(operation, whole=False, notices=())


class _Search:
    """Among plans, by their sketches. They are `like` one cascade, and aim at the `target`."""

    def __init__(self, recipe: Recipe, like: Cascade, target: float, effort: int) -> None:
        self._effort = effort
        self._recipe, self._like, self._target = recipe, like, target
        self._sketches: dict[Plan, Sketch | None] = {}
        self._worse = -1

    def _sketch(self, plan: Plan) -> Sketch | None:
        if plan not in self._sketches:
            try:
                stack = build_structure(self._like.settings.spec, self._recipe.layers(plan)).written
                self._sketches[plan] = sketch(self._like, stack)
            except QwipError:
                self._sketches[plan] = None
        return self._sketches[plan]

    def score(self, plan: Plan, to_beat: float = -math.inf) -> float:
        """ln D*, less any misses, and less what the response loses if the thin well is a monolayer off.

        Once it cannot pass `to_beat`, the rest is not found.
        """
        if min(plan.counts) < _THINNEST or max(plan.counts[::2]) > THICKEST or not (own := self._sketch(plan)):
            return -math.inf
        misses = 8 * max(math.log(_WANTED_EXTRACTION / (own.extraction + 1e-9)), 0)
        misses += 30 * max(abs(own.line / self._target - 1) - _AIMED / 2, 0)
        misses += 0.5 * max(math.log(own.return_time / _LONGEST_RETURN), 0)
        unharmed, kept = math.log(own.merit) - misses, 1.0
        for error in (self._worse, -self._worse):
            if unharmed + _CAUTION * math.log(kept) <= to_beat:
                break
            grown = self._sketch(plan.changed(EXTRACTOR, error))
            if (share := grown.response / own.response if grown else 1e-9) < kept:
                kept, self._worse = share, error
        return unharmed + _CAUTION * math.log(kept)

    def improved(self, plan: Plan, places: Sequence[int], rounds: int) -> tuple[float, Plan]:
        """One layer at a time, for as long as that gains and the effort lasts."""
        best = self.score(plan)
        for _ in range(rounds):
            before = plan
            if (own := self._sketch(plan)) and abs(own.line / self._target - 1) > _AIMED / 2:
                trial = self._recipe.retuned(plan, self._target / own.line)
                best, plan = max((best, plan), (self.score(trial, best), trial))
            for place in places:
                for step in (2, -2) if place % 2 == 0 else (1, -1):
                    start = plan
                    while len(self._sketches) * len(plan.counts) < self._effort:
                        trial = plan.changed(place, step)
                        if (score := self.score(trial, best)) <= best + 0.003:
                            break
                        best, plan = score, trial
                    if plan != start:
                        break
            if plan == before:
                break
        return best, plan


def _checked(recipe: Recipe, plan: Plan, target: float) -> Plan:
    """By the whole model. If the sketches have misled, the search goes on with this plan's own potential."""
    tried = {}
    for remaining in range(_MOST_CHECKS, -1, -1):
        layers = recipe.layers(plan)
        cold, peak = _as_cascade(recipe.spec, layers, COLD), _spectrum(recipe.spec, layers).peak_meV
        short = 1 - cold.figures(COLD)["extraction_efficiency"] / (_MARGIN * LEAST_EXTRACTION)
        tried[plan] = max(float(short), 0) + 20 * max(abs(peak / target - 1) - _AIMED, 0)
        if not (tried[plan] and remaining):
            break
        aim = target * sketch(cold.cascade, cold.settings.structure.written).line / peak
        plan = _Search(recipe, cold.cascade, aim, _EFFORT // 5).improved(
            plan, range(FIRST_BARRIER, len(plan.counts)), 3
        )[1]
        if plan in tried:
            break
    return min(tried, key=tried.__getitem__)


def _recipe(spec: Spec, request: DesignSpec, name: str) -> Recipe:
    return Recipe(spec.model_copy(update={"substrate": SYSTEMS[name].substrate}), request, SYSTEMS[name])


def _in_system(spec: Spec, request: DesignSpec, name: str) -> list[LayerSpec] | None:
    """None if the system cannot reach the target, or not without too much strain."""
    recipe, target = _recipe(spec, request, name), design_step(request)

    def growable(plan: Plan) -> bool:
        return not doubts_about(Growth.of(build_structure(recipe.spec, recipe.layers(plan)), spec.periods))

    if not (first := next(recipe.guesses(0.97 * target), None)):
        return None
    apart = recipe.layers(first.changed(FIRST_BARRIER, 12))
    like = _as_cascade(recipe.spec, apart, max(build_structure(recipe.spec, apart).temperature, COLD)).cascade
    # The electrons raise the line. A thick first barrier keeps the thin well from splitting it.
    line = 0.97 * target + target - sketch(like, like.settings.structure.written).line
    search = _Search(recipe, like, target, _EFFORT)
    starts = [search.improved(each, (EXTRACTOR, FIRST_BARRIER), 2) for each in filter(growable, recipe.guesses(line))]
    if not starts:
        return None
    found = []
    for _, plan in sorted(starts, reverse=True):
        barriers_first = sorted([0, *range(FIRST_BARRIER, len(plan.counts))], key=lambda place: place % 2)
        found.append(search.improved(plan, barriers_first, 5))
    plan = _checked(recipe, max(found)[1], target)
    return recipe.layers(plan) if growable(plan) else None


def cascade_layers(spec: Spec, request: DesignSpec) -> list[LayerSpec]:
    asked, target = system_name(request.material or ""), design_step(request)
    usual = [each for each in _USUAL_SYSTEMS if spec.substrate in (None, SYSTEMS[each].substrate)]
    for name in [asked] if asked else usual:
        if layers := _in_system(spec, request, name):
            return layers
    deepest, remedy = _USUAL_SYSTEMS[-1], "ask for a longer wavelength"
    if asked != deepest and next(_recipe(spec, request, deepest).guesses(target), None):
        remedy = f'write "{deepest}", which is grown on InP'
    where = asked or " or ".join(usual)
    raise NoAnswerError(
        f"design.material: no cascade for {MEV_MICRON / target:.3g} µm can be grown in {where}; {remedy}"
    )


class CascadeReport(NamedTuple):
    """The peak, meV; the extraction when cold; and the worst that one monolayer does to the peak responsivity.

    That is the share `loss`, when the layer of this `number` has `error` monolayers more.
    """

    peak: float
    extraction: float
    loss: float
    number: int
    error: int


def cascade_report(spec: Spec, layers: Sequence[LayerSpec]) -> CascadeReport:
    """Sketches rank the errors, and the whole model measures the worst two."""
    like, own = _as_cascade(spec, layers).cascade, _spectrum(spec, layers)
    stack, monolayers = like.settings.structure.written, Growth.of(like.settings.structure, 1).monolayers.tolist()

    def sketched(error: tuple[int, int]) -> float:
        return sketch(like, thickened(stack, error[0], error[1] * monolayers[error[0]])).response

    def measured(number: int, error: int) -> tuple[float, int, int]:
        grown = list(layers)
        thickness = layers[number].thickness_nm + error * monolayers[number]
        width = layers[number].doped_nm and min(layers[number].doped_nm or 0.0, thickness)
        grown[number] = layers[number].model_copy(update={"thickness_nm": thickness, "doped_nm": width})
        return 1 - _spectrum(spec, grown).peak_responsivity_A_per_W / own.peak_responsivity_A_per_W, number, error

    # A barrier's monolayer moves no level, so only the first can matter.
    errors = [(number, error) for number in (FIRST_BARRIER, *range(1, len(layers), 2)) for error in (-1, 1)]
    worst = max(measured(*each) for each in sorted(errors, key=sketched)[:2])
    return CascadeReport(own.peak_meV, _spectrum(spec, layers, COLD).peak_escape_probability, *worst)
