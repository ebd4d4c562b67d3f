"""One plain well for a wavelength, in a system whose barrier is fixed, or polar, so that no ladder can be built."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import MEV_MICRON
from qwip_cli.physics.materials import formulas
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.systems import WELL_SYSTEMS
from qwip_cli.physics.roots import root_between
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.isolated import IsolatedWell
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import DesignSpec, LayerSpec
from qwip_cli.spec.settings import design_step
from qwip_cli.spec.structure import build_structure

# nm: the range of widths, and the factor from one trial to the next.
_THINNEST, _WIDEST, _STEP = 0.7, 60.0, 1.15
# A square well whose second level lies at its top is about this many of its steps deep.
_QUASI_BOUND_DEPTH = 1.35
_LEAST_ALLOY = 1e-3
_ON_TARGET = 0.005


def _layers(request: DesignSpec, barrier: Compound, width: float) -> list[LayerSpec]:
    system = WELL_SYSTEMS[request.material or ""]
    doping = request.model_dump(include={"doping_cm3", "doping_cm2"})
    doping["doped_nm"] = request.doped_nm and min(request.doped_nm, width)
    return [
        LayerSpec(thickness_nm=request.barrier_nm or system.barrier_nm, **barrier.table),
        LayerSpec(thickness_nm=width, **system.well.table, **doping),
    ]


def _quasi_bound_alloy(spec: Spec, request: DesignSpec, barrier: Compound) -> Compound:
    """The one that would put a flat well's excited level at its top, or else the highest."""

    def excess(x: float) -> float:
        offset = build_structure(spec, _layers(request, barrier._replace(x=x), 1.0)).written.barrier
        return offset - _QUASI_BOUND_DEPTH * design_step(request)

    return barrier._replace(x=root_between(excess, _LEAST_ALLOY, 1.0, xtol=1e-6) if excess(1.0) > 0 else 1.0)


def _flat_width(spec: Spec, request: DesignSpec, barrier: Compound) -> float:
    """About the width whose two lowest levels lie the target apart, with no fields and no electrons."""
    outside, inside = build_structure(spec, _layers(request, barrier, 1.0)).written.layers
    width = _WIDEST
    while width > _STEP * _THINNEST:
        levels = IsolatedWell(Stack((outside, inside.resized(width))), 0).levels()
        if len(levels) < 2 or levels[1] - levels[0] > design_step(request):
            break
        width /= 1.05
    return width


def _nearest_zero(miss: Callable[[float], float], start: float, factor: float, limits: tuple[float, float]) -> float:
    """From `start` on by this `factor` until `miss` changes its sign, and then its root. Failing that, its least."""
    value = start
    while (following := min(max(value * factor, limits[0]), limits[1])) != value:
        if miss(following) * miss(value) <= 0:
            return root_between(miss, *sorted((value, following)), xtol=1e-3 * value)
        if abs(miss(following)) > abs(miss(value)):
            break
        value = following
    return value


def one_well(spec: Spec, request: DesignSpec, peak_of: Callable[[Sequence[LayerSpec]], float]) -> list[LayerSpec]:
    """`peak_of` gives the photon, meV, that some layers detect best.

    An alloy that is free is aimed first: in a polar well its field sets the line more than the width does.
    """
    target, barrier = design_step(request), WELL_SYSTEMS[request.material or ""].barrier
    is_free = formulas.is_alloy(barrier.name) and barrier.x is None
    barrier = _quasi_bound_alloy(spec, request, barrier) if is_free else barrier
    x, width = barrier.x, _flat_width(spec, request, barrier)

    @cache
    def miss(x: float | None, width: float) -> float:
        return math.log(peak_of(_layers(request, barrier._replace(x=x), width)) / target)

    if is_free and x:
        factor = 1 / _STEP if miss(x, width) > 0 else _STEP
        x = round(_nearest_zero(partial(miss, width=width), x, factor, (_LEAST_ALLOY, 1.0)), 4)
    if abs(miss(x, width)) > _ON_TARGET:
        factor = _STEP if miss(x, width) > 0 else 1 / _STEP
        width = _nearest_zero(partial(miss, x), width, factor, (_THINNEST, _WIDEST))
    if abs(miss(x, width)) > _ON_TARGET:
        nearest = MEV_MICRON / (target * math.exp(miss(x, width)))
        raise NoAnswerError(
            f"no well of {request.material} has its line at {MEV_MICRON / target:.4g} µm, and the nearest has it at "
            f"{nearest:.3g}; ask for another wavelength or material, or lower the doping"
        )
    return _layers(request, barrier._replace(x=x), width)
