"""The electrons that light frees from a well whose mobile ones are counted elsewhere."""

from dataclasses import replace

import numpy as np

from qwip_cli.models.emission.emitter import Emitter
from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor.walk import Walk

# Captures this many times faster leave the continuum of a Walk empty, so that its shares are of the bound electrons.
_AT_ONCE = 1e30


def _walks(emitter: Emitter, photons: Array) -> tuple[Walk, Walk]:
    """Among the bound levels alone, in the dark and in the light."""
    rates = emitter.dark.rates.copy()
    rates[-1] *= _AT_ONCE
    rates[-1, -1] = 0.0
    dark = replace(emitter.dark, rates=rates)
    return dark, dark.lit(emitter.optical_rates(photons))


def _absorbances(emitter: Emitter, lit: Walk, origin: Walk) -> Array:
    """(3, photon): counted by the escapes that drift on, by the hops, and by the asymmetry. Eq. (E18)."""
    hops = np.diag(np.arange(len(lit.rates)) < len(lit.rates) - 1) * 1.0
    counted = [lit.added_steps(origin, steps) for steps in (lit.steps - hops, hops)]
    return np.vstack([np.tensordot(counted, emitter.jumping), lit.shares[:-1] @ emitter.asymmetry])


def freeing_absorbances(emitter: Emitter, photons: Array) -> Array:
    """Those three, for a little more light than `photons`."""
    lit = _walks(emitter, photons)[1]
    return _absorbances(emitter, lit, lit)


def freed_absorbances(emitter: Emitter, photons: Array, side: int) -> Array:
    """(4, photon): those three for all of `photons`, with the asymmetry counted forward, and the photovoltaic exchange.

    Their products with the photons are the columns of a Lighting's table.
    """
    dark, lit = _walks(emitter, photons)
    return np.vstack([_absorbances(emitter, lit, dark) * [[1], [1], [side]], emitter.photovoltaic_exchange(photons)])
