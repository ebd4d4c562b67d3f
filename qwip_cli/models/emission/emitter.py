"""What one well emits, in the dark and under light."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.models.emission.lifetimes import Lifetimes
from qwip_cli.models.emission.wells import BiasedWell
from qwip_cli.physics.constants import BOLTZMANN, Array
from qwip_cli.physics.optics.open_well import Lines
from qwip_cli.physics.structure.filling import Filling
from qwip_cli.physics.transport.emission import Drift, Fates, Passage, dark_emission, photoelectron_fates

SUBBANDS = 8


@dataclass(frozen=True, eq=False)
class Emitter:
    """One well at one field and temperature, whose electrons stay in equilibrium. Fluxes are over `wells_travelled`.

    The product of `photons` with an absorbance is a flux. `escaped`, `carried` and `photovoltaic` are the
    absorbances with those fates, for a little more light than `photons`.
    """

    biased: BiasedWell
    drift: Drift
    times: Lifetimes

    @property
    def temperature(self) -> float:
        return self.drift.thermal_energy / BOLTZMANN

    @cached_property
    def filling(self) -> Filling:
        return self.biased.states.filling(self.temperature)

    @cached_property
    def _forward(self) -> Passage:
        return Passage(self.biased.forward, self.drift.thermal_energy)

    @cached_property
    def _passages(self) -> tuple[Passage, Passage]:
        return Passage(self.biased.backward, self.drift.thermal_energy), self._forward

    @cached_property
    def log_dark_parts(self) -> Array:
        return dark_emission(self.biased.states, self._forward, self.filling, self.drift)

    def fates_of(self, lines: Lines) -> Fates:
        photon, force, times = self.biased.well.device.photon, self.biased.states.force, self.times
        return photoelectron_fates(
            lines, photon, self._passages, self.drift, force, times.relaxation, times.given.legacy
        )

    @cached_property
    def fates(self) -> Fates:
        return self.fates_of(self.biased.lines)

    @cached_property
    def _escaped(self) -> Array:
        return self.biased.well.spectrum(self.fates.forward + self.fates.backward)

    @cached_property
    def _carried(self) -> Array:
        return self.biased.well.spectrum(self.fates.carried)

    @cached_property
    def _photovoltaic(self) -> Array:
        return self.biased.well.spectrum(self.fates.photovoltaic, signed=True)

    def escaped(self, photons: Array) -> Array:
        return self._escaped

    def carried(self, photons: Array) -> Array:
        return self._carried

    def photovoltaic(self, photons: Array) -> Array:
        return self._photovoltaic

    def added(self, photons: Array, under: Array | None = None) -> float:
        """The flux that `photons` add by way of the field, in the dark or `under` other light."""
        return float(self._carried @ photons)

    def flights(self, photons: Array) -> float:
        """How often an electron that has escaped drifts to a well, before it settles."""
        return 1.0

    def sheets(self, photons: Array) -> Array:
        """The electrons in the first subband, the second, and so on. The last takes the rest."""
        states = self.biased.states
        held = self.filling.sheet_density(states.energies) * states.owned
        return np.bincount(np.minimum(np.arange(held.size), SUBBANDS - 1), held, SUBBANDS).astype(float)
