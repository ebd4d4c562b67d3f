"""A well whose bound levels each have a population of their own."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qwip_cli.models.emission.emitter import SUBBANDS, Emitter
from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.emission import dark_emission, level_emission
from qwip_cli.physics.transport.ladder import Steady, thermal_rates, windows, with_continuum

# Per ps: far below any rate that counts, it keeps a level that no chosen mechanism empties from being a trap.
_TRICKLE = 1e-15


@dataclass(frozen=True, eq=False)
class Steps:
    """Absorbances of a node that holds all the bound electrons.

    `moving` is (from, to, photon), with stimulated emission. `leaving` and `photovoltaic` are (level, photon), and
    the first is for the electrons that light lifts straight out of the well, however far they get.
    """

    moving: Array
    leaving: Array
    photovoltaic: Array


@dataclass(frozen=True, eq=False)
class LadderEmitter(Emitter):
    """The nodes are the bound levels, and last the continuum. See Emitter for the shared methods."""

    _latest: dict[bytes, Steady] = field(default_factory=dict)

    @cached_property
    def _log_sheets(self) -> Array:
        """In equilibrium."""
        rungs = self.biased.rungs
        return self.filling.log_sheet_density(rungs.levels) + np.log(rungs.weights)

    @cached_property
    def _bound(self) -> float:
        return float(np.exp(self._log_sheets).sum())

    @cached_property
    def _electrons(self) -> float:
        """With those that drift."""
        return self._bound / float(self.dark.shares[:-1].sum())

    @cached_property
    def _captured(self) -> Array:
        """The share of the captures that ends in each level."""
        count = self._log_sheets.size
        rates = np.pad(self.biased.well.capture_rates(self.biased.states.force, self.temperature), (0, count))[:count]
        return (rates + _TRICKLE) / (rates + _TRICKLE).sum()

    @cached_property
    def _log_escapes(self) -> Array:
        """The rates, (level, 3), of the three parts of `dark_emission`."""
        states, rungs = self.biased.states, self.biased.rungs
        ground = dark_emission(states, self._forward, self.filling, self.drift, self._captured[0]) - self._log_sheets[0]
        captures = self._captured / rungs.weights / self.drift.capture_time
        excited = zip(rungs.levels[1:].tolist(), captures[1:].tolist(), strict=True)
        return np.array([ground, *(level_emission(states, self._forward, self.drift, *each) for each in excited)])

    @cached_property
    def dark(self) -> Steady:
        weights, escapes = self.biased.rungs.weights, np.exp(self._log_escapes)
        falling = self.biased.scattering.falling(self.temperature) * self.times.rate_scale
        falling = np.tril(falling + _TRICKLE, -1) * weights
        between, capture = thermal_rates(falling, self._log_sheets), self._captured / self.drift.capture_time
        # An electron that goes one well ends in the level that it left.
        return Steady(
            with_continuum(between, escapes[:, :2].sum(axis=1), capture), np.append(escapes[:, 2], capture.sum())
        )

    @cached_property
    def log_dark_parts(self) -> Array:
        """Escape is a change from equilibrium, as light is, so each way out counts by what it gains in the end."""
        prospects = self.dark.prospects
        gained = np.log(np.maximum(prospects[-1] - prospects[:-1], 1e-300))
        fluxes = self._log_sheets[:, None] + self._log_escapes + np.outer(gained, (1, 1, 0))
        return np.logaddexp.reduce(fluxes, axis=0) + np.log(self._scale)

    @cached_property
    def steps(self) -> Steps:
        well, rungs = self.biased.well, self.biased.rungs
        count, photon = rungs.weights.size, well.device.photon
        moving, (leaving, photovoltaic) = (
            np.zeros((count + 1, count + 1, photon.size)),
            np.zeros((2, count, photon.size)),
        )
        for n, lines in enumerate(self.biased.level_lines):
            fates, shares = self.fates_of(lines), windows(rungs.levels, rungs.weights, rungs.edge, n, photon)
            upward, free = shares * well.spectrum(lines.strengths[0]), 1 - shares.sum(axis=0)
            moving[n, :-1] += upward
            moving[:-1, n] += upward * rungs.weights[n] / rungs.weights[:, None]
            moving[n, -1] = free * well.spectrum(fates.carried)
            leaving[n] = free * well.spectrum(fates.forward + fates.backward)
            net = np.interp(rungs.levels - rungs.levels[n], photon, fates.photovoltaic / (lines.strengths[0] + 1e-300))
            photovoltaic[n] = free * well.spectrum(fates.photovoltaic, signed=True) + net @ upward
        return Steps(moving, leaving, photovoltaic)

    def _rates(self, photons: Array) -> Array:
        return self.steps.moving @ photons / self._bound

    def lit(self, photons: Array) -> Steady:
        """The latest few are kept."""
        if (key := photons.tobytes()) not in self._latest:
            if len(self._latest) > 2:
                del self._latest[next(iter(self._latest))]
            self._latest[key] = self.dark.lit(self._rates(photons))
        return self._latest[key]

    @property
    def _scale(self) -> float:
        """From a share of all the electrons to one of those that `steps` is for."""
        return self._electrons / self._bound

    def carried(self, photons: Array) -> Array:
        lit = self.lit(photons)
        return self._scale * np.tensordot(lit.worth(lit), self.steps.moving)

    def escaped(self, photons: Array) -> Array:
        lit, steps = self.lit(photons), self.steps
        by_levels = np.tensordot(lit.worth(lit)[:-1, :-1], steps.moving[:-1, :-1]) / self.flights(photons)
        return self._scale * (by_levels + lit.shares[:-1] @ steps.leaving)

    def photovoltaic(self, photons: Array) -> Array:
        return self.photovoltaic_parts(photons).sum(axis=0)

    def photovoltaic_parts(self, photons: Array) -> Array:
        """(level, photon)."""
        return self._scale * self.lit(photons).shares[:-1, None] * self.steps.photovoltaic

    def added(self, photons: Array, under: Array | None = None) -> float:
        before, after = (
            (self.dark, self.lit(photons)) if under is None else (self.lit(under), self.lit(under + photons))
        )
        return self._electrons * float(np.sum(after.worth(before) * self._rates(photons)))

    def flights(self, photons: Array) -> float:
        return max(float(self.lit(photons).prospects[-1]), 1.0)

    def sheets(self, photons: Array) -> Array:
        shares = self.lit(photons).shares
        places = np.append(np.minimum(np.arange(shares.size - 1), SUBBANDS - 1), SUBBANDS - 1)
        return self._electrons * np.bincount(places, shares, SUBBANDS)

    def parts(self, photons: Array) -> Array:
        """`added`, by (from, to, photon). A climb in steps is shared between its first photon and its last."""
        lit = self.lit(photons)
        return self._scale * (lit.worth(self.dark) + self.dark.worth(lit))[..., None] / 2 * self.steps.moving * photons

    def carriers(self, photons: Array) -> Array:
        """`added`, by the node whose electrons carry it."""
        lit, dark, rates = self.lit(photons), self.dark, self._rates(photons)
        return self._electrons * np.array(
            [np.sum(lit.worth(Steady(dark.rates, each)) * rates) for each in np.diag(dark.gains)]
        )
