"""The points of a dark-current table, as the conditions that a model takes and as the fields of a fit."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.formats.tables.arrays import Columns, dark_currents_of_arrays
from qwip_cli.formats.tables.bias_tables import DarkCurrents, read_dark_currents
from qwip_cli.models.table import working_temperature
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.records.run import Run
from qwip_cli.store.source import PathLike

# A thermometer that reads within this share of the stated temperature agrees with it.
_SAME_TEMPERATURE = 0.02
_STRONGEST_FORCE = 1e6 * V_PER_CM
# A fit is poor if it misses the currents by this factor (rms).
POOR_FACTOR = 1.5


# A file, or arrays by name.
Measured = PathLike | Columns


def as_path(measured: Measured | None) -> Path | None:
    return Path(measured) if isinstance(measured, str | os.PathLike) else None


def dark_table(data: Measured, choices: Mapping[str, str]) -> tuple[str, DarkCurrents]:
    """What errors call the currents, and the currents. `choices` settle a file's columns."""
    if isinstance(data, str | os.PathLike):
        return str(Path(data)), read_dark_currents(Path(data), choices)
    return "`data=`", dark_currents_of_arrays(data)


def _measured_temperatures(run: Run, origin: str, table: DarkCurrents, temperature_K: float | None) -> Array:
    if table.temperature_K is None:
        if temperature_K is None:
            raise InputError(f"{origin}: the table has no temperature column. Give `temperature_K=`.")
        return np.full(table.current.size, working_temperature(run, temperature_K))
    if temperature_K is not None and not np.allclose(table.temperature_K, temperature_K, rtol=_SAME_TEMPERATURE):
        low, high = table.temperature_K.min(), table.temperature_K.max()
        stated = f"{low:g} K" if low == high else f"{low:g} to {high:g} K"
        raise InputError(
            f"{origin}: the table gives {stated}, and `temperature_K=` says {temperature_K:g}. Remove it; or, if "
            'that is not the detector\'s temperature, add `columns="temperature=none"`.'
        )
    return table.temperature_K


def measured_points(run: Run, origin: str, table: DarkCurrents, temperature_K: float | None) -> Array:
    """Temperature, force and current density, (3, point), with what the table leaves out from the spec."""
    transport, settings = run.spec.transport, run.settings
    if not table.is_density and "area_um2" not in transport.model_fields_set:
        raise InputError(f"{origin}: the currents are in amperes. Give the mesa area with `transport.area_um2`.")
    temperatures = _measured_temperatures(run, origin, table, temperature_K)
    if table.field_V_per_cm is not None:
        forces = table.field_V_per_cm * V_PER_CM
    elif table.bias_V is not None:
        forces = table.bias_V * settings.force_at_bias(1.0)
    elif settings.force:
        forces = np.full(table.current.size, settings.force)
    else:
        raise InputError(f"{origin}: the table has no bias column. Set transport.bias_V.")
    if np.abs(forces).max() > _STRONGEST_FORCE:
        raise InputError(
            f"{origin}: the bias makes {np.abs(forces).max() / V_PER_CM:.3g} V/cm. Check its unit, and periods."
        )
    return np.array([temperatures, forces, table.current / (1 if table.is_density else transport.area_um2 * 1e-8)])


def fitted_fields(points: Array, residuals: Array) -> dict[str, Any]:
    """The fields of FittedCurrents, from the `measured_points` and ln(measured/fitted) at each."""
    temperatures, forces, measured = points
    return {
        "point_temperature_K": temperatures,
        "point_field_V_per_cm": forces / V_PER_CM,
        "measured_A_per_cm2": measured,
        "fitted_A_per_cm2": measured * np.exp(-residuals),
        "residual": residuals,
        "rms_residual": float(np.sqrt(np.mean(residuals**2))),
    }
