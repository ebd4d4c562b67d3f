"""The self-consistent potential of flat minibands."""

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.physics.constants import COULOMB, Array
from qwip_cli.physics.structure import selfconsistent
from qwip_cli.physics.structure.bloch.basis import BlochBasis
from qwip_cli.physics.structure.bloch.minibands import grid_size, in_plane_mass, periodic_parts, solve_zone
from qwip_cli.physics.structure.filling import density_of_states, fill
from qwip_cli.physics.structure.selfconsistent import (
    TOLERANCE,
    AndersonMixer,
    Attempt,
    ElectronGas,
    exchange_correlation,
)

# The bands that the first step fills. More are added if they hold electrons.
_FIRST_BANDS = 40
# A band with under this share of the electrons is empty. Later steps solve this many times those that are not.
_EMPTY, _SPARE = 1e-7, 1.05


def self_consistent_potential(basis: BlochBasis, gas: ElectronGas, kz_count: int, count: int) -> Array:
    """The potential on a uniform grid, which is also left in `basis`.

    Its mean over the electrons is zero, so that Kane masses, which see only the bare band edges, are right
    where the electrons are.
    """
    stack = basis.stack
    points = grid_size(basis.size)
    squares = (2 * np.pi / stack.period * np.arange(1, points // 2 + 1)) ** 2
    donors = stack.donor_fourier(points // 2 + 1)
    coulomb = COULOMB / gas.permittivity if gas.hartree else 0.0
    potential: Array = np.zeros(points)
    mixer, attempt, needed = (
        AndersonMixer(),
        Attempt(selfconsistent.MAX_STEPS, patience=selfconsistent.MAX_STEPS),
        min(count, _FIRST_BANDS),
    )
    while True:
        basis.set_mean_field(potential)
        energies, coefficients, _ = solve_zone(basis, kz_count, needed)
        mass = in_plane_mass(stack, float(energies[0, 0]), coefficients[0, 0])
        filling = fill(energies, mass, stack.donors, gas.temperature, gas.degenerate)
        sheets = filling.sheet_density(energies) / energies.shape[0]
        shares = sheets.sum(axis=0) / stack.donors
        density = np.einsum("kb,kbz->z", sheets, np.abs(periodic_parts(coefficients, points)) ** 2) / stack.period

        charge = np.fft.rfft(density, norm="forward") - donors
        output = np.fft.irfft(np.append(0, coulomb * charge[1:] / squares), norm="forward")
        if gas.exchange_correlation:
            output += exchange_correlation(density, mass, gas.permittivity)
        residual = output - np.average(output, weights=density) - potential
        enough = shares[-1] < _EMPTY or needed == count
        if enough and np.abs(residual).max() < TOLERANCE:
            if shares[-1] > 1e-3:
                raise NoAnswerError(f"the electrons fill all {count} bands; lower the doping or raise grid.bands")
            return potential
        attempt.go_on(residual, basis.work(needed))
        needed = min(count, int(_SPARE * np.sum(shares > _EMPTY)) + 1 if enough else 2 * needed)

        # Kerker's damping of long waves, which the occupied subbands would screen.
        states = density_of_states(mass) * np.exp(filling.log_occupation(energies)).mean(axis=0).sum()
        damping = np.append(1, squares / (squares + coulomb * states / stack.period))
        potential = mixer.propose(potential, np.fft.irfft(np.fft.rfft(residual) * damping))
