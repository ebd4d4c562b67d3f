"""What all figures share."""

import io
import math
from typing import Any

import numpy as np
from matplotlib import cycler  # type: ignore[attr-defined]
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.physics.constants import Array

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "svg.hashsalt": "qwip",
    "xtick.direction": "in",
    "ytick.direction": "in",
}
# Inches.
PANEL_WIDTH, PANEL_HEIGHT = 3.6, 3.2
GUIDE: Any = {"color": "0.45", "linestyle": "--", "linewidth": 0.8}
TBLIP = r"$T_\mathrm{blip}$ (K)"
CURRENT = "Current density (A/cm²)"


class NotebookFigure(Figure):
    """A notebook shows it, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def literal(text: str) -> str:
    """A user's text as a label: no mathtext, no control codes, and not hidden by a leading underscore."""
    plain = "".join(character if character.isprintable() else "?" for character in text[:40])
    return (" " + plain if plain.startswith("_") else plain).replace("$", r"\$")


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(4.4 if count == 1 else PANEL_WIDTH * columns, PANEL_HEIGHT * rows))
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def legend_above(axes: Axes, columns: int = 4) -> None:
    """For curves that leave no room for one inside."""
    axes.legend(ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1, handlelength=1)


def above_floor(values: Array, floors: Array | float = 0.0) -> Array:
    """Magnitudes for a log axis, with a gap where they are lost in numerical noise."""
    return np.where(np.abs(values) > floors, np.abs(values), np.nan)


def log_scale(axes: Axes) -> None:
    """A log y axis, unless there is nothing positive to show."""
    if any(np.any(np.asarray(line.get_ydata(), float) > 0) for line in axes.lines):
        axes.set_yscale("log")


def points_or_bounds(axes: Axes, x: Any, values: Array, floors: Array, style: str, label: str | None = None) -> None:
    """Points on a log axis; one below its noise floor becomes a hollow arrow at that floor."""
    (line,) = axes.plot(x, above_floor(values, floors), style, label=label)
    lost = np.abs(values) < floors
    if lost.any():
        axes.plot(
            np.asarray(x)[lost],
            floors[lost],
            "v",
            color=line.get_color(),
            fillstyle="none",
            label="upper limit",
        )
    log_scale(axes)
