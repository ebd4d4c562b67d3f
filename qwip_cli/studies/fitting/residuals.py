"""How far a device is from each kind of measurement."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d

from qwip_cli.errors import NoAnswerError, Notice
from qwip_cli.formats.tables.bias_tables import DarkCurrents
from qwip_cli.formats.tables.spectra import MeasuredSpectrum
from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import Array
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.run import Run
from qwip_cli.studies.fitting.measured import POOR_FACTOR, fitted_fields, measured_points
from qwip_cli.studies.fitting.sampling import dark_currents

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

    def misfit(self, residuals: Array) -> str:
        """What is wrong, if the fit is poor."""

    def notices(self, run: Run) -> Iterator[Notice]: ...


@dataclass(frozen=True, eq=False)
class SpectrumMeasurement:
    """Residuals are over the measured height. In arbitrary units, a scale and a constant baseline are fitted."""

    table: MeasuredSpectrum

    @property
    def count(self) -> int:
        return self.table.values.size

    @property
    def nuisances(self) -> int:
        return 0 if self.table.absolute else 2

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

    def _fitted(self, run: Run) -> tuple[Array, float, float]:
        """With the scale and the baseline."""
        found, table = self._spectrum(run), self.table
        curves = {"response": found.responsivity_A_per_W, "absorption": found.absorption}
        curve = curves.get(table.kind, found.well_absorbance)
        shape = self._sign * np.interp(
            table.energies, found.energy_meV, curve * np.sign(curve.max() + curve.min()), 0, 0
        )
        if table.absolute:
            return shape, 1.0, 0.0
        centred = shape - shape.mean()
        scale = max(float(centred @ table.values), 0.0) / (float(centred @ centred) or 1.0)
        baseline = float(table.values.mean() - scale * shape.mean())
        return scale * shape + baseline, scale, baseline

    def residuals(self, run: Run) -> Array:
        return (self.table.values - self._fitted(run)[0]) / self._height

    def fields(self, run: Run) -> dict[str, Any]:
        table, (fitted, scale, baseline) = self.table, self._fitted(run)
        return {
            "spectrum_kind": table.kind,
            "spectrum_unit": "arbitrary" if not table.absolute else "A/W" if table.kind == "response" else "fraction",
            "scale": self._sign * scale,
            "baseline": baseline,
            "energy_meV": table.energies,
            "measured_spectrum": table.values,
            "fitted_spectrum": fitted,
            "spectrum_residual": (table.values - fitted) / self._height,
            "spectrum_rms": float(np.sqrt(np.mean((table.values - fitted) ** 2))) / self._height,
        }

    def misfit(self, residuals: Array) -> str:
        """Neighbouring residuals share what the model misses, and not their noise."""
        whole, missed = np.var(self.table.values / self._height), np.mean(residuals[1:] * residuals[:-1])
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


@dataclass(frozen=True, eq=False)
class CurrentMeasurement:
    """Residuals are ln(measured/fitted), so that every decade counts alike."""

    origin: str
    table: DarkCurrents
    temperature: float | None
    nuisances: int = 0

    @property
    def count(self) -> int:
        return self.table.current.size

    def points(self, run: Run) -> Array:
        return measured_points(run, self.origin, self.table, self.temperature)

    def residuals(self, run: Run) -> Array:
        temperatures, forces, measured = self.points(run)
        return np.log(measured) - np.log(dark_currents(model_of(run), temperatures, forces) + 1e-300)

    def fields(self, run: Run) -> dict[str, Any]:
        return fitted_fields(self.points(run), self.residuals(run))

    def misfit(self, residuals: Array) -> str:
        factor = math.exp(min(math.sqrt(np.mean(residuals**2)), 700))
        return f"The model misses the currents by a factor of {factor:.2g} (rms)" if factor > POOR_FACTOR else ""

    def notices(self, run: Run) -> Iterator[Notice]:
        yield from self.table.notices
        temperatures, forces, _ = self.points(run)
        model = model_of(run).at(force=max(forces.tolist(), key=abs))
        yield from (each for each in model.notices(float(temperatures.max())) if each.invalidates)
