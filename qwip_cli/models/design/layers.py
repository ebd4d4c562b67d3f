"""The layers that a [design] table asks for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qwip_cli.errors import InputError, NoAnswerError, QwipError
from qwip_cli.models.design.growability import Growth, doubts_about
from qwip_cli.models.design.one_well import one_well
from qwip_cli.physics.constants import KINETIC, MEV_PER_THZ, V_PER_CM, Array
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.systems import ALGAAS, SYSTEMS, WELL_SYSTEMS, System, system_name
from qwip_cli.physics.structure.stack import Layer
from qwip_cli.physics.structure.well.nested import design_ladder
from qwip_cli.records.run import Run
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import DesignSpec, LayerSpec, TransportSpec
from qwip_cli.spec.schema.light import SignalSpec
from qwip_cli.spec.schema.stages import GridSpec
from qwip_cli.spec.schema.values import EMISSION
from qwip_cli.spec.settings import Settings, design_step
from qwip_cli.spec.structure import IDEAL_MASS, build_structure, default_temperature

if TYPE_CHECKING:
    from qwip_cli.models.emission.model import EmissionModel

# Decay lengths in a barrier that keep tunnelling well under the background's photocurrent.
_OPACITY = 13.5
# nm: the well that the deepest offset of a strain-balanced system is estimated for.
_THIN_WELL = 3.0
_MOST_TRIALS = 15
# Peaks that differ by a smaller share belong to one line.
_SAME_LINE = 0.15
# As shares of the target: how close a ladder's optical steps must come, the most that a trial moves a bare step, and
# the least that is worth trying once a longer move has found no ladder.
_LADDER_TOLERANCE, _LONGEST_CHANGE, _SHORTEST_CHANGE = 2e-3, 0.25, 0.02


def _system(request: DesignSpec) -> System:
    return SYSTEMS[system_name(request.material or "") or ALGAAS]


def _barrier_width(request: DesignSpec) -> float:
    """The system's least; in a real alloy, thicker where the ground level would otherwise tunnel through."""
    decay = np.sqrt(IDEAL_MASS * request.rungs * design_step(request) / KINETIC)
    return request.barrier_nm or max(_system(request).thinnest, round(_OPACITY / decay) if request.material else 0.0)


def _alloy_tables(spec: Spec, request: DesignSpec, steps: Array, temperature: float) -> list[dict[str, Any]]:
    """Thicknesses and compositions. The solver's heights stand for compositions, in proportion."""
    system, barrier_width = _system(request), _barrier_width(request)
    physics = spec.physics.model_copy(update={"temperature_K": temperature})
    fixed = spec.model_copy(update={"physics": physics, "substrate": system.substrate})
    compounds: dict[float, Compound] = {}

    def layers_at(depth: float, shares: Array, widths: Array) -> tuple[Layer, ...]:
        chosen = system.compounds(depth, shares, widths)
        layers = build_structure(fixed, [LayerSpec(thickness_nm=1, **each.table) for each in chosen]).written.layers
        compounds.update(zip((layer.potential for layer in layers), chosen, strict=True))
        return layers

    well, deepest = layers_at(1.0, np.array([0.0, 1.0]), np.array([_THIN_WELL, barrier_width]))
    if steps.sum() >= deepest.potential:
        raise NoAnswerError(
            f"{request.rungs} levels {steps.mean():.4g} meV apart need a deeper well than "
            f"{request.material} makes "
            f"({deepest.potential:.0f} meV); ask for fewer levels or a lower frequency"
        )

    def nested(widths: Array, heights: Array) -> tuple[Layer, ...]:
        return layers_at(min(heights[-1] / deepest.potential, 1.0), heights / heights[-1], widths)

    stack = design_ladder(steps, nested, barrier_width, well.mass)
    return [{"thickness_nm": layer.thickness, **compounds[layer.potential].table} for layer in stack.layers]


