"""The design stage: layers for a requested ladder or cascade, or the levels of given layers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, Notice
from qwip_cli.models.design.growability import Growth, doubts_about
from qwip_cli.models.design.layers import layers_for, optical_steps, other_system
from qwip_cli.models.design.valleys import valley_notices
from qwip_cli.physics.constants import MEV_MICRON, PER_CM2, V_PER_CM, Array
from qwip_cli.physics.materials import alloys
from qwip_cli.physics.materials.systems import WELL_SYSTEMS
from qwip_cli.physics.structure.polarisation import built_in_fields
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.isolated import IsolatedWell
from qwip_cli.physics.structure.well.nested import ladder_functional
from qwip_cli.records.device import DesignResult
from qwip_cli.records.run import Run
from qwip_cli.spec.epitaxy import epitaxy_of
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.settings import design_step
from qwip_cli.spec.structure import Structure, build_structure, offset_rule
from qwip_cli.store.source import Source, load

_ON_TARGET = 0.01


def _strain_values(growth: Growth) -> dict[str, Any]:
    """The record's fields for growth; none if no layer has a lattice."""
    known, critical = growth.is_known, growth.critical_thicknesses
    values = {
        "substrate": growth.structure.substrate,
        "mismatch_percent": np.where(known, 100 * growth.mismatch, np.nan),
        "critical_thickness_nm": np.where(np.isfinite(critical), critical, np.nan),
        "net_strain_percent": 100 * growth.net_strain,
    }
    return values if known.any() else {}


def _of_other_sections(spec: Spec, period: Structure) -> list[Notice]:
    """Any section may relax. What else is in doubt about its materials matters only where it carries the current."""
    if not spec.section:
        return []
    epitaxy, notices = epitaxy_of(spec, period), list[Notice]()
    for number, section in enumerate((*epitaxy.removed, *epitaxy.sections), -len(epitaxy.removed)):
        if section.structure is not period:
            is_wired = epitaxy.wired and epitaxy.wired[0] < number < epitaxy.wired[1] and not section.is_contact
            own = [
                *(section.structure.notices if is_wired else ()),
                *Growth.of(section.structure, section.repeats).notices(),
            ]
            # One cause is said once.
            first = {each.code.replace("unbalanced-strain", "critical-thickness"): each for each in own[::-1]}
            fresh = (each for each in first.values() if each not in period.notices)
            notices += (replace(each, message=f"In section {section.name!r}: {each.message}") for each in fresh)
    return notices


def _aim_notices(steps: Array, target: float) -> list[Notice]:
    if np.all(np.abs(steps / target - 1) < _ON_TARGET):
        return []
    found = "unknown" if np.isnan(steps).any() else f"{', '.join(f'{each:.4g}' for each in steps)} meV"
    text = f"As the light sees them, the steps are {found}, for a target of {target:.4g} meV."
    return [Notice("off-target", f"{text} Lower the doping or the bias, or ask for fewer levels.")]


def _of_cascade(spec: Spec, layers: Sequence[LayerSpec], target: float) -> tuple[dict[str, Any], list[Notice]]:
    """The record's fields for a designed cascade, and a warning if it misses its aims."""
    from qwip_cli.models.design.cascade import COLD, LEAST_EXTRACTION, ON_TARGET, cascade_report

    report = cascade_report(spec, layers)
    values = {
        "peak_um": MEV_MICRON / report.peak,
        "extraction_efficiency": report.extraction,
        "monolayer_loss_percent": 100 * report.loss,
        "weakest_layer": report.number + 1,
        "weakest_error": report.error,
    }
    if abs(report.peak / target - 1) <= ON_TARGET and report.extraction >= LEAST_EXTRACTION:
        return values, []
    text = (
        f"For a target of {MEV_MICRON / target:.4g} µm, the cascade peaks at {MEV_MICRON / report.peak:.4g} and "
        f"extracts {report.extraction:.2g} at {COLD:g} K. Try other alloys."
    )
    return values, [Notice("off-target", text)]


def _isolated(structure: Structure, is_designed: bool) -> IsolatedWell:
    """A polar period has no flat barrier. It is cut in the middle of its main one, and closed by its highest edge."""
    stack = structure.stack
    if not structure.written.is_polar:
        return IsolatedWell(stack, 0 if is_designed and stack is structure.written else None)
    start, highest = stack.barrier_centre, stack.layers[int(stack.potentials.argmax())]
    return IsolatedWell(Stack((highest, *stack.between(start, start + stack.period).layers)), 0)


def design(source: Source) -> Run:
    """Design the layers that a [design] table asks for, or take the given ones, and find their levels."""
    run = load(source)
    if "design" in run.records:
        return run.holding(run.design)
    with run.naming_errors():
        layers = layers_for(run.spec)
    structure = build_structure(run.spec, layers)
    stack, request = structure.written, run.spec.design
    well = _isolated(structure, is_designed=request is not None)
    if well.count() * max(len(structure.stack.layers), 20) > limits.LEVEL_WORK:
        raise InputError(
            f"{run.origin}: layer: {well.count():,} levels in {len(layers)} layers are too many to find; the "
            f"limit is {limits.LEVEL_WORK // max(len(layers), 20):,}. Give one period, with thicknesses in nm."
        )
    levels = well.levels()
    functional = None
    is_ladder = request is not None and request.kind == "ladder" and request.material not in WELL_SYSTEMS
    if request and is_ladder and not request.aimed:
        functional = ladder_functional(levels, stack.barrier, request.rungs, design_step(request))
    growth = Growth.of(structure, run.spec.periods)
    notices = [*structure.notices, *growth.notices()]
    notices += _of_other_sections(run.spec, structure)
    if request and is_ladder and request.material and (doubts := doubts_about(growth)):
        advised = replace(doubts[-1], message=f"{doubts[-1].message} {other_system(run.spec, request)}".strip())
        notices[notices.index(doubts[-1])] = advised
    optical = None
    if request and is_ladder and request.aimed and request.rungs > 1:
        optical = optical_steps(run.spec, layers, request.rungs)
        notices += _aim_notices(optical, design_step(request))
    of_cascade: dict[str, Any] = {}
    if request and request.kind == "cascade":
        with run.naming_errors():
            of_cascade, missed = _of_cascade(run.spec, layers, design_step(request))
        notices += missed
    last_rung = stack.barrier if is_ladder else stack.floor
    has_algaas = any(layer.material in ("AlGaAs", "AlAs") for layer in layers)
    y = np.array([layer.y for layer in layers], float)
    return run.holding(
        DesignResult(
            thickness_nm=stack.thicknesses,
            potential_meV=stack.potentials,
            mass=np.array([layer.mass for layer in stack.layers]),
            material=np.array([layer.material or "" for layer in layers]),
            x=np.array([np.nan if layer.x is None else layer.x for layer in layers]),
            y=None if np.isnan(y).all() else y,
            doping_cm2=np.array([layer.donors / PER_CM2 for layer in stack.layers]),
            doped_nm=np.array([layer.doped_width if layer.donors else 0.0 for layer in stack.layers]),
            built_in_field_V_per_cm=built_in_fields(stack) / V_PER_CM if stack.is_polar else None,
            levels_meV=np.array(levels),
            barrier_meV=well.barrier.potential,
            optical_steps_meV=optical,
            band_offset=alloys.describe_offset(offset_rule(run.spec, structure.substrate)) if has_algaas else None,
            functional=functional,
            warnings=(*notices, *valley_notices(structure, last_rung)),
            **of_cascade,
            **_strain_values(growth),
        )
    )
