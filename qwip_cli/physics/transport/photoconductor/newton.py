"""Newton's method for a chain of wells.

The fluxes span hundreds of decades, so each balance is solved as ln(in/out) = 0. Every link has an equation of its
own, which says that it carries the current. So a weak link is not lost beside a strong one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor import linear
from qwip_cli.physics.transport.photoconductor.chain import Chain
from qwip_cli.physics.transport.photoconductor.fluxes import (
    FERMI,
    POTENTIAL,
    UPPER_FACE,
    Fluxes,
    fermi_shifts,
    potential_drops,
)
from qwip_cli.physics.transport.photoconductor.linear import AFTER, BALANCE, CURRENT, GAUSS, LINK, OWN, behind_wells
from qwip_cli.physics.transport.photoconductor.state import SteadyState

# In k_BT: the iteration ends with a step this short, whose own error is its square. Or else at this residual.
TOLERANCE, _ROUNDING = 1e-6, 1e-10
_LEAST_DAMPING = 1e-3
# In k_BT across a link.
_STRONG_DROP = 3.0
# In k_BT: the electrons of a nearly empty well go as e^δ, so longer steps of δ than this are cut short there.
_EMPTY_STEP = 3.0
# During a step in time even an empty well can take a little charge, or else nothing would fix its Fermi level.
_LEAST_CAPACITY = 1e-3


def _drops(state: SteadyState) -> Array:
    chain = state.chain
    return potential_drops(chain.nodes, state.unknowns, state.voltage / chain.thermal_energy)


@dataclass(frozen=True, eq=False)
class Charging:
    """The displacement current of one implicit step in time, from the `drops` and Fermi `shifts` of the step before.

    It is written as two more hops through each link, of e^log_flux each, whose difference is linear in the change of
    its drop.
    """

    drops: Array
    shifts: Array
    log_flux: float

    @classmethod
    def after(cls, state: SteadyState, log_flux: float) -> "Charging":
        """The drops are made to fit the wells' charges exactly, so that no empty well starts in debt."""
        chain, fields, lengths = state.chain, state.fields, state.chain.wafer.lengths
        forces = np.cumsum(chain.nodes.at_link_starts(state.electrons - chain.wells.electrons)) * chain.coulomb
        # A floating contact holds any charge, so each stack keeps its own voltage.
        for stack in np.split(chain.nodes.links, chain.nodes.floating):
            forces[stack] += np.average((fields.force - forces)[stack], weights=lengths[stack])
        return cls(forces * lengths / chain.thermal_energy, fields.fermi_shift, log_flux)

    def add_to(self, state: SteadyState, fluxes: Fluxes, slopes: Fluxes) -> None:
        wells, links = state.chain.nodes.wells, state.chain.nodes.links
        at_start = np.where(np.isin(links, state.chain.nodes.floating), UPPER_FACE, POTENTIAL)
        fluxes.imbalance[wells] += _LEAST_CAPACITY * (fermi_shifts(state.chain, state.unknowns) - self.shifts)
        slopes.imbalance[wells, OWN, POTENTIAL] -= _LEAST_CAPACITY
        slopes.imbalance[wells, OWN, FERMI] += _LEAST_CAPACITY
        reach = 20 + 2 * np.abs(self.drops).max()
        change = (_drops(state) - self.drops) / reach
        both_ways = ((1, fluxes.hop_forward, slopes.hop_forward), (-1, fluxes.hop_backward, slopes.hop_backward))
        for sign, hops, hop_slopes in both_ways:
            displaced = self.log_flux + np.arcsinh(sign * change)
            total = np.logaddexp(hops, displaced)
            slope = sign * np.exp(displaced - total) / (np.hypot(1, change) * reach)
            hop_slopes *= np.exp(hops - total)[:, None, None]
            hop_slopes[links, OWN, at_start] += slope
            hop_slopes[:, AFTER, POTENTIAL] -= slope
            hops[:] = total


