"""What the models of real detectors share: their temperatures, and the figures that follow from their noise."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from qwip_cli.errors import Notice, with_new_codes
from qwip_cli.models.interface import Model, Refinement
from qwip_cli.models.shared.light import Light
from qwip_cli.models.shared.response import detector_response
from qwip_cli.models.shared.terminals import Modulation
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.transport.camera import Pixel
from qwip_cli.progress import Progress
from qwip_cli.records.analysis import ResponseResult

AMPERE_NOISE = unit.A_PER_CM2 * math.sqrt(1e12 / unit.PER_CM2)  # √(electrons²/(nm²·ps)) in 1 A/(cm·√Hz)
# The step of a conductance, as a share of the bias or of k_BT.
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Detector(Model):
    """A model in absolute units. `oscillator` shines besides all that the spec gives."""

    oscillator: Signal | None = None

    def refinements(self) -> dict[str, Refinement]:
        fineness = self.run.spec.grid.fineness
        found = {"grid.fineness": Refinement(fineness, min(2 * fineness, 16))}
        if (coupler := self.settings.coupler) and coupler.meshes:
            # A mesh that cannot be finer is set beside a coarser one, which overrates its error.
            finer = (replace(each, order=coupler.order + 1) for each in self.settings.couplers)
            fits = coupler.order < 8 and all(each.is_meshable for each in finer)
            found["coupler.order"] = Refinement(coupler.order, coupler.order + 1 if fits else max(coupler.order - 1, 2))
        return found

    @abstractmethod
    def spectral_response(self, temperature: float) -> tuple[Light, Array]:
        """Electrons through the circuit for each meV of incident light, on that light's grid."""

    @abstractmethod
    def activation_energy(self, temperature: float) -> float:
        """The slope of the Arrhenius plot, -d ln J/d(1/k_BT), meV."""

    def slopes(self, temperature: float) -> dict[str, float]:
        return {"activation_meV": self.activation_energy(temperature)}

    @abstractmethod
    def cold_notices(self, temperature: float) -> list[Notice]:
        """Those of `notices` that come as the detector cools."""

    def notices_between(self, coldest: float, warmest: float) -> list[Notice]:
        return with_new_codes(self.notices(warmest), self.cold_notices(coldest))

    @abstractmethod
    def response_peak(self, temperature: float) -> float:
        """The photon's energy there."""

    @cached_property
    def _nudged(self) -> tuple[Self, Self]:
        """Under a little less bias, and a little more."""
        step = _NUDGE * max(abs(self.force), unit.BOLTZMANN * self.working_temperature / self.settings.biased_length)
        return self.at(force=self.force - step), self.at(force=self.force + step)

    @property
    def amperes(self) -> float:
        """The A/cm² over the detector's whole area, for an electron per nm² and ps through its wells. Eq. (K10)."""
        return self.settings.electrical_share / unit.A_PER_CM2

    @abstractmethod
    def scene_over_beam(self, temperature: float) -> Array:
        """How much more of the background than of a beam the wells take, on the grid of `spectral_response`."""

    def conductance(self, temperature: float, in_dark: bool = False) -> float:
        """dJ/dV, electrons per nm² and ps for each mV."""
        lower, higher = self._nudged
        currents = [each.dark(temperature) if in_dark else each.total(temperature) for each in self._nudged]
        millivolts = (higher.force - lower.force) * self.settings.biased_length
        return (currents[1] - currents[0]) * unit.A_PER_CM2 / millivolts

    def without_signal(self) -> Self:
        if self.run.spec.signal.intensity_W_per_cm2 is None:
            return replace(self, oscillator=None) if self.oscillator else self
        return replace(self, run=self.run.changed({"signal.intensity_W_per_cm2": None}), oscillator=None)

    def signal_currents(self, signals: Iterable[Signal], temperature: float) -> Iterator[float]:
        """The A/cm² that each signal adds, whatever its strength, for a model that offers "response".

        Each is solved from the one before. Where several states exist that chooses one, so go from weak to strong.
        """
        raise NotImplementedError

    def response(self, temperature: float, progress: Progress) -> ResponseResult:
        """Under the background alone: the spec's own signal is the one that is varied."""
        quiet = self.without_signal()

        def currents(signals: Iterable[Signal]) -> Array:
            # Nothing is subtracted, so the noise floors are zero.
            return np.outer(list(quiet.signal_currents(signals, temperature)), (1.0, 0.0))

        def notices(signal: Signal | None) -> list[Notice]:
            return (replace(quiet, oscillator=signal) if signal else quiet).notices(temperature)

        return detector_response(self, temperature, currents, notices, progress)

    def modulation(self, temperature: float, energy: float) -> Modulation:
        """For a signal of this photon energy, and a model that offers "bandwidth"."""
        raise NotImplementedError

    def band_edges(self, temperature: float) -> dict[str, Any]:
        """The fields of BetweenContacts, if the model has contacts."""
        return {}

    def responsivity(self, energy: float, temperature: float) -> tuple[float, float]:
        light, response = self.spectral_response(temperature)
        return float(np.interp(energy, light.photon, response, 0.0, 0.0)) * unit.A_PER_W, 0.0

    def _camera_figures(self, temperature: float) -> dict[str, float]:
        if (camera := self.run.spec.camera) is None:
            return {}
        area, longest = self.run.spec.area_um2 * unit.UM2, camera.integration_ms * unit.MILLISECOND
        pixel = Pixel(area, longest, camera.well_capacity_e, camera.read_noise_e)
        light, response = self.spectral_response(temperature)
        time = pixel.integration(self.total(temperature) * unit.A_PER_CM2)
        slope = float((response * self.scene_over_beam(temperature) * light.photon) @ light.background_slope)
        netd = pixel.netd(time, sum(self.noises(temperature)), slope)
        return {"netd_mK": 1e3 * netd, "integration_ms": time / unit.MILLISECOND}

    def noise_figures(self, temperature: float, responsivity: float) -> dict[str, float | Array]:
        """Noise, NEP, D* and any NETD, for a responsivity in A/W. Eq. (N5)."""
        own, background = self.noises(temperature)
        noises = np.sqrt([own + background, own, background]) / AMPERE_NOISE
        detectivities = np.divide(abs(responsivity), noises, out=np.full(3, np.nan), where=noises > 0)
        noise = noises[0] * math.sqrt(self.run.spec.area_um2 * 1e-8)
        return {
            "responsivity_A_per_W": responsivity,
            "noise_A_per_rtHz": noise,
            "nep_W_per_rtHz": noise / abs(responsivity) if noise and abs(responsivity) > 1e-200 else math.nan,
            "detectivity_jones": detectivities[0],
            "detectivity_dark_jones": detectivities[1],
            "detectivity_background_jones": detectivities[2],
        } | self._camera_figures(temperature)
