"""One period of a heterostructure: layers with a band edge, a mass and donors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.materials.kane import LEAST_GAP, LEAST_INVERSE_MASS, Kane, valence_term

# nm. A piece of a layer thinner than this is rounding, and is left out.
SLIVER = 5e-5


@dataclass(frozen=True)
class Layer:
    """A uniform layer. `donors` (nm⁻²) are spread over `doped_width` at its centre.

    `disorder` is an alloy's δV²·x(1 - x) times the volume of one cation, meV²·nm³. A `graded` layer is a step of
    an interface. `polarisation`, in e per nm² along z, and `permittivity` give the built-in fields. Once those have
    entered `potential`, `flat_edge` is the band edge without them.
    """

    thickness: float
    potential: float
    mass: float
    kane: Kane | None = None
    donors: float = 0.0
    doped_width: float = 0.0
    disorder: float = 0.0
    graded: bool = False
    polarisation: float = 0.0
    permittivity: float = 1.0
    flat_edge: float | None = None

    def mass_at(self, energy: float) -> float:
        """The mass at an absolute energy; at most ten times the band-edge mass, far above the model's range."""
        if self.kane is None:
            return self.mass
        change = self.kane.valence_term(energy - self.potential) - self.kane.valence_term(0.0)
        return 1 / max(1 / self.mass + change, LEAST_INVERSE_MASS / self.mass)

    @property
    def medium(self) -> tuple[object, ...]:
        """What tells its crystal from another."""
        return self.potential, self.mass, self.kane, self.polarisation

    def resized(self, thickness: float) -> "Layer":
        """A piece of an evenly doped layer."""
        return replace(self, thickness=thickness, donors=self.donors * thickness / self.thickness, doped_width=0.0)

    def continues(self, other: "Layer") -> bool:
        """Whether two evenly doped layers differ in nothing but thickness."""
        return self.medium == other.medium and math.isclose(
            self.donors * other.thickness, other.donors * self.thickness, rel_tol=1e-5
        )


