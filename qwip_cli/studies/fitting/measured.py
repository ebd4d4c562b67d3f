"""How far a device is from dark currents, responsivities or noises that were measured against bias and temperature."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy.optimize import least_squares

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.tables.arrays import Columns, bias_tables_of_arrays
from qwip_cli.formats.tables.bias_tables import (
    AMPERES,
    DARK_NOISE,
    DENSITY,
    LEAST_READINGS,
    NOISE,
    RESPONSIVITY,
    BiasTable,
    read_bias_tables,
)
from qwip_cli.models.interface import Model
from qwip_cli.models.shared.detector import Detector
from qwip_cli.models.shared.resistance import series_resistance
from qwip_cli.models.table import model_of, working_temperature
from qwip_cli.physics.constants import A_PER_CM2, BOLTZMANN, V_PER_CM, Array
from qwip_cli.records.run import Run
from qwip_cli.store.source import PathLike
from qwip_cli.studies.fitting.sampling import LoadedCurves, dark_currents, sampled
from qwip_cli.studies.fitting.uncertainty import scatter

# A thermometer that reads within this share of the stated temperature agrees with it.
_SAME_TEMPERATURE = 0.02
_STRONGEST_FORCE = 1e6 * V_PER_CM
# A fit is poor if it misses the readings by this factor (rms).
_POOR_FACTOR = 1.5
# The uncertainty of a barrier, as a share of its height: 0.01 in x = 0.26, or what the offset rules differ by.
_BARRIER_ERROR = 0.04
# A background is mentioned if it makes this share of a noise's power.
_LIT = 0.1
# A reading is clear of the floor if that is under this share of it.
_CLEAR = 0.02
# Temperatures give an activation energy if their logarithms span this much.
_ARRHENIUS_SPAN = 0.2

# A file, or arrays by name.
Measured = PathLike | Columns


def _listed(data: Measured | Sequence[Measured] | None) -> list[Any]:
    return list(data) if isinstance(data, list | tuple) else [data]


def paths_of(data: Measured | Sequence[Measured] | None) -> list[Path]:
    return [Path(each) for each in _listed(data) if isinstance(each, str | os.PathLike)]


def _responsivity(model: Model, temperature: float) -> float:
    return abs(model.responsivity(cast(Detector, model).response_peak(temperature), temperature)[0])


def _noise(model: Model, temperature: float) -> float:
    return float(cast(Detector, model).noise_figures(temperature, 1.0)[NOISE])


@dataclass(frozen=True, eq=False)
class BiasMeasurement:
    """Residuals are ln(measured/fitted), so that every decade counts alike. Errors call the table `origin`.

    Its one possible nuisance is a factor on the dark currents.
    """

    origin: str
    table: BiasTable
    temperature: float | None
    nuisances: int = 0
    _solved: dict[tuple[str, bool], Array | LoadedCurves] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.table.values.size

    @property
    def is_current(self) -> bool:
        return self.table.kind in (AMPERES, DENSITY)

    def _temperatures(self, run: Run) -> Array:
        found, given = self.table.temperature_K, self.temperature
        if found is None:
            given = given or (run.spec.physics.temperature_K if self.table.kind == RESPONSIVITY else None)
            if given is None:
                raise InputError(f"{self.origin}: the table has no temperature column. Give `temperature_K=`.")
            return np.full(self.count, working_temperature(run, given))
        if given is not None and not np.allclose(found, given, rtol=_SAME_TEMPERATURE):
            stated = f"{found.min():g} K" if not np.ptp(found) else f"{found.min():g} to {found.max():g} K"
            raise InputError(
                f"{self.origin}: the table gives {stated}, and `temperature_K=` says {given:g}. Remove it; or, if "
                'that is not the detector\'s temperature, add `columns="temperature=none"`.'
            )
        return found

    def _forces(self, run: Run) -> Array:
        table, settings = self.table, run.settings
        if table.field_V_per_cm is not None:
            forces = table.field_V_per_cm * V_PER_CM
        elif table.bias_V is not None:
            forces = table.bias_V * settings.force_at_bias(1.0)
        elif settings.force or (settings.force is not None and not self.is_current):
            forces = np.full(self.count, settings.force)
        else:
            raise InputError(f"{self.origin}: the table has no bias column. Set transport.bias_V.")
        if (strongest := np.abs(forces).max()) > _STRONGEST_FORCE:
            text = f"{self.origin}: the bias makes {strongest / V_PER_CM:.3g} V/cm."
            raise InputError(f"{text} Check its unit, and periods.")
        return forces

    def points(self, run: Run) -> Array:
        """Temperature, force and reading, (3, point), with what the table leaves out from the spec.

        Currents are in A/cm².
        """
        kind = self.table.kind
        if kind not in (DENSITY, RESPONSIVITY) and not run.spec.gives_area:
            raise InputError(
                f"{self.origin}: the currents are in amperes. Give the mesa area with `transport.area_um2`."
            )
        area = run.spec.area_um2 * 1e-8 if kind == AMPERES else 1.0
        return np.array([self._temperatures(run), self._forces(run), self.table.values / area])

    def _floor(self, run: Run) -> float:
        return run.spec.circuit.leakage_A / (run.spec.area_um2 * 1e-8) if self.is_current else 0.0

    def _dark_currents(self, run: Run) -> Callable[[float], Array]:
        """For any factor on the detector's own current. The circuit's keys do not solve it again."""
        bare, ohms = run.changed({"circuit": None}), run.spec.circuit.series_ohm
        if (key := (repr(bare.spec), ohms > 0)) not in self._solved:
            self._solved[key] = (LoadedCurves if ohms else dark_currents)(model_of(bare), *self.points(run)[:2])
        solved = self._solved[key]
        if not isinstance(solved, LoadedCurves):
            return lambda factor: factor * solved
        resistance = series_resistance(run.spec) * A_PER_CM2 / run.settings.biased_length
        return lambda factor: factor * solved.behind(factor * resistance)

    def with_free_factor(self, run: Run) -> "BiasMeasurement":
        """Only the slope of an Arrhenius plot can tell such a factor from the barrier."""
        free = self.is_current and np.ptp(np.log(self._temperatures(run))) > _ARRHENIUS_SPAN
        return replace(self, nuisances=int(free))

    def factor(self, run: Run) -> float:
        """The best factor on the model's dark currents, if that is free."""
        if not self.nuisances:
            return 1.0
        currents = self._dark_currents(run)

        def residuals(log_factor: Array) -> Array:
            return self._residuals(run, currents(math.exp(log_factor[0])))

        return math.exp(least_squares(residuals, [0.0], bounds=(-20, 20), xtol=1e-10, ftol=1e-12).x[0])

    def _modelled(self, run: Run) -> Array:
        if self.is_current:
            return self._dark_currents(run)(self.factor(run))
        model = model_of(run.changed({"background.fov_deg": 0}) if self.table.kind == DARK_NOISE else run)
        return sampled(model, _responsivity if self.table.kind == RESPONSIVITY else _noise, *self.points(run)[:2])

    def _residuals(self, run: Run, modelled: Array) -> Array:
        """ln[measured/√(modelled² + floor²)]."""
        return np.log(self.points(run)[2]) - np.log(np.hypot(modelled, self._floor(run)) + 1e-300)

    def residuals(self, run: Run) -> Array:
        return self._residuals(run, self._modelled(run))

    def weights(self, run: Run, residuals: Array) -> Array:
        """The floor is taken as noise. Its share φ of a fitted reading widens that reading's scatter to √(σ² + φ²)."""
        floor = run.spec.circuit.leakage_A if self.table.kind == AMPERES else self._floor(run)
        shares = floor * np.exp(np.minimum(residuals, 700)) / self.table.values
        if not shares.any() or np.sum(clear := shares < _CLEAR) < LEAST_READINGS:
            return np.ones(self.count)
        return 1 / np.hypot(1, shares / scatter(residuals[clear], 0))

    def barrier_shifts(self, run: Run) -> Array:
        """A dark current goes as exp(-E/k_BT), and its noise as the root of that."""
        temperatures, _, measured = self.points(run)
        power = 1 / (1 + (self._floor(run) / measured) ** 2) if self.is_current else self._own_noise(run) / 2
        return np.asarray(power * _BARRIER_ERROR * run.settings.structure.confinement / (BOLTZMANN * temperatures))

    def _hardest(self, run: Run) -> tuple[Model, float]:
        """The model under the table's highest bias, and its highest temperature."""
        temperatures, forces, _ = self.points(run)
        return model_of(run).at(force=max(forces.tolist(), key=abs)), float(temperatures.max())

    def _own_noise(self, run: Run) -> float:
        """The share of the reading that the dark current's noise makes, in its power."""
        if self.table.kind != NOISE:
            return float(self.table.kind == DARK_NOISE)
        model, temperature = self._hardest(run)
        own, of_light = model.noises(temperature)
        return own / (own + of_light)

    def fields(self, run: Run) -> dict[str, Any]:
        """Those of FittedCurrents."""
        (temperatures, forces, measured), modelled = self.points(run), self._modelled(run)
        fitted = np.hypot(modelled, self._floor(run))
        values = [temperatures, forces / V_PER_CM, measured, fitted, self._residuals(run, modelled)]
        if self.is_current:
            names = (
                "point_temperature_K",
                "point_field_V_per_cm",
                "measured_A_per_cm2",
                "fitted_A_per_cm2",
                "residual",
            )
            return dict(zip(names, values, strict=True))
        names = ("figure_temperature_K", "figure_field_V_per_cm", "measured_figure", "fitted_figure", "figure_residual")
        return dict(zip(names, values, strict=True)) | {"figure_name": np.full(self.count, self.table.kind)}

    def misfit(self, residuals: Array) -> str:
        factor = math.exp(min(math.sqrt(np.mean(residuals**2)), 700))
        what = "currents" if self.is_current else "responsivity" if self.table.kind == RESPONSIVITY else "noise"
        return f"The model misses the {what} by a factor of {factor:.2g} (rms)" if factor > _POOR_FACTOR else ""

    def notices(self, run: Run) -> Iterator[Notice]:
        yield from self.table.notices
        if self.nuisances:
            yield Notice(
                "fitted-factor",
                f"The currents of {self.origin} fit only as {self.factor(run):.2g} times the model's, so their slopes "
                "set the keys. Later stages leave that factor out. Check the area, and that no light leaks in.",
            )
        model, temperature = self._hardest(run)
        yield from (each for each in model.notices(temperature) if each.invalidates)
        if self.table.kind == NOISE and (lit := 1 - self._own_noise(run)) > _LIT:
            text = f"The noise is taken under the spec's background, which makes {lit:.0%} of its power."
            yield Notice("table-assumed", f'{text} If it was measured in the dark, head its column "dark noise".')


def bias_measurements(
    data: Measured | Sequence[Measured], choices: Mapping[str, str], temperature: float | None
) -> list[BiasMeasurement]:
    """One for each quantity of each table. `choices` settle the files' columns."""
    found = []
    for each in _listed(data):
        path = next(iter(paths_of(each)), None)
        tables = read_bias_tables(path, choices) if path else bias_tables_of_arrays(each)
        found += [BiasMeasurement(str(path or "`data=`"), table, temperature) for table in tables]
    if not found:
        raise InputError("`data=`: the list is empty. Give a file, or arrays by name.")
    return found


def joined_fields(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The fields of several measurements. Those of one name follow each other."""
    named = {name: [each[name] for each in parts if name in each] for part in parts for name in part}
    fields = {name: np.concatenate(values) if len(values) > 1 else values[0] for name, values in named.items()}
    return fields | ({"rms_residual": float(np.sqrt(np.mean(fields["residual"] ** 2)))} if "residual" in fields else {})
