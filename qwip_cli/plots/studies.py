"""Figures of scans, optimisations and tolerances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.plots.style import GUIDE, TBLIP, literal, panels
from qwip_cli.records.display import PhotonUnit, variance_shares
from qwip_cli.records.run import Run
from qwip_cli.records.studies import ScanResult
from qwip_cli.studies.goal import OBJECTIVES

_MOST_LINES = 4
_MAIN_OUTPUTS = (
    "tblip_K",
    "peak_THz",
    "detectivity_jones",
    "netd_mK",
    "bandwidth_Hz",
    "dark_A_per_cm2",
    "photo_A_per_cm2",
    "spacing_meV",
)
_LABELS = {
    "responsivity_A_per_W": "Responsivity (A/W)",
    "r0a_ohm_cm2": "R₀A (Ω·cm²)",
    "tblip_K": TBLIP,
    "peak_THz": "Peak (THz)",
    "peak_um": "Peak (µm)",
    "spacing_meV": "Level spacing (meV)",
    "detectivity_jones": "D* (cm √Hz / W)",
    "netd_mK": "NETD (mK)",
    "bandwidth_Hz": "Bandwidth (Hz)",
    "dark_A_per_cm2": "Dark current (A/cm²)",
    "photo_A_per_cm2": "Photocurrent (A/cm²)",
}


def _text(value: object) -> str:
    return literal(value) if isinstance(value, str) else f"{value:.3g}"


def _is_wide(values: np.ndarray) -> bool:
    good = values[np.isfinite(values)]
    return bool(good.size and good.min() > 0 and good.max() > 30 * good.min())


def _heat_map(axes: Axes, found: ScanResult, dims: list[str], values: np.ndarray, label: str) -> None:
    """Cells are evenly spaced, so that lists, log ranges and words all fit."""
    image = axes.imshow(values.T, origin="lower", aspect="auto", norm="log" if _is_wide(values) else None)
    for dim, axis in zip(dims, (axes.xaxis, axes.yaxis), strict=True):
        ticks = range(0, found[dim].size, -(-found[dim].size // 6))
        axis.set_ticks(ticks, [_text(found[dim][i]) for i in ticks])
        axis.set_label_text(literal(dim))
    axes.figure.colorbar(image, label=label)


def _lines(axes: Axes, found: ScanResult, dims: list[str], values: np.ndarray, label: str) -> None:
    x = found[dims[0]]
    numeric = x.dtype.kind == "f"
    order = np.argsort(x) if numeric else np.arange(x.size)
    lines = axes.plot(x[order] if numeric else order, values[order], "o-" if x.size < 30 else "-")
    if not numeric:
        axes.set_xticks(order, map(_text, x))
    elif _is_wide(x):
        axes.set_xscale("log")
    if len(dims) > 1:
        axes.legend(lines, map(_text, found[dims[1]]), title=literal(dims[1]), title_fontsize=8)
    axes.set(xlabel=literal(dims[0]), ylabel=label, yscale="log" if _is_wide(values) else "linear")


def scan(run: Run, output: str | None = None) -> Figure:
    """Lines along the longest axis, or a heat map of the two longest. Other axes stay at their middle."""
    found = run.scan
    names = [output] if output else [name for name in _MAIN_OUTPUTS if name in found.outputs]
    if not output and "peak_THz" in names and PhotonUnit.near_median(found["peak_THz"]).is_wavelength:
        names[names.index("peak_THz")] = "peak_um"
    by_length = sorted(found.axes, key=lambda dim: -found[dim].size)
    dims = by_length[:1] + [dim for dim in by_length[1:2] if found[dim].size > 1]
    held = {dim: found[dim].size // 2 for dim in found.axes if dim not in dims}
    figure, panels_ = panels(len(names))
    for axes, name in zip(panels_, names, strict=True):
        values = found[name].transpose([found.axes.index(dim) for dim in (*held, *dims)])[tuple(held.values())]
        draw = _heat_map if len(dims) > 1 and found[dims[1]].size > _MOST_LINES else _lines
        draw(axes, found, dims, values, _LABELS.get(name, name))
    conditions = [f"{literal(dim)} = {_text(found[dim][i])}" for dim, i in held.items()]
    figure.suptitle(", ".join([literal(run.spec.name), *conditions]), fontsize=10)
    return figure


def optimize(run: Run) -> Figure:
    found = run.optimize
    figure, (axes,) = panels(1)
    count = np.arange(1, found.history.size + 1)
    axes.plot(count, found.history, ".", label="allowed candidates")
    best = np.fmin if found.objective == "netd" else np.fmax
    axes.plot(count, best.accumulate(found.history), drawstyle="steps-post", label="best so far")
    axes.set(
        xlabel="Candidate",
        ylabel=_LABELS[OBJECTIVES[found.objective]],
        title=f"{literal(run.spec.name)}: {found.gain_percent:+.1f} %",
    )
    axes.legend()
    return figure


def tolerance(run: Run) -> Figure:
    found = run.tolerance
    figure, (*histograms, bars) = panels(found.measure.size + 1, 2)
    unit = PhotonUnit.near(found.nominal[0])
    for axes, name, nominal in zip(histograms, found.measure, found.nominal, strict=True):
        values = getattr(found, name)
        if name == "peak_THz" and unit.is_wavelength:
            name, values, nominal = "peak_um", unit.of(values), unit.of(nominal)
        axes.hist(values[np.isfinite(values)], bins=15)
        axes.axvline(nominal, **GUIDE)
        axes.set(xlabel=_LABELS[name], ylabel="Wafers")
        axes.locator_params("y", integer=True)
    window = found.nominal[0] * (1 + np.array([-1, 1]) * found.window_percent / 100)
    histograms[0].axvspan(*unit.of(window), color="0.9", zorder=0)
    histograms[0].set_title(f"{literal(run.spec.name)}: yield {found.yield_percent:.0f} %")
    rows, shares = np.arange(found.error.size), variance_shares(found)
    height = 0.8 / len(shares)
    for n, (label, values) in enumerate(shares.items()):
        bars.barh(
            rows + (n + 0.5) * height - 0.4, 100 * values, height, label=label.replace("_blip", r"$_\mathrm{blip}$")
        )
    bars.set_yticks(rows, found.error)
    bars.invert_yaxis()
    bars.set_xlabel("Share of the variance (%)")
    bars.legend()
    return figure
