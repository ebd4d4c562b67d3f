"""Several devices on shared axes, each as a named curve. Each run holds a spectrum and a sweep."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from qwip_cli.plots import currents
from qwip_cli.plots.currents import DETECTIVITY, NETD, TEMPERATURE, curve_of, swept, swept_bias
from qwip_cli.plots.style import (
    COLOURS,
    CURRENT,
    PANEL_HEIGHT,
    PANEL_WIDTH,
    NotebookFigure,
    above_floor,
    literal,
    log_scale,
    panels,
)
from qwip_cli.records.display import PhotonUnit, around_the_fall
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names
from qwip_cli.stages.conditions import conditions_table, unlike_conditions

# It draws `runs` on axes.
Panel = Callable[..., None]
# A spectrum is shown where it has this share of its height. If the ends lie this factor apart, the axis is logarithmic.
_VISIBLE, _WIDE = 0.05, 8
# The font size times the letters that fit across two panels.
_POINTS_ACROSS = 780
_DASHES = ("-", "--", "-.")


def _named(runs: Sequence[Run]) -> Iterator[tuple[Run, str, dict[str, Any]]]:
    """Each with its label, and the style that it has in every panel."""
    for number, (run, name) in enumerate(zip(runs, device_names(runs), strict=True)):
        turn, place = divmod(number, len(COLOURS))
        yield run, literal(name), {"color": COLOURS[place], "linestyle": _DASHES[turn % len(_DASHES)]}


def _is_real(run: Run) -> bool:
    return run.sweep.detectivity_jones is not None


def spectra(axes: Axes, runs: Sequence[Run]) -> None:
    """The responsivity; or the absorption, if a device's model gives none."""
    responds = all(_is_real(run) and np.isfinite(run.spectrum.peak_responsivity_A_per_W) for run in runs)
    unit = PhotonUnit.near_median(np.array([run.spectrum.peak_THz for run in runs]))
    ends = []
    for run, label, style in _named(runs):
        values = run.spectrum.responsivity_A_per_W if responds else 100 * run.spectrum.absorption
        photons = unit.of(run.spectrum.frequency_THz)
        axes.plot(photons, values, label=label, **style)
        visible = photons[np.abs(values) >= _VISIBLE * np.abs(values).max()]
        ends += [visible.min() / 1.1, visible.max() * 1.1]
    if max(ends) > _WIDE * min(ends):
        axes.set_xscale("log")
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    axes.set(xlabel=unit.label, ylabel="Responsivity (A/W)" if responds else "Absorption (%)")
    axes.set_xlim(min(ends), max(ends))
    axes.legend()


def _against_temperature(axes: Axes, run: Run, values: Any, **style: Any) -> None:
    temperatures = np.sort(run.sweep.temperature_K)
    axes.plot(temperatures, values, marker="o" if temperatures.size < 5 else "", **style)


def dark_currents(axes: Axes, runs: Sequence[Run]) -> None:
    """With each photocurrent as a thin dotted line."""
    least = np.inf
    for run, label, style in _named(runs):
        dark, photo = (above_floor(*curve_of(run, name)[1:]) for name in ("dark", "photo"))
        _against_temperature(axes, run, dark, label=f"{label}, {swept_bias(run)}", **style)
        _against_temperature(axes, run, photo, color=style["color"], linestyle=":", linewidth=1, fillstyle="none")
        least = min(least, np.nan_to_num(photo, nan=np.inf).min())
    log_scale(axes)
    if np.isfinite(least):
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-3 * least))
    axes.set(xlabel=TEMPERATURE, ylabel=CURRENT)
    axes.legend(title="Dark; dotted: photocurrent", title_fontsize=8)


def _swept_figure(name: str, label: str) -> Panel:
    def draw(axes: Axes, runs: Sequence[Run]) -> None:
        for run, device, style in _named(runs):
            if getattr(run.sweep, name) is not None:
                _against_temperature(axes, run, swept(run, name), label=device, **style)
        log_scale(axes)
        axes.set(xlabel=TEMPERATURE, ylabel=label)
        axes.legend()

    return draw


