"""A cascade in whole monolayers, and the first guesses at one.

A doped well absorbs. A thin well's level meets its upper one. Wider wells then step down by about a phonon each, and
the last step is larger, so that heat does not refill it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from qwip_cli.models.design.growability import Growth
from qwip_cli.physics.constants import KINETIC
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.systems import System
from qwip_cli.physics.roots import root_between
from qwip_cli.physics.structure.stack import Layer, Stack
from qwip_cli.physics.structure.well.isolated import IsolatedWell
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import DesignSpec, LayerSpec
from qwip_cli.spec.structure import build_structure

# The places of the absorbing well, of the barrier after it, and of the thin well that takes its electron.
ABSORBER, FIRST_BARRIER, EXTRACTOR = 1, 2, 3
# cm⁻², if the request gives none.
_DONORS = 3e11
# meV: a step of the ladder, and the last one; and the most wells of a period.
_STEP, _LAST_STEP, _MOST_WELLS = 38.0, 55.0, 8
# meV: how far below the barrier top the first guesses put the upper level, and the least that will do.
_BINDINGS, _LEAST_BINDING = (50.0, 100.0), 12.0
# κ times the thickness of the first barrier, the second, the ladder's, and the last; and the most monolayers of any.
_OPACITIES, THICKEST = (2.4, 1.4, 2.0, 2.8), 32
_WIDTHS = np.arange(3, 80)


class Plan(NamedTuple):
    """The system's `depth`, and the monolayers of each layer from the last barrier on."""

    depth: float
    counts: tuple[int, ...]

    def changed(self, place: int, by: int) -> "Plan":
        return self._replace(counts=tuple(each + by * (n == place) for n, each in enumerate(self.counts)))


@dataclass(frozen=True, eq=False)
class Recipe:
    """For a `spec` on the system's substrate."""

    spec: Spec
    request: DesignSpec
    system: System

    def _materials(self, depth: float, in_wells: float) -> tuple[list[LayerSpec], list[Layer]]:
        """The barrier and the well, each one monolayer thick, for this share of the period in wells."""
        compounds = self.system.compounds(depth, np.array([1.0, 0.0]), np.array([1 - in_wells, in_wells]))
        rounded = (Compound(each.name, *(x and round(x, 3) for x in (each.x, each.y))) for each in compounds)
        structure = build_structure(self.spec, [LayerSpec(thickness_nm=1, **each.table) for each in rounded])
        monolayers = Growth.of(structure, 1).monolayers.tolist()
        return (
            [
                each.model_copy(update={"thickness_nm": one})
                for each, one in zip(structure.layers, monolayers, strict=True)
            ],
            [replace(each, thickness=one) for each, one in zip(structure.written.layers, monolayers, strict=True)],
        )

    def layers(self, plan: Plan) -> list[LayerSpec]:
        counts, request = plan.counts, self.request
        units = self._materials(plan.depth, sum(counts[1::2]) / sum(counts))[0]
        tables = [
            units[n % 2].compound.table | {"thickness_nm": round(count * units[n % 2].thickness_nm, 4)}
            for n, count in enumerate(plan.counts)
        ]
        tables[ABSORBER] |= (
            request.model_dump(include={"doping_cm3", "doping_cm2"}) if request.doped else {"doping_cm2": _DONORS}
        )
        if request.doped_nm:
            tables[ABSORBER]["doped_nm"] = min(request.doped_nm, tables[ABSORBER]["thickness_nm"])
        return [LayerSpec(**each) for each in tables]

    def _levels(self, depth: float, count: int) -> tuple[list[float], Layer]:
        """Of a single well of so many monolayers, and then the barrier top; and a monolayer of the barrier."""
        barrier, well = self._materials(depth, 0.45)[1]
        stack = Stack((replace(barrier, thickness=30.0), replace(well, thickness=count * well.thickness)))
        return [*IsolatedWell(stack, 0).levels(), barrier.potential], barrier

    def _line(self, depth: float, count: int) -> float:
        levels = self._levels(depth, count)[0]
        return levels[1] - levels[0]

    def depth_for(self, count: int, line: float) -> float | None:
        """At which an absorber of so many monolayers has this bare line, if the system has one."""
        low, high = self.system.cascade_depths
        if not self._line(low, count) <= line <= self._line(high, count):
            return None
        return root_between(lambda depth: self._line(depth, count) - line, low, high, xtol=1e-3)

    def retuned(self, plan: Plan, factor: float) -> Plan:
        """With the depth that multiplies the line by this factor, as far as the system allows."""
        count = plan.counts[ABSORBER]
        depth = self.depth_for(count, factor * self._line(plan.depth, count))
        return plan._replace(depth=depth or self.system.cascade_depths[int(factor > 1)])

    def _ladder(self, depth: float, absorber: int) -> Plan:
        (ground, upper, *_), barrier = self._levels(depth, absorber)
        line, ground_of = upper - ground, cache(lambda count: self._levels(depth, count)[0][0])
        wells = self.request.levels or int(np.clip(round((line - _LAST_STEP) / _STEP) + 2, 4, _MOST_WELLS))
        lowest = ground + min(_LAST_STEP, 0.45 * line) if wells > 3 else ground + line / 2
        targets = np.linspace(upper, lowest, wells - 1)
        # Where the line is too short for whole steps, the first is still a phonon, since it must win a race.
        if wells > 3 and upper - targets[1] < _STEP:
            targets[1:] = np.linspace(max(upper - _STEP, lowest), lowest, wells - 2)

        def barrier_count(energy: float, opacity: float) -> int:
            decay = np.sqrt(barrier.mass_at(energy) * (barrier.potential - energy) / KINETIC)
            return int(np.clip(round(opacity / (decay * barrier.thickness)), 4, THICKEST - 4))

        counts = [barrier_count(targets[-1], _OPACITIES[-1]), absorber]
        for number, energy in enumerate(targets):
            well = 2
            while well < absorber - 1 and ground_of(well) + ground_of(well + 1) > 2 * energy:
                well += 1
            counts += [barrier_count(energy, _OPACITIES[min(number, 2)]), well]
        return Plan(depth, tuple(counts))

    def guesses(self, line: float) -> Iterator[Plan]:
        """For this bare line. There are none if the system cannot bind its upper level."""
        low, high = self.system.cascade_depths
        bindings: dict[tuple[float, int], float] = {}
        for count in _WIDTHS[::-1].tolist():
            if self._line(high, count) < line:
                if bindings:
                    break
                continue
            depth = self.depth_for(count, line) or low
            levels = self._levels(depth, count)[0]
            if depth == low and levels[1] - levels[0] > 1.01 * line and bindings:
                break
            bindings[depth, count] = levels[-1] - levels[1]
            if bindings[depth, count] < _LEAST_BINDING:
                break
        bound = [each for each, binding in bindings.items() if binding >= _LEAST_BINDING]
        chosen = (min(bound, key=lambda each: abs(bindings[each] - wanted)) for wanted in _BINDINGS if bound)
        yield from (self._ladder(*each) for each in dict.fromkeys(chosen))
