"""Least squares over spec keys: first to the measured peak, then to every reading, and from elsewhere if that fails."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from qwip_cli.physics.constants import Array
from qwip_cli.progress import Progress
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import designed, with_coupler
from qwip_cli.studies.fitting.measured import BiasMeasurement
from qwip_cli.studies.fitting.residuals import Measurement, SpectrumMeasurement
from qwip_cli.studies.fitting.uncertainty import scatter
from qwip_cli.studies.measures import POINT_ERRORS

# Bounds further apart than this ratio are spanned in the logarithm.
_WIDE = 5.0
_DECADES = 1e-4
# The step of the slopes, as a share of the bounds.
_STEP = 3e-3
# A descent ends at a step, or a relative gain, this small.
_CLOSE = 1e-3
# The grids ripple a spectrum by some thousandths. So the last slopes are taken over steps that change the residuals
# by this much (rms), though no longer than the second share of the bounds.
_CLEAR_CHANGE, _LONGEST = 0.03, 0.1
# A peak this close to the measured one, in ln(energy), overlaps it.
_NEAR = 0.01
# The residual of each reading where the device has no result.
_NO_RESULT = 1e3
_PEAK_STEPS, _MOST_STEPS, _ROUNDS, _USUAL_SOLVES = 5, 25, 4, 15
_SAMPLES_PER_KEY = 6
# A factor on dark currents is tried where they are missed by this much (rms, in the logarithm). It is kept if it
# leaves no more than the second share of that, and is no further from one than the textbooks' formulas are apart.
_SYSTEMATIC, _CLEAR_GAIN, _LARGEST_FACTOR = 0.15, 0.8, 15.0


@dataclass(frozen=True, eq=False)
class Bounds:
    """Keys, each placed by a position from 0 to 1."""

    keys: Sequence[str]
    low: Array
    high: Array

    @property
    def _offsets(self) -> Array:
        """A resistance or a floor may lie decades under its upper bound. With these, zero has a logarithm too."""
        return _DECADES * self.high * np.array(["circuit." in key.lower() for key in self.keys]) * (self.low == 0)

    @property
    def _logarithmic(self) -> np.ndarray:
        return (self.low + self._offsets > 0) & (self.high > _WIDE * self.low)

    def _straight(self, values: Array) -> Array:
        return np.log(values + self._offsets, out=np.array(values, float), where=self._logarithmic)

    def position(self, values: Array) -> Array:
        """The middle for NaN, and just inside for a value beyond its bounds."""
        low, high = self._straight(self.low), self._straight(self.high)
        inside = (self._straight(np.clip(values, self.low, self.high)) - low) / (high - low)
        return np.clip(np.nan_to_num(inside, nan=0.5), 0.02, 0.98)

    def values(self, position: Array) -> Array:
        straight = self._straight(self.low) * (1 - position) + self._straight(self.high) * position
        return np.clip(
            np.exp(straight, out=straight.copy(), where=self._logarithmic) - self._offsets, self.low, self.high
        )

    def slopes(self, position: Array) -> Array:
        """Of the values, with position."""
        span = self._straight(self.high) - self._straight(self.low)
        return span * np.where(self._logarithmic, self.values(position) + self._offsets, 1.0)

    def settings(self, position: Array) -> Mapping[str, float]:
        return dict(zip(self.keys, self.values(position).tolist(), strict=True))


def _slopes(function: Callable[[Array], Array], position: Array) -> Array:
    """By steps towards the middle, or away from it where that meets a device with no result."""
    here, columns = function(position), []
    for step in np.diag(np.where(position > 0.5, -_STEP, _STEP)):
        step = -step if np.max(function(position + step)) >= _NO_RESULT else step
        columns.append((function(position + step) - here) / step.sum())
    return np.transpose(columns)


def _wide_slopes(function: Callable[[Array], Array], position: Array, rough: Array) -> Array:
    """By central differences along the axes of the `rough` slopes, each over a length of its own."""
    _, sizes, axes = np.linalg.svd(rough / math.sqrt(len(rough)), full_matrices=False)
    moves, changes = [], []
    for size, axis in zip(sizes, axes, strict=True):
        length = np.clip(_CLEAR_CHANGE / (size + 1e-12), _STEP / 3, _LONGEST)
        ends = [np.clip(position + sign * length * axis, 0, 1) for sign in (1, -1)]
        ahead, behind = (end if np.max(function(end)) < _NO_RESULT else position for end in ends)
        moves.append(ahead - behind)
        changes.append(function(ahead) - function(behind))
    return np.linalg.lstsq(np.array(moves), np.array(changes))[0].T


def _descend(function: Callable[[Array], Array], start: Array) -> Array:
    # Positions are moved to lie from 1 to 2, since scipy sizes its first step and its last by their own size.
    found = least_squares(
        lambda x: function(x - 1),
        start + 1,
        lambda x: _slopes(function, x - 1),
        (1, 2),
        xtol=_CLOSE,
        ftol=_CLOSE,
        gtol=1e-14,
        max_nfev=_MOST_STEPS,
    )
    return found.x - 1


@dataclass
class Calibration:
    run: Run
    bounds: Bounds
    measurements: Sequence[Measurement]
    progress: Progress
    _residuals: dict[bytes, list[Array]] = field(default_factory=dict)
    _earlier: int = 0

    def device(self, position: Array) -> Run:
        return with_coupler(designed(self.run.changed(self.bounds.settings(position))))

    def residuals(self, position: Array) -> list[Array]:
        """Of each measurement."""
        if (key := np.round(position, 12).tobytes()) not in self._residuals:
            found = [np.full(each.count, _NO_RESULT) for each in self.measurements]
            with suppress(*POINT_ERRORS):
                device = self.device(position)
                found = [np.nan_to_num(each.residuals(device), nan=_NO_RESULT) for each in self.measurements]
            self._residuals[key] = found
            done = self._earlier + len(self._residuals)
            self.progress(done, max(done + 3, _USUAL_SOLVES * len(self.bounds.keys)))
        return self._residuals[key]

    def weights(self, position: Array) -> list[Array]:
        """Within each measurement."""
        if np.max(self.residuals(position)[0]) >= _NO_RESULT:
            return [np.ones(each.count) for each in self.measurements]
        run = self.run.changed(self.bounds.settings(position))
        pairs = zip(self.measurements, self.residuals(position), strict=True)
        return [each.weights(run, residuals) for each, residuals in pairs]

    def weighted_residuals(self, position: Array) -> list[Array]:
        return list(map(np.multiply, self.residuals(position), self.weights(position)))

    def misfits(self, position: Array) -> list[str]:
        pairs = zip(self.measurements, self.weighted_residuals(position), strict=True)
        return list(filter(None, (each.misfit(residuals) for each, residuals in pairs)))

    def _scatters(self, position: Array) -> Array:
        pairs = zip(self.measurements, self.weighted_residuals(position), strict=True)
        return np.array([scatter(residuals, each.nuisances) for each, residuals in pairs])

    def _all_weights(self, position: Array) -> Array:
        """Those that scale every residual to the least scatter."""
        scatters = self._scatters(position)
        return np.concatenate(list(map(np.multiply, self.weights(position), scatters.min() / scatters)))

    def _cost(self, position: Array) -> float:
        return sum(math.log(np.mean(each**2) + 1e-300) for each in self.residuals(position))

    def _to_peak(self, start: Array) -> Array:
        """The nearest position whose peak overlaps the measured one. Lines that do not overlap give no slope."""
        spectrum = next((each for each in self.measurements if isinstance(each, SpectrumMeasurement)), None)
        if spectrum is None:
            return start
        position = start
        with suppress(*POINT_ERRORS):
            for _ in range(_PEAK_STEPS):
                if abs(miss := spectrum.peak_miss(self.device(position))) < _NEAR:
                    break
                steps = np.diag(np.where(position > 0.5, -3 * _STEP, 3 * _STEP))
                slopes = np.array(
                    [(spectrum.peak_miss(self.device(position + each)) - miss) / each.sum() for each in steps]
                )
                # A key that has reached its bound leaves the rest to the others.
                slopes *= np.abs(position - 0.5 - 1e-6 * np.sign(miss * slopes)) < 0.48
                if slopes @ slopes < _NEAR**2:
                    break
                position = np.clip(position - miss * slopes / (slopes @ slopes), 0.02, 0.98)
        return position

    def _weighted(self, position: Array, weights: Array) -> Array:
        found = np.concatenate(self.residuals(position))
        return found if np.max(found) >= _NO_RESULT else found * weights

    def _polished(self, position: Array) -> Array:
        """Readings are weighted by their scatter, which is found again as the fit improves."""
        for _ in range(_ROUNDS):
            weights = self._all_weights(position)
            position = _descend(partial(self._weighted, weights=weights), position)
            if np.ptp(np.log(self._all_weights(position) / weights)) < 0.2:
                break
        return position

    def _settled(self, position: Array) -> tuple[Array, list[Array]]:
        """With each measurement's slopes, (reading, key). Short steps can stall on a ripple in a long valley."""
        scatters, counts = self._scatters(position), [each.count for each in self.measurements]
        function = partial(self._weighted, weights=self._all_weights(position))
        slopes = _slopes(function, position)
        for _ in range(_ROUNDS):
            slopes, before = _wide_slopes(function, position, slopes), slopes
            step = -np.linalg.lstsq(slopes, function(position), rcond=1e-4)[0]
            trial = np.clip(position + step / max(np.abs(step).max() / (2 * _LONGEST), 1), 0, 1)
            gain = np.sum(function(position) ** 2) - np.sum(function(trial) ** 2)
            position = trial if gain > 0 else position
            weakest = [np.linalg.svd(each, compute_uv=False)[-1] + 1e-12 for each in (slopes, before)]
            if gain < scatters.min() ** 2 and abs(math.log(weakest[0] / weakest[1])) < 0.2:
                break
        parts = np.split(slopes, np.cumsum(counts)[:-1])
        return position, list(map(np.multiply, parts, scatters / scatters.min()))

    def descended(self, start: Array) -> tuple["Calibration", Array]:
        """The nearest best position; with a free factor on the dark currents, if they demand one."""
        found = self._polished(self._to_peak(start))
        scatters = np.sqrt([np.mean(each**2) for each in self.weighted_residuals(found)])
        measurements = [
            each.with_free_factor(self.run) if isinstance(each, BiasMeasurement) and rms > _SYSTEMATIC else each
            for each, rms in zip(self.measurements, scatters, strict=True)
        ]
        freed = [n for n, each in enumerate(measurements) if isinstance(each, BiasMeasurement) and each.nuisances]
        if not freed or np.max(self.residuals(found)[0]) >= _NO_RESULT:
            return self, found
        other = replace(self, measurements=measurements, _residuals={}, _earlier=len(self._residuals))
        position = other._polished(found)
        gains = np.sqrt([np.mean(each**2) for each in other.weighted_residuals(position)])[freed] / scatters[freed]
        factors = [each.factor(other.device(position)) for each in measurements if isinstance(each, BiasMeasurement)]
        if gains.max() < _CLEAR_GAIN and np.abs(np.log(factors)).max() < math.log(_LARGEST_FACTOR):
            return other, position
        self._earlier = len(other._residuals)
        return self, found

    def best(self, found: Array) -> tuple[Array, list[Array]]:
        """From a descent's end: the position, and the slopes of the weighted residuals there, (reading, key)."""
        if self.misfits(found):
            from scipy.stats import qmc

            samples = qmc.LatinHypercube(found.size, rng=0).random(_SAMPLES_PER_KEY * found.size)
            found = min(found, self._polished(min(samples, key=self._cost)), key=self._cost)
        return self._settled(found)
