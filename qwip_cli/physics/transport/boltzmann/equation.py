"""The steady Boltzmann equation of the paper's Appendix B, on cells (k_z, band, k_p).

Each step of the iteration follows the electrons from one thermal collision to the next. It solves for the
change from a known state, so that a current many decades below that state's keeps its digits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import BOLTZMANN, HBAR, KINETIC, Array, ComplexArray
from qwip_cli.physics.structure.bloch.minibands import Minibands
from qwip_cli.physics.transport.boltzmann.folding import across_bands, central_difference, magnitudes
from qwip_cli.physics.transport.boltzmann.kernel import ThermalKernel
from qwip_cli.physics.transport.boltzmann.rings import DriftRings, LitRings
from qwip_cli.physics.transport.boltzmann.settling import Settling

TOLERANCE = 1e-4
_MAX_STEPS = 500
# By this step, an iteration that misses a tighter tolerance has met rounding, and settles for the usual one.
_PATIENCE = 80
_ROUNDING = 1e-14
# Light goes inside the direct solve once its rates pass this share of the thermal ones.
_STRONG_LIGHT = 0.2


@dataclass(frozen=True)
class Scattering:
    """The thermal model and its k_p grid.

    With `span` None, the paper's: τ is an average over the grid, whose k_p range follows temperature.
    Otherwise τ is the lifetime at the continuum edge, and k_p covers `span` meV with graded cells.
    """

    tau: float
    density: float  # nm⁻³
    kp_count: int
    f_cut: float
    span: float | None = None

    def in_plane_cells(self, bands: Minibands, thermal_energy: float) -> tuple[Array, Array]:
        """The kinetic energy at the centre of each k_p ring, and its area in k-space."""
        reach = thermal_energy * np.log(1 / self.f_cut)
        steps = np.linspace(0, 1, 2 * self.kp_count + 1)
        if self.span is None:
            energies = reach * steps**2
        else:
            top = max(self.span, bands.continuum_edge - bands.ground + reach)
            energies = thermal_energy * np.sinh(steps * np.arcsinh(np.sqrt(top / thermal_energy))) ** 2
        return energies[1::2], np.pi * bands.mass / KINETIC * np.diff(energies[::2])


@dataclass(frozen=True)
class State:
    """A distribution whose cells hold one electron in all, or a difference between two such."""

    distribution: ComplexArray  # folded, (half k_z, band, k_p)
    velocity: float  # mean drift velocity, nm/ps
    noise: float  # the numerical error of `velocity`

    def __add__(self, other: "State") -> "State":
        return State(self.distribution + other.distribution, self.velocity + other.velocity, self.noise + other.noise)


def _optical_matrix(rates: Array) -> Array:
    """df/dt = matrix·f across the bands, (half k_z, to, from)."""
    matrix = rates.transpose(0, 2, 1).copy()
    diagonal = np.arange(rates.shape[1])
    matrix[:, diagonal, diagonal] -= rates.sum(axis=2)
    return matrix


class Boltzmann:
    """The equation at one temperature and force (meV/nm). Optical rates are (half k_z, from, to). Eqs. (M2) and (M4).

    An iteration stops when a step moves the current by less than `tolerance` of itself.
    """

    def __init__(
        self,
        bands: Minibands,
        scattering: Scattering,
        force: float,
        temperature: float,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.bands, self._tolerance = bands, tolerance
        half = len(bands.energies)
        kz_step = np.pi / (bands.period * half)
        self._hop = force / (2 * HBAR * kz_step)
        self._thermal_energy = BOLTZMANN * temperature
        kinetic, areas = scattering.in_plane_cells(bands, self._thermal_energy)
        self.volumes = areas * kz_step  # (k_p)
        self.energies = bands.energies[:, :, None] + kinetic  # (half k_z, band, k_p)
        # The same periodic difference as the drift term, so that flat bands carry no false current.
        self._velocities = central_difference(bands.energies) / (2 * HBAR * kz_step)
        self._kernel = ThermalKernel(self.energies, self._thermal_energy)
        volumes = np.broadcast_to(self.volumes, self.energies.shape).copy()
        reachable = 2 * self._kernel.leaving(volumes)
        if scattering.span is None:
            strength = (2 * np.pi) ** 3 * scattering.density / float(2 * np.vdot(reachable, volumes))
        else:
            strength = 1 / self._volume_from_edge(kz_step)
        self._rates = 2 * strength / scattering.tau * volumes  # downhill, into a cell and its mirror image
        self._loss_rate = strength / scattering.tau * reachable

    def _volume_from_edge(self, kz_step: float) -> float:
        """Σ 𝒫·Δk from a state at the barrier top, with k_p integrated exactly."""
        depth = self.bands.continuum_edge - self.bands.energies
        uphill = self._thermal_energy * np.exp(np.minimum(depth, 0) / self._thermal_energy)
        return float(2 * kz_step * np.pi * self.bands.mass / KINETIC * np.sum(np.maximum(depth, 0) + uphill))

    def _occupations(self, distribution: np.ndarray) -> np.ndarray:
        """The share of the electrons in each (half k_z, band), folded."""
        return (distribution.reshape(-1, self.volumes.size) @ self.volumes).reshape(distribution.shape[:2])

    def populations(self, distribution: ComplexArray) -> Array:
        """The share of the electrons in each band."""
        return self._occupations(distribution).real.sum(axis=0)

    def band_velocities(self, distribution: ComplexArray) -> Array:
        """Each band's part of the mean drift velocity."""
        return np.sum(self._occupations(distribution).imag * self._velocities, axis=0)

    @cached_property
    def _rings(self) -> DriftRings:
        return DriftRings(self._loss_rate, self._hop)

    @cached_property
    def equilibrium(self) -> State:
        weights = np.exp((self.energies.min() - self.energies) / self._thermal_energy)
        return State((weights / self._occupations(weights).sum()).astype(complex), 0.0, 0.0)

    def _tolerances(self) -> list[float]:
        return [self._tolerance] * _PATIENCE + [max(self._tolerance, TOLERANCE)] * (_MAX_STEPS - _PATIENCE)

    def _change(self, base: State, source: ComplexArray, light: Array | None) -> State:
        """The steady state under the optical matrix `light`, minus `base`; `source` is how fast `base` would change."""
        strong = light is not None and np.any(-light.diagonal(0, 1, 2) > _STRONG_LIGHT * self._loss_rate[:, :, 0])
        rings = LitRings(self._loss_rate, self._hop, light) if strong and light is not None else self._rings
        base_bands = self.populations(base.distribution)
        steps, speeds = Settling(), np.abs(self._velocities)
        raw, bands, arriving = source, np.zeros_like(base_bands), source
        for tolerance in self._tolerances():
            last_raw, last_bands, raw = raw, bands, rings.solve(arriving)
            cells = self._occupations(raw)
            bands = cells.real.sum(axis=0)
            excess = bands.sum()
            bands -= excess * base_bands
            velocity = float((np.vdot(cells.imag, self._velocities) - excess * base.velocity) / (1 + excess))
            moved, sizes = steps.add(velocity), magnitudes(cells)
            rounding = _ROUNDING * float(np.vdot(sizes, speeds))
            if steps.settled(tolerance * abs(velocity) + rounding) and (
                np.abs(bands - last_bands).max() <= 10 * tolerance * sizes.sum() + 1e-15
            ):
                false_speeds = 2 * self.bands.dispersion_error * self.bands.period / (np.pi * HBAR)
                noise = float(np.abs(cells.imag).sum(axis=0) @ false_speeds + rounding + moved)
                # numpy divides complex numbers six times as slowly as it multiplies them.
                return State((raw - excess * base.distribution) * (1 / (1 + excess)), velocity, noise)
            if leap := steps.leap():
                raw = raw + leap * (raw - last_raw)
            arriving = source.copy() if light is None or strong else source + across_bands(light, raw)
            arriving.real += self._kernel.arriving(self._rates * raw.real)
        raise NoAnswerError(
            "the Boltzmann iteration did not converge; lower transport.tau_ps, the field or the intensity"
        )

    def steady(self, rates: Array | None = None) -> State:
        """The steady state under bias and, if given, light."""
        start, light = self.equilibrium, None if rates is None else _optical_matrix(rates)
        source: np.ndarray = -1j * self._hop * central_difference(start.distribution.real)
        if light is not None:
            source += across_bands(light, start.distribution)
        return start + self._change(start, source, light)

    def response(self, base: State, added: Array, present: Array | None = None) -> State:
        """The change in `base`, the steady state under the rates `present`, when `added` light joins them."""
        light = _optical_matrix(added)
        source = across_bands(light, base.distribution)
        return self._change(base, source, light if present is None else light + _optical_matrix(present))

    def absorption_rate(self, state: State, rates: Array) -> float:
        """Photons absorbed per electron and ps, before any emission is taken off."""
        return float(np.vdot(self._occupations(state.distribution).real, np.triu(rates).sum(axis=2)))

    def transition_velocities(self, dark: State, lit: State, rates: Array) -> Array:
        """The photocurrent's drift velocity by transition, (half k_z, lower band, upper band).

        The adjoint equation gives the extra distance that an electron goes on to travel in the dark if it
        is put in a cell. A transition's part is its net rate times the change in that distance, and the
        parts add up to lit.velocity - dark.velocity.
        """
        rings = DriftRings(self._loss_rate, -self._hop)
        # The distance is folded and halved, so that Σ f·distance over the zone is Re Σ f·conj(distance) over its half.
        source = (1j * self._velocities - dark.velocity)[:, :, None]
        occupied = lit.distribution * self.volumes
        pumping = across_bands(_optical_matrix(rates), occupied)
        distance, steps = np.zeros_like(occupied), Settling()
        for tolerance in self._tolerances():
            distance = rings.solve(np.add(source, self._kernel.leaving(self._rates * distance.real)))
            distance -= distance[:, 0, 0].real.mean()
            total = float(np.vdot(distance, pumping).real)
            steps.add(total)
            rounding = _ROUNDING * float(np.vdot(magnitudes(pumping), magnitudes(distance)))
            if steps.settled(tolerance * abs(total) + rounding):
                # travel[k, i, j]: the electrons in band i times their distance if they were in band j.
                travel = (occupied @ distance.conj().transpose(0, 2, 1)).real
                parts = rates * (travel - travel.diagonal(0, 1, 2)[:, :, None])
                return np.triu(parts + parts.transpose(0, 2, 1), 1)
        raise NoAnswerError("the adjoint Boltzmann iteration did not converge; lower transport.tau_ps")

    def lifetimes(self, state: State) -> tuple[Array, float]:
        """True thermal lifetimes: of the electrons in each band, and of a state at the continuum edge."""
        weights = magnitudes(state.distribution) + 1e-250
        rates = self._occupations(weights * self._loss_rate).sum(axis=0)
        uphill = np.exp(np.minimum(self.bands.continuum_edge - self.energies, 0) / self._thermal_energy)
        return self._occupations(weights).sum(axis=0) / rates, float(1 / np.vdot(self._rates, uphill))
