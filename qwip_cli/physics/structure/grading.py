"""What growth does to a period: interfaces that are not sharp, and donors that ride up with the surface."""

from dataclasses import astuple, replace

import numpy as np
from scipy.special import ndtr

from qwip_cli.physics.constants import Array
from qwip_cli.physics.materials.kane import Kane
from qwip_cli.physics.structure.polarisation import with_built_in_fields
from qwip_cli.physics.structure.stack import Layer, Stack

# Where the steps lie that stand for an interface, in standard deviations; and for a tail, in decay lengths.
_STEPS, _TAIL_STEPS = np.array([-2.4, -1.2, -0.4, 0.4, 1.2, 2.4]), np.array([0.0, 0.4, 1.0, 1.8, 3.0, 5.0])
# nm: steps that come closer are one.
_NEAREST = 0.01


def _rounding(x: Array) -> Array:
    """∫Φ less that of a sharp step. The outermost steps take Φ's tails, so that a layer stays pure beyond them."""
    size = np.minimum(np.abs(x), _STEPS[-1])
    return np.asarray(np.exp(-(size**2) / 2) / np.sqrt(2 * np.pi) - size * ndtr(-size))


def _widening() -> float:
    """The standard deviation of the steps, over that of the error function whose means they hold."""
    means = np.diff(np.maximum(_STEPS, 0) + _rounding(_STEPS)) / np.diff(_STEPS)
    return float(np.sqrt(np.diff([0, *means, 1]) @ _STEPS**2))


def _from_interfaces(stack: Stack, cuts: Array, sigma: float) -> Array:
    """(piece, layer): the share of each layer's alloy in each piece between the `cuts`. Eq. (S11)."""
    reach = 1 + int(6 * sigma / stack.period)
    x = (cuts[:, None, None] - stack.interfaces[:, None] - stack.period * np.arange(-reach, reach + 1)) / sigma
    integrals = sigma * np.sum(np.maximum(x, 0) + _rounding(x), axis=2)
    return np.maximum(-np.diff(np.diff(integrals, axis=0), axis=1), 0) / np.diff(cuts)[:, None]


def _donors_before(stack: Stack, cuts: Array, tail: float) -> Array:
    """From z = 0 to each cut, but for a constant. The density n follows tail·dn/dz = n₀ - n. Eq. (S12)."""
    if not tail:
        return stack.donors_before(cuts)
    steps = np.diff([layer.donors / layer.thickness for layer in (stack.layers[-1], *stack.layers)])
    behind = (cuts[:, None] - stack.interfaces[:-1]) % stack.period
    own = np.array([layer.donors / layer.thickness for layer in stack.layers])[np.argmin(behind, axis=1)]
    return stack.donors_before(cuts) - tail * (own - np.exp(-behind / tail) @ steps / -np.expm1(-stack.period / tail))


def _mixed(layers: tuple[Layer, ...], shares: Array, thickness: float, donors: float) -> Layer:
    main = layers[int(shares.argmax())]
    present = [each for each, share in zip(layers, shares, strict=True) if share > 1e-9]
    if all(each.medium == main.medium for each in present):
        return replace(main, thickness=thickness, donors=donors, doped_width=0.0, graded=False)
    shares = shares[shares > 1e-9] / shares[shares > 1e-9].sum()
    values = [(each.potential, each.mass, each.disorder, each.polarisation, each.permittivity) for each in present]
    potential, mass, disorder, polarisation, permittivity = (shares @ values).tolist()
    kanes = [astuple(each.kane) for each in present if each.kane]
    kane = Kane(*(shares @ kanes).tolist()) if len(kanes) == len(present) else main.kane
    return Layer(thickness, potential, mass, kane, donors, 0.0, disorder, True, polarisation, permittivity)


def with_grading(written: Stack, sigma: float, tail: float) -> Stack:
    """With interfaces of the standard deviation `sigma`, and donors that trail by `tail`, nm, as thin steps."""
    sigma, tail = (each * (each > _NEAREST) for each in (sigma / _widening(), tail * (written.donors > 0)))
    if not (sigma or tail):
        return written
    stack = written.evened(periodic=False)
    faces, before = stack.interfaces[:-1], np.roll(np.arange(len(stack.layers)), 1)
    densities = np.array([layer.donors / layer.thickness for layer in stack.layers])
    of_alloy, of_donors = (
        stack.potentials != stack.potentials[before],
        ~np.isclose(densities, densities[before], atol=0),
    )
    steps = [faces[of_alloy, None] + sigma * _STEPS, faces[of_donors, None] + tail * _TAIL_STEPS]
    cuts = np.sort(np.concatenate([each.ravel() for each in steps]) % stack.period)
    # A cut for donors that nearly meets one for the alloy gives way; with sharp interfaces they coincide.
    cuts = cuts[(np.diff(cuts, prepend=-np.inf) > _NEAREST) | (np.isin(cuts, faces) & (sigma == 0))]
    cuts = np.unique([0.0, *cuts[(cuts > 1e-6) & (cuts < stack.period - 1e-6)], stack.period])
    shares = _from_interfaces(stack, cuts, sigma or 1e-12)
    donors = np.maximum(np.diff(_donors_before(stack, cuts, tail)), 0)
    # Beyond the last step of a tail, too few donors are left to count.
    into_doped = ((cuts[1:, None] + cuts[:-1, None]) / 2 - faces[densities > 0]) % stack.period
    donors *= (into_doped < stack.thicknesses[densities > 0] + tail * _TAIL_STEPS[-1]).any(axis=1)
    donors *= stack.donors / (donors.sum() or 1.0)
    return Stack(tuple(map(_mixed, [stack.layers] * len(shares), shares, np.diff(cuts).tolist(), donors.tolist())))


def as_grown(written: Stack, sigma: float, tail: float) -> Stack:
    """What the electrons meet: `with_grading`, and with the built-in fields of a polar period."""
    return with_built_in_fields(with_grading(written, sigma, tail))
