"""Tables of currents, fits and T_blip."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qwip_cli.cli.reports.cells import current, number, thinned
from qwip_cli.cli.terminal import pairs, prose, table
from qwip_cli.records.currents import TblipResult, readings_of
from qwip_cli.records.display import condition
from qwip_cli.records.key_figures import held_values, key_figures, working_point_text
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names
from qwip_cli.stages.conditions import nearest_point, unlike_text

# A sweep over bias and temperature is shown whole up to so many points.
_WHOLE_GRID = 40
# The columns that lead a sweep's output, and how they are worded.
_LEADING = {
    "dark": "dark current {} A/cm²",
    "photo": "photocurrent {} A/cm²",
    "photo A/cm²": "photocurrent {} A/cm²",
    "R0A Ω·cm²": "R0A {} Ω·cm²",
    "D* Jones": "D* {} Jones",
    "NETD mK": "NETD {} mK",
}


def _shown_points(shape: tuple[int, ...], working: tuple[int, ...]) -> list[tuple[int, ...]]:
    """All of a small sweep. Of a large one, some of the points along each axis through the `working` one."""
    if len(shape) == 2 and math.prod(shape) <= _WHOLE_GRID:
        return list(np.ndindex(shape))
    along_axes = [
        (*working[:axis], place, *working[axis + 1 :]) for axis, size in enumerate(shape) for place in thinned(size)
    ]
    return sorted({working, *along_axes})


def _headline(cells: dict[str, str]) -> str:
    bias = f"{cells['V']} V" if "V" in cells else f"{cells['V/cm']} V/cm"
    figures = [wording.format(cells[name]) for name, wording in _LEADING.items() if name in cells]
    return f"At {cells['T K']} K and {bias}: {', '.join(figures)}."


def sweep(run: Run) -> None:
    found = run.sweep
    extra = {
        "NETD mK": found.netd_mK,
        "D* Jones": found.detectivity_jones,
        "R A/W": found.responsivity_A_per_W,
        "R0A Ω·cm²": found.r0a_ohm_cm2,
        "efficiency": found.quantum_efficiency,
        "gain": found.gain if found.extraction_efficiency is None else None,
        "extraction": found.extraction_efficiency,
        "capture ps": found.capture_time_ps if math.isnan(found.tau_ps) else None,
        "T_e K": found.electron_temperature_K if found.extraction_efficiency is None else None,
        "E_a meV": found.activation_meV,
        "NEP W/√Hz": found.nep_W_per_rtHz,
        "for ms": found.integration_ms if run.spec.camera and run.spec.camera.well_capacity_e else None,
    }
    shown = {name: values for name, values in extra.items() if values is not None}
    currents = {
        "total A/cm²": (found.total_A_per_cm2, found.total_floor_A_per_cm2),
        "dark": (found.dark_A_per_cm2, found.dark_floor_A_per_cm2),
        "photo": (found.photo_A_per_cm2, found.photo_floor_A_per_cm2),
    }
    if found.r0a_ohm_cm2 is not None and not np.nan_to_num(found.dark_A_per_cm2).any():
        currents = {"photo A/cm²": currents["photo"]}
    biases = ({"V": found.bias_V} if run.spec.sweep.bias_V else {}) | {"V/cm": found.field_V_per_cm}
    nearest = nearest_point(run)

    def cells(at: Any) -> list[str]:
        lost = abs(found.photo_A_per_cm2[at]) < found.photo_floor_A_per_cm2[at]
        return (
            [f"{found.temperature_K[at[-1]]:g}"]
            + [condition(float(np.asarray(values)[at[:-1]])) for values in biases.values()]
            + [current(values[at], floors[at]) for values, floors in currents.values()]
            + ["-" if lost and name == "gain" else number(values[at], ".3g") for name, values in shown.items()]
        )

    headers, places = ["T K", *biases, *currents, *shown], _shown_points(found.total_A_per_cm2.shape, nearest)
    prose(_headline(dict(zip(headers, cells(nearest), strict=True))))
    table(headers, map(cells, places), keys=1 + len(biases))
    tau = "" if math.isnan(found.tau_ps) else f" τ = {found.tau_ps:.4g} ps."
    prose(f"{len(places)} of {found.total_A_per_cm2.size} points shown.{tau}")


def fit_tau(run: Run) -> None:
    found = run.fit_tau
    if found.target_K is not None:
        tried = np.asarray(found.trial_tau_ps)[np.isfinite(np.asarray(found.trial_tblip_K))]
        low = f"{tried[0]:.2g} ps or less" if math.isnan(found.tau_low_ps) else f"{found.tau_low_ps:.3g} ps"
        high = f"{tried[-1]:.2g} ps or more" if math.isnan(found.tau_high_ps) else f"{found.tau_high_ps:.3g} ps"
        prose(f"τ = {found.tau_ps:.4g} ps gives T_blip = {found.tblip_K:.2f} K.")
        prose(f"T_blip stays within ±0.5 K of the target from {low} to {high}.")
        return
    prose(
        f"Capture time τ = {found.tau_ps:.4g} ps; "
        f"one standard error spans {found.tau_low_ps:.3g} to {found.tau_high_ps:.3g} ps."
    )
    residuals = np.concatenate([each[-1] for each in readings_of(found).values()])
    prose(f"rms ln ratio {np.sqrt(np.mean(residuals**2)):.3g}. T_blip with this τ: {number(found.tblip_K, '.2f')} K.")
    for label, columns in readings_of(found).items():
        rows = [map(number, columns[:, n]) for n in thinned(columns.shape[1])]
        table(["T K", "V/cm", f"measured {label[1]}", "fitted", "ln ratio"], rows)


# A real detector's columns: their fields and formats.
_WORKING_POINT = {
    "at K": ("working_K", ".4g"),
    "bias V": ("bias_V", ".3g"),
    "peak µm": ("peak_um", ".4g"),
    "THz": ("peak_THz", ".4g"),
    "R A/W": ("responsivity_A_per_W", ".3g"),
    "dark A/cm²": ("working_dark_A_per_cm2", ".2e"),
    "R0A Ω·cm²": ("r0a_ohm_cm2", ".3g"),
    "D* Jones": ("detectivity_jones", ".2e"),
    "NETD mK": ("netd_mK", ".3g"),
}
_ANOTHER_POINT = "Set physics.temperature_K and transport.bias_V for another point."


def _one_detector(run: Run) -> None:
    values = held_values({"tblip": run.tblip})
    figures = key_figures(values)
    blip, published = figures.pop("tblip"), run.tblip.published_tblip_K
    beside = f" Published: {published:g} K." if published else ""
    prose(f"{run.spec.name}: T_blip = {blip.value}, where {blip.detail}.{beside}")
    prose(f"At {working_point_text(values)}:")
    pairs((each.label, f"{each.value} ({each.detail})" if each.detail else each.value) for each in figures.values())
    prose(_ANOTHER_POINT)


def _at_working_point(results: Sequence[TblipResult]) -> dict[str, list[str]]:
    """At zero bias a cascade has no dark current, and R0A stands for it."""
    columns = {}
    for title, (name, form) in _WORKING_POINT.items():
        values = [
            None if title == "dark A/cm²" and each.r0a_ohm_cm2 and not each.bias_V else getattr(each, name)
            for each in results
        ]
        if any(value is not None for value in values):
            columns[title] = [number(value, form) for value in values]
    return columns


def tblip(runs: Sequence[Run]) -> None:
    results = [run.tblip for run in runs]
    if len(runs) == 1 and results[0].working_K:
        _one_detector(runs[0])
        return
    columns = {"device": device_names(runs), "T_blip K": [f"{each.tblip_K:.2f}" for each in results]}
    if any(each.published_tblip_K for each in results):
        columns["published"] = [number(each.published_tblip_K) for each in results]
    notes = []
    if any(each.working_K for each in results):
        columns |= _at_working_point(results)
        notes.append(f"R and D* are at the response peak. {_ANOTHER_POINT}")
    if not all(each.working_K for each in results):
        columns["V/cm"] = [condition(each.field_V_per_cm) for each in results]
    has_ratios = any(run.spec.published.efficiency_ratio or run.spec.published.gain_ratio for run in runs)
    if has_ratios or not all(each.working_K for each in results):
        columns |= _at_reference(runs)
        notes.append("Photocurrent, efficiency and gain are at tblip.reference_K.")
    criteria = [each.criterion for each in results]
    if len(set(criteria)) > 1:
        columns["criterion"] = criteria
    else:
        notes.append(f'The criterion of T_blip is "{criteria[0]}".')
    table(list(columns), zip(*columns.values(), strict=True))
    for note in filter(None, (unlike_text(runs), *notes)):
        prose(note)


def _at_reference(runs: Sequence[Run]) -> dict[str, list[str]]:
    results, columns = [run.tblip for run in runs], {}
    columns["photo A/cm²"] = [current(each.reference_photo_A_per_cm2) for each in results]
    for label, name, published in (
        ("efficiency", "quantum_efficiency", "efficiency_ratio"),
        ("gain", "gain", "gain_ratio"),
    ):
        values, ratios = (
            [getattr(each, name) for each in results],
            [getattr(run.spec.published, published) for run in runs],
        )
        columns[label] = [number(value, ".3g") for value in values]
        if any(ratios) and values[0] and len(runs) > 1:
            columns[f"{label} ratio (published)"] = [
                f"{value / values[0]:.3g}" + (f" ({ratio:g})" if ratio else "")
                for value, ratio in zip(values, ratios, strict=True)
            ]
    return columns
