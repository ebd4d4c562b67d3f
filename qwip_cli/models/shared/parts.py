"""A photocurrent's parts, as the fields of an `explain` result."""

from typing import Any

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.models.interface import Currents
from qwip_cli.physics.constants import MEV_PER_THZ, Array

_LISTED = 8
_BINS_PER_STEP = 3
_MOST_BINS = 300


def of_currents(currents: Currents, temperature: float) -> dict[str, Any]:
    """Raises NoAnswerError if there is nothing to take apart."""
    if abs(currents.photo) <= currents.photo_floor:
        raise NoAnswerError(f"there is no photocurrent above the noise floor to explain at {temperature:g} K")
    return {
        "temperature_K": temperature,
        "dark_A_per_cm2": currents.dark,
        "photo_A_per_cm2": currents.photo,
        "dark_floor_A_per_cm2": currents.dark_floor,
        "photo_floor_A_per_cm2": currents.photo_floor,
    }


def in_design_band(photons: Array, design: float) -> np.ndarray:
    """Which lie within half a step of the design's."""
    return np.abs(photons / design - 1) < 0.5


def by_frequency(parts: Array, photons: Array, design: float, photo: float) -> dict[str, Any]:
    """`parts` come from `photons` of these energies, and add up to `photo`."""
    # Bins are centred on thirds of the design step, so three of them make the design band. The last is open.
    width = design / _BINS_PER_STEP
    bins = np.minimum(np.floor(photons / width + 0.5), _MOST_BINS).astype(int)
    sums = np.bincount(bins.ravel(), parts.ravel()).astype(float)
    return {
        "design_THz": design / MEV_PER_THZ,
        "design_band_share": float(parts[in_design_band(photons, design)].sum() / photo),
        "frequency_THz": np.arange(sums.size) * width / MEV_PER_THZ,
        "by_frequency_A_per_cm2": sums,
    }


def by_transition(parts: Array, photons: Array) -> dict[str, Any]:
    """Both are (lower, upper)."""
    pairs = np.triu_indices_from(parts, 1)
    largest = np.argsort(-np.abs(parts[pairs]), kind="stable")[:_LISTED]
    lower, upper = pairs[0][largest], pairs[1][largest]
    return {
        "lower_band": lower + 1,
        "upper_band": upper + 1,
        "transition_THz": photons[lower, upper] / MEV_PER_THZ,
        "transition_A_per_cm2": parts[lower, upper],
        "other_transitions_A_per_cm2": float(np.delete(parts[pairs], largest).sum()),
        "by_transition_A_per_cm2": parts,
    }
