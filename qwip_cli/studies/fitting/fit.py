"""The fit stage: spec keys from a measured spectrum, and from tables against bias."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.tables import spectra
from qwip_cli.formats.tables.arrays import spectrum_of_arrays
from qwip_cli.formats.tables.columns import choices_of_option
from qwip_cli.models.table import require_offer, working_temperature
from qwip_cli.physics.constants import Array
from qwip_cli.progress import Progress, silent
from qwip_cli.records.calibration import CalibrationResult
from qwip_cli.records.run import Run
from qwip_cli.spec.fields import finite
from qwip_cli.spec.places import locate
from qwip_cli.stages.bands import designed
from qwip_cli.store.source import Source, load
from qwip_cli.studies.fitting.calibration import Bounds, Calibration
from qwip_cli.studies.fitting.measured import BiasMeasurement, Measured, bias_measurements, joined_fields, paths_of
from qwip_cli.studies.fitting.residuals import Measurement, SpectrumMeasurement
from qwip_cli.studies.fitting.times import ADVICE, TIME_KEYS, time_notices
from qwip_cli.studies.fitting.uncertainty import covariance, moved_by
from qwip_cli.studies.keys import check_keys, present_value, with_fixed_coupler

_MOST_KEYS = 12
# As shares of the bounds: a value this near one is at it, and an error this large says nothing.
_AT_BOUND, _UNKNOWN = 2e-3, 0.25
# Keys cannot be told apart if the others can mimic one with this correlation.
_ENTANGLED = 0.95
_PLACING = ("thickness_nm", "x", "y", "potential_meV", "mass", "band_offset", "interface_nm")
_FOR_SPECTRA = "spectrum.gaussian_meV; or leave out the air's lines with `mask=`"
_FOR_CURVES = "circuit.series_ohm, circuit.leakage_A and physics.dopant_tail_nm"


def _measurements(
    spectrum: Measured | None,
    data: Measured | Sequence[Measured] | None,
    temperature: float | None,
    columns: str | None,
    mask: Sequence[Sequence[float]],
) -> list[Measurement]:
    choices, of_spectrum, of_data = choices_of_option(columns), paths_of(spectrum), paths_of(data)
    if choices and not (of_spectrum or of_data):
        raise InputError("`columns=`: there is no file to apply them to. Remove them.")
    if len(mask) and spectrum is None:
        raise InputError("`mask=`: there is no spectrum to apply it to. Give `spectrum=`, or remove it.")

    def choices_for(paths: list[Path]) -> dict[str, str]:
        if not (of_spectrum and of_data):
            return choices
        own = {role: each for role, each in choices.items() if (role in spectra.ROLES) == (paths is of_spectrum)}
        own.pop("sheet", None)
        return own | ({"sheet": choices["sheet"]} if "sheet" in choices and paths[0].suffix.lower() == ".xlsx" else {})

    found: list[Measurement] = []
    if isinstance(spectrum, str | os.PathLike):
        found.append(SpectrumMeasurement(spectra.read_spectrum(Path(spectrum), choices_for(of_spectrum)).masked(mask)))
    elif spectrum is not None:
        found.append(SpectrumMeasurement(spectrum_of_arrays(spectrum).masked(mask)))
    if data is not None:
        found += bias_measurements(data, choices_for(of_data), temperature)
    if not found:
        raise InputError("fit needs a measurement. Give `spectrum=`, `data=` or both.")
    return found


def _as_grown(run: Run, keys: Sequence[str]) -> Run:
    """A design request becomes its layers, which must not follow the keys; unless the request itself is varied."""
    run = designed(run)
    if run.spec.design and not any(key.strip().lower().startswith("design") for key in keys):
        run = designed(run.revised(replace(run.draft, given=run.as_layers())))
    return with_fixed_coupler(run)


def _bounds(run: Run, vary: Mapping[str, Sequence[float]]) -> Bounds:
    if not 0 < len(vary) <= _MOST_KEYS:
        raise InputError(f"{run.origin}: `vary=`: give from 1 to {_MOST_KEYS} keys, each with its two bounds.")
    check_keys(run, vary, "`vary=`")
    ends = []
    for key, pair in vary.items():
        try:
            low, high = map(finite, pair)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise InputError(f"{run.origin}: `vary={key}`: give two numbers, the lower first.")
        if isinstance(present_value(run, key), int | list | dict):
            raise InputError(f"{run.origin}: `vary={key}`: this is not a continuous number. Use `qwip scan` for it.")
        for value in (low, high):
            run.revised(run.draft.changed({key: value}, "`vary=`"))
        ends.append((low, high))
    return Bounds(list(vary), *np.transpose(ends))


def _doubts(keys: Sequence[str], position: Array, errors: Array, correlation: Array) -> Iterator[Notice]:
    """`position` and `errors` are shares of the bounds."""
    mimicked = 1 - 1 / np.linalg.pinv(correlation, hermitian=True).diagonal() > _ENTANGLED**2
    for n, key in enumerate(keys):
        if min(position[n], 1 - position[n]) < _AT_BOUND:
            side = "lower" if position[n] < 0.5 else "upper"
            yield Notice("at-bound", f"{key} ends at its {side} bound, so the errors mean little. Widen the bounds.")
        if errors[n] > _UNKNOWN and not mimicked[n]:
            yield Notice("weak-fit", f"The data say next to nothing about {key}. Fix it, or add a measurement.")
    if mimicked.any():
        among = np.abs(correlation - np.eye(len(keys)))
        tied = sorted({*np.flatnonzero(mimicked).tolist(), *among[mimicked].argmax(axis=1).tolist()})
        text = f"The data can hardly tell {' from '.join(keys[n] for n in tied)}: their correlation reaches"
        yield Notice("correlated-keys", f"{text} {among[mimicked].max():.3f}. Fix one, or add another measurement.")


def _of_one_peak(calibration: Calibration, device: Run) -> Iterator[Notice]:
    """Whatever their errors say, keys that all place one peak are told apart only by the model's line shape."""
    placing = [key for key in calibration.bounds.keys if locate(device.given, key)[0][-1] in _PLACING]
    only, *others = calibration.measurements
    if len(placing) > 1 and not others and isinstance(only, SpectrumMeasurement) and only.lines_seen(device) < 2:
        text = (
            f"One peak can hardly tell {' from '.join(placing)}: only the model's line shape does, which is not sure."
        )
        yield Notice("correlated-keys", f"{text} Fix one, or add dark currents.")


