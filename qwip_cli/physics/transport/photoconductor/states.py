"""A device's distinct wells. Each is solved once at each field, whatever the temperature, light or capture time."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from qwip_cli.physics.constants import BOLTZMANN, Array, ComplexArray
from qwip_cli.physics.materials.permittivity import Dielectric
from qwip_cli.physics.optics.absorbers import Absorbers
from qwip_cli.physics.optics.absorption import Broadening, absorbance
from qwip_cli.physics.optics.open_well import Lines, absorption_lines, smear_width
from qwip_cli.physics.optics.photons import NARROWEST, photon_grid, usual_linewidth
from qwip_cli.physics.scattering.process import Crystal
from qwip_cli.physics.scattering.well import WellScattering
from qwip_cli.physics.structure.filling import density_of_states
from qwip_cli.physics.structure.selfconsistent import ElectronGas
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.biased import BiasedStates, cell_mesh, solve_biased
from qwip_cli.physics.structure.well.bound_levels import BoundLevels
from qwip_cli.physics.structure.well.cell import Cell
from qwip_cli.physics.structure.well.partition import Reading, partition
from qwip_cli.physics.transport.photoconductor.barrier import Barrier, barrier_of
from qwip_cli.physics.transport.photoconductor.emission import Passage

# meV/nm. Zero bias is solved as this, at which currents keep their ratios.
LEAST_FORCE = 1e-12
_KEPT_FIELDS = 48
# Per ps: keeps the times finite where the chosen mechanisms give no rate.
_SLOWEST = 1e-12


@dataclass(frozen=True)
class Conditions:
    """All that the wells depend on. `density`, nm⁻³, gives the electrons of a stack with no donors.

    `stack` is the period. `other_cells` are the wells of a finite device that are not the period's.
    """

    stack: Stack
    confinement: float
    gas: ElectronGas
    density: float | None
    dielectric: Dielectric
    depolarisation: bool
    in_plane: bool
    linewidth: float | str | None
    gaussian: float
    crystal: Crystal
    fineness: float
    other_cells: tuple[Cell, ...] = ()

    @cached_property
    def reach(self) -> float:
        """How far above the floor the states must be right: past nearly all the absorption."""
        others = (min(cell.left.edge, cell.right.edge) - cell.span()[0].floor for cell in self.other_cells)
        height = max([self.confinement, *others])
        return height + max(min(1.5 * height, 600.0), min(8 * height, 260.0))


@dataclass(frozen=True, eq=False)
class WellStates:
    """One well under a force that points to the right."""

    well: "Well"
    biased: BiasedStates

    @cached_property
    def forward(self) -> Barrier:
        return barrier_of(self.biased, 1, self.well.device.conditions.fineness)

    @cached_property
    def backward(self) -> Barrier:
        return barrier_of(self.biased, -1, self.well.device.conditions.fineness)

    @cached_property
    def passage(self) -> Callable[[float], Passage]:
        """Of the forward barrier, at a k_BT. The latest is kept."""
        return lru_cache(1)(partial(Passage, self.forward))

    @cached_property
    def bound(self) -> BoundLevels:
        return BoundLevels.of(self.biased)

    @cached_property
    def _absorbers(self) -> Absorbers:
        conditions = self.well.device.conditions
        return Absorbers.of(self.biased, conditions.gas.temperature, conditions.in_plane)

    def _lines_of(self, absorbers: Absorbers) -> Lines:
        conditions = self.well.device.conditions
        screening = conditions.dielectric if conditions.depolarisation else None
        return absorption_lines(self.biased, absorbers, self.well.device.photon, screening)

    @cached_property
    def lines(self) -> Lines:
        return self._lines_of(self._absorbers.occupied())

    @cached_property
    def level_lines(self) -> list[Lines]:
        return self.lines_of_levels(self.bound.weights.size)

    def lines_of_levels(self, count: int) -> list[Lines]:
        """Of each of the lowest levels, if it held all the bound electrons. Only the ground's is depolarised."""
        absorbers, weights = self._absorbers, self.bound.weights
        filling = self.biased.filling(self.well.device.conditions.gas.temperature)
        sheets = weights * filling.sheet_density(self.bound.levels)
        over_ground, alone = sheets.sum() / sheets[0], absorbers.occupied().sheets.size == 1
        ground = self.lines if alone else self._lines_of(absorbers.only(np.arange(1), absorbers.sheets[:1]))
        found = [replace(ground, strengths=ground.strengths * over_ground)]
        if (upper := np.arange(1, count)).size:
            excited = absorbers.only(upper, np.full(upper.size, absorbers.sheets[0] * over_ground))
            lines = absorption_lines(self.biased, excited, self.well.device.photon, None, apart=True)
            found += [lines.of(n) for n in range(upper.size)]
        return found

    @cached_property
    def scattering(self) -> WellScattering:
        """Among the bound levels."""
        return WellScattering(self.biased, self.bound, self.well.device.conditions.crystal, bound_only=True)

    @cached_property
    def absorbance(self) -> Array:
        return self.well.spectrum(self.lines.strengths.sum(axis=0))


