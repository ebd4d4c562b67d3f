"""What the emission-capture model takes from a spec, and what where that is silent."""

import math
from dataclasses import replace

from qwip_cli.models.defaults import Defaults, detector_defaults, mobility_of
from qwip_cli.physics.structure.grading import as_grown
from qwip_cli.physics.structure.well.partition import Reading, partition
from qwip_cli.physics.structure.well.row import read_row
from qwip_cli.physics.transport.photoconductor.rates import Kinetics
from qwip_cli.physics.transport.photoconductor.states import Device, device_of
from qwip_cli.physics.transport.photoconductor.wafer import Wafer, read_rings, read_wafers
from qwip_cli.spec.epitaxy import screening_layers
from qwip_cli.spec.settings import Settings
from qwip_cli.spec.wells import conditions_of

# The default bias drops this share of the confining height from one well to the next.
_DROP = 0.1
# ps.
USUAL_CAPTURE = 5.0


def _rows(settings: Settings) -> tuple[tuple[Reading, ...], ...]:
    """The readings of each row of wells between two contacts; none for a periodic stack."""
    if not settings.spec.finite:
        return ()
    structure, found = settings.structure, []
    for row in settings.epitaxy.rows:
        repeated = [stack for stack, times in row.repeats if times > 1 and stack.donors and stack.barrier > stack.floor]
        # The short form's period may have been turned, to begin with a barrier.
        others = [
            as_grown(stack, *structure.growth)
            for stack in repeated
            if set(stack.layers) != set(structure.written.layers)
        ]
        found.append(read_row(row.repeats, structure.growth, (structure.stack, *others)))
    return tuple(found)


def device_from(settings: Settings) -> Device:
    conditions = conditions_of(settings)
    cells = dict.fromkeys(cell for row in _rows(settings) for reading in row for cell in reading.cells)
    of_period = [cell for reading in partition(conditions.stack) for cell in reading.cells]
    return device_of(replace(conditions, other_cells=tuple(cell for cell in cells if cell not in of_period)))


def wafers_from(settings: Settings, device: Device) -> tuple[Wafer, ...]:
    if not settings.spec.finite:
        return read_rings(device, settings.spec.periods)
    contacts = tuple(screening_layers(face) for row in settings.epitaxy.rows for face in (row.below, row.above))
    return read_wafers(device, _rows(settings), contacts)


def kinetics_from(settings: Settings, tau: float, temperature: float) -> Kinetics:
    """For a capture time `tau`, ps, that is NaN if it is to be computed."""
    capture, relaxation = None if math.isnan(tau) else tau, settings.spec.transport.relaxation_ps
    if relaxation == "legacy":
        return Kinetics(temperature, mobility_of(settings), capture, capture, legacy=True)
    return Kinetics(temperature, mobility_of(settings), capture, None if isinstance(relaxation, str) else relaxation)


def emission_defaults(settings: Settings, device: Device) -> Defaults:
    structure = settings.structure
    force = _DROP * structure.confinement * device.wells_per_period / structure.stack.period
    tau = math.nan if settings.spec.transport.lifetimes == "computed" else USUAL_CAPTURE
    return detector_defaults(settings, force, tau, criterion="dark-equals-photo")


def electron_temperature_from(settings: Settings, lattice: float) -> float | None:
    """K, or None if it is to be computed."""
    given = settings.spec.electron_temperature
    if isinstance(given, str):
        return None if given == "computed" else lattice
    return given
