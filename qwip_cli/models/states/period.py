"""A sheet's shortest period with its electrons, solved at any bias. `states` and the rate equations share it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.constants import BOLTZMANN
from qwip_cli.physics.optics.transitions import modes_of
from qwip_cli.physics.scattering.pairs import Pairs
from qwip_cli.physics.scattering.process import Crystal
from qwip_cli.physics.structure.filling import Subbands, density_of_states
from qwip_cli.physics.structure.periodic.charge import local_filling, next_potential, self_consistent
from qwip_cli.physics.structure.periodic.states import PeriodicStates, periodic_states
from qwip_cli.physics.structure.periodic.strip import Strip
from qwip_cli.physics.structure.selfconsistent import ElectronGas
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.transport.rate_equations import Hopping
from qwip_cli.physics.transport.steady_hopping import settled
from qwip_cli.spec.settings import Settings

# meV. Eigenstates that lie closer than this are localised, since any real sheet would part them.
_EIGEN_RESOLUTION = 0.05
# The most that dephasing localises: this much, meV, and this share of the mean transition. Pairs split by three
# times that stay eigenstates, so neither a step of one phonon nor the absorbing pair is ever touched.
MOST_RESOLUTION, _RESOLUTION_SHARE = 5.0, 1 / 6
# Per ps. Wells that exchange electrons more slowly than this keep their own, as contacts would make them.
LEAK = 1e-7
# The tolerance of the populations that make the potential.
_FOR_POTENTIAL = 1e-3
_KEPT_FIELDS = 48


@dataclass(frozen=True)
class Period:
    """`stack` is the shortest period, of which the sheet holds `copies`. `electrons` are per nm² in one.

    `electron_temperature` is a number, "lattice" or "computed".
    """

    stack: Stack
    copies: int
    electrons: float
    gas: ElectronGas
    crystal: Crystal
    fineness: float
    electron_temperature: float | str

    @cached_property
    def strip(self) -> Strip:
        strip = Strip(self.stack, self.fineness)
        if strip.home.size > limits.NODES:
            raise InputError(
                f"layer: the period needs {strip.home.size:,} unknowns; the limit is {limits.NODES:,}. "
                "Give thinner or fewer layers"
            )
        return strip

    def unbiased_filling(self, states: PeriodicStates, temperature: float | None = None) -> Subbands:
        return local_filling(states, self.electrons, temperature or self.gas.temperature, self.gas.degenerate)

    def start(self, pairs: Pairs, temperature: float | None = None) -> Hopping:
        """Filled as with no bias, on a lattice of this temperature; by default, the structure's."""
        lattice, given = temperature or self.gas.temperature, self.electron_temperature
        subbands = self.unbiased_filling(pairs.states, lattice if isinstance(given, str) else given)
        return Hopping(pairs, subbands, BOLTZMANN * lattice, heated=given == "computed" and self.crystal.cools)

    def _first_guess(self, force: float, resolution: float) -> Pairs:
        """In the potential of electrons that are spread as with no bias."""
        states = periodic_states(self.strip, np.zeros(self.strip.points), force, resolution, rough=True)
        mean_field = self_consistent(states, self.gas, self.unbiased_filling, rough=True).mean_field
        return Pairs(periodic_states(self.strip, mean_field, force, resolution), self.crystal)

    def _settled(self, guess: Pairs, resolution: float) -> PeriodicStates:
        """Under bias, the potential follows the populations of the rate equations, without collisions or continuum."""
        states = guess.states
        latest: Subbands | None = None

        def filling(trial: PeriodicStates) -> Subbands:
            nonlocal latest
            if not trial.force:
                return self.unbiased_filling(trial)
            start = replace(self.start(guess if trial is guess.states else Pairs(trial, self.crystal)), leak=LEAK)
            latest = settled(start.filled_like(latest) if latest else start, _FOR_POTENTIAL).subbands
            return latest

        if resolution != states.resolution:
            mean_field = next_potential(states, self.gas, filling(states)) if self.gas.interacts else states.mean_field
            states = periodic_states(self.strip, mean_field, states.force, resolution)
        return self_consistent(states, self.gas, filling)

    def eigenstates(self, force: float) -> Pairs:
        return Pairs(self._settled(self._first_guess(force, _EIGEN_RESOLUTION), _EIGEN_RESOLUTION), self.crystal)

    @cached_property
    def _solved(self) -> dict[float, PeriodicStates]:
        return {}

    def dephased(self, force: float) -> Pairs:
        """With the pairs that are split by less than their dephasing localised. The latest few are kept."""
        if force not in self._solved:
            if len(self._solved) >= _KEPT_FIELDS:
                del self._solved[next(iter(self._solved))]
            self._solved[force] = self._dephased(force)
        return Pairs(self._solved[force], self.crystal)

    def _dephased(self, force: float) -> PeriodicStates:
        bare = periodic_states(self.strip, np.zeros(self.strip.points), force, _EIGEN_RESOLUTION)
        line = modes_of(Pairs(bare, self.crystal), self.unbiased_filling(bare), None, False).mean_energy
        most = max(min(MOST_RESOLUTION, _RESOLUTION_SHARE * line), _EIGEN_RESOLUTION)
        # Eigenstates at an anticrossing feel the same disorder, and would hide the dephasing.
        pairs = self._first_guess(force, most)
        touching = pairs.overlaps.squares * pairs.of_both(pairs.states.boundness).prod(axis=0)
        width = float(np.average(self.start(pairs).widths, weights=touching + 1e-300))
        return self._settled(pairs, min(max(width, _EIGEN_RESOLUTION), most))


def period_of(settings: Settings, undoped: float | None = None) -> Period:
    """With neither donors nor a density it has `undoped` electrons per nm², or else enough for E_F = k_BT."""
    stack, copies = settings.structure.stack.primitive()
    gas = settings.gas
    usual = density_of_states(settings.structure.well.mass) * BOLTZMANN * gas.temperature * math.log1p(math.e)
    electrons = stack.donors or (settings.density or 0.0) * stack.period or undoped or usual
    spec = settings.spec
    return _shared(
        Period(stack, copies, electrons, gas, settings.crystal, spec.grid.fineness, spec.electron_temperature)
    )


@lru_cache(maxsize=2)
def _shared(period: Period) -> Period:
    """The first of equal periods, with all that it has solved."""
    return period
