"""The fields, charges and band edge from contact to contact, in the likeliest reading of the period."""

from typing import Any

import numpy as np

from qwip_cli.models.emission.finite.operation import FiniteOperation
from qwip_cli.models.emission.finite.point import OperatingPoint
from qwip_cli.physics.constants import PER_CM2, V_PER_CM, Array
from qwip_cli.physics.structure.stack import Stack

# nm: where a contact's band edge is shown, from its barrier.
_INTO_CONTACT = np.linspace(0, 30, 21)
_MOST_LAYERS = 50_000


def along_the_stack(operation: FiniteOperation) -> dict[str, Array]:
    """Fields of a sweep."""
    found = {}
    for prefix, solution in (("", operation.in_light[0]), ("dark_", operation.in_dark[0])):
        found[f"{prefix}barrier_field_V_per_cm"] = solution.stack.forces(solution.steady.state) / V_PER_CM
        found[f"{prefix}well_electrons_cm2"] = solution.stack.electrons(solution.steady.state) / PER_CM2
    return found


def _between_contacts(operation: FiniteOperation) -> Stack:
    cells, periods = operation.exposure.device.readings[0].cells, operation.exposure.finite.periods
    first, last = cells[0].left, cells[-1].right
    period = [layer for cell in cells for layer in (*cell.core.layers, *cell.right.layers.layers)]
    inner = (period * periods)[: -len(last.layers.layers)]
    return Stack((*first.layers.between(0, first.end).layers[::-1], *inner, *last.layers.between(0, last.end).layers))


def _edge(operation: FiniteOperation, solution: OperatingPoint, z: Array, bare: Array) -> Array:
    """Thomas and Fermi's bending is drawn as an exponential, with the right height and slope at the barrier."""
    stack, state = solution.stack, solution.steady.state
    potentials, nodes = state[0] * stack.thermal_energy, np.cumsum(np.append(0, stack.lengths))
    tails = []
    for end, contact in enumerate(operation.rates.contacts):
        force = stack.forces(state)[-end] * (1 - 2 * end)
        bending = state[1, -end] * stack.thermal_energy - potentials[-end] - contact.fermi_level
        fading = np.exp(-_INTO_CONTACT * abs(force) / (abs(bending) + 1e-12))
        tails.append(contact.layer.potential + potentials[-end] + bending * (1 - fading))
    return np.concatenate([tails[0][::-1], bare + np.interp(z, nodes, potentials), tails[1]])


def band_edges(operation: FiniteOperation) -> dict[str, Any]:
    """The fields of BetweenContacts; none for a stack of too many layers to draw."""
    if len(operation.exposure.device.conditions.stack.layers) * operation.exposure.finite.periods > _MOST_LAYERS:
        return {}
    layers = _between_contacts(operation)
    z, bare = np.repeat(layers.interfaces, 2)[1:-1], np.repeat(layers.potentials, 2)
    return {
        "device_z_nm": np.concatenate([-_INTO_CONTACT[::-1], z, z[-1] + _INTO_CONTACT]),
        "dark_band_edge_meV": _edge(operation, operation.in_dark[0], z, bare),
        "lit_band_edge_meV": _edge(operation, operation.in_light[0], z, bare),
    }
