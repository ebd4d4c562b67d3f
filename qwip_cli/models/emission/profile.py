"""The fields, charges and band edge from contact to contact, in the likeliest reading of the period."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qwip_cli.physics.constants import PER_CM2, V_PER_CM, Array
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.cell import Cell
from qwip_cli.physics.transport.photoconductor.contact import Contact
from qwip_cli.physics.transport.photoconductor.fluxes import FERMI, POTENTIAL, face_levels
from qwip_cli.physics.transport.photoconductor.state import SteadyState
from qwip_cli.spec.epitaxy import Row

_MOST_LAYERS = 50_000


def along_the_stack(dark: SteadyState, lit: SteadyState) -> dict[str, Array]:
    """Fields of a sweep."""
    found = {}
    for prefix, state in (("", lit), ("dark_", dark)):
        found[f"{prefix}barrier_field_V_per_cm"] = state.fields.force / V_PER_CM
        found[f"{prefix}well_electrons_cm2"] = state.electrons / PER_CM2
    return found


def _layers_of(cells: Sequence[Cell]) -> Stack:
    """Of a row of wells, from contact to contact."""
    first, last = cells[0].left, cells[-1].right
    repeated = [layer for cell in cells for layer in (*cell.core.layers, *cell.right.layers.layers)]
    inner = repeated[: -len(last.layers.layers)]
    return Stack((*first.layers.between(0, first.end).layers[::-1], *inner, *last.layers.between(0, last.end).layers))


def _band_edge(state: SteadyState, starts: Sequence[float]) -> tuple[Array, Array]:
    """z, nm, and the band edge, meV, for rows of wells that have these `starts`."""
    chain, wafer, nodes = state.chain, state.chain.wafer, state.chain.nodes
    assert chain.contacts
    potentials, fermi_levels = state.unknowns[[POTENTIAL, FERMI]] * chain.thermal_energy
    of_contacts = fermi_levels[nodes.faces.node]
    at_faces = of_contacts - face_levels(nodes, state.unknowns) * chain.thermal_energy
    tails = list(map(Contact.band_edge, chain.contacts.bulks, chain.contacts.inward_forces(state.fields.force)))
    curves = []
    for row, (lower, upper) in enumerate(pairwise(nodes.contacts)):
        below, above = 2 * row, 2 * row + 1
        layers = _layers_of(
            [wafer.cells[kind] for kind in wafer.kinds[nodes.faces.well[below] : nodes.faces.well[above] + 1]]
        )
        z, places = np.repeat(layers.interfaces, 2)[1:-1], wafer.positions[lower : upper + 1] - wafer.positions[lower]
        tilt = np.interp(z, places, [at_faces[below], *potentials[lower + 1 : upper], at_faces[above]])
        curves += [
            (starts[row] - tails[below][0][::-1], of_contacts[below] + tails[below][1][::-1]),
            (starts[row] + z, np.repeat(layers.potentials, 2) + tilt),
            (starts[row] + z[-1] + tails[above][0], of_contacts[above] + tails[above][1]),
        ]
    z, edge = (np.concatenate(each) for each in zip(*curves, strict=True))
    # The two sides of a thin floating contact may overlap.
    return np.maximum.accumulate(z), edge


def band_edges(dark: SteadyState, lit: SteadyState, rows: Sequence[Row]) -> dict[str, Any]:
    """The fields of BetweenContacts; none for a stack of too many layers to draw."""
    if sum(len(stack.layers) * times for row in rows for stack, times in row.repeats) > _MOST_LAYERS:
        return {}
    starts = [row.start - rows[0].start for row in rows]
    (z, in_dark), (_, in_light) = _band_edge(dark, starts), _band_edge(lit, starts)
    return {"device_z_nm": z, "dark_band_edge_meV": in_dark, "lit_band_edge_meV": in_light}
