"""What the models of real detectors share: their temperatures, and the figures that follow from their noise."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.interface import Model, Refinement
from qwip_cli.models.shared.light import Light
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.camera import Pixel

_AMPERE_NOISE = unit.A_PER_CM2 * math.sqrt(1e12 / unit.PER_CM2)  # √(electrons²/(nm²·ps)) in 1 A/(cm·√Hz)
# The default sweep is the paper's 4 to 40 K, times the confining height in units of this, meV.
_SWEEP_HEIGHT = 60


@dataclass(frozen=True, eq=False)
class Detector(Model):
    """A model in absolute units."""

    NEEDS_BANDS = False
    HOLD = "peak"

    @property
    def default_temperatures(self) -> tuple[float, ...]:
        scale = min(max(round(self.settings.structure.confinement / _SWEEP_HEIGHT), 1), 10)
        return tuple(float(scale * step) for step in range(4, 41))

    @property
    def working_temperature(self) -> float:
        return self.settings.structure.temperature

    def refinements(self) -> dict[str, Refinement]:
        fineness = self.run.spec.grid.fineness
        return {"grid.fineness": Refinement(fineness, min(2 * fineness, 16))}

    @property
    def scan_outputs(self) -> tuple[str, ...]:
        usual = ("tblip", "spectrum", "detectivity")
        return (*usual, "netd") if self.run.spec.camera else usual

    @abstractmethod
    def spectral_response(self, temperature: float) -> tuple[Light, Array]:
        """Electrons through the circuit for each meV of incident light, on that light's grid."""

    @abstractmethod
    def cold_notices(self, temperature: float) -> list[Notice]:
        """Those of `notices` that come as the detector cools."""

    def notices_between(self, coldest: float, warmest: float) -> list[Notice]:
        warm = self.notices(warmest)
        told = {notice.code for notice in warm}
        return warm + [notice for notice in self.cold_notices(coldest) if notice.code not in told]

    def responsivity(self, energy: float, temperature: float) -> tuple[float, float]:
        light, response = self.spectral_response(temperature)
        return float(np.interp(energy, light.photon, response, 0.0, 0.0)) * unit.A_PER_W, 0.0

    def _camera_figures(self, temperature: float) -> dict[str, float]:
        if (camera := self.run.spec.camera) is None:
            return {}
        area, longest = self.run.spec.transport.area_um2 * unit.UM2, camera.integration_ms * unit.MILLISECOND
        pixel = Pixel(area, longest, camera.well_capacity_e, camera.read_noise_e)
        light, response = self.spectral_response(temperature)
        time = pixel.integration(self.total(temperature) * unit.A_PER_CM2)
        netd = pixel.netd(
            time, sum(self.noises(temperature)), float((response * light.photon) @ light.background_slope)
        )
        return {"netd_mK": 1e3 * netd, "integration_ms": time / unit.MILLISECOND}

    @property
    def bound_levels(self) -> float:
        """Of the first well under its bias, for a model that OFFERS "ladder". A fading one counts in part."""
        raise NotImplementedError

    def signal_to_noise(self, energy: float, intensities_W_per_cm2: Array, temperature: float) -> Array:
        """In one hertz, with the signal's own noise, for a model that OFFERS "ladder"."""
        raise NotImplementedError

    def noise_figures(self, temperature: float, responsivity: float) -> dict[str, float | Array]:
        """Noise, NEP, D* and any NETD, for a responsivity in A/W. Eq. (N5)."""
        own, background = self.noises(temperature)
        noises = np.sqrt([own + background, own, background]) / _AMPERE_NOISE
        detectivities = np.divide(abs(responsivity), noises, out=np.full(3, np.nan), where=noises > 0)
        noise = noises[0] * math.sqrt(self.run.spec.transport.area_um2 * 1e-8)
        return {
            "responsivity_A_per_W": responsivity,
            "noise_A_per_rtHz": noise,
            "nep_W_per_rtHz": noise / abs(responsivity) if noise and abs(responsivity) > 1e-200 else math.nan,
            "detectivity_jones": detectivities[0],
            "detectivity_dark_jones": detectivities[1],
            "detectivity_background_jones": detectivities[2],
        } | self._camera_figures(temperature)
