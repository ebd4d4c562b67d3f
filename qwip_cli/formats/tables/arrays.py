"""Measurements that come as arrays, under names that hold their units."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.tables import bias_tables
from qwip_cli.formats.tables.bias_tables import BiasTable
from qwip_cli.formats.tables.spectra import LEAST_READINGS, MeasuredSpectrum
from qwip_cli.physics.constants import MEV_MICRON, MEV_PER_THZ, MEV_PER_WAVENUMBER, Array

Columns = Mapping[str, Any]

# The photon's energy in meV is a factor times a power of each of these.
_AXES = {
    "energy_meV": (1.0, 1),
    "frequency_THz": (MEV_PER_THZ, 1),
    "wavenumber_per_cm": (MEV_PER_WAVENUMBER, 1),
    "wavelength_um": (MEV_MICRON, -1),
}
# The kind of each spectrum, and whether its scale is absolute.
_ORDINATES = {
    "response": ("response", False),
    "responsivity_A_per_W": ("response", True),
    "absorption": ("absorption", True),
    "absorbance": ("absorbance", False),
    "transmission": ("absorbance", False),
}
_CURRENTS = (bias_tables.AMPERES, bias_tables.DENSITY)
_CONDITIONS = {"temperature_K": "temperature", "bias_V": "bias", "field_V_per_cm": "field"}


def _numbers(argument: str, columns: Columns, known: Collection[str]) -> dict[str, Array]:
    """Each column as floats. Single values and grids are spread out, so that all have one length."""
    if unknown := [name for name in columns if name not in known]:
        raise InputError(f"{argument}: {unknown[0]!r} is unknown. Name each array one of: {', '.join(known)}.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(columns[name], float) for name in columns))
    except (TypeError, ValueError):
        raise InputError(f"{argument}: give arrays of numbers that all have one shape.") from None
    return {name: each.flatten() for name, each in zip(columns, arrays, strict=True)}


def _one_of(argument: str, arrays: Mapping[str, Array], names: Collection[str]) -> str:
    if len(given := [name for name in names if name in arrays]) != 1:
        raise InputError(f"{argument}: give just one of {', '.join(names)}.")
    return given[0]


def _skipped(kept: np.ndarray, why: str) -> tuple[Notice, ...]:
    return () if kept.all() else (Notice("table-skipped", f"{np.sum(~kept)} of {kept.size} readings {why}."),)


def spectrum_of_arrays(columns: Columns) -> MeasuredSpectrum:
    argument = "`spectrum=`"
    arrays = _numbers(argument, columns, [*_AXES, *_ORDINATES])
    axis, ordinate = _one_of(argument, arrays, _AXES), _one_of(argument, arrays, _ORDINATES)
    places, values = arrays[axis], arrays[ordinate]
    if ordinate == "transmission":
        values = -np.log(np.where(values > 0, values, np.nan))
    kept = np.isfinite(places) & np.isfinite(values) & (places > 0)
    if np.unique(places[kept]).size < LEAST_READINGS or not np.ptp(values[kept]):
        raise InputError(f"{argument}: give at least {LEAST_READINGS} readings that are not all alike.")
    if ordinate == "absorption" and values[kept].max() > 1.5:
        raise InputError(f"{argument}: absorption is a fraction. Divide it by 100, or name it absorbance.")
    factor, power = _AXES[axis]
    energies = factor * places[kept] ** power
    order = np.argsort(energies, kind="stable")
    notices = _skipped(kept, "of the spectrum are not finite, or not positive where they must be, and were left out")
    return MeasuredSpectrum(energies[order], values[kept][order], *_ORDINATES[ordinate], notices, places[kept][order])


def bias_tables_of_arrays(columns: Columns) -> list[BiasTable]:
    argument, tables = "`data=`", []
    arrays = _numbers(argument, columns, [*bias_tables.KINDS, *_CONDITIONS])
    kinds = [name for name in bias_tables.KINDS if name in arrays]
    if not kinds or {*_CURRENTS} <= {*kinds}:
        raise InputError(f"{argument}: give just one of {', '.join(_CURRENTS)}, or {', '.join(bias_tables.KINDS[2:])}.")
    if {"bias_V", "field_V_per_cm"} <= arrays.keys():
        raise InputError(f"{argument}: give bias_V or field_V_per_cm, and not both.")
    for kind in kinds:
        rows = {role: arrays[key] for key, role in _CONDITIONS.items() if key in arrays} | {
            "value": np.abs(arrays[kind])
        }
        kept, _ = bias_tables.sound_readings(kind, rows)
        if kept.sum() < (least := bias_tables.LEAST_READINGS):
            raise InputError(f"{argument}: give at least {least} readings at a bias other than zero.")
        notices = _skipped(kept, f"of {kind} are zero, at zero bias or out of range, and were left out")
        tables.append(bias_tables.table_of(kind, rows, kept, notices))
    return tables
