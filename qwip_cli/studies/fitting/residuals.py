"""What a fit asks of a measurement, and how far a device is from a measured spectrum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d

from qwip_cli.errors import NoAnswerError, Notice
from qwip_cli.formats.tables.spectra import MeasuredSpectrum
from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import Array
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.run import Run

# A fit is poor if it leaves this share of a spectrum's signal, beyond the noise.
_POOR_SHARE = 0.2
# A peak is placed on the readings above this share of the highest, after smoothing over this share of them all.
_TOP, _SMOOTHED = 0.7, 0.01
_FAINT = 0.3


class Measurement(Protocol):
    @property
    def count(self) -> int:
        """The readings."""

    @property
    def nuisances(self) -> int:
        """The values, such as a scale, that are fitted along the way."""

    def residuals(self, run: Run) -> Array:
        """In the order in which neighbours might err alike. A bad fit has an rms of order one."""

    def fields(self, run: Run) -> dict[str, Any]:
        """Its part of the result."""

    def weights(self, run: Run, residuals: Array) -> Array:
        """Factors, up to one, that give all the residuals the same scatter."""

    def barrier_shifts(self, run: Run) -> Array:
        """What the residuals would gain from the uncertainty of the barrier's height."""

    def misfit(self, residuals: Array) -> str:
        """What is wrong, if the fit is poor, by the weighted residuals."""

    def notices(self, run: Run) -> Iterator[Notice]: ...


@dataclass(frozen=True, eq=False)
class SpectrumMeasurement:
    """Residuals are over the measured height. In arbitrary units, a scale and a sloping baseline are fitted."""

    table: MeasuredSpectrum

    @property
    def count(self) -> int:
        return self.table.values.size

    @property
    def nuisances(self) -> int:
        return 0 if self.table.absolute else 3

    @cached_property
    def _smoothed(self) -> Array:
        return uniform_filter1d(self.table.values, 1 + 2 * round(_SMOOTHED * self.count / 2))

    @cached_property
    def _sign(self) -> float:
        """A photocurrent may have been recorded with either."""
        low, high = self._smoothed.min(), self._smoothed.max()
        return -1.0 if self.table.kind == "response" and -low > high else 1.0

    @cached_property
    def _height(self) -> float:
        return float(np.ptp(self._smoothed)) or float(np.ptp(self.table.values))

    @cached_property
    def peak(self) -> float:
        above = self._sign * self._smoothed - (self._sign * self._smoothed).min()
        return float(np.average(self.table.energies, weights=np.maximum(above - _TOP * self._height, 0) + 1e-300))

    def _spectrum(self, run: Run) -> SpectrumResult:
        found = model_of(run).spectrum(whole=False)
        if self.table.kind == "response" and math.isnan(found.peak_responsivity_A_per_W):
            raise NoAnswerError(next(each.message for each in found.warnings if each.code == "outside-model"))
        return found

    def peak_miss(self, run: Run) -> float:
        """ln of the model's peak energy over the measured one."""
        found = self._spectrum(run)
        return math.log((found.peak_meV if self.table.kind == "response" else found.absorption_peak_meV) / self.peak)

    def lines_seen(self, run: Run) -> int:
        """How many of the model's strong lines lie within the readings."""
        found, (low, high) = self._spectrum(run), self.table.energies[[0, -1]]
        lines, heights = np.asarray(found.line_meV), np.asarray(found.line_absorption)
        return int(np.sum((low < lines) & (lines < high) & (heights > _FAINT * heights.max())))

    def _straight(self, values: Array) -> tuple[Array, float]:
        """The straight line in the photon's energy that is nearest to them, and its slope."""
        offsets = self.table.energies - self.table.energies.mean()
        slope = float(offsets @ values / (offsets @ offsets))
        return values.mean() + slope * offsets, slope

    def _fitted(self, run: Run) -> tuple[Array, float, float, float]:
        """With the scale, and the baseline's mean and slope."""
        found, table = self._spectrum(run), self.table
        curves = {"response": found.responsivity_A_per_W, "absorption": found.absorption}
        curve = curves.get(table.kind, found.well_absorbance)
        shape = self._sign * np.interp(
            table.energies, found.energy_meV, curve * np.sign(curve.max() + curve.min()), 0, 0
        )
        if table.absolute:
            return shape, 1.0, 0.0, 0.0
        curved = shape - self._straight(shape)[0]
        scale = max(float(curved @ table.values), 0.0) / (float(curved @ curved) or 1.0)
        baseline, slope = self._straight(table.values - scale * shape)
        return scale * shape + baseline, scale, float(baseline.mean()), slope

    def residuals(self, run: Run) -> Array:
        return (self.table.values - self._fitted(run)[0]) / self._height

    def fields(self, run: Run) -> dict[str, Any]:
        table, (fitted, scale, baseline, slope) = self.table, self._fitted(run)
        return {
            "spectrum_kind": table.kind,
            "spectrum_unit": "arbitrary" if not table.absolute else "A/W" if table.kind == "response" else "fraction",
            "scale": self._sign * scale,
            "baseline": baseline,
            "baseline_per_meV": slope,
            "energy_meV": table.energies,
            "measured_spectrum": table.values,
            "fitted_spectrum": fitted,
            "spectrum_residual": (table.values - fitted) / self._height,
            "spectrum_rms": float(np.sqrt(np.mean((table.values - fitted) ** 2))) / self._height,
        }

    def weights(self, run: Run, residuals: Array) -> Array:
        return np.ones(self.count)

    def barrier_shifts(self, run: Run) -> Array:
        return np.zeros(self.count)

    def misfit(self, residuals: Array) -> str:
        """Neighbouring residuals share what the model misses, and not their noise."""
        above = self.table.values - (0 if self.table.absolute else self._straight(self.table.values)[0])
        whole, missed = np.var(above / self._height), np.mean(residuals[1:] * residuals[:-1])
        noise = np.mean(residuals**2) - missed
        chance = 3 * noise / math.sqrt(self.count)
        if whole - noise < 2 * chance:
            return "The spectrum shows no line above its noise"
        share = math.sqrt(max(missed - chance, 0) / (whole - noise))
        return f"The model misses {min(share, 1):.0%} of the spectrum's shape" if share > _POOR_SHARE else ""

    def notices(self, run: Run) -> Iterator[Notice]:
        yield from self.table.notices
        found, spec = self._spectrum(run), run.spec
        yield from found.warnings
        unstated = {
            f"{found.temperature_K:.3g} K (physics.temperature_K)": spec.physics.temperature_K is None,
            f"{found.field_V_per_cm:.4g} V/cm (transport.bias_V)": run.settings.force is None and found.field_V_per_cm,
        }
        if any(unstated.values()):
            listed = " and ".join(text for text, missing in unstated.items() if missing)
            yield Notice("table-assumed", f"The spectrum is taken at the default {listed}. Give your own.")
