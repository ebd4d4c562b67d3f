"""The figure of a detector's speed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.physics.constants import Array
from qwip_cli.plots.device import between_contacts
from qwip_cli.plots.style import COLOURS, GUIDE, above_floor, literal, log_scale, panels
from qwip_cli.records.bandwidth import BandwidthResult
from qwip_cli.records.display import around_the_fall, condition
from qwip_cli.records.run import Run


def _curve(axes: Axes, found: BandwidthResult, values: Array, label: str, colour: str = COLOURS[0]) -> None:
    """Zero frequency has no place on the axis."""
    shown = around_the_fall(found)
    shown = shown[found.frequency_Hz[shown] > 0]
    axes.plot(found.frequency_Hz[shown], above_floor(values[shown]), "o-" if shown.size < 15 else "-", color=colour)
    axes.set(xlabel="Modulation frequency (Hz)", ylabel=label, xscale="log" if shown.size else "linear")
    log_scale(axes)


def _two_curves(axes: Axes, found: BandwidthResult, *curves: tuple[Array, str]) -> None:
    for each, (values, label), colour in zip((axes, axes.twinx()), curves, COLOURS, strict=False):
        _curve(each, found, values, label, colour)
        each.yaxis.label.set_color(colour)


def roll_off(axes: Axes, run: Run) -> None:
    found = run.bandwidth
    _curve(axes, found, found.responsivity_A_per_W, "Responsivity (A/W)")
    if np.isfinite(found.bandwidth_Hz):
        axes.axhline(found.plateau_A_per_W, **GUIDE)
        label = f"bandwidth {found.bandwidth_Hz / 1e9:.3g} GHz"
        axes.plot(found.bandwidth_Hz, found.plateau_A_per_W / np.sqrt(2), "ko", label=label)
        axes.legend(loc="lower left")


def noise(axes: Axes, run: Run) -> None:
    found = run.bandwidth
    noises = (found.noise_A_per_rtHz, "Noise (A/√Hz)")
    if found.local_oscillator_W_per_cm2:
        _two_curves(axes, found, noises, (found.heterodyne_nep_W_per_Hz, "Heterodyne NEP (W/Hz)"))
    else:
        _curve(axes, found, *noises)


def bandwidth(run: Run) -> Figure:
    found = run.bandwidth
    figure, (of_signal, of_noise, admittance, *diagram) = panels(*((3, 3) if found.device_z_nm is None else (4, 2)))
    roll_off(of_signal, run)
    noise(of_noise, run)
    _two_curves(admittance, found, (found.conductance_S, "Conductance (S)"), (found.capacitance_F, "Capacitance (F)"))
    for axes in diagram:
        between_contacts(axes, run, found)
    conditions = f"{found.signal_um or found.peak_um:.4g} µm, {condition(found.temperature_K)} K, {found.bias_V:.3g} V"
    if found.local_oscillator_W_per_cm2:
        conditions += f", local oscillator {found.local_oscillator_W_per_cm2:g} W/cm²"
    figure.suptitle(f"{literal(run.spec.name)}: {conditions}", fontsize=10)
    return figure