class Well:
    """A cell, turned so that the field points to the right, with its electrons."""

    def __init__(self, device: "Device", cell: Cell) -> None:
        # Weak, here and in WellStates, so that a scan frees each device's arrays without waiting for the collector.
        self.device: Device = weakref.proxy(device)
        self.cell = cell
        conditions = device.conditions
        self.spacing = cell.spacings[1]
        self.electrons = cell.donors or (conditions.density or 0.0) * float(np.ptp(cell.cuts)) or self._assumed()
        self._mesh = cell_mesh(cell, conditions.stack.floor + conditions.reach, conditions.fineness)
        self._solved: dict[float, WellStates] = {}

    def _assumed(self) -> float:
        """The electrons that put the Fermi level k_BT above the ground level, the usual choice for the best T_blip."""
        layers, temperature = self.cell.right.layers.layers, self.device.conditions.gas.temperature
        return density_of_states(layers[0].mass) * BOLTZMANN * temperature * math.log1p(math.e)

    def _states_at(self, force: float) -> BiasedStates:
        if force == LEAST_FORCE:
            return self.unbiased
        return solve_biased(self.cell, self._mesh, force, self.electrons, self.device.conditions.gas, self.unbiased)

    def at(self, force: float) -> WellStates:
        found = self._solved.pop(force, None) or WellStates(weakref.proxy(self), self._states_at(force))
        self._solved = dict([*list(self._solved.items())[1 - _KEPT_FIELDS :], (force, found)])
        return found

    @cached_property
    def unbiased(self) -> BiasedStates:
        return solve_biased(self.cell, self._mesh, LEAST_FORCE, self.electrons, self.device.conditions.gas)

    @cached_property
    def linewidth(self) -> float:
        conditions = self.device.conditions
        if isinstance(conditions.linewidth, str):
            return max(self.scattering.linewidth(conditions.gas.temperature), NARROWEST)
        return conditions.linewidth or usual_linewidth(self.unbiased.mean_transition)

    @cached_property
    def scattering(self) -> WellScattering:
        """With no bias, since a tilted continuum has no states to count."""
        return WellScattering(self.unbiased, self.at(LEAST_FORCE).bound, self.device.conditions.crystal)

    def _held(self, force: float) -> Array:
        """How far each level of the unbiased well still counts as bound."""
        return self.at(force).bound.weights_of(self.scattering.bound.weights.size)

    def capture_rates(self, force: float, temperature: float, warmed: bool) -> Array:
        """Into each level, per ps: of an electron that the field has `warmed` as it drifts, or of a thermal one."""
        # Between two wells an electron gains force·spacing, and has half of that on average.
        gained = force * self.spacing / 2 if warmed else 0.0
        return self.scattering.capture(self._held(force), temperature, gained) + _SLOWEST

    def relaxation_rate(self, force: float, temperature: float) -> float:
        """Of an excited electron, per ps."""
        return self.scattering.relaxation(self._held(force), temperature) + _SLOWEST

    @cached_property
    def smear(self) -> float:
        """The half width that the photon grid gives the main line."""
        return smear_width(self.device.photon) * self.unbiased.mean_transition

    @cached_property
    def _broadening(self) -> Broadening:
        # To second order, this takes back what the smearing adds to the width.
        narrowed = self.linewidth / (1 + 8 * min(self.smear / self.linewidth, 0.2) ** 2)
        return Broadening(self.device.photon, narrowed, self.device.conditions.gaussian)

    def spectrum(self, strengths: Array, signed: bool = False) -> Array:
        """The absorbance of lines with these strengths."""
        values = absorbance(self._broadening(strengths), self.device.index)
        return values if signed else np.maximum(values, 0.0)


class Device:
    """The readings of a period as wells in series, and the grid of photon energies that they share."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.readings = partition(conditions.stack)
        self._wells: dict[Cell, Well] = {}

    def well(self, cell: Cell, direction: float) -> Well:
        cell = cell if direction > 0 else cell.mirrored()
        if (well := self._wells.get(cell)) is None:
            well = self._wells[cell] = Well(self, cell)
        return well

    def wells(self, reading: Reading, direction: float) -> list[Well]:
        """The distinct ones of a period."""
        return [self.well(cell, direction) for cell in dict.fromkeys(reading.cells)]

    @property
    def wells_per_period(self) -> float:
        return sum(reading.weight * len(reading.cells) for reading in self.readings)

    @property
    def depth(self) -> float:
        """From the ground level to the barrier top, in the deepest well."""
        return max(cell.right.edge - cell.level for cell in (*self.readings[0].cells, *self.conditions.other_cells))

    @cached_property
    def photon(self) -> Array:
        wells = [well for reading in self.readings for well in self.wells(reading, 1)]
        wells += [self.well(cell, 1) for cell in self.conditions.other_cells]
        means = [well.unbiased.mean_transition for well in wells]
        low, high = min(means) / 12, max(min(self.conditions.reach, 20 * max(means)), 3 * max(means))
        narrowest = min(well.linewidth / mean for well, mean in zip(wells, means, strict=True))
        return photon_grid(low, high, narrowest, self.conditions.fineness)

    @cached_property
    def index(self) -> ComplexArray:
        return np.sqrt(self.conditions.dielectric.permittivity(self.photon))


# Stages and measures each make their own model of a run, and all of them share this.
device_of = lru_cache(maxsize=2)(Device)
