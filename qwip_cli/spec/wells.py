"""What a spec's wells are solved under, and the absorbance of those that no bias reaches."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.grading import as_grown
from qwip_cli.physics.structure.height import confining_edge
from qwip_cli.physics.transport.photoconductor.states import LEAST_FORCE, Conditions, Device
from qwip_cli.spec.films import Film
from qwip_cli.spec.settings import Settings


def conditions_of(settings: Settings) -> Conditions:
    spec = settings.spec
    return Conditions(
        stack=settings.structure.stack,
        confinement=settings.structure.confinement,
        gas=settings.gas,
        density=settings.density,
        dielectric=settings.dielectric,
        depolarisation=settings.switch("depolarisation"),
        in_plane=settings.in_plane_nonparabolicity,
        linewidth=spec.spectrum.linewidth_meV,
        gaussian=spec.spectrum.gaussian_meV,
        crystal=settings.crystal,
        fineness=spec.grid.fineness,
    )


@lru_cache(maxsize=8)
def _of_one_period(conditions: Conditions) -> tuple[Array, Array]:
    device = Device(conditions)
    wells = [(reading.weight, device.well(cell, 1)) for reading in device.readings for cell in reading.cells]
    return device.photon, np.sum([weight * well.at(LEAST_FORCE).absorbance for weight, well in wells], axis=0)


def unbiased_absorbance(settings: Settings, group: Film) -> tuple[Array, Array]:
    """Photon energies, meV, and the absorbance there of a whole group of wells with no field."""
    written = group.stack
    conditions = replace(
        conditions_of(settings),
        stack=as_grown(written, *settings.structure.growth),
        confinement=confining_edge(written, written.floor) - written.floor,
        density=None,
    )
    photon, absorbance = _of_one_period(conditions)
    return photon, group.repeats * absorbance


def idle_absorbance(settings: Settings, photon: Array) -> Array:
    """Of all the wells that the current does not pass."""
    idle = [unbiased_absorbance(settings, film) for film in settings.films if film.repeats and not film.is_wired]
    return np.sum([np.interp(photon, *each, left=0.0, right=0.0) for each in idle], axis=0)
