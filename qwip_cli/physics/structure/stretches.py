"""A smaller basis for the inside of thick layers, where a state is only a slow wave.

Elements take four unknowns for each half wave. Slepian's functions hold all waves up to one wavenumber with about one.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qwip_cli.physics.constants import Array

# This many functions beyond one for each half wave hold a wave to about 1e-7.
_SPARE = 16
# Half waves are counted in steps of this, so that few sets of functions are needed.
_STEP = 8
# With more functions than this share of the nodes, too little is saved.
_WORTHWHILE = 0.7


class Stretch(NamedTuple):
    """Whole elements of one layer: their `length`, nm, their `points`, and their `nodes`, at `places` from 0 to 1."""

    length: float
    points: slice
    nodes: slice
    places: tuple[float, ...]


@lru_cache(maxsize=8)
def _slepians(places: tuple[float, ...], half_waves: int) -> Array:
    """Orthonormal columns that span the sines and cosines of up to this many half waves."""
    phases = np.outer(np.array(places) - 0.5, np.pi * np.linspace(0, half_waves, half_waves + _SPARE))
    return np.asarray(linalg.svd(np.hstack([np.cos(phases), np.sin(phases)]), False)[0][:, : half_waves + _SPARE])


def thinned_basis(size: int, stretches: list[Stretch], wavenumbers: Array) -> Array | None:
    """(node, function) for `size` nodes and the largest wavenumber at each point, nm⁻¹. None if nothing is saved."""
    blocks, start = list[Array](), 0
    for each in stretches:
        half_waves = _STEP * (math.floor(wavenumbers[each.points].max() * each.length / (np.pi * _STEP)) + 1)
        if half_waves + _SPARE < _WORTHWHILE * len(each.places):
            blocks += [np.eye(each.nodes.start - start), _slepians(each.places, half_waves)]
            start = each.nodes.stop
    return linalg.block_diag(*blocks, np.eye(size - start)) if blocks else None
