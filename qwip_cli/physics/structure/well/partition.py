"""Which parts of a period are wells that hold electrons, and which of those are coupled.

Any sharp rule would make results jump when a layer crosses it. So each threshold is a range, and a period
that lies inside one is read in every way that the range allows, each reading with its share of the range.
"""

from dataclasses import dataclass
from functools import lru_cache

from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.cell import Cell
from qwip_cli.physics.structure.well.landscape import period_landscape


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a period as cells in series, in growth order.

    `has_empty_well` says that a deep, separate well was left out for want of donors. If some link has no barrier
    too thick to hop through, `steps` estimates the levels of all the period's wells above the lowest, meV.
    `first_rim` is the z at which the first well begins.
    """

    weight: float
    cells: tuple[Cell, ...]
    has_empty_well: bool
    steps: tuple[float, ...]
    first_rim: float


@lru_cache(maxsize=4)
def partition(stack: Stack) -> tuple[Reading, ...]:
    """The readings of a period, the likeliest first. Their weights add up to one, and most periods have one."""
    landscape = period_landscape(stack)
    # Where the period's two ends are one layer, the landscape begins with all of that.
    origin = stack.evened(periodic=False).layers[0].thickness - landscape.stack.layers[0].thickness
    readings = []
    for (groups, empty), weight in landscape.weighted_groups().items():
        rights = [landscape.link(*gap) for gap in landscape.gaps(groups)]
        cells = landscape.cells(groups, [link.reversed() for link in (rights[-1], *rights[:-1])], rights)
        first_rim = origin + landscape.position(groups[0][0]) - cells[0].left.own.rim
        readings.append(Reading(weight, cells, empty, landscape.steps(groups), first_rim))
    return tuple(sorted(readings, key=lambda reading: -reading.weight))
