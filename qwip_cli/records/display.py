"""How tables and figures show photons, conditions and shares."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qwip_cli.physics.constants import MEV_MICRON, MEV_PER_THZ, Array
from qwip_cli.records.bandwidth import BandwidthResult
from qwip_cli.records.studies import ToleranceResult

# Above this frequency, THz, people think in wavelengths.
_MID_INFRARED = 15.0
# Of so many modulation frequencies, those are left out at which the response is long flat to this share.
_MANY, _FLAT = 100, 0.05


def reciprocal(value: Any) -> Any:
    """From THz to µm, or back."""
    return MEV_MICRON / MEV_PER_THZ / np.maximum(value, 1e-9)


@dataclass(frozen=True)
class PhotonUnit:
    """Wavelength in µm, or frequency in THz."""

    is_wavelength: bool

    @classmethod
    def near(cls, frequency_THz: float) -> "PhotonUnit":
        """The one that a device for this frequency is shown in."""
        return cls(bool(frequency_THz > _MID_INFRARED))

    @classmethod
    def near_median(cls, frequencies_THz: Array) -> "PhotonUnit":
        """The one for several devices, some or all of which may have failed, and are NaN."""
        return cls.near(float(np.nanmedian(frequencies_THz)) if np.any(frequencies_THz > 0) else 0.0)

    @property
    def other(self) -> "PhotonUnit":
        return PhotonUnit(not self.is_wavelength)

    @property
    def symbol(self) -> str:
        return "µm" if self.is_wavelength else "THz"

    @property
    def label(self) -> str:
        return "Wavelength (µm)" if self.is_wavelength else "Frequency (THz)"

    def of(self, frequency_THz: Any) -> Any:
        return reciprocal(frequency_THz) if self.is_wavelength else frequency_THz


def photon_text(frequency_THz: float, form: str = ".3g") -> str:
    """With its unit."""
    unit = PhotonUnit.near(frequency_THz)
    return f"{unit.of(frequency_THz):{form}} {unit.symbol}"


def condition(value: float | None) -> str:
    """A bias or a temperature: as it was typed, or to three digits if it was computed, as a default is."""
    if value is None or not math.isfinite(value):
        return "-"
    typed = math.isclose(float(f"{value:.5g}"), value, rel_tol=1e-12)
    return f"{value if typed else float(f'{value:.3g}'):g}"


def variance_shares(found: ToleranceResult) -> dict[str, Array]:
    """Each error's share, under the short name of each figure that was sampled."""
    shares = {
        "peak": found.peak_share,
        "spacing": found.spacing_share,
        "T_blip": found.tblip_share,
        "R": found.responsivity_share,
        "R0A": found.r0a_share,
        "D*": found.detectivity_share,
    }
    return {name: values for name, values in shares.items() if values is not None}


def around_the_fall(found: BandwidthResult) -> np.ndarray:
    """The places, in rising order, of the frequencies around the response's fall. Of a short list, all."""
    order = np.argsort(found.frequency_Hz)
    hertz, responsivity = found.frequency_Hz[order], found.responsivity_A_per_W[order]
    if hertz.size < _MANY or not np.isfinite(found.bandwidth_Hz):
        return order
    changed = hertz[np.abs(responsivity - found.steady_A_per_W) > _FLAT * found.steady_A_per_W]
    lowest, highest = changed.min(initial=found.bandwidth_Hz) / 30, 30 * found.bandwidth_Hz
    around = order[(lowest <= hertz) & (hertz <= highest)]
    return around if around.size > 2 else order