def _fitted(calibration: Calibration, start: Array) -> Run:
    calibration, position = calibration.descended(start)
    position, slopes = calibration.best(position)
    bounds, measurements, device = calibration.bounds, calibration.measurements, calibration.device(position)
    fields = joined_fields([each.fields(device) for each in measurements])
    residuals, nuisances = calibration.weighted_residuals(position), [each.nuisances for each in measurements]
    spread = covariance(slopes, residuals, nuisances)
    errors = np.sqrt(spread.diagonal())
    correlation = spread / np.outer(errors, errors)
    notices = [notice for each in measurements for notice in each.notices(device)]
    notices += _doubts(bounds.keys, position, errors, correlation)
    names = [locate(device.given, key)[0][-1] for key in bounds.keys]
    if (is_time := np.isin(names, TIME_KEYS)).any():
        shifts = [each.barrier_shifts(device) for each in measurements]
        shifts = list(map(np.multiply, shifts, calibration.weights(position)))
        by_barrier = is_time * np.abs(moved_by(shifts, slopes, residuals, nuisances))
        if (by_barrier > np.maximum(errors, _UNKNOWN / 2)).any():
            notices.append(Notice("weak-fit", f"The time's error is mostly that of the barrier. {ADVICE}"))
        errors = np.hypot(errors, by_barrier)
        notices += time_notices(device) if "tau_ps" in names else ()
    if not any(each.code == "correlated-keys" for each in notices):
        notices += _of_one_peak(calibration, device)
    advice = "so do not trust these values. Check the units and the conditions, or vary other keys, such as"
    keys = [_FOR_SPECTRA if isinstance(each, SpectrumMeasurement) else _FOR_CURVES for each in measurements]
    notices += [
        Notice("poor-fit", f"{text}, {advice} {more}.")
        for each, left, more in zip(measurements, residuals, keys, strict=True)
        if (text := each.misfit(left))
    ]
    result = CalibrationResult(
        key=np.array(bounds.keys),
        value=bounds.values(position),
        error=errors * bounds.slopes(position),
        value_slack=0.05 * errors * bounds.slopes(position),
        start=bounds.values(start),
        low=bounds.low,
        high=bounds.high,
        correlation=correlation,
        warnings=tuple(dict.fromkeys(notices)),
        **fields,
    )
    return device.holding(result)


def fit(
    source: Source,
    vary: Mapping[str, Sequence[float]],
    *,
    spectrum: Measured | None = None,
    data: Measured | Sequence[Measured] | None = None,
    mask: Sequence[Sequence[float]] = (),
    temperature_K: float | None = None,
    columns: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Fit the keys of `vary`, each within its (low, high), to a measured spectrum, tables against bias, or both.

    `temperature_K` is for a table of currents that gives none; with no such table, it is the spectrum's.
    `columns` settles the tables' columns. The returned run's spec has the fitted values.
    """
    run = load(source)
    measurements = _measurements(spectrum, data, temperature_K, columns, mask)
    if data is not None:
        require_offer(run, "measured currents", "transport.model: a fit to measured currents")
    elif temperature_K is not None:
        run = run.changed({"physics.temperature_K": working_temperature(run, temperature_K)})
    run = _as_grown(run, list(vary))
    bounds = _bounds(run, vary)
    if sum(each.count - each.nuisances for each in measurements) <= len(vary):
        raise InputError(f"{run.origin}: `vary=`: there are no more readings than keys. Vary fewer keys.")
    values = [present_value(run, key) for key in vary]
    start = bounds.position(np.array([each if isinstance(each, float) else math.nan for each in values]))
    calibration = Calibration(run, bounds, measurements, progress)
    for each in measurements:
        if isinstance(each, BiasMeasurement):
            each.points(calibration.device(start))
    with run.naming_errors():
        return _fitted(calibration, start)
