"""The figure of computed against published values."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.plots.style import literal, panels
from qwip_cli.records.run import Run


def _currents_against_published(axes: Axes, runs: Sequence[Run]) -> None:
    for run, marker in zip(runs, cycle("osD^v<>P"), strict=False):
        currents = (run.validate.published_current_A_per_cm2, run.validate.held_current_A_per_cm2)
        axes.loglog(*map(np.asarray, currents), marker, label=literal(run.spec.name))
    axes.axline((1e2, 1e2), (1e3, 1e3), color="black", linewidth=0.8)
    axes.set(xlabel="Measured current (A/cm²)", ylabel="Computed current (A/cm²)")
    axes.legend(fontsize="small")


def validate(runs: Sequence[Run]) -> Figure:
    lasers = [run for run in runs if run.validate.held_current_A_per_cm2 is not None]
    compared = [run for run in runs if np.isfinite(run.validate.peak_error_percent)]
    runs = compared or [run for run in runs if np.isfinite(run.validate.peak)]
    figure, all_axes = panels(bool(runs) + bool(lasers))
    if lasers:
        _currents_against_published(all_axes[-1], lasers)
    if not runs:
        return figure
    axes = all_axes[0]
    axes.barh(range(len(runs)), [run.validate.peak_error_percent for run in runs], height=0.6)
    axes.set_yticks(range(len(runs)), [f"{literal(run.spec.name)} ({run.validate.peak_unit})" for run in runs])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.set_xlabel("Computed peak against published (%)")
    return figure