class _Equations:
    """The current is J = 2·J₀·sinh(y). With J₀ the weakest one-way flux, y is linear near zero and ln J beyond."""

    def __init__(self, chain: Chain, fluxes: Fluxes, is_steady: bool) -> None:
        self._chain, nodes = chain, chain.nodes
        self._log_scale = float(min(fluxes.forward.min(), fluxes.backward.min()))
        hops = np.maximum(fluxes.hop_forward, fluxes.hop_backward)
        drifts = np.maximum(fluxes.drift_forward, fluxes.drift_backward)
        hops, drifts = (np.maximum(each[nodes.wells], each[nodes.behind]) for each in (hops, drifts))
        # With one current in every link, the bound electrons balance if the mobile ones do. Of the two equations,
        # that with the smaller fluxes is the better conditioned.
        self._of_bound = (hops < drifts) & is_steady

    def _sides(self, fluxes: Fluxes) -> tuple[Array, ...]:
        """The terms on the two sides of each link's equation, and of each well's; or their slopes."""
        nodes, trailing = self._chain.nodes, (1,) * (fluxes.force.ndim - 1)
        of_bound = self._of_bound.reshape(-1, *trailing)
        drift_on, drift_back, hop_on, hop_back = (each[nodes.wells] for each in fluxes[:4])
        drift_arriving, drift_returning, hop_arriving, hop_returning = (
            behind_wells(nodes, each) for each in fluxes[:4]
        )
        mobile_in = [fluxes.emission, drift_arriving, drift_back]
        mobile_out = [fluxes.capture, drift_returning, drift_on]
        bound_out = [fluxes.emission, hop_returning, hop_on]
        bound_in = [fluxes.capture, hop_arriving, hop_back]
        return (
            np.array([fluxes.drift_forward, fluxes.hop_forward]),
            np.array([fluxes.drift_backward, fluxes.hop_backward]),
            np.where(of_bound, bound_out, mobile_in),
            np.where(of_bound, bound_in, mobile_out),
        )

    def _scaled_current(self, state: SteadyState) -> float:
        """y."""
        log_half = state.log_current - self._log_scale - math.log(2)
        return state.sign * (math.asinh(math.exp(log_half)) if log_half < 30 else log_half + math.log(2))

    def moved(self, state: SteadyState, step: Array) -> SteadyState:
        chain, unknowns = self._chain, state.unknowns + step[:, :CURRENT].T
        before, after = (
            np.minimum(chain.wells.degeneracy + fermi_shifts(chain, each), 0) for each in (state.unknowns, unknowns)
        )
        change = after - before
        shortened = np.sign(change) * _EMPTY_STEP * np.log1p(np.abs(change) / _EMPTY_STEP)
        unknowns[FERMI, chain.nodes.wells] += shortened - change
        scaled = self._scaled_current(state) + float(step[0, CURRENT])
        log_current = self._log_scale + abs(scaled) + math.log(-math.expm1(-2 * abs(scaled)) + 1e-300)
        return replace(state, unknowns=unknowns, log_current=log_current, sign=float(np.sign(scaled)))

    def _totals(self, sides: tuple[Array, ...], scaled: float) -> list[Array]:
        forward, backward, entering, leaving = (np.logaddexp.reduce(side) for side in sides)
        forward, backward = (
            np.logaddexp(forward, self._log_scale - scaled),
            np.logaddexp(backward, self._log_scale + scaled),
        )
        return [forward, backward, entering, leaving]

    def residual(self, state: SteadyState, fluxes: Fluxes) -> Array:
        """(node, equation)."""
        nodes = self._chain.nodes
        forward, backward, entering, leaving = self._totals(self._sides(fluxes), self._scaled_current(state))
        residual = np.zeros((nodes.count, 4))
        residual[:, GAUSS] = fluxes.imbalance
        residual[nodes.wells, GAUSS] += np.exp(fluxes.log_mobile) * self._chain.gauss_weights
        residual[nodes.links, LINK], residual[nodes.wells, BALANCE] = forward - backward, entering - leaving
        residual[nodes.floating, BALANCE] = fluxes.upper_imbalance
        return residual

    def jacobian(self, state: SteadyState, fluxes: Fluxes, slopes: Fluxes) -> linear.Factored:
        nodes, scaled, sides = self._chain.nodes, self._scaled_current(state), self._sides(fluxes)
        totals = self._totals(sides, scaled)
        forward, backward, entering, leaving = (
            np.einsum("tn,tnsu->nsu", np.exp(side - total), side_slopes)
            for side, side_slopes, total in zip(sides, self._sides(slopes), totals, strict=True)
        )
        mobile_charge = np.exp(fluxes.log_mobile) * self._chain.gauss_weights
        blocks = linear.empty_blocks(nodes)
        blocks[:, GAUSS, :, :CURRENT] = slopes.imbalance
        blocks[nodes.wells, GAUSS, :, :CURRENT] += mobile_charge[:, None, None] * slopes.log_mobile
        blocks[nodes.links, LINK, :, :CURRENT] = forward - backward
        blocks[nodes.wells, BALANCE, :, :CURRENT] = entering - leaving
        blocks[nodes.floating, BALANCE, :, :CURRENT] = slopes.upper_imbalance
        of_current = np.exp(self._log_scale - scaled - totals[0]) + np.exp(self._log_scale + scaled - totals[1])
        blocks[nodes.links, LINK, OWN, CURRENT] = -of_current
        return linear.Factored(nodes, blocks)


