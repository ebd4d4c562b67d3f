"""A cell under light of one direction, or a flat stack under many: its fields, and where the power goes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.couplers.flat import Field, LayerStack, Waves
from qwip_cli.physics.optics.couplers.geometry import METAL, Geometry
from qwip_cli.physics.optics.couplers.media import Medium
from qwip_cli.physics.optics.couplers.mesh import CellMesh
from qwip_cli.physics.optics.couplers.reduced import Drive, Reduced

# The rows of a power budget. From PROFILE on, DISPLACEMENT again for equal slices of each group of wells, from the lit
# side. IN_CONTACTS holds all that free electrons and phonons take in the crystal.
DISPLACEMENT, IN_METAL, IN_CONTACTS, REFLECTED, LOST, IN_IDLE_WELLS, PROFILE = range(7)
SLICES = 32
_MIDDLES = (np.arange(SLICES) + 0.5) / SLICES
# Modes with less than this share of the strongest one's E_z in the wells are left out of their profile.
_FAINT = 1e-3
# Points across each flat slab of a section.
_SECTION = (np.arange(40) + 0.5) / 40


class CellFields(NamedTuple):
    """The fields in the flat slabs before and after the zone, and the zone's own in its basis, (photon, basis).

    `returned` is the power that runs back in each mode, and `passed` all that enters the far half-space.
    """

    before: list[Field]
    after: list[Field]
    zone: ComplexArray | None
    returned: Array
    passed: Array


@dataclass(frozen=True, eq=False)
class LitCell:
    """A flat stack has no `mesh`, and its modes do not mix."""

    geometry: Geometry
    waves: Waves
    mesh: CellMesh | None = None

    @classmethod
    def meshed(cls, mesh: CellMesh, media: Mapping[str, Medium], vacuum: Array) -> "LitCell":
        return cls(mesh.geometry, Waves(media, vacuum, mesh.modes.lateral, mesh.modes.magnetic), mesh)

    @cached_property
    def before(self) -> LayerStack:
        return LayerStack(self.waves, self.geometry.before, self.geometry.entry)

    @cached_property
    def after(self) -> LayerStack:
        return LayerStack(self.waves, self.geometry.after, self.geometry.exit)

    def _amplitudes(self, powers: Array) -> ComplexArray:
        """Of incident waves with these powers, (photon, mode, source). One that cannot travel has none."""
        admittance = self.before.outside[..., None]
        return np.sqrt(powers * (admittance.real > np.abs(admittance.imag)) / np.abs(admittance)) + 0j

    def drive(self, powers: Array) -> Drive:
        media = [self.waves.media[name] for name in self.geometry.media]
        return Drive(
            self.waves.vacuum[:, 0],
            np.hstack([each.along for each in media] + [each.across for each in media]),
            np.array([self.before.admittance, self.after.admittance]),
            self.before.source[..., None] * self._amplitudes(powers),
        )

    def lit_by(self, powers: Array, reduced: Reduced | None) -> list[CellFields]:
        """For each source of these powers, (photon, mode, source). Eq. (K6)."""
        found, zones = [], reduced.solve(self.drive(powers)) if reduced else None
        for source, incident in enumerate(np.moveaxis(self._amplitudes(powers), 2, 0)):
            zone = None if zones is None else zones[..., source]
            if reduced is None or zone is None:
                near = far = self.before.source * incident / (self.before.admittance + self.after.admittance)
            else:
                near, far = zone @ reduced.faces.swapaxes(1, 2)
            (before, returned), (after, passed) = self.before.fields(near, incident), self.after.fields(far, 0.0)
            found.append(CellFields(before, after, zone, returned, passed.sum(axis=1)))
        return found

    def power_budget(self, light: CellFields, reduced: Reduced | None, with_profile: bool) -> Array:
        """(row, photon), but for the light that returns.

        DISPLACEMENT is k₀·∫|D_z|², and the wells' mean Im χ times it is their share. So each group of wells counts in
        it by its own Im χ. Eq. (K7).
        """
        parts = [(field.slab.medium, *field.integrals()) for field in (*light.before, *light.after)]
        if reduced and light.zone is not None:
            integrals = np.split(_quadratic(light.zone, reduced.masses), 2)
            parts += zip(self.geometry.media, *integrals, strict=True)
        geometry, vacuum = self.geometry, self.waves.vacuum[:, 0]
        rows, in_wells = np.zeros((PROFILE, vacuum.size)), np.zeros((len(geometry.wells), vacuum.size))
        rows[IN_METAL if geometry.exit == METAL else LOST] = light.passed
        for name, along, across in parts:
            own, normal, chi = (each[:, 0] for each in self.waves.media[name])
            displacement = vacuum * np.abs(normal) ** 2 * across
            if name in geometry.wells:
                in_wells[geometry.wells.index(name)] += displacement
            elif name in geometry.idle_wells:
                rows[IN_IDLE_WELLS] += chi.imag * displacement
            taken = vacuum * (own.imag * along + normal.imag * across) - chi.imag * displacement
            rows[IN_METAL if name == METAL else IN_CONTACTS] += taken
        losses = np.array([self.waves.media[name].susceptibility[:, 0].imag for name in geometry.wells]) + 1e-200
        rows[DISPLACEMENT] = np.sum(in_wells * (losses / (geometry.well_shares @ losses)), axis=0)
        if not with_profile:
            return rows
        profiles = (self._profile(name, light, reduced) for name in geometry.wells)
        means = in_wells / geometry.well_shares[:, None]
        return np.vstack(
            [rows, *(mean * each / (each.mean(axis=0) + 1e-300) for mean, each in zip(means, profiles, strict=True))]
        )

    def _profile(self, wells: str, light: CellFields, reduced: Reduced | None) -> Array:
        """|E_z|² over the cell in the medium of these `wells`, (slice, photon)."""
        for fields, shares in ((light.before, _MIDDLES[::-1]), (light.after, _MIDDLES)):
            for field in fields:
                if field.slab.medium == wells:
                    sizes = np.max(np.abs(field.ez_over_ex) * (np.abs(field.outward) + np.abs(field.inward)), axis=0)
                    modes = np.flatnonzero(sizes > _FAINT * sizes.max())
                    return np.array([np.sum(np.abs(field.across_at(each, modes)) ** 2, axis=1) for each in shares])
        assert reduced and self.mesh and light.zone is not None
        depths, slabs = self.mesh.axes[2].edges, self.geometry.zone
        number = [slab.inset for slab in slabs].index(wells)
        places = (depths.positions - sum(slab.thickness for slab in slabs[:number])) / slabs[number].thickness
        inside = np.flatnonzero((places > 0) & (places < 1))
        weights = np.array([np.interp(_MIDDLES, places[inside], each) for each in np.eye(inside.size)]).T
        return weights @ (_quadratic(light.zone, reduced.slices[inside]) / depths.lengths[inside, None])

    def section(self, light: CellFields, reduced: Reduced | None) -> tuple[Array, Array]:
        """At the first photon, in the plane y = 0: the depths, and |E_z|² for a unit flux, (x, depth)."""
        along_x = self.mesh.modes.along_x if self.mesh else np.ones((1, self.waves.magnetic.size))
        columns, depths, start = list[np.ndarray](), list[float](), 0.0

        def add_flat(fields: list[Field], shares: Array) -> None:
            nonlocal start
            for field in fields:
                columns.extend(along_x @ field.across_at(each)[0] for each in shares)
                depths.extend(start + _SECTION * field.slab.thickness)
                start += field.slab.thickness

        add_flat(light.before[::-1], _SECTION[::-1])
        if reduced and self.mesh and light.zone is not None:
            columns.extend((reduced.section @ light.zone[0]).T)
            depths.extend(start + self.mesh.axes[2].edges.positions)
            start += sum(slab.thickness for slab in self.geometry.zone)
        add_flat(light.after, _SECTION)
        return np.array(depths), np.abs(np.transpose(columns)) ** 2 * (self.mesh.area if self.mesh else 1.0)


def _quadratic(vectors: ComplexArray, matrices: ComplexArray) -> Array:
    """vᴴ·M·v, (matrix, photon)."""
    return np.sum(vectors.conj() @ matrices * vectors, axis=2).real