def _ladder_layers(spec: Spec, request: DesignSpec, steps: Array) -> list[LayerSpec]:
    """With these steps between the bare levels, meV."""
    if request.material:
        # The gaps follow the structure's temperature, whose default follows the barrier height.
        temperature = spec.physics.temperature_K or default_temperature((request.rungs + 0.45) * float(steps.mean()))
        for _ in range(4):
            tables = _alloy_tables(spec, request, steps, temperature)
            used, temperature = (
                temperature,
                build_structure(spec, [LayerSpec(**each) for each in tables]).temperature,
            )
            if abs(used - temperature) < 0.01:
                break
    else:
        mass = request.mass or IDEAL_MASS
        stack = design_ladder(
            steps,
            lambda _, heights: [Layer(1.0, float(each), mass) for each in heights],
            _barrier_width(request),
            mass,
        )
        tables = [
            {"thickness_nm": each.thickness, "potential_meV": each.potential, "mass": mass} for each in stack.layers
        ]
    centre = tables[len(tables) // 2]
    centre |= request.model_dump(include={"doping_cm3", "doping_cm2"})
    if request.doped_nm:
        centre["doped_nm"] = min(request.doped_nm, centre["thickness_nm"])
    if max(table.get("potential_meV", 0) for table in tables) > 1e4:
        raise NoAnswerError("the design needs a barrier of over 10 eV; ask for fewer levels or a lower frequency")
    return [LayerSpec(**table) for table in tables]


def _as_detector(spec: Spec, layers: Sequence[LayerSpec]) -> "EmissionModel":
    """These layers as wells under the spec's bias, whatever its own model, grids and light."""
    from qwip_cli.models.emission.model import EmissionModel

    bias = spec.transport.model_dump(include={"field_V_per_cm", "bias_V", "permittivity", "relaxation_ps"})
    if spec.section and spec.transport.bias_V is not None:
        # The repeated section takes its share of the bias. The other sections may not suit a trial's layers.
        field = Settings(spec, build_structure(spec, layers)).force_at_bias(spec.transport.bias_V) / V_PER_CM
        bias |= {"bias_V": None, "field_V_per_cm": field}
    tables = {
        "transport": TransportSpec(model=EMISSION, electron_temperature_K="lattice", **bias),
        "grid": GridSpec(),
        "signal": SignalSpec(),
    }
    return EmissionModel(Run("", {}, spec.with_period(layers).model_copy(update=tables)))


def optical_steps(spec: Spec, layers: Sequence[LayerSpec], levels: int) -> Array:
    """The photon, meV, that each level absorbs most, under the bias and with the many-body shifts; NaN if unknown."""
    try:
        return _as_detector(spec, layers).level_peaks(levels)
    except QwipError:
        return np.full(levels, np.nan)


def _aimed_ladder(spec: Spec, request: DesignSpec, target: float) -> list[LayerSpec]:
    """The ladder whose optical steps come nearest `target`. Broyden's method varies the bare steps."""
    steps, slopes = np.full(request.rungs, target), np.eye(request.rungs)
    layers = _ladder_layers(spec, request, steps)
    miss = optical_steps(spec, layers, request.rungs) - target
    tried, longest = [(np.abs(miss).max(), layers)], _LONGEST_CHANGE * target
    for _ in range(_MOST_TRIALS):
        if not np.abs(miss).max() > _LADDER_TOLERANCE * target:
            break
        change = -np.linalg.lstsq(slopes, miss)[0]
        change = np.clip(change, -np.minimum(longest, steps / 2), longest)
        try:
            layers = _ladder_layers(spec, request, steps + change)
        except NoAnswerError:
            if (longest := np.abs(change).max() / 3) < _SHORTEST_CHANGE * target:
                break
            continue
        steps, before, miss = steps + change, miss, optical_steps(spec, layers, request.rungs) - target
        slopes += np.outer(miss - before - slopes @ change, change) / (change @ change)
        tried.append((np.abs(miss).max(), layers))
    # Where the alloy has no such ladder, the best one stands, and `design` warns of it.
    return min(tried, key=lambda each: each[0])[1]


def _aimed_well(spec: Spec, request: DesignSpec, target: float) -> list[LayerSpec]:
    """The bound to quasi-bound well whose response, with the many-body shifts, peaks at `target`."""
    step, slope, last = target, 1.0, None
    for _ in range(_MOST_TRIALS):
        layers = _ladder_layers(spec, request, np.array([step]))
        miss = _as_detector(spec, layers).spectrum(whole=False).peak_meV - target
        if abs(miss) < 1e-3 * target:
            return layers
        if last is not None and step != last[0]:
            slope = float(np.clip((miss - last[1]) / (step - last[0]), 0.4, 2.5))
        last, step = (step, miss), float(np.clip(step - miss / slope, 0.2 * target, 2 * target))
    raise NoAnswerError(
        f"no well with this doping has its response peak at {target / MEV_PER_THZ:.4g} THz; lower the doping"
    )


def _main_peak(spec: Spec, layers: Sequence[LayerSpec]) -> float:
    """That of the response, meV; or of the absorption, where a deep well lets only another line's electrons out."""
    found = _as_detector(spec, layers).spectrum(whole=False)
    is_one_line = abs(found.peak_meV / found.absorption_peak_meV - 1) < _SAME_LINE
    return found.peak_meV if is_one_line else found.absorption_peak_meV


def _growth(spec: Spec, layers: Sequence[LayerSpec]) -> Growth:
    return Growth.of(build_structure(spec, layers), spec.periods)


def other_system(spec: Spec, request: DesignSpec) -> str:
    """Advice that names a system which meets the request; empty if none does."""
    for name in SYSTEMS:
        other = request.model_copy(update={"material": name})
        trial = spec.model_copy(update={"design": other, "substrate": None})
        with suppress(NoAnswerError):
            if name != system_name(request.material or "") and not doubts_about(_growth(trial, _solved(trial, other))):
                substrate = (
                    "" if spec.substrate in (None, SYSTEMS[name].substrate) else f" on {SYSTEMS[name].substrate}"
                )
                return f'design.material = "{name}"{substrate} reaches it.'
    return ""


def _solved(spec: Spec, request: DesignSpec) -> list[LayerSpec]:
    target = design_step(request)
    if not request.aimed:
        return _ladder_layers(spec, request, np.full(request.rungs, target))
    return (_aimed_well if request.rungs == 1 else _aimed_ladder)(spec, request, target)


def _growable_ladder(spec: Spec, request: DesignSpec) -> list[LayerSpec]:
    try:
        layers = _solved(spec, request)
        if not request.barrier_nm and any(_growth(spec, layers).notices()):
            raise NoAnswerError(
                f"in {request.material} the design is too strained to grow; ask for fewer levels or a lower frequency"
            )
    except NoAnswerError:
        if not (request.material and (advice := other_system(spec, request))):
            raise
        raise NoAnswerError(f"this design is out of reach of {request.material}, but {advice}") from None
    return layers


def layers_for(spec: Spec) -> Sequence[LayerSpec]:
    request = spec.design
    if request is None:
        return spec.layer
    if request.kind == "cascade":
        from qwip_cli.models.design.cascade import cascade_layers

        layers = cascade_layers(spec, request)
    elif request.material in WELL_SYSTEMS:
        layers = one_well(spec, request, partial(_main_peak, spec))
    else:
        layers = _growable_ladder(spec, request)
    well = next((each.thickness_nm for each in layers if each.doped_nm), math.inf)
    if (request.doped_nm or 0) > well:
        raise InputError(f"design.doped_nm: the designed well is only {well:.3g} nm wide. Give less, or remove it.")
    return layers
