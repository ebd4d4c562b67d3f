"""Edge elements on a tensor grid, for the patterned slabs of a cell. The metal is meshed through its skin."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qwip_cli.physics.constants import Array
from qwip_cli.physics.optics.couplers.axis import Axis, Points, graded
from qwip_cli.physics.optics.couplers.geometry import Geometry
from qwip_cli.physics.optics.couplers.media import Medium

# The finest element, in skin depths; and the widest, in wavelengths for each order of its polynomials.
_FINEST, _WIDEST = 2.0, 1 / 8

# How the fields go on beyond the cell along x and y: as in Axis.meshed. At normal incidence mirrors cut the cell in
# half along each, and then E is along the axis whose ends are fixed.
Ends = tuple[str, str] | tuple[float, float]
ALONG_X: Ends = ("fixed", "free")
ALONG_Y: Ends = ("free", "fixed")


class Resolution(NamedTuple):
    """The order of the polynomials, and the finest and the widest element, nm."""

    order: int
    finest: float
    widest: float

    @classmethod
    def of(cls, order: int, media: Mapping[str, Medium], vacuum: Array) -> "Resolution":
        """For these media at the wavenumbers k₀ of a band."""
        wavenumbers = np.array([np.sqrt(medium.along) * vacuum for medium in media.values()])
        widest = _WIDEST * order * 2 * np.pi / wavenumbers.real[wavenumbers.real > wavenumbers.imag].max()
        return cls(order, float(min(_FINEST / wavenumbers.imag.max(), widest)), float(widest))

    def lateral_walls(self, geometry: Geometry) -> Array:
        """From the middle of the cell to its side."""
        return graded(sorted({0, geometry.width / 2, geometry.period / 2}), self.finest, self.widest, free_ends=True)

    def normal_walls(self, geometry: Geometry) -> Array:
        faces = np.cumsum([0, *(slab.thickness for slab in geometry.zone)]).tolist()
        return graded(faces, self.finest, self.widest, free_ends=False)

    def size(self, geometry: Geometry) -> tuple[int, int]:
        """About how many unknowns the largest of its meshes has: on one face, and in all."""
        lateral, normal = (self.order * (walls(geometry).size - 1) for walls in (self.lateral_walls, self.normal_walls))
        points = lateral**2 if geometry.squares else 2 * lateral
        return 2 * points, 3 * points * normal


class MeshModes(NamedTuple):
    """The lateral modes of a face: their wavenumbers, which are transverse magnetic, and their shapes (unknown, mode).

    `along_x` holds each one's E_z along the line y = 0, (node, mode).
    """

    lateral: Array
    magnetic: np.ndarray
    shapes: np.ndarray
    along_x: np.ndarray


@dataclass(frozen=True, eq=False)
class CellMesh:
    """The unknowns are E_x, E_y and E_z in turn, each by x, y and z. A component lives on the edges of its own axis."""

    geometry: Geometry
    resolution: Resolution
    ends: Ends

    @cached_property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        order, walls = self.resolution.order, self.resolution.lateral_walls(self.geometry)
        walls = walls if isinstance(self.ends[0], str) else np.append(-walls[:0:-1], walls)
        along_y = Axis.meshed(walls, order, self.ends[1]) if self.geometry.squares else Axis.uniform(self.ends[1])
        along_z = Axis.meshed(self.resolution.normal_walls(self.geometry), order, "free")
        return Axis.meshed(walls, order, self.ends[0]), along_y, along_z

    def points(self, component: int) -> list[Points]:
        return [axis.edges if n == component else axis.nodes for n, axis in enumerate(self.axes)]

    def shape(self, component: int) -> tuple[int, ...]:
        return tuple(each.positions.size for each in self.points(component))

    @property
    def area(self) -> float:
        """Of the meshed part of the cell, nm²; for lines, of one nm along them."""
        return float(np.prod([max(axis.edges.lengths.sum(), axis.nodes.lengths.sum()) for axis in self.axes[:2]]))

    def curl(self) -> sparse.csr_array:
        def slope(along: int, component: int) -> sparse.coo_array:
            """1 ⊗ d/dx ⊗ 1. By its indices, since `sparse.kron` takes longer than a small cell's whole solve."""
            derivative, shape = self.axes[along].derivative, self.shape(component)
            before, after = math.prod(shape[:along]), math.prod(shape[along + 1 :])
            outer, inner, entries = np.arange(before)[:, None, None], np.arange(after), np.nonzero(derivative)
            places = [
                ((outer * size + index[:, None]) * after + inner).ravel()
                for size, index in zip(derivative.shape, entries, strict=True)
            ]
            values = np.tile(np.repeat(derivative[entries], after), before)
            return sparse.coo_array((values, places), shape=[before * size * after for size in derivative.shape])

        rows = [[None, -slope(2, 1), slope(1, 2)], [slope(2, 0), None, -slope(0, 2)], [-slope(1, 0), slope(0, 1), None]]
        return sparse.block_array(rows, format="csr")

    def medium_shares(self) -> Array:
        """(2·medium, unknown): how much of each unknown lies in each medium, for E_x and E_y, then for E_z."""
        geometry, (x, y, z) = self.geometry, (axis.middles for axis in self.axes)
        slabs = np.searchsorted(np.cumsum([slab.thickness for slab in geometry.zone]), z)
        inside = np.outer(np.abs(x) < geometry.width / 2, np.abs(y) < geometry.width / 2)[..., None]
        around, within = np.array([(slab.medium, slab.inset or slab.medium) for slab in geometry.zone])[slabs].T
        elements = 1.0 * (np.where(inside, within, around) == np.reshape(geometry.media, (-1, 1, 1, 1)))
        parts = []
        for component in range(3):
            shares = [each.weights / each.lengths[:, None] for each in self.points(component)]
            parts.append(np.einsum("mabc,ia,jb,kc->mijk", elements, *shares, optimize=True).reshape(len(elements), -1))
        along, across = np.hstack(parts[:2]), parts[2]
        return np.block([[along, 0 * across], [0 * along, across]])

    def places(self) -> Array:
        """(unknown, 3): where each lies, counted in elements."""
        grids = [np.meshgrid(*(each.places for each in self.points(n)), indexing="ij") for n in range(3)]
        return np.vstack([np.reshape(grid, (3, -1)).T for grid in grids])

    @cached_property
    def modes(self) -> MeshModes:
        (edge_x, k_x, node_x), (edge_y, k_y, node_y) = (axis.modes() for axis in self.axes[:2])
        k_x, k_y = (each.ravel() for each in np.meshgrid(k_x, k_y, indexing="ij"))
        lateral, angle = np.hypot(k_x, k_y), np.arctan2(k_y, k_x)
        of_x, of_y = np.kron(edge_x, node_y), np.kron(node_x, edge_y)
        shapes = np.block([[of_x * np.cos(angle), -of_x * np.sin(angle)], [of_y * np.sin(angle), of_y * np.cos(angle)]])
        x, y = (np.sqrt(axis.nodes.lengths)[:, None] for axis in self.axes[:2])
        along_x = np.kron(node_x / x, (node_y / y)[:1].sum(axis=0))
        # Between mirrors, some of these combinations have no field.
        kept, magnetic = np.linalg.norm(shapes, axis=0) > 0.5, np.arange(2 * lateral.size) < lateral.size
        return MeshModes(np.tile(lateral, 2)[kept], magnetic[kept], shapes[:, kept], np.tile(along_x, 2)[:, kept])

    def faces(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For the lit face and the other: its unknowns, and the matrix (unknown, mode) that gives the modes' E."""
        lengths, shapes = self.axes[2].nodes.lengths, self.modes.shapes
        first = np.arange(len(shapes)) * lengths.size
        return [(first, shapes / np.sqrt(lengths[0])), (first + lengths.size - 1, shapes / np.sqrt(lengths[-1]))]
