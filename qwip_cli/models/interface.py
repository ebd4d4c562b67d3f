"""The one interface through which stages, studies and reports meet every transport model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.defaults import Defaults
from qwip_cli.physics.constants import Array
from qwip_cli.progress import Progress
from qwip_cli.records.analysis import ExplainResult, ResponseResult
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.run import Run
from qwip_cli.spec.settings import Settings


@dataclass(frozen=True)
class Currents:
    """Current densities in A/cm², positive for a positive field, with their numerical noise floors."""

    dark: float
    photo: float
    dark_floor: float = 0.0
    photo_floor: float = 0.0

    @property
    def total(self) -> float:
        return self.dark + self.photo


@dataclass(frozen=True)
class Refinement:
    """A grid key's value, and the value that doubles its reach. `of_model` marks one that changes the physics."""

    value: float
    refined: float
    of_model: bool = False


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A device under one bias and one illumination. Temperatures are in K and energies in meV.

    The run must hold a design; for currents, also whatever `stages.bands.ready` adds.
    """

    run: Run
    given_force: float | None = None
    given_tau: float | None = None

    def at(self, *, force: float | None = None, tau: float | None = None) -> Self:
        """The same device with another force or τ."""
        return replace(self, given_force=self.given_force if force is None else force, given_tau=tau or self.given_tau)

    @property
    def settings(self) -> Settings:
        return self.run.settings

    @property
    @abstractmethod
    def defaults(self) -> Defaults: ...

    @property
    def force(self) -> float:
        """The mean force on an electron, meV/nm."""
        force = self.settings.force if self.given_force is None else self.given_force
        return self.defaults.force if force is None else force

    @property
    def direction(self) -> float:
        """The sign of a current that flows with the field."""
        return math.copysign(1.0, self.force)

    @property
    def tau(self) -> float:
        return self.given_tau or self.run.spec.transport.tau_ps or self.defaults.tau

    def computed_tau(self) -> float:
        """What the layers give for τ, at the working point; NaN if it is no time that they could give."""
        return math.nan

    @property
    def criterion(self) -> str:
        return self.run.spec.tblip.criterion or self.defaults.criterion

    @property
    def temperatures(self) -> tuple[float, ...]:
        """The temperatures of a sweep."""
        return self.run.spec.sweep.temperature_K or self.defaults.temperatures

    @property
    def working_temperature(self) -> float:
        return self.defaults.working_temperature

    @property
    def band_count(self) -> int:
        """How many flat minibands the `bands` stage solves."""
        return self.run.spec.grid.bands or self.defaults.band_count or self.settings.spanning_count()

    @abstractmethod
    def check_size(self) -> None:
        """Refuse a grid that is too large, before anything is allocated."""

    @abstractmethod
    def refinements(self) -> dict[str, Refinement]:
        """The grids that the currents depend on, by spec key."""

    @property
    @abstractmethod
    def depth(self) -> float:
        """From the ground level to the barrier top."""

    @property
    @abstractmethod
    def design_energy(self) -> float:
        """The requested step; for given layers, the photon that the device is made for."""

    def settle(self, temperature: float, start: Any, in_dark: bool) -> Any:
        """Solve the device, in the dark or in its light, from the `start` that this gave for a neighbouring point.

        Later calls at this temperature use that solution. A model that gains nothing from a start does nothing.
        """
        return None

    @abstractmethod
    def currents(self, temperature: float) -> Currents: ...

    def dark(self, temperature: float) -> float:
        """The dark current alone, where that is cheaper than `currents`."""
        return self.currents(temperature).dark

    def total(self, temperature: float) -> float:
        """The total current alone, where that is cheaper than `currents`."""
        return self.currents(temperature).total

    def noises(self, temperature: float) -> tuple[float, float]:
        """Its own noise and the background's, electrons²/(nm²·ps), for a model that offers "detectivity"."""
        raise NotImplementedError

    @abstractmethod
    def figures(self, temperature: float) -> dict[str, float | Array]:
        """The model's other fields of a sweep, by name, that one temperature gives."""

    def slopes(self, temperature: float) -> dict[str, float]:
        """Those that need the device at other temperatures too."""
        return {}

    @abstractmethod
    def responsivity(self, energy: float, temperature: float) -> tuple[float, float]:
        """The response to weak light of one photon energy, A/W along the field, and its noise floor."""

    @abstractmethod
    def spectrum(self, whole: bool = True) -> SpectrumResult:
        """Absorption and photoresponse at the structure's temperature; if `whole`, with all that a plot shows."""

    @abstractmethod
    def notices(self, temperature: float) -> list[Notice]:
        """What puts the currents at this temperature in doubt."""

    def point_notices(self, temperature: float, told: Collection[str] = ()) -> list[Notice]:
        """Those of `notices` that may come at any one bias and temperature, so that a sweep asks at each.

        Codes that were `told` already need not be looked for.
        """
        return []

    def notices_between(self, coldest: float, warmest: float) -> list[Notice]:
        """The warnings of a result that rests on a range of temperatures. Most models fail first when warm."""
        return self.notices(warmest)

    def explain(self, temperature: float) -> ExplainResult:
        """The photocurrent in parts, for a model that offers "explain"."""
        raise NotImplementedError

    def response(self, temperature: float, progress: Progress) -> ResponseResult:
        """The current that a signal adds, for a model that offers "response"."""
        raise NotImplementedError


def floor_notices(what: str, values: Array, floors: Array, axis: Sequence[float] | Array, unit: str) -> list[Notice]:
    """A warning that names the points at which `values` are smaller than their noise floors."""
    lost = (np.abs(values) < floors).reshape(-1, len(axis)).any(axis=0)
    if not lost.any():
        return []
    low, high = np.min(np.asarray(axis)[lost]), np.max(np.asarray(axis)[lost])
    where = f"at {low:g} {unit}" if low == high else f"at {lost.sum()} points from {low:g} to {high:g} {unit}"
    text = f"The {what} {where} is below the noise floor, and means nothing."
    return [Notice("below-noise-floor", f"{text} Leave {'it' if low == high else 'those'} out.")]
