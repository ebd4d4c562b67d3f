"""The Bloch Hamiltonian of a stack in polynomials that follow its layers. Thin, high barriers cost it little."""

import cmath
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.constants import KINETIC, Array, ComplexArray
from qwip_cli.physics.structure.banded import band_matrix, eigenpairs, lowest_modes
from qwip_cli.physics.structure.bloch.basis import BlochBasis
from qwip_cli.physics.structure.bloch.minibands import grid_size
from qwip_cli.physics.structure.elements import Mesh
from qwip_cli.physics.structure.stack import Stack

# Modes beyond those that are asked for; and in x, how far above a window states are still of use.
_SPARE_MODES, _BEYOND = 6, 1.2
# Measured: a span takes as long as this many times its unknowns times its modes squared.
_WORK_PER_SPAN = 100


@dataclass(frozen=True, eq=False)
class _Span:
    """A pencil in the few functions, (node, function), that hold its lowest `count` Bloch states at any k_z.

    Only the first function is other than zero at the period's start, and only the last at its end.
    """

    functions: Array
    matrices: list[Array]
    count: int

    @classmethod
    def of(cls, bands: Array, metric: Array, count: int, floor: float, highest: float) -> "_Span":
        """Modes with free ends and with fixed ones span them all. Those above `highest` are not wanted."""
        values, free = lowest_modes(bands, metric, count + _SPARE_MODES, floor)
        count = min(count, int(np.sum(values <= highest)) + 1)
        fixed = lowest_modes(bands, metric, count + _SPARE_MODES, floor, fixed=True)[1]
        modes = np.hstack([free[:, : count + _SPARE_MODES], fixed])
        # The ends' own shapes decay into the stack, and so reach where no low mode does.
        ends = np.zeros((len(modes), 2))
        ends[[0, -1], [0, 1]] = 1
        ends = linalg.solveh_banded(bands - floor * metric, ends, lower=True)
        ends = ends @ np.linalg.inv(ends[[0, -1]])
        roots = np.sqrt(metric[0])[:, None]
        inner = linalg.orth(roots * (modes - ends @ modes[[0, -1]]), rcond=1e-9) / roots
        ends -= inner @ (inner.T @ (roots**2 * ends))
        functions = np.column_stack([ends[:, 0], inner, ends[:, 1]])
        return cls(functions, [functions.T @ (band_matrix(each) @ functions) for each in (bands, metric)], count)

    def states(self, phase: complex, first: int) -> tuple[Array, np.ndarray]:
        """From number `first` on, where ψ at the end is `phase` times that at the start."""
        closed = []
        for matrix in self.matrices:
            whole = matrix.astype(complex)
            whole[:, 0] += phase * whole[:, -1]
            whole[0] += phase.conjugate() * whole[-1]
            closed.append(whole[:-1, :-1])
        values, vectors = eigenpairs(closed[0], closed[1], first, self.count)
        return values, self.functions @ np.vstack([vectors, phase * vectors[:1]])


class BlochElements(BlochBasis):
    """The unknowns are ψ at the nodes of a mesh that resolves the bands below `ceiling`."""

    def __init__(self, stack: Stack, size: int, ceiling: float, fineness: float) -> None:
        super().__init__(stack, size)
        # Cut in the middle of a barrier, the bound states hardly feel the ends.
        start = stack.barrier_centre
        layers = stack.evened(periodic=False).between(start, start + stack.period, thinnest=1e-9)
        self.mesh = mesh = Mesh(layers, start, ceiling, fineness)
        if mesh.size > limits.BLOCH_NODES:
            raise InputError(
                f"layer: a period this thick, with barriers this high, needs {mesh.size:,} unknowns and about "
                f"{limits.size_text(1e5 * mesh.size)}; the limit is {limits.BLOCH_NODES:,}. Make it thinner"
            )
        self._roots = np.sqrt(mesh.weights)[:, None]
        self._gradient = sparse.csr_array(mesh.gradient * self._roots)
        self._z = start + (np.linspace(0, stack.period, grid_size(size) // 2, endpoint=False) - start) % stack.period
        self._sampling = sparse.csr_array(mesh.sampling(self._z) / self._roots.T)
        self.set_mean_field(None)

    def set_mean_field(self, mean_field: Array | None) -> None:
        self._potential = self.mesh.edges
        if mean_field is not None:
            from scipy.interpolate import CubicSpline

            z = np.linspace(0, self.stack.period, mean_field.size + 1)
            self._potential += CubicSpline(z, np.append(mean_field, mean_field[0]), bc_type="periodic")(self.mesh.z)
        self._spans: dict[tuple[int, int], _Span] = {}

    @property
    def largest_energy(self) -> float:
        mesh = self.mesh
        stiffness = mesh.lower_bands(self._inverse_mass(self.stack.floor), np.zeros(mesh.z.size))[0]
        return float(np.max(stiffness / mesh.gather.sum(axis=1)))

    def work(self, count: int) -> float:
        return _WORK_PER_SPAN * len(self._spans) * self.mesh.size * (count + _SPARE_MODES) ** 2

    def _inverse_mass(self, energy: float) -> Array:
        mesh = self.mesh
        return KINETIC * mesh.stack.inverse_masses(mesh.layers, energy - mesh.edges)

    def _pencil(
        self, window: int, series: np.ndarray, kz: float, centre: float, half: float, numbers: range
    ) -> tuple[Array, np.ndarray, np.ndarray]:
        mesh, key, varies = self.mesh, (window, numbers.stop), len(series) > 1
        if key not in self._spans:
            bands = mesh.lower_bands(series[0], self._potential - centre)
            metric = mesh.lower_bands(-series[1] if varies else 0 * series[0], np.full(mesh.z.size, half))
            floor = (min(float(self._potential.min()), centre) - centre - 1) / half
            self._spans[key] = _Span.of(bands, metric, numbers.stop, floor, _BEYOND if varies else np.inf)
        span = self._spans[key]
        values, nodes = span.states(cmath.exp(1j * kz * self.stack.period), min(numbers.start, span.count))
        return values, self._roots * nodes[mesh.nodes], -1j * (self._gradient @ nodes)

    def _fluxes(self, series: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        return series[..., None] * gradients

    def _coefficients(self, states: np.ndarray, kz: float) -> ComplexArray:
        periodic = (self._sampling @ states).T * np.exp(-1j * kz * self._z) * np.sqrt(self.stack.period)
        return np.fft.fft(periodic, norm="forward")[:, np.arange(self.size) - self.size // 2]
