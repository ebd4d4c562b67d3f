"""A model's values at many measured points, in a bounded number of solves."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from qwip_cli.models.interface import Model
from qwip_cli.physics.constants import Array

# A positive value of a model under its bias, at a temperature.
Figure = Callable[[Model, float], float]

# Up to this many distinct fields and points, each point is solved. Beyond, a grid of fields and temperatures is.
_EXACT_FIELDS, _EXACT_POINTS = 40, 300
_GRID_FIELDS, _GRID_TEMPERATURES = 16, 10
# Behind a resistance, √F is sampled at so many points, from this share of its highest.
_LOADED_FIELDS, _LEAST_ROOT = 8, 0.1
_BISECTIONS = 50


def _nodes(values: Array, most: int) -> tuple[Array, Array]:
    """Nodes that span the values, and the weights (value, node) of a cubic spline through them."""
    nodes, places = np.unique(values, return_inverse=True)
    if nodes.size <= 3:
        return nodes, np.eye(nodes.size)[places]
    nodes = nodes if nodes.size <= most else np.linspace(nodes[0], nodes[-1], most)
    return nodes, make_interp_spline(nodes, np.eye(nodes.size))(values)


def _logs(model: Model, figure: Figure, forces: Array, temperatures: Array) -> Array:
    """ln of the figure, (force, point). It is nearly straight in 1/T."""
    # A thermometer's jitter needs few nodes.
    inverses, weights = _nodes(1 / temperatures, _GRID_TEMPERATURES if np.ptp(np.log(temperatures)) > 0.1 else 4)
    models = [model.at(force=force) for force in forces.tolist()]
    return np.log([[figure(each, 1 / inverse) + 1e-300 for inverse in inverses] for each in models]) @ weights.T


def _sides(forces: Array) -> list[tuple[np.ndarray, float]]:
    """The points of each sign of bias that there is, with that sign."""
    return [(side, sign) for side, sign in ((forces >= 0, 1.0), (forces < 0, -1.0)) if side.any()]


def sampled(model: Model, figure: Figure, temperatures: Array, forces: Array) -> Array:
    """The figure at each point. Where they are many, its logarithm is taken as smooth in √F."""
    pairs, places = np.unique([forces, temperatures], axis=1, return_inverse=True)
    if pairs.shape[1] <= _EXACT_POINTS and np.unique(forces).size <= _EXACT_FIELDS:
        biased = {force: model.at(force=force) for force in set(forces.tolist())}
        return np.array([figure(biased[force], temperature) for force, temperature in pairs.T.tolist()])[places.ravel()]
    values = np.empty(forces.size)
    for side, sign in _sides(forces):
        roots, weights = _nodes(np.sqrt(sign * forces[side]), _GRID_FIELDS)
        values[side] = np.exp(np.sum(weights.T * _logs(model, figure, sign * roots**2, temperatures[side]), axis=0))
    return values


def _conductance(model: Model, temperature: float) -> float:
    return abs(model.dark(temperature) / model.force)


def dark_currents(model: Model, temperatures: Array, forces: Array) -> Array:
    """Magnitudes, A/cm², at forces other than zero."""
    return np.abs(forces) * sampled(model, _conductance, temperatures, forces)


class LoadedCurves:
    """A detector's own dark curves up to the applied `forces`, from which any series resistance's follow.

    Behind a resistance R, the detector's own force solves F + RAJ(F)/L = the applied one.
    """

    def __init__(self, model: Model, temperatures: Array, forces: Array) -> None:
        self._applied, self._highest = np.abs(forces), np.empty(forces.size)
        roots = np.linspace(_LEAST_ROOT, 1, _LOADED_FIELDS)
        # ln(J/F) is a spline in √(F/highest): its weights (node), and its values (node, point).
        self._weights, self._logs = make_interp_spline(roots, np.eye(roots.size)), np.empty((roots.size, forces.size))
        for side, sign in _sides(forces):
            self._highest[side] = highest = self._applied[side].max()
            self._logs[:, side] = _logs(model, _conductance, sign * highest * roots**2, temperatures[side])

    def behind(self, resistance: float) -> Array:
        """Magnitudes, A/cm². `resistance` is RA/L, in meV/nm for each A/cm²."""
        low, high = np.zeros(self._applied.size), self._applied
        for _ in range(_BISECTIONS):
            own = (low + high) / 2
            roots = np.maximum(np.sqrt(own / self._highest), _LEAST_ROOT)
            current = own * np.exp(np.sum(self._weights(roots) * self._logs.T, axis=1))
            is_low = own + resistance * current < self._applied
            low, high = np.where(is_low, own, low), np.where(is_low, high, own)
        return np.asarray(current)
