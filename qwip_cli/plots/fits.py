"""Figures of fits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import MEV_MICRON, Array
from qwip_cli.plots.currents import MOST_CURVES, TEMPERATURE
from qwip_cli.plots.style import GUIDE, TBLIP, above_floor, legend_above, literal, panels
from qwip_cli.records.currents import readings_of
from qwip_cli.records.run import Run


def _readings(left: Axes, right: Axes, quantity: tuple[str, str], readings: Array) -> None:
    """Readings and fit on the left, and their residuals on the right."""
    temperatures, fields, measured, fitted, residuals = readings
    by_temperature = np.unique(temperatures).size >= np.unique(fields).size
    x, others = (temperatures, fields) if by_temperature else (fields, temperatures)
    # A logged sweep reads back another value at every point, and is drawn as points alone.
    logged = np.unique(others).size > 5 * MOST_CURVES
    if logged:
        left.plot(x, measured, ".", markersize=2, label="measured", rasterized=True)
        left.plot(x, fitted, ".", markersize=1, label="fitted", rasterized=True)
        right.plot(x, residuals, ".", markersize=2, rasterized=True)
    for n, value in enumerate([] if logged else np.unique(others)):
        order = np.flatnonzero(others == value)[np.argsort(x[others == value])]
        label = f"{value:.4g} {'V/cm' if by_temperature else 'K'}" if n < MOST_CURVES else None
        # No line joins the two signs of bias.
        gap = np.flatnonzero(np.diff(np.sign(x[order]))) + 1
        curve = [np.insert(each[order], gap, np.nan) for each in (x, fitted)]
        (line,) = left.plot(*curve, ".-", markersize=3, label=label)
        # Dense readings would hide the fitted line.
        marks: dict[str, Any] = {"color": line.get_color()} | (
            {"markersize": 2, "alpha": 0.25} if order.size > 50 else {}
        )
        left.plot(x[order], measured[order], "o", fillstyle="none", **marks)
        right.plot(x[order], residuals[order], "o", **marks)
    right.axhline(0, **GUIDE)
    label = TEMPERATURE if by_temperature else "Field (V/cm)"
    left.set(xlabel=label, ylabel="{} ({})".format(*quantity), yscale="log")
    right.set(xlabel=label, ylabel="ln(measured / fitted)")
    for each in (left, right):
        each.locator_params("x", nbins=5)
    legend_above(left, 3 if by_temperature else 4)


def fit_tau(run: Run) -> Figure:
    found: dict[str, Any] = {name: each.values for name, each in run.fit_tau.variables().items()}
    readings = readings_of(run.fit_tau)
    figure, axes = panels(2 * max(len(readings), 1), columns=2)
    left, right = axes[:2]
    figure.suptitle(f"{literal(run.spec.name)}: τ = {found['tau_ps']:.3g} ps", fontsize=10)
    if "target_K" in found:
        doubling = model_of(run).criterion == "doubling"
        for tau, ratio in zip(found["curve_tau_ps"], found["blip_ratio"], strict=True):
            left.plot(found["temperature_K"], above_floor(ratio) * (2 if doubling else 1), label=f"τ = {tau:.3g} ps")
        left.axhline(2 if doubling else 1, **GUIDE)
        left.set(
            xlabel=TEMPERATURE,
            ylabel="Total current / its reference value" if doubling else "Dark current / photocurrent",
            yscale="log",
        )
        left.legend()
        right.axhspan(found["target_K"] - 0.5, found["target_K"] + 0.5, color="0.9", label="target ± 0.5 K")
        right.plot(found["trial_tau_ps"], found["trial_tblip_K"], ".-")
        right.plot(found["tau_ps"], found["tblip_K"], "ko", label="fit")
        right.set(xlabel="τ (ps)", ylabel=TBLIP, xscale="log")
        right.legend()
    for n, each in enumerate(readings.items()):
        _readings(axes[2 * n], axes[2 * n + 1], *each)
    return figure


def _measured_spectrum(left: Axes, right: Axes, found: dict[str, Any]) -> None:
    """Against wavelength. A reading at zero frequency has none."""
    energies = found["energy_meV"]
    shown = energies > 0.05 * energies[np.argmax(np.abs(found["fitted_spectrum"] - found["baseline"]))]
    x = MEV_MICRON / energies[shown]
    left.plot(x, found["measured_spectrum"][shown], ".", markersize=3, label="measured", rasterized=True)
    left.plot(x, found["fitted_spectrum"][shown], label="fitted")
    right.plot(x, 100 * found["spectrum_residual"][shown], ".", markersize=3, rasterized=True)
    right.axhline(0, **GUIDE)
    left.set(xlabel="Wavelength (µm)", ylabel=f"{str(found['spectrum_kind']).capitalize()} ({found['spectrum_unit']})")
    right.set(xlabel="Wavelength (µm)", ylabel="Residual (% of the height)")
    left.legend()


def fit(run: Run) -> Figure:
    found: dict[str, Any] = {name: each.values for name, each in run.fit.variables().items()}
    readings, has_spectrum = readings_of(run.fit), "energy_meV" in found
    figure, axes = panels(2 * (has_spectrum + len(readings)), columns=2)
    if has_spectrum:
        _measured_spectrum(axes[0], axes[1], found)
    for n, each in enumerate(readings.items(), has_spectrum):
        _readings(axes[2 * n], axes[2 * n + 1], *each)
    values = zip(found["key"], found["value"], found["error"], strict=True)
    texts = [f"{literal(key)} = {value:.4g} ± {error:.2g}" for key, value, error in values]
    figure.suptitle("\n".join(",   ".join(texts[n : n + 2]) for n in range(0, len(texts), 2)), fontsize=9)
    return figure
