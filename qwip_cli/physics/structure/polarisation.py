"""The built-in fields of a polar period, and the thin steps as which every solver takes them."""

import math
from dataclasses import replace

import numpy as np

from qwip_cli.physics.constants import COULOMB, Array
from qwip_cli.physics.structure.stack import Layer, Stack

# A pair of steps is at most this long, nm, times the root of the field in mV/nm. Levels then hold to 0.05 meV.
_LONGEST = 7.0
# nm: the first pair at a layer's face, where the waves change fastest. Each next one may be twice as long.
_AT_FACE = 0.3


def built_in_fields(stack: Stack) -> Array:
    """The field in each layer, mV/nm along z: E = (D - P)/ε, with one D that leaves no drop over the period. Eq. (S14).

    It is the slope of an electron's energy, in meV/nm.
    """
    polarisation, permittivity = np.transpose([(layer.polarisation, layer.permittivity) for layer in stack.layers])
    displacement = np.average(polarisation, weights=stack.thicknesses / permittivity)
    return COULOMB * (displacement - polarisation) / permittivity


def built_in_energies(stack: Stack) -> Array:
    """An electron's electrostatic energy at the layers' faces, meV. Its mean over the lowest layers is zero."""
    energies = np.append(0.0, np.cumsum(built_in_fields(stack) * stack.thicknesses))
    in_wells = stack.thicknesses * (stack.potentials == stack.floor)
    return energies - np.average((energies[1:] + energies[:-1]) / 2, weights=in_wells)


def _pair_lengths(thickness: float, field: float) -> Array:
    """They grow from both faces toward the middle."""
    longest = _LONGEST / math.sqrt(abs(field) + 1e-9)
    half = [min(_AT_FACE, longest)]
    if thickness <= half[0]:
        return np.array([thickness])
    while 2 * sum(half) < thickness:
        half.append(min(2 * half[-1], longest))
    return np.array([*half, *half[::-1]]) * thickness / (2 * sum(half))


def _steps(layer: Layer, start: float, field: float) -> list[Layer]:
    """For a layer whose electrostatic energy rises from `start` with this slope.

    Each length h becomes two steps, at the ramp's mean ∓ field·h/3. They have the ramp's first moment too, so the
    error falls as h⁴.
    """
    lengths = _pair_lengths(layer.thickness, field)
    means = layer.potential + start + field * (np.cumsum(lengths) - lengths / 2)
    unpolarised = replace(layer, polarisation=0.0, flat_edge=layer.potential)
    return [
        replace(unpolarised.resized(length / 2), potential=round(mean + side * field * length / 3, 7))
        for length, mean in zip(lengths.tolist(), means.tolist(), strict=True)
        for side in (-1, 1)
    ]


def with_built_in_fields(stack: Stack) -> Stack:
    """The period with its fields in the band edges. One with no bound charges stays as it is."""
    if not stack.is_polar:
        return stack
    even = stack.evened(periodic=False)
    ramps = zip(even.layers, built_in_energies(even).tolist(), built_in_fields(even).tolist(), strict=False)
    return Stack(tuple(step for ramp in ramps for step in _steps(*ramp)))
