"""A model's dark current at many measured points, in a bounded number of solves."""

import numpy as np
from scipy.interpolate import make_interp_spline

from qwip_cli.models.interface import Model
from qwip_cli.physics.constants import Array

# Up to this many distinct fields and points, each point is solved. Beyond, a grid of fields and temperatures is.
_EXACT_FIELDS, _EXACT_POINTS = 40, 300
_GRID_FIELDS, _GRID_TEMPERATURES = 16, 10


def _nodes(values: Array, most: int) -> tuple[Array, Array]:
    """Nodes that span the values, and the weights (value, node) of a cubic spline through them."""
    nodes, places = np.unique(values, return_inverse=True)
    if nodes.size <= 3:
        return nodes, np.eye(nodes.size)[places]
    nodes = nodes if nodes.size <= most else np.linspace(nodes[0], nodes[-1], most)
    return nodes, make_interp_spline(nodes, np.eye(nodes.size))(values)


def _interpolated(model: Model, temperatures: Array, forces: Array) -> Array:
    """For forces of one sign. ln(J/F) is smooth in √F and nearly straight in 1/T."""
    roots, by_force = _nodes(np.sqrt(np.abs(forces)), _GRID_FIELDS)
    # A thermometer's jitter needs few nodes.
    inverses, by_temperature = _nodes(1 / temperatures, _GRID_TEMPERATURES if np.ptp(np.log(temperatures)) > 0.1 else 4)
    models = [model.at(force=float(np.sign(forces[0]) * root**2)) for root in roots]
    logs = np.log([[abs(each.dark(1 / inverse) / each.force) + 1e-300 for inverse in inverses] for each in models])
    return np.abs(forces) * np.exp(np.sum((by_force @ logs) * by_temperature, axis=1))


def dark_currents(model: Model, temperatures: Array, forces: Array) -> Array:
    """Magnitudes, A/cm², at forces other than zero."""
    pairs, places = np.unique([forces, temperatures], axis=1, return_inverse=True)
    if pairs.shape[1] <= _EXACT_POINTS and np.unique(forces).size <= _EXACT_FIELDS:
        biased = {force: model.at(force=force) for force in set(forces.tolist())}
        return np.abs([biased[force].dark(temperature) for force, temperature in pairs.T.tolist()])[places.ravel()]
    currents = np.empty(forces.size)
    for side in (forces > 0, forces < 0):
        if side.any():
            currents[side] = _interpolated(model, temperatures[side], forces[side])
    return currents
