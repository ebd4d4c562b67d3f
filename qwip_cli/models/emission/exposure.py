"""The light that reaches the wells of a device under one bias, whatever their temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qwip_cli.models.shared.coupled import group_of
from qwip_cli.models.shared.light import Light
from qwip_cli.physics.constants import Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.optics.photons import Photons
from qwip_cli.physics.transport.photoconductor.small_signal import voltage_step
from qwip_cli.physics.transport.photoconductor.state import SteadyState
from qwip_cli.physics.transport.photoconductor.table import FieldTable, pieces_of
from qwip_cli.physics.transport.photoconductor.wafer import Wafer, well_grid
from qwip_cli.spec.settings import Settings

# mV, and the share of the bias: the least step over which the light in the stack is seen to change.
_NUDGE, _NUDGE_SHARE = 1e-3, 1e-5


@dataclass(frozen=True, eq=False)
class Exposure:
    """Spectra are on the light's photon grid. Photons are per nm² and ps, and count for each unit of absorbance.

    That is for the wells' own area, on which an antenna gathers the light of its whole cell.
    """

    light: Light
    absorbances: Array  # of each group of wells, with every well at the mean field, (group, photon)
    reaching: Array  # the share of a beam that a unit of absorbance takes
    reaching_from_scene: Array  # the same for the background
    threshold: float  # the least photon energy that frees an electron, meV
    signal: Array  # the photons of any beams that shine besides the background

    @property
    def absorbance(self) -> Array:
        return np.asarray(self.absorbances.sum(axis=0))

    def of_signal(self, signal: Signal) -> Array:
        return signal.photons_on(self.light.photon) * self.reaching / self.light.settings.electrical_share

    def with_signal(self, signal: Signal) -> "Exposure":
        return replace(self, signal=self.signal + self.of_signal(signal))

    def background(self, temperature: float) -> Photons:
        """Those that wells of this temperature take from the scene, and radiate back to it."""
        settings = self.light.settings
        reaching = self.reaching_from_scene / settings.electrical_share
        if not settings.spec.signal.with_background:
            reaching = np.zeros_like(reaching)
        return self.light.exchange(temperature, self.threshold).times(reaching)

    def photons(self, temperature: float) -> Photons:
        return self.background(temperature).with_signal(self.signal)

    def intensities(self, wafer: Wafer) -> Array:
        """The light on each well over the mean, (well, photon); or one row for all. A ring's wells have no place."""
        coupled = self.light.coupled(self.absorbances)
        if coupled and wafer.contacts:
            return coupled.intensities(well_heights(wafer, self.light.settings))
        return np.ones((1, self.light.photon.size))


def well_heights(wafer: Wafer, settings: Settings) -> Array:
    """Above the substrate, nm, for a wafer between contacts."""
    nodes, starts = wafer.nodes, np.array([row.start for row in settings.epitaxy.rows])
    rows = np.searchsorted(nodes.floating, nodes.wells)
    return np.asarray(starts[rows] + wafer.positions[nodes.wells] - wafer.positions[nodes.contacts[rows]])


def _absorbances(wafer: Wafer, settings: Settings, force: float) -> Array:
    grid, kinds = well_grid(wafer), np.arange(len(wafer.cells))
    table = FieldTable(grid, kinds.size, pieces_of(grid, lambda *place: wafer.states(*place).absorbance))
    counts = np.zeros((len(settings.wired_groups), kinds.size))
    groups = group_of(settings, well_heights(wafer, settings)) if wafer.contacts else np.zeros_like(wafer.kinds)
    np.add.at(counts, (groups, wafer.kinds), wafer.copies)
    return np.asarray(counts @ table(kinds, np.full(kinds.size, force)))


def group_absorbances(wafers: Sequence[Wafer], settings: Settings, force: float) -> Array:
    """(group, photon), with every well under this force, meV/nm."""
    return np.maximum(sum(wafer.weight * _absorbances(wafer, settings, force) for wafer in wafers), 0.0)


def expose(wafers: Sequence[Wafer], settings: Settings, force: float) -> Exposure:
    device = wafers[0].device
    light, absorbance = Light(settings, device.photon), group_absorbances(wafers, settings, force)
    reaching, from_scene = light.absorbed(absorbance), light.absorbed_from_scene(absorbance)
    return Exposure(light, absorbance, reaching, from_scene, device.depth, np.zeros(device.photon.size))


class LightSlopes(NamedTuple):
    """For each mV of bias."""

    photons: Array  # at the wells
    absorbed_power: float  # by all of them, meV per nm² and ps


def light_slopes(exposure: Exposure, wafers: Sequence[Wafer], lit: SteadyState) -> LightSlopes:
    """A bias moves the line, and with it the light that the wells leave to each other."""
    light, copies = exposure.light, lit.chain.wafer.copies
    voltage = lit.voltage * copies
    step = max(voltage_step(lit) * copies, _NUDGE + _NUDGE_SHARE * abs(voltage))
    forces = [(voltage + each) / light.settings.biased_length for each in (step, -step)]
    higher, lower = (group_absorbances(wafers, light.settings, each) for each in forces)

    of_scene = light.absorbed_from_scene(higher) - light.absorbed_from_scene(lower)
    background = exposure.background(lit.chain.kinetics.temperature).net
    change = background * of_scene / (exposure.reaching_from_scene + 1e-300)
    if exposure.signal.any():
        change += exposure.signal * (light.absorbed(higher) - light.absorbed(lower)) / (exposure.reaching + 1e-300)
    absorbed = np.sum(higher - lower, axis=0) * lit.photons + exposure.absorbance * change
    return LightSlopes(change / (2 * step), float(absorbed @ light.photon) / (2 * step))
