"""Absorption by a biased well that is open at both ends, and how fast the excited electrons leave it.

An electron of the state ψ that takes a photon is φ, where (E + hν - H)·φ = z·ψ, with outgoing waves beyond the
barriers. H is diagonalised once with closed ends; opening them is a change of rank two, so every photon energy
then costs a few sums.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from qwip_cli.physics.constants import COULOMB, HBAR, KINETIC, Array, ComplexArray
from qwip_cli.physics.materials.permittivity import Dielectric
from qwip_cli.physics.optics.absorbers import Absorbers
from qwip_cli.physics.structure.elements import Hamiltonian, products
from qwip_cli.physics.structure.well.biased import BiasedStates

# Photon energies get an imaginary part of this many grid steps, so that the grid resolves every line.
_SMEAR = 1.25
# Depolarisation fields weaker than this share of the strongest are dropped, as are any beyond this many.
_WEAK_FIELD = 3e-4
_MOST_FIELDS = 12
# They are zero where the polarisation's square is under this share of its largest.
_UNPOLARISED = 1e-14
# This share of the well's depth below a barrier's edge, the next well takes all that reaches it.
_TUNNELLING = 0.2
# Photons are taken this many at a time, which bounds the memory. A smooth term needs the second number.
_BLOCK, _SMOOTH_NODES = 512, 12
_TINY = 1e-150

_pairs = cache(np.triu_indices)


@dataclass(frozen=True, eq=False)
class Lines:
    """The absorption before any linewidth, as one line at each point of the photon grid."""

    strengths: Array  # N·E·|z|², (subband, photon)
    levels: Array  # (subband)
    rates: Array  # of leaving to the left and to the right, per ps spent in the well, (2, subband, photon)

    def of(self, subband: int) -> "Lines":
        return Lines(self.strengths[[subband]], self.levels[[subband]], self.rates[:, [subband]])


def smear_width(photon: Array) -> float:
    """How far the lines are smeared, over their energy. They gain twice its square in variance."""
    return _SMEAR * float(np.log(photon[1] / photon[0]))


def _real_times(real: Array, values: ComplexArray) -> ComplexArray:
    """real @ values, without making `real` complex."""
    return (real @ np.ascontiguousarray(values).view(float)).view(complex)


class _OpenWell:
    """The Green function, in the eigenstates of the tilted well with closed ends. It holds up to the energy `top`."""

    def __init__(self, states: BiasedStates, in_plane: float, top: float) -> None:
        mesh, cell, self._states = states.mesh, states.cell, states
        self._lead_masses = np.array([[link.barrier_mass] for link in (cell.left, cell.right)])
        self._depths = np.array([[max(link.edge - cell.level, 1e-3)] for link in (cell.left, cell.right)])
        rims = np.array([[states.rim_edge(side, False)] for side in (-1, 1)])
        self._lead_edges = rims + KINETIC * in_plane / self._lead_masses
        self.energies, self.vectors = Hamiltonian(mesh, mesh.edges + states.mean_field, states.anchors, in_plane).solve(
            top=top
        )
        self.ends = self.vectors[0, [0, -1]]
        relaxing = states.in_well
        inside = relaxing > 0
        parts = (np.sqrt(relaxing[inside, None]) * self.vectors[:, inside]).reshape(-1, self.energies.size)
        # The fewest rows whose squares still add up to a wave's probability in the well.
        squares, mixes = np.linalg.eigh(parts @ parts.T)
        self.in_well = mixes[:, squares > 1e-14 * squares[-1]].T @ parts

    def polarisations(self, initial: Array) -> Array:
        """P(z) of each transition, (point, state): P' = ψ·ψ', less any overlap, and its integral is the dipole."""
        mesh, charges = self._states.mesh, products(initial, self.vectors)
        charges -= np.outer(np.sum(initial**2, axis=0), mesh.weights @ charges)
        return mesh.cumulative(charges)

    def leads(self, energy: Array) -> ComplexArray:
        """ħ²k/2m of the outgoing waves on the left and the right, (2, energy), where the barriers go on flat.

        Well below a barrier's edge, the wave that has tunnelled this far is let into the next well.
        """
        kinetic = energy - self._lead_edges
        entering = np.clip(-kinetic / (_TUNNELLING * self._depths), 0, 1) ** 2
        size = np.sqrt(KINETIC * np.abs(kinetic) / self._lead_masses) + 1e-9
        return np.asarray(size * np.where(kinetic > 0, 1, entering + 1j * (1 - entering)))


class _Subband:
    """The well's answer to the `sources` (source, state) of one subband at `energy`. The last is the light's.

    ⟨a|G|b⟩ is symmetric, so it is kept for the pairs a ≤ b alone, as (pair, photon).
    """

    def __init__(self, well: _OpenWell, sources: Array, energy: float) -> None:
        self._well, self._source, self._energy = well, sources[-1], energy
        self._first, self._second = _pairs(len(sources))
        left, right = well.ends
        self._rows = np.vstack([sources[self._first] * sources[self._second], sources * left, sources * right])
        self._rows = np.vstack([self._rows, left * left, left * right, right * right])

    def _respond(self, energy: ComplexArray) -> tuple[ComplexArray, ...]:
        """⟨a|G|b⟩, the closed resolvent, the leads, and what they emit for the last source."""
        # Complex division would take most of the time.
        distance, leads = energy.real - self._well.energies[:, None], self._well.leads(energy.real)
        weight = 1 / (distance**2 + energy.imag**2)
        resolvent = np.empty(distance.shape, complex)
        np.multiply(distance, weight, out=resolvent.real)
        np.multiply(-energy.imag, weight, out=resolvent.imag)
        closed = _real_times(self._rows, resolvent)
        green, (left, right) = closed[: self._first.size], np.split(closed[self._first.size : -3], 2)
        a, b, d = closed[-3] - 1j / leads[0], closed[-2], closed[-1] - 1j / leads[1]
        emitted = np.array([d * left - b * right, a * right - b * left]) * (1 / (a * d - b * b))
        for end, each in zip((left, right), emitted, strict=True):
            green -= end[self._first] * each[self._second]
        return green, resolvent, leads, emitted[:, -1]

    def upward(self, omega: ComplexArray) -> tuple[ComplexArray, Array]:
        """⟨a|G|b⟩ a photon higher; and each end's flux over the probability in the well, (2, photon), per ps.

        Eq. (E9).
        """
        green, resolvent, leads, emitted = self._respond(self._energy + omega)
        resolvent *= self._source[:, None] - _real_times(self._well.ends.T, emitted)
        inside = _real_times(self._well.in_well, resolvent)
        held = np.sum(inside.real**2 + inside.imag**2, axis=0)
        return green, 2 / HBAR * np.abs(emitted / leads) ** 2 * leads.real / (held + _TINY)

    def downward(self, omega: ComplexArray) -> ComplexArray:
        """⟨a|G|b⟩ a photon lower, on a geometric grid. With no state down there, a few photons give it."""
        if self._well.energies[0] < self._energy - omega[0].real / 2:
            return self._respond(self._energy - omega.conj())[0].conj()
        places, spread = _chebyshev_spread(omega.size)
        few = omega[0] * (omega[-1].real / omega[0].real) ** places
        return self._respond(self._energy - few.conj())[0].conj() @ spread


@lru_cache(maxsize=4)
def _chebyshev_spread(count: int) -> tuple[Array, Array]:
    """A few places from 0 to 1, and the matrix that takes a smooth function from those to `count` even ones."""
    places = chebyshev.chebpts2(_SMOOTH_NODES)
    at_few, at_all = (chebyshev.chebvander(each, places.size - 1) for each in (places, np.linspace(-1, 1, count)))
    return (places + 1) / 2, np.linalg.solve(at_few.T, at_all.T)


def _screened(total: ComplexArray, count: int, stiffness: ComplexArray) -> ComplexArray:
    """χ of the last of `count` shapes, given that of each pair, once the others' own fields act back. Eq. (O3).

    The fields are eliminated one by one: χ_ab becomes χ_ab - χ_af·χ_fb/(χ_ff + ε/e²).
    """
    for left in range(count - 1, 0, -1):
        (first, second), with_field = _pairs(left), total[1 : 1 + left]
        total = total[1 + left :] - with_field[first] * (with_field * (1 / (total[0] + stiffness)))[second]
    return total[0]


def _depolarisation_fields(states: BiasedStates, weighted: Array) -> Array:
    """The few shapes, (point, shape), orthonormal over z, that hold all polarisations (point, transition)."""
    root = np.sqrt(states.mesh.weights)[:, None]
    sizes = np.sum(weighted**2, axis=1)
    polarised = sizes > _UNPOLARISED * sizes.max()
    rows = (root * weighted)[polarised]
    squares, found = np.linalg.eigh(rows @ rows.T)
    found = found[:, squares > _WEAK_FIELD * squares[-1]][:, -_MOST_FIELDS:]
    shapes = np.zeros((polarised.size, found.shape[1]))
    shapes[polarised] = found
    return shapes / root


def absorption_lines(
    states: BiasedStates, absorbers: Absorbers, photon: Array, screening: Dielectric | None, apart: bool = False
) -> Lines:
    """The lines on a geometric grid. With `screening`, the transitions couple through their own fields.

    With `apart`, each subband absorbs upwards as if it were alone, and no stimulated emission is taken off.
    Eqs. (O2) and (O3).
    """
    sheets, energies = absorbers.sheets, absorbers.energies
    well, weights = _OpenWell(states, absorbers.square, energies[-1] + photon[-1]), states.mesh.weights
    profiles = [well.polarisations(absorbers.waves[..., n]) for n in range(sheets.size)]
    shapes = np.ones((weights.size, 1))
    if screening:
        reach = np.sqrt(sheets[:, None] / np.hypot(well.energies - energies[:, None], states.mean_transition))
        fields = _depolarisation_fields(
            states, np.hstack([each * row for each, row in zip(profiles, reach, strict=True)])
        )
        shapes = np.hstack([fields, shapes])
    subbands = [
        _Subband(well, (shapes.T * weights) @ each, energy) for each, energy in zip(profiles, energies, strict=True)
    ]

    def solve_block(omega: ComplexArray) -> tuple[Array, Array, Array]:
        """Im ω·χ, each subband's share of that, and the rates."""
        upward, rates = zip(*(each.upward(omega) for each in subbands), strict=True)
        susceptibility = alone = -sheets[:, None] * np.array([each[-1] for each in upward])
        own = alone.imag + _TINY
        if not apart:
            both = zip(sheets, upward, subbands, strict=True)
            total = np.asarray(sum(-sheet * (up + subband.downward(omega)) for sheet, up, subband in both))
            susceptibility = total[-1]
            if screening:
                susceptibility = _screened(total, shapes.shape[1], screening.permittivity(omega) / COULOMB)
        # Equilibrium has no gain. Any here is emission into free carriers' states, whose absorption is left out.
        loss = np.maximum((omega * susceptibility).imag, 0)
        return loss, own / (own if apart else own.sum(axis=0)), np.stack(rates, axis=1) + _TINY

    def solve(smear: float) -> list[Array]:
        """At photon energies ω·(1 + i·smear)."""
        blocks = np.array_split((photon * (1 + 1j * smear)).astype(complex), photon.size // _BLOCK + 1)
        return [np.concatenate(parts, axis=-1) for parts in zip(*map(solve_block, blocks), strict=True)]

    # Two smearings are extrapolated to none. That takes the Lorentzian tails off the lines, which would carry a
    # trapped line's strength into the continuum, and the damping off the waves on their way out.
    smear = smear_width(photon)
    (fine, shares, rates), (coarse, _, damped) = solve(smear), solve(2 * smear)
    strengths = (2 * fine - coarse) / np.pi * photon * (smear / _SMEAR)
    return Lines(strengths * shares, absorbers.levels, rates**2 / damped)
