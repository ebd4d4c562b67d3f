"""A pixel that integrates its current, and the least change of the scene that it can see."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Pixel:
    """`area` is in nm² and `longest` in ps. The capacity and the read noise are in electrons."""

    area: float
    longest: float
    capacity: float | None
    read_noise: float

    def integration(self, flux: float) -> float:
        """The time for which it collects a flux, in electrons/(nm²·ps)."""
        return min(self.longest, self.capacity / (abs(flux) * self.area)) if self.capacity and flux else self.longest

    def netd(self, time: float, noise_density: float, slope: float) -> float:
        """K: the noise in a bandwidth of 1/(2·time), with the read noise, over the flux's rise per kelvin of scene.

        Eq. (N6).
        """
        noise = math.sqrt(noise_density * self.area * time / 2 + self.read_noise**2)
        signal = abs(slope) * self.area * time
        return noise / signal if signal > 1e-200 else math.nan