def _safe_damping(state: SteadyState, step: Array) -> float:
    """No field changes by much more than itself, so that no well is solved far from where it will be needed."""
    drops, changes = np.abs(_drops(state)), np.abs(potential_drops(state.chain.nodes, step.T))
    return float(np.min(((drops + drops.mean()) / 2 + 2) / (changes + 1e-300)))


@np.errstate(all="ignore")
def newton(
    state: SteadyState,
    most_steps: int,
    tolerance: float = TOLERANCE,
    charging: Charging | None = None,
    may_reverse: bool = True,
) -> tuple[SteadyState | None, int]:
    """The solution near a guess, if it finds one, and the steps that it took.

    A damped step must shorten the residual, or else the step that the same matrix would take next. Unless it
    `may_reverse` a strong field between two wells, it gives up there: it has then mostly lost its way among domains.
    """
    chain = state.chain

    def evaluated(guess: SteadyState) -> tuple[Fluxes, Fluxes]:
        fluxes, slopes = linear.slopes(chain.nodes, guess.fluxes_at, guess.unknowns, central=False)
        if charging:
            charging.add_to(guess, fluxes, slopes)
        return fluxes, slopes

    damping, (fluxes, slopes), first_drops = 1.0, evaluated(state), _drops(state)
    is_held = chain.nodes.joins_wells & (np.abs(first_drops) > _STRONG_DROP) & (not may_reverse)
    for taken in range(1, most_steps + 1):
        equations = _Equations(chain, fluxes, is_steady=charging is None)
        residual, matrix = equations.residual(state, fluxes), equations.jacobian(state, fluxes, slopes)
        step = matrix.solve(-residual)
        if not np.isfinite(size := np.abs(step).max()):
            break
        if size < tolerance:
            return equations.moved(state, step), taken
        if size**2 < tolerance and not charging:
            # So near the answer, the same matrix will do for the last step.
            trial = equations.moved(state, step)
            last = matrix.solve(-equations.residual(trial, trial.fluxes))
            if np.abs(last).max() < tolerance:
                return equations.moved(trial, last), taken + 1
        damping = min(1.0, 9 * damping, _safe_damping(state, step))
        while True:
            trial = equations.moved(state, damping * step)
            if np.any(is_held & (first_drops * _drops(trial) < 0)):
                return None, taken
            fluxes, slopes = evaluated(trial)
            after = equations.residual(trial, fluxes)
            if np.linalg.norm(after) < (1 - 1e-4 * damping) * np.linalg.norm(residual):
                break
            if np.linalg.norm(matrix.solve(after)) < np.linalg.norm(step):
                break
            if (damping := damping / 3) < _LEAST_DAMPING:
                return (state if np.abs(residual).max() < _ROUNDING else None), taken
        state = trial
    return None, most_steps
