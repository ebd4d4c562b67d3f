"""The permittivities of wells, contacts and metal."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from qwip_cli.physics.constants import COULOMB, HBAR, KINETIC, LIGHT_SPEED, PER_CM3, Array, ComplexArray
from qwip_cli.physics.structure.stack import Layer

# meV: gold's plasma energy and damping, as a Drude metal (Ordal and others, recalled).
GOLD_PLASMA, GOLD_DAMPING = 9030.0, 27.0
# ps, and cm⁻³: the scattering time of Hilsum's mobility of GaAs, 10⁴ cm²/Vs over 1 + √(N/10¹⁷ cm⁻³) (recalled).
_PURE_TIME, _HALVING_DOPING = 0.381, 1e17


class Medium(NamedTuple):
    """ε along the layers and across them, and the wells' χ = 1/along - 1/across. Each is (photon, 1)."""

    along: ComplexArray
    across: ComplexArray
    susceptibility: ComplexArray

    @classmethod
    def of(cls, permittivity: np.ndarray, susceptibility: np.ndarray | float = 0.0) -> "Medium":
        along = np.asarray(permittivity, complex)[:, None]
        chi = np.zeros_like(along) + np.reshape(susceptibility, (-1, 1))
        return cls(along, 1 / (1 / along - chi), chi)


def vacuum_wavenumber(photon: Array) -> Array:
    """k₀, per nm."""
    return photon / (HBAR * LIGHT_SPEED)


def drude(photon: Array, plasma: float, damping: float) -> ComplexArray:
    """What free electrons add to ε: -ω_p²/(ω² + iγω). Eq. (K2)."""
    return np.asarray(-(plasma**2) / (photon * (photon + 1j * damping)))


def plasma_energy(contact: Layer) -> float:
    """ħ·√(Ne²/ε₀m), meV, with the mass d(mE)/dE that the electrons have at the cold Fermi level."""
    donors = contact.donors / contact.thickness
    cold = KINETIC * np.cbrt(3 * np.pi**2 * donors) ** 2
    fermi = cold / contact.mass_at(contact.potential + cold / contact.mass)
    mass = 2 * contact.mass_at(contact.potential + fermi) - contact.mass
    return float(np.sqrt(2 * KINETIC * COULOMB * donors / mass))


def contact_damping(contact: Layer) -> float:
    """ħ/τ, meV."""
    return float(HBAR / _PURE_TIME * (1 + np.sqrt(contact.donors / contact.thickness / (_HALVING_DOPING * PER_CM3))))


def well_susceptibility(photon: Array, absorbance: Array, thickness: float, host: ComplexArray) -> ComplexArray:
    """χ of wells that have this `absorbance` in a `thickness`, on a geometric grid of photons. Eq. (K1).

    Its real part is Kramers and Kronig's integral, which is a convolution in ln ω. Maclaurin's rule takes every
    second point, and so steps over the pole.
    """
    loss = absorbance * np.sqrt(np.abs(host)) / (vacuum_wavenumber(photon) * thickness)
    step, offsets = np.log(photon[1] / photon[0]), np.arange(1 - photon.size, photon.size)
    odd = offsets % 2 == 1
    kernel = np.where(odd, 2 * step / np.pi * (1 - 1 / np.tanh(step * np.where(odd, offsets, 1))), 0.0)
    size = fft.next_fast_len(3 * photon.size, real=True)
    dispersion = fft.irfft(fft.rfft(loss, size) * fft.rfft(kernel, size), size)[photon.size - 1 : 2 * photon.size - 1]
    return np.asarray((dispersion + 1j * loss) / np.abs(host) ** 2)
