"""A coupler under a beam, and under a scene that fills a cone."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qwip_cli import limits
from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.couplers.directions import Rays, Ring, mean_over_cone, rings_of, tilted_cone
from qwip_cli.physics.optics.couplers.flat import Waves
from qwip_cli.physics.optics.couplers.geometry import AIR, METAL, SUBSTRATE, Geometry
from qwip_cli.physics.optics.couplers.lit import DISPLACEMENT, LOST, REFLECTED, LitCell
from qwip_cli.physics.optics.couplers.media import Medium, vacuum_wavenumber
from qwip_cli.physics.optics.couplers.mesh import ALONG_X, ALONG_Y, CellMesh, Resolution
from qwip_cli.physics.optics.couplers.reduced import Reduced, reduce_zone

# All the media at some photons, for the wells' χ there. That is (group, photon) everywhere, or (photon) for all groups.
Media = Callable[[Array, ComplexArray], Mapping[str, Medium]]

# The photons on which a basis is trained.
_TRAINING = 40
# The meshes for the scene's oblique directions are of an order this much lower.
_COARSER = 2
# The share of the work that lines take without the scene's directions.
_WITHOUT_SCENE = 0.15
# The most of its light that the substrate's back returns. It keeps a wave that nothing absorbs from lasting forever.
_RETURNING = 1 - 1e-6


def _fresnel(waves: Waves) -> Array:
    """The share of each mode that the face between the air and the substrate reflects."""
    inside, outside = (waves.of(name)[1] for name in (SUBSTRATE, AIR))
    return np.minimum(np.abs((inside - outside) / (inside + outside)) ** 2, 1.0)


@dataclass(frozen=True, eq=False)
class Coupler:
    """Its results are power budgets, (row, photon), as shares of the light that comes from the air.

    A beam meets a flat stack at the `angle`, radians, in its entry medium; and a patterned one at none. `cone` is the
    scene's sin²θ. If `returns`, the substrate's back sends light to the cell again. A patterned cell is solved for
    the photons of `band`, around the wells' `line`. `fineness` multiplies the number of the scene's directions.
    `bases` holds the Reduced of each of `meshes`.
    """

    geometry: Geometry
    media: Media
    angle: float
    polarised: bool
    cone: float
    returns: bool
    line: float
    band: tuple[float, float]
    order: int
    fineness: float = 1.0
    bases: list[Reduced] = field(default_factory=list)

    @cached_property
    def resolution(self) -> Resolution:
        return self._resolution(self.order)

    @property
    def wavelengths(self) -> tuple[float, float]:
        """How many of its line's fit into the period, and into the depth of the pattern, in their densest media."""
        media = self.media(np.array([self.line]), np.zeros(1, complex))
        per_nm = {
            name: self._wavenumber * np.sqrt(each.along).real.item() / (2 * np.pi) for name, each in media.items()
        }
        # A metal has no waves.
        per_nm[METAL] = 0.0
        deep = sum(
            each.thickness * max(per_nm[each.medium], per_nm[each.inset or each.medium]) for each in self.geometry.zone
        )
        return self.geometry.period * max(per_nm.values()), deep

    @property
    def work(self) -> float:
        """In the unit of limits.COUPLER_WORK. Lines under no scene are solved in few directions, which is quicker."""
        directions = 1.0 if self.geometry.squares or self.cone else _WITHOUT_SCENE
        return self.resolution.size(self.geometry)[1] * max(self.wavelengths) * directions

    @property
    def is_meshable(self) -> bool:
        on_face, unknowns = self.resolution.size(self.geometry)
        fits = on_face <= limits.COUPLER_FACE and unknowns <= limits.COUPLER_UNKNOWNS
        return fits and self.work <= limits.COUPLER_WORK

    def _resolution(self, order: int) -> Resolution:
        photon = np.geomspace(*self.band, _TRAINING)
        media = self.media(photon, np.zeros(photon.size, complex))
        return Resolution.of(order, media, vacuum_wavenumber(photon)[:, None])

    @property
    def _wavenumber(self) -> float:
        return float(vacuum_wavenumber(np.array(self.line)))

    @cached_property
    def _rings(self) -> list[Ring]:
        """The oblique directions from which lines meet the scene."""
        return [] if self.geometry.squares else rings_of(self.cone, self._wavenumber, math.sqrt(self.fineness))

    @cached_property
    def meshes(self) -> list[CellMesh]:
        """For E along x; for lines also for E along them, and for each direction of the scene."""
        if not self.geometry.zone:
            return []
        normal = [ALONG_X] if self.geometry.squares else [ALONG_X, ALONG_Y]
        coarse = self._resolution(max(self.order - _COARSER, 2))
        return [
            *(CellMesh(self.geometry, self.resolution, ends) for ends in normal),
            *(CellMesh(self.geometry, coarse, ends) for ring in self._rings for ends in ring.wavevectors),
        ]

    @property
    def is_solved(self) -> bool:
        return len(self.bases) == len(self.meshes)

    def _sources(self, cell: LitCell, mesh: CellMesh) -> tuple[np.ndarray, np.ndarray]:
        """The modes in which light can fall on a cell, and which of them the light from the air is in."""
        lateral = 0.0 if isinstance(mesh.ends[0], str) else math.hypot(mesh.ends[0], float(mesh.ends[1]))
        misses = np.abs(mesh.modes.lateral - lateral)
        specular = misses == misses.min()
        travelling = np.any(cell.before.outside.real > np.abs(cell.before.outside.imag), axis=0)
        modes = np.flatnonzero(specular | (travelling & self.returns))
        return modes, specular[modes]

    def trained(self, mesh: CellMesh, susceptibility: Callable[[Array], ComplexArray]) -> Reduced:
        """On the band, with and without wells of this χ in turn. So the basis also holds the states between."""
        photon = np.append(self.line, np.geomspace(*self.band, _TRAINING))
        photon = np.append(photon, self.line * np.geomspace(0.9, 1.1, _TRAINING // 4))
        chi = susceptibility(photon) * (np.arange(photon.size) % 2 == 0)
        cell = LitCell.meshed(mesh, self.media(photon, chi), vacuum_wavenumber(photon)[:, None])
        modes = self._sources(cell, mesh)[0]
        # A random mixture of the sources trains for them all.
        mixture = np.zeros((photon.size, mesh.modes.lateral.size, 1))
        mixture[:, modes, 0] = np.random.default_rng(0).exponential(size=(photon.size, modes.size)) ** 2
        return reduce_zone(mesh, cell.drive(mixture), 0)

    def _entering(self, waves: Waves) -> Array:
        return 1 - _fresnel(waves) if self.geometry.entry == SUBSTRATE else np.ones(waves.of(AIR)[0].shape)

    def _patterned(self, number: int, photon: Array, chi: ComplexArray, with_profile: bool) -> Array:
        """Under unpolarised light, or else that of the mesh's own polarisation. Eq. (K8)."""
        mesh, reduced = self.meshes[number], self.bases[number]
        cell = LitCell.meshed(mesh, self.media(photon, chi), vacuum_wavenumber(photon)[:, None])
        modes, specular = self._sources(cell, mesh)
        lights = cell.lit_by(np.eye(mesh.modes.lateral.size)[None, :, modes], reduced)
        entering = self._entering(cell.waves)[:, modes]
        arriving, back = entering * specular / specular.sum(), 0 * entering
        returned = np.stack([each.returned[:, modes] for each in lights], axis=2)
        if self.returns:
            back = 1 - entering
            round_trip = _RETURNING * back[..., None] * returned
            arriving = np.linalg.solve(np.eye(modes.size) - round_trip, arriving[..., None])[..., 0]
        rows = np.einsum(
            "ps,srp->rp", arriving, np.array([cell.power_budget(each, reduced, with_profile) for each in lights])
        )
        running_back = (returned @ arriving[..., None])[..., 0]
        rows[REFLECTED] = np.mean(1 - entering[:, specular], axis=1) + ((1 - back) * running_back) @ specular
        everything = np.sum(arriving * np.transpose([each.returned.sum(axis=1) for each in lights]), axis=1)
        rows[LOST] += everything - running_back @ specular - (back * running_back) @ ~specular
        return np.asarray(rows)

    def _entry_index(self, photon: Array) -> Array:
        """Of the medium that lights the stack, (photon, 1)."""
        return np.sqrt(
            np.maximum(self.media(photon, np.zeros(photon.size, complex))[self.geometry.entry].along.real, 1)
        )

    def _beam(self, photon: Array) -> Rays:
        """Its power is counted on the mesa."""
        return Rays(*(np.full((photon.size, 1), each) for each in (0.0, math.cos(self.angle), 1.0, 1.0)))

    def _flat_cell(self, photon: Array, chi: ComplexArray, rays: Rays) -> tuple[LitCell, Array]:
        """Under these rays; and the power of each that enters, as a TM wave and then as a TE one."""
        media, vacuum = self.media(photon, chi), vacuum_wavenumber(photon)[:, None]
        magnetic = np.repeat([True, False], rays.sines.shape[1])
        entering = self._entering(Waves(media, vacuum, vacuum * np.tile(rays.sines, 2), magnetic))
        # The facet's planes of incidence are not the stack's, so its two polarisations mix.
        aligned = np.tile(rays.aligned, 2)
        mixed = aligned * entering + (1 - aligned) * np.roll(entering, rays.sines.shape[1], axis=1)
        lateral = vacuum * self._entry_index(photon) * np.sqrt(1 - rays.cosines**2)
        return LitCell(self.geometry, Waves(media, vacuum, np.tile(lateral, 2), magnetic)), mixed * np.tile(
            rays.shares, 2
        )

    @staticmethod
    def _flat(cell: LitCell, powers: Array, with_profile: bool) -> Array:
        (light,) = cell.lit_by(powers[..., None], None)
        rows = cell.power_budget(light, None, with_profile)
        rows[REFLECTED] = 1 - powers.sum(axis=1) + light.returned.sum(axis=1)
        return rows

    def of_beam(self, photon: Array, chi: ComplexArray, with_profile: bool = False) -> Array:
        if not self.meshes:
            cell, entering = self._flat_cell(photon, chi, self._beam(photon))
            return self._flat(cell, entering * ((1.0, 0.0) if self.polarised else (0.5, 0.5)), with_profile)
        return self._at_normal_incidence(photon, chi, with_profile, self.polarised)

    def _at_normal_incidence(self, photon: Array, chi: ComplexArray, with_profile: bool, polarised: bool) -> Array:
        count = 1 if polarised or self.geometry.squares else 2
        return np.mean([self._patterned(number, photon, chi, with_profile) for number in range(count)], axis=0)

    def of_scene(self, photon: Array, chi: ComplexArray) -> Array:
        """The row DISPLACEMENT alone, for unpolarised light. Squares take it all at normal incidence."""
        if not self.meshes:
            rays = tilted_cone(self.cone, self.angle, self._entry_index(photon), math.sqrt(self.fineness))
            cell, powers = self._flat_cell(photon, chi, rays)
            return self._flat(cell, powers / 2, with_profile=False)[DISPLACEMENT]

        on_rings = np.zeros((1 + len(self._rings), photon.size))
        on_rings[0] = self._at_normal_incidence(photon, chi, with_profile=False, polarised=False)[DISPLACEMENT]
        if not self._rings:
            return on_rings[0]
        vacuum, numbers = vacuum_wavenumber(photon), itertools.count(2)
        for row, ring in zip(on_rings[1:], self._rings, strict=True):
            lit = vacuum > ring.radius
            for _ in ring.wavevectors:
                power_budget = self._patterned(next(numbers), photon[lit], chi[..., lit], with_profile=False)
                row[lit] += power_budget[DISPLACEMENT] / len(ring.wavevectors)
        radii = np.array([0.0, *(ring.radius for ring in self._rings)])
        substrate = self.media(np.array([self.line]), np.zeros(1, complex))[SUBSTRATE].along.real.item()
        return mean_over_cone(self.cone, self._wavenumber, radii, on_rings, vacuum, math.sqrt(max(substrate, 1.0)))

    def section(self, energy: float, chi: ComplexArray) -> tuple[Array, Array, Array]:
        """x from the cell's middle, the depth, and |E_z|² (x, depth) over the |E|² of a TM beam, in one pass."""
        photon, susceptibility = np.array([energy]), np.reshape(chi, (-1, 1))
        if not self.meshes:
            cell, entering = self._flat_cell(photon, susceptibility, self._beam(photon))
            powers = entering * (math.cos(self.angle), 0.0)
            return np.zeros(1), *cell.section(cell.lit_by(powers[..., None], None)[0], None)
        mesh, reduced = self.meshes[0], self.bases[0]
        cell = LitCell.meshed(mesh, self.media(photon, susceptibility), vacuum_wavenumber(photon)[:, None])
        powers = self._entering(cell.waves) * (mesh.modes.lateral == 0)
        return mesh.axes[0].nodes.positions, *cell.section(cell.lit_by(powers[..., None], reduced)[0], reduced)