@dataclass(frozen=True)
class Stack:
    """The layers of one period, in growth order, from z = 0."""

    layers: tuple[Layer, ...]

    @cached_property
    def thicknesses(self) -> Array:
        return np.array([layer.thickness for layer in self.layers])

    @cached_property
    def potentials(self) -> Array:
        return np.array([layer.potential for layer in self.layers])

    @cached_property
    def flat_edges(self) -> Array:
        """The band edges without any built-in field."""
        return np.array([layer.potential if layer.flat_edge is None else layer.flat_edge for layer in self.layers])

    @property
    def has_built_in_fields(self) -> bool:
        """Whether they have entered its band edges."""
        return any(layer.flat_edge is not None for layer in self.layers)

    @property
    def is_polar(self) -> bool:
        """Whether its interfaces hold bound charges."""
        return len({layer.polarisation for layer in self.layers}) > 1

    @cached_property
    def interfaces(self) -> Array:
        """The positions of the layers' faces, from 0 to the period."""
        return np.concatenate([[0.0], np.cumsum(self.thicknesses)])

    @property
    def period(self) -> float:
        return float(self.interfaces[-1])

    @property
    def barrier(self) -> float:
        """The highest band edge."""
        return float(self.potentials.max())

    @property
    def floor(self) -> float:
        """The lowest band edge."""
        return float(self.potentials.min())

    @property
    def main_barrier(self) -> int:
        """The index of the thickest of the layers with the highest band edge. A thin spike does not count."""
        opacities = self.thicknesses * np.sqrt(self.potentials - self.floor)
        return int(np.lexsort((self.thicknesses, self.potentials, opacities >= opacities.max() / 4))[-1])

    @property
    def barrier_centre(self) -> float:
        """That of the main barrier. Steps that stand for a built-in field count as the one layer that they are."""
        if self.has_built_in_fields:
            pieces = zip(self.layers, self.flat_edges.tolist(), strict=True)
            flat = Stack(tuple(Layer(layer.thickness, edge, layer.mass) for layer, edge in pieces))
            # Joining the two ends moves z = 0 back by the last layer.
            whole, joined = flat.evened(periodic=False), flat.evened()
            moved = joined.layers[0].thickness - whole.layers[0].thickness
            return (joined.barrier_centre - moved) % self.period
        return float(self.interfaces[self.main_barrier : self.main_barrier + 2].mean())

    @property
    def donors(self) -> float:
        """Donors in one period, nm⁻²."""
        return sum(layer.donors for layer in self.layers)

    @property
    def nonparabolic(self) -> bool:
        return any(layer.kane for layer in self.layers)

    def masses_at(self, energy: float) -> Array:
        return np.array([layer.mass_at(energy) for layer in self.layers])

    def inverse_masses(self, layers: np.ndarray, kinetic: Array) -> Array:
        """1/m in the layers of these indices, at energies above their band edges; `Layer.mass_at` for arrays."""
        mass, gap, split_off, kane_energy = self.mass_table.take(layers, axis=1)
        valence = valence_term(np.maximum(kinetic + gap, LEAST_GAP * gap), split_off, kane_energy)
        return np.maximum(self._remote_bands.take(layers) + valence, LEAST_INVERSE_MASS / mass)

    @cached_property
    def _remote_bands(self) -> Array:
        """The part of each layer's 1/m that no energy changes."""
        return 1 / self.mass_table[0] - valence_term(*self.mass_table[1:])

    @cached_property
    def mass_table(self) -> Array:
        """Mass, gap, split-off energy and Ep, (4, layer). A parabolic layer has Ep = 0."""
        kanes = [layer.kane or Kane(1.0, 0.0, 0.0) for layer in self.layers]
        rows = [(layer.mass, k.gap, k.split_off, k.kane_energy) for layer, k in zip(self.layers, kanes, strict=True)]
        return np.array(rows).T

    def evened(self, periodic: bool = True) -> "Stack":
        """The same crystal in the fewest layers that are each evenly doped. If `periodic`, it may begin elsewhere."""
        pieces: list[Layer] = []
        for layer in self.layers:
            margin = (layer.thickness - layer.doped_width) / 2 if layer.donors and layer.doped_width else 0.0
            margin *= margin > SLIVER
            bare = replace(layer, thickness=margin, donors=0.0, doped_width=0.0)
            centre = replace(layer, thickness=layer.thickness - 2 * margin, doped_width=0.0)
            for piece in (bare, centre, bare) if margin else (centre,):
                joins = pieces and pieces[-1].continues(piece)
                pieces.append(piece.resized(piece.thickness + pieces.pop().thickness) if joins else piece)
        if periodic and len(pieces) > 1 and pieces[-1].continues(pieces[0]):
            pieces[0] = pieces[0].resized(pieces[0].thickness + pieces.pop().thickness)
        return Stack(tuple(pieces))

    def repeats(self, tolerance: float) -> int:
        """How many times the period holds a shorter one, if thicknesses and band edges may differ by this share."""
        evened = self.evened()
        donors = np.array([layer.donors for layer in evened.layers])
        columns = np.vstack([evened.thicknesses, evened.potentials - self.floor, donors, evened.mass_table])
        count = len(evened.layers)
        sizes = (size for size in range(1, count + 1) if count % size == 0)
        return count // next(n for n in sizes if np.allclose(columns[:, n:], columns[:, :-n], tolerance, 0))

    def primitive(self) -> tuple["Stack", int]:
        """The shortest period of this crystal, evenly doped and from the same z = 0; and how many make this one."""
        copies = self.repeats(1e-8)
        return self.evened(periodic=False).between(0.0, self.period / copies), copies

    def between(self, start: float, end: float, thinnest: float = SLIVER) -> "Stack":
        """The evenly doped layers from `start` to `end`, in any periods. Thinner ends than `thinnest` are dropped."""
        count = len(self.layers)
        first, last = (count * math.floor(z / self.period) + int(self.layer_at(np.array(z))) for z in (start, end))
        periods, numbers = np.divmod(np.arange(first, last + 2), count)
        widths = np.diff(np.clip(periods * self.period + self.interfaces[numbers], start, end))
        pieces = [self.layers[n].resized(width) for n, width in zip(numbers, widths.tolist(), strict=False)]
        for side in (0, -1):
            if len(pieces) > 1 and pieces[side].thickness < thinnest:
                pieces.pop(side)
        return Stack(tuple(pieces))

    def donors_before(self, z: Array) -> Array:
        """The donors of evenly doped layers from z = 0 to each position, in any period."""
        totals = np.cumsum([0.0, *(layer.donors for layer in self.layers)])
        periods, rest = np.divmod(z, self.period)
        return periods * totals[-1] + np.interp(rest, self.interfaces, totals)

    def sliced(self, step: float) -> tuple[Array, Array, np.ndarray]:
        """Each layer in equal slices no thicker than `step`: their centres, widths and layers."""
        counts = np.ceil(self.thicknesses / step).astype(int)
        widths = np.repeat(self.thicknesses / counts, counts)
        return np.cumsum(widths) - widths / 2, widths, np.repeat(np.arange(counts.size), counts)

    def layer_at(self, z: Array) -> np.ndarray:
        """The index of the layer at each position, in any period."""
        return np.searchsorted(self.interfaces[1:-1], z % self.period, side="right")

    def fourier(self, values: Array, count: int, widths: Array | None = None) -> ComplexArray:
        """Coefficients 0 to count-1 of a profile that takes `values` over `widths`, centred in each layer."""
        widths = self.thicknesses if widths is None else widths
        centres = (self.interfaces[:-1] + self.interfaces[1:]) / (2 * self.period)
        shares = widths / self.period
        order = np.arange(count)
        total = np.zeros(count, complex)
        for value, centre, share in zip(values, centres, shares, strict=True):
            total += value * share * np.sinc(order * share) * np.exp(-2j * np.pi * order * centre)
        return total

    def donor_fourier(self, count: int) -> ComplexArray:
        """Fourier coefficients of the donor density, nm⁻³."""
        widths = np.array([layer.doped_width or layer.thickness for layer in self.layers])
        return self.fourier(np.array([layer.donors for layer in self.layers]) / widths, count, widths)

    def bands_below(self, energy: float) -> int:
        """A semiclassical count of the minibands below an energy, with two to spare."""
        wavenumbers = np.sqrt(self.masses_at(energy) * np.maximum(energy - self.potentials, 0) / KINETIC)
        return int(np.ceil(wavenumbers @ self.thicknesses / np.pi)) + 2