def _roll_offs(axes: Axes, runs: Sequence[Run]) -> None:
    for run, label, style in _named(runs):
        if "bandwidth" in run.records:
            found, shown = run.bandwidth, around_the_fall(run.bandwidth)
            axes.plot(above_floor(found.frequency_Hz[shown]), found.responsivity_A_per_W[shown], label=label, **style)
    log_scale(axes)
    axes.set(xlabel="Modulation frequency (Hz)", ylabel="Responsivity (A/W)", xscale="log")
    axes.legend()


def comparison_panels(runs: Sequence[Run]) -> dict[str, Panel]:
    """What can be drawn of these devices, by caption."""
    drawn: dict[str, Panel] = {"Spectra": spectra}
    if any(map(currents.shows_dark, runs)):
        drawn["Dark currents"] = dark_currents
    for caption, name, label in (
        ("D*", "detectivity_jones", DETECTIVITY),
        ("R0A", "r0a_ohm_cm2", "$R_0A$ (Ω cm²)"),
        ("NETD", "netd_mK", NETD),
    ):
        if any(getattr(run.sweep, name) is not None for run in runs):
            drawn[caption] = _swept_figure(name, label)
    if any("bandwidth" in run.records for run in runs):
        drawn["Speed"] = _roll_offs
    if all("tblip" in run.records and currents.is_ladder(run) for run in runs):
        drawn["T_blip"] = currents.tblip_by_device
    return drawn


def _conditions(axes: Axes, runs: Sequence[Run]) -> None:
    """A row for each device. A condition in which they differ is marked, and has the warning's colour."""
    unlike, table = unlike_conditions(runs), conditions_table(runs)
    shown = [name for name in table if name in unlike or name in ("Temperature", "Bias", "Field of view")]
    rows = [
        [label, *(literal(table[name][number]) for name in shown)] for number, (_, label, _) in enumerate(_named(runs))
    ]
    headers = ["", *(f"{name} ≠" if name in unlike else name for name in shown)]
    grid = axes.table(rows, colLabels=headers, loc="center", cellLoc="center", edges="horizontal")
    grid.auto_set_font_size(False)
    letters = sum(max(map(len, column)) + 4 for column in zip(headers, *rows, strict=True))
    grid.set_fontsize(min(8, _POINTS_ACROSS / letters))
    grid.auto_set_column_width(range(len(headers)))
    for (_, column), cell in grid.get_celld().items():
        cell.set(height=1 / (len(runs) + 1), linewidth=0.4)
        if column and shown[column - 1] in unlike:
            cell.get_text().set_color(COLOURS[1])
    axes.set_title("Unlike operating points" if unlike else "The same operating point", fontsize=9)
    axes.set_axis_off()


def comparison(runs: Sequence[Run]) -> Figure:
    """Every panel, above the table of operating points."""
    drawn = comparison_panels(runs).values()
    columns = 2 if len(drawn) in (1, 2, 4) else 3
    rows, below = math.ceil(len(drawn) / columns), 0.5 + 0.22 * (len(runs) + 1)
    figure = NotebookFigure(figsize=(PANEL_WIDTH * columns, PANEL_HEIGHT * rows + below))
    grid = figure.add_gridspec(2, 1, height_ratios=(PANEL_HEIGHT * rows, below))
    of_curves, of_table = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for number, draw in enumerate(drawn, 1):
        draw(of_curves.add_subplot(rows, columns, number), runs)
    _conditions(of_table.add_subplot(), runs)
    return figure


def single_panel(runs: Sequence[Run], caption: str) -> Figure:
    """One of `comparison_panels`. Its title flags unlike operating points."""
    figure, (axes,) = panels(1)
    comparison_panels(runs)[caption](axes, runs)
    if unlike := unlike_conditions(runs):
        axes.set_title(f"Unlike: {', '.join(unlike).lower()}", fontsize=8, color=COLOURS[1], wrap=True)
    return figure
