"""Figures of what lies behind a T_blip."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from qwip_cli.errors import percent
from qwip_cli.models.table import model_of
from qwip_cli.plots.currents import device_axis
from qwip_cli.plots.style import (
    COLOURS,
    GUIDE,
    TBLIP,
    above_floor,
    literal,
    log_scale,
    panels,
    points_or_bounds,
)
from qwip_cli.records.display import PhotonUnit, condition, photon_text, reciprocal
from qwip_cli.records.run import Run

_SHARE = "Share of the photocurrent (%)"


def explain(run: Run) -> Figure:
    found = run.explain
    figure, (left, middle, right) = panels(3)
    shares, design = 100 * found.by_frequency_A_per_cm2 / found.photo_A_per_cm2, found.design_THz
    left.axvspan(0.5 * design, 1.5 * design, color="0.9", label=f"design band: {percent(found.design_band_share)}")
    left.bar(found.frequency_THz, shares, width=design / 3.3)
    reach = found.frequency_THz[np.abs(shares) > 0.2].max(initial=2 * design) + design
    left.set(xlabel="Photon frequency (THz)", ylabel=_SHARE, xlim=(0, reach))
    if PhotonUnit.near(design).is_wavelength:
        # The bins are even in frequency, so the axis stays that, and is labelled at each step.
        steps = design * np.arange(1, reach / design)[:6]
        left.set_xticks(steps, [f"{each:.2g}" for each in reciprocal(steps)])
        left.set_xlabel("Photon wavelength (µm)")
    left.set_title(f"{literal(run.spec.name)} at {condition(found.temperature_K)} K")
    left.margins(y=0.15)
    left.legend(loc="upper right")
    labels = [f"{lower} → {upper}" for lower, upper in zip(found.lower_band, found.upper_band, strict=True)]
    parts = np.append(found.transition_A_per_cm2, found.other_transitions_A_per_cm2)
    middle.barh([*labels, "others"], 100 * parts / found.photo_A_per_cm2)
    middle.invert_yaxis()
    middle.set(xlabel=_SHARE, ylabel="Transition between bands")
    right.plot(np.arange(1, found.lifetime_ps.size + 1), found.lifetime_ps, "o", label="true lifetime")
    right.axhline(found.tau_ps, **GUIDE, label="τ")
    right.set(xlabel="Band", ylabel="Time (ps)", yscale="log")
    right.legend()
    return figure


def response(run: Run) -> Figure:
    found = run.response
    figure, (left, middle, right) = panels(3)
    unit = PhotonUnit.near(found.signal_THz)
    curves = (
        (
            left,
            unit.of(found.frequency_THz),
            found.spectrum_A_per_W,
            found.spectrum_floor_A_per_cm2 / found.signal_W_per_cm2,
        ),
        (middle, found.intensity_W_per_cm2, found.signal_A_per_cm2, found.signal_floor_A_per_cm2),
    )
    for axes, x, values, floors in curves:
        against = values * model_of(run).force < 0
        axes.plot(x, above_floor(values, floors), ".-")
        if against.any():
            axes.plot(
                x[against],
                above_floor(values, floors)[against],
                "o",
                fillstyle="none",
                label="against the field",
            )
            axes.legend()
        log_scale(axes)
    left.set(xlabel=unit.label, ylabel="Responsivity (A/W)")
    left.set_title(f"{literal(run.spec.name)} at {found.signal_W_per_cm2:g} W/cm²")
    middle.set(
        xlabel="Intensity (W/cm²)",
        ylabel="Signal current (A/cm²)",
        xscale="log",
        title=f"at {photon_text(found.signal_THz)}",
    )
    right.plot(found.intensity_W_per_cm2, np.where(np.abs(found.power_law) < 5, found.power_law, np.nan), ".-")
    for slope in (1, 2):
        right.axhline(slope, **GUIDE)
    right.set(xlabel="Intensity (W/cm²)", ylabel="Local power law", xscale="log")
    return figure


def converge(run: Run) -> Figure:
    found = run.converge
    figure, (axes,) = panels(1)
    for kind, colour in (("numerical", COLOURS[0]), ("model", COLOURS[1])):
        if (chosen := found.kind == kind).any():
            bars = axes.barh(
                found.parameter[chosen], np.nan_to_num(found.tblip_change_K[chosen]), color=colour, label=kind
            )
            texts = [
                f"{change:+.2f}" if np.isfinite(change) else "no T_blip" for change in found.tblip_change_K[chosen]
            ]
            axes.bar_label(bars, texts, padding=3)
    axes.use_sticky_edges = False
    axes.margins(x=0.2)
    axes.set(
        xlabel=r"Change in $T_\mathrm{blip}$ on refining (K)",
        title=f"{literal(run.spec.name)}: {found.tblip_K:.2f} K",
    )
    axes.legend()
    return figure


def inband(runs: Sequence[Run]) -> Figure:
    figure, (left, middle, right) = panels(3)

    def column(name: str) -> np.ndarray:
        return np.array([getattr(run.inband, name) for run in runs])

    for axes in (left, middle, right):
        x = np.array(device_axis(axes, runs))
    filtered = column("filtered_tblip_K")
    flagged = any(notice.code == "no-plateau" for run in runs for notice in run.inband.warnings)
    label = "behind the filter\n(largely dark current)" if flagged else "behind the filter"
    left.plot(x, column("open_tblip_K"), "o-", label="open background")
    left.plot(x, filtered, "s-", fillstyle="none", markersize=8, label=label)
    for position in x[np.isnan(filtered)]:
        place = left.get_xaxis_transform()
        left.text(position, 0.05, "none", color=COLOURS[1], ha="center", transform=place, fontsize=8)
    left.margins(x=0.1)
    left.set_ylabel(TBLIP)
    middle.plot(x, above_floor(column("open_photo_A_per_cm2")), "o-", label="open background")
    points_or_bounds(
        middle,
        x,
        column("filtered_photo_A_per_cm2"),
        column("filtered_floor_A_per_cm2"),
        "s-",
        "behind the filter",
    )
    middle.set_ylabel("Photocurrent (A/cm²)")
    points_or_bounds(
        right, x, column("responsivity_A_per_W"), column("responsivity_floor_A_per_W"), "o-", "weak signal"
    )
    frequencies = {photon_text(value) for value in column("design_THz")}
    right.set_ylabel(f"Responsivity at {frequencies.pop() if len(frequencies) == 1 else 'the design'} (A/W)")
    for axes in (left, middle, right):
        axes.legend()
    return figure
