"""The wells and barriers that a current passes in series, whatever the temperature, bias or light."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.stack import Layer
from qwip_cli.physics.structure.well.cell import Cell
from qwip_cli.physics.structure.well.partition import Reading
from qwip_cli.physics.transport.photoconductor.nodes import Nodes
from qwip_cli.physics.transport.photoconductor.states import LEAST_FORCE, Device, Well, WellStates
from qwip_cli.physics.transport.photoconductor.table import ExactFields, FieldGrid, Grid, rounded

# Wells and barriers are solved at the forces _UNIT·sinh(_SPACING·n), in barrier heights over the well spacing.
_UNIT, _SPACING = 0.16, 0.125
# The highest force at which a well is solved, and a barrier beside a contact.
_HIGHEST, _HIGHEST_AT_CONTACT = 4.0, 100.0
# This is taken from the weight of each reading. So an unlikely one is not solved, and yet no result jumps.
_UNLIKELY = 0.05


@dataclass(frozen=True, eq=False)
class Wafer:
    """One reading of the layers between two contacts, or of a period that is closed into a ring."""

    device: Device
    weight: float  # of its reading. Only the blend of the results knows it
    cells: tuple[Cell, ...]  # the distinct wells, each with its barriers
    kinds: np.ndarray  # for each well, the number of its cell
    nodes: Nodes
    lengths: Array  # of each link, from the middle of a well to that of the next or to a contact, nm
    contacts: tuple[tuple[Layer, ...], ...]  # the layers behind each of the nodes' faces, from the barrier outward
    copies: int  # how many of these make the detector, in series
    has_empty_well: bool  # see Reading

    def well(self, kind: int, side: int) -> Well:
        """Turned so that a force toward this `side`, ±1, points to the right."""
        return self.device.well(self.cells[kind], side)

    def states(self, kind: int, side: int, force: float) -> WellStates:
        """Under a force of this size, meV/nm."""
        return self.well(kind, side).at(max(rounded(force), LEAST_FORCE))

    @property
    def is_uniform(self) -> bool:
        """Whether every barrier has the applied field: so it is in a ring of alike wells."""
        return self.nodes.count == 1

    @property
    def positions(self) -> Array:
        """Of the nodes, from the first, nm."""
        return np.cumsum(np.append(0, self.lengths))[: self.nodes.count]


def _ring(device: Device, weight: float, reading: Reading, periods: int) -> Wafer:
    """Of the fewest wells that repeat."""
    period = reading.cells
    size = next(n for n in range(1, len(period) + 1) if period == period[:n] * (len(period) // n))
    repeats, cells = len(period) // size, tuple(dict.fromkeys(period))
    kinds = np.array([cells.index(cell) for cell in period[:size]])
    spacings = np.array([cell.spacings[1] for cell in period[:size]])
    # The spacings are rounded, and must add up to the period exactly.
    lengths = spacings * device.conditions.stack.period / (repeats * spacings.sum())
    return Wafer(
        device, weight, cells, kinds, Nodes(size, is_ring=True), lengths, (), periods * repeats, reading.has_empty_well
    )


def _between(device: Device, rows: Sequence[Reading], contacts: tuple[tuple[Layer, ...], ...], weight: float) -> Wafer:
    """The `rows` of wells lie in series, with a floating contact between each two. The period's wells come first."""
    wells = [cell for row in rows for cell in row.cells]
    of_period = [cell for reading in device.readings for cell in reading.cells if cell in wells]
    cells = tuple(dict.fromkeys([*of_period, *wells]))
    lengths = []
    for row in rows:
        first, last, inner = row.cells[0], row.cells[-1], [cell.spacings[1] for cell in row.cells[:-1]]
        lengths += [first.left.thickness + first.width / 2, *inner, last.right.thickness + last.width / 2]
    floating = np.cumsum([len(row.cells) + 1 for row in rows])[:-1]
    nodes, kinds = (
        Nodes(len(lengths) + 1, is_ring=False, floating=floating),
        np.array([cells.index(cell) for cell in wells]),
    )
    return Wafer(
        device, weight, cells, kinds, nodes, np.array(lengths), contacts, 1, any(row.has_empty_well for row in rows)
    )


def _counted(weights: Sequence[float]) -> list[tuple[int, float]]:
    """The number of each reading that counts, and its weight among those; the likeliest first."""
    left = np.maximum(np.subtract(weights, min(_UNLIKELY, max(weights) / 2)), 0)
    return [(n, float(left[n] / left.sum())) for n in np.argsort(-left, kind="stable").tolist() if left[n] > 0]


@lru_cache(maxsize=2)
def read_rings(device: Device, periods: int) -> tuple[Wafer, ...]:
    """One for each reading of the period that counts."""
    counted = _counted([reading.weight for reading in device.readings])
    return tuple(_ring(device, weight, device.readings[n], periods) for n, weight in counted)


@lru_cache(maxsize=2)
def read_wafers(
    device: Device, rows: tuple[tuple[Reading, ...], ...], contacts: tuple[tuple[Layer, ...], ...]
) -> tuple[Wafer, ...]:
    """One for each way that counts to read the `rows` of wells between neighbouring contacts."""
    ways = list(product(*rows))
    counted = _counted([math.prod(reading.weight for reading in way) for way in ways])
    return tuple(_between(device, ways[n], contacts, weight) for n, weight in counted)


def _field_grid(wafer: Wafer, lengths: Array, highest: float) -> FieldGrid:
    conditions = wafer.device.conditions
    spacing = _SPACING / conditions.fineness
    last = math.ceil(math.asinh(highest / _UNIT) / spacing)
    return FieldGrid(_UNIT * conditions.confinement / lengths, spacing, last)


def well_grid(wafer: Wafer) -> Grid:
    """The fields at which each kind of well is solved."""
    if wafer.is_uniform:
        return ExactFields()
    return _field_grid(wafer, np.array([np.mean(cell.spacings) for cell in wafer.cells]), _HIGHEST)


def contact_grid(wafer: Wafer) -> FieldGrid:
    """The fields at which the barriers beside the contacts are."""
    return _field_grid(wafer, wafer.lengths[wafer.nodes.faces.link], _HIGHEST_AT_CONTACT)
