"""Figures of currents and T_blip."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qwip_cli.errors import InputError
from qwip_cli.models.table import traits_of
from qwip_cli.physics.constants import Array
from qwip_cli.plots.style import (
    COLOURS,
    CURRENT,
    GUIDE,
    TBLIP,
    above_floor,
    legend_above,
    literal,
    log_scale,
    panels,
    points_or_bounds,
)
from qwip_cli.records.display import condition
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names
from qwip_cli.stages.conditions import nearest_point

TEMPERATURE = "Temperature (K)"
DETECTIVITY, NETD = "D* (cm √Hz / W)", "NETD (mK)"
MOST_CURVES = 7


def _nearest_bias(run: Run) -> int:
    *bias, _ = nearest_point(run)
    return bias[0] if bias else 0


def swept(run: Run, name: str) -> Array:
    """A variable in order of temperature, at the swept bias nearest the spec's own."""
    return np.atleast_2d(getattr(run.sweep, name))[_nearest_bias(run), np.argsort(run.sweep.temperature_K)]


def curve_of(run: Run, name: str) -> tuple[Array, Array, Array]:
    """Temperatures, one of the currents, and its noise floor."""
    return (
        np.sort(run.sweep.temperature_K),
        swept(run, f"{name}_A_per_cm2"),
        swept(run, f"{name}_floor_A_per_cm2"),
    )


def _against_bias(axes: Axes, run: Run, values: Array | None, label: str) -> None:
    """A curve for each of a few temperatures, among them the one nearest the working one."""
    found, working = run.sweep, nearest_point(run)[-1]
    order, step = np.argsort(found.field_V_per_cm), math.ceil(found.temperature_K.size / MOST_CURVES)
    for i in range(working % step, found.temperature_K.size, step):
        curve = np.asarray(values)[order, i]
        axes.plot(np.asarray(found.bias_V)[order], curve, ".-", label=f"{found.temperature_K[i]:g} K")
    axes.set(xlabel="Bias (V)", ylabel=label)
    legend_above(axes)


def _marked(axes: Axes, x: Array, values: Array, style: str, label: str | None = None) -> None:
    axes.plot(x, values, style, marker="o" if values.size < 5 else "", label=label)


def swept_bias(run: Run) -> str:
    """That of the curves against temperature, in the unit in which the spec gives it."""
    in_volts = run.spec.sweep.bias_V or run.spec.transport.bias_V is not None
    values, unit = (run.sweep.bias_V, "V") if in_volts else (run.sweep.field_V_per_cm, "V/cm")
    return f"{condition(np.atleast_1d(values)[_nearest_bias(run)])} {unit}"


def _title(run: Run) -> str:
    return f"{literal(run.spec.name)}, {swept_bias(run)}"


def dark_and_photo(axes: Axes, run: Run) -> None:
    for name, style in (("total", "-"), ("dark", "--"), ("photo", ":")):
        temperatures, values, floors = curve_of(run, name)
        _marked(axes, temperatures, above_floor(values, floors), style, name)
    log_scale(axes)
    if "tblip" in run.records:
        blip = run.tblip
        axes.axvline(blip.tblip_K, **GUIDE)
        label = rf"$T_\mathrm{{blip}}$ = {blip.tblip_K:.2f} K"
        axes.plot(blip.tblip_K, abs(blip.dark_A_per_cm2 + blip.photo_A_per_cm2), "ko", label=label)
    if 0 < (least := np.nan_to_num(np.abs(curve_of(run, "photo")[1]), nan=np.inf).min()) < np.inf:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-4 * least))
    axes.set(xlabel=TEMPERATURE, ylabel=CURRENT, title=_title(run))
    axes.legend()


def resistance(axes: Axes, run: Run) -> None:
    temperatures = np.sort(run.sweep.temperature_K)
    _marked(axes, temperatures, swept(run, "r0a_ohm_cm2"), "-")
    log_scale(axes)
    axes.set_ylabel("$R_0A$ (Ω cm²)", color=COLOURS[0])
    axes.set(xlabel=TEMPERATURE, title=_title(run))
    twin = axes.twinx()
    twin.plot(temperatures, swept(run, "extraction_efficiency"), "--", color=COLOURS[1], linewidth=1)
    twin.set_ylabel("Extraction efficiency", color=COLOURS[1])
    twin.set_ylim(0, 1.05)


def detectivity(axes: Axes, run: Run) -> None:
    for name, style, label in (
        ("", "-", "all noise"),
        ("_dark", "--", "dark-limited"),
        ("_background", ":", "background-limited"),
    ):
        _marked(axes, np.sort(run.sweep.temperature_K), swept(run, f"detectivity{name}_jones"), style, label)
    if "tblip" in run.records and run.tblip.criterion == "equal-noise":
        axes.axvline(run.tblip.tblip_K, **GUIDE, label=rf"$T_\mathrm{{blip}}$ = {run.tblip.tblip_K:.1f} K")
    log_scale(axes)
    if (best := np.nan_to_num(swept(run, "detectivity_jones")).max()) > 0:
        axes.set_ylim(top=30 * best)
    axes.set(xlabel=TEMPERATURE, ylabel=DETECTIVITY)
    axes.legend()


def _netd(axes: Axes, run: Run) -> None:
    _marked(axes, np.sort(run.sweep.temperature_K), swept(run, "netd_mK"), "-")
    log_scale(axes)
    axes.set(xlabel=TEMPERATURE, ylabel=NETD, title=_title(run))


def _dark_against_bias(axes: Axes, run: Run) -> None:
    found = run.sweep
    _against_bias(axes, run, above_floor(found.dark_A_per_cm2, found.dark_floor_A_per_cm2), "Dark current (A/cm²)")
    log_scale(axes)


def _photo_against_bias(axes: Axes, run: Run) -> None:
    found = run.sweep
    _against_bias(axes, run, above_floor(found.photo_A_per_cm2, found.photo_floor_A_per_cm2), "Photocurrent (A/cm²)")
    log_scale(axes)


def _responsivity_against_bias(axes: Axes, run: Run) -> None:
    _against_bias(axes, run, run.sweep.responsivity_A_per_W, "Peak responsivity (A/W)")


def _detectivity_against_bias(axes: Axes, run: Run) -> None:
    _against_bias(axes, run, run.sweep.detectivity_jones, DETECTIVITY)
    log_scale(axes)


def _netd_against_bias(axes: Axes, run: Run) -> None:
    _against_bias(axes, run, run.sweep.netd_mK, NETD)
    log_scale(axes)


def _fields(axes: Axes, run: Run) -> None:
    """At the swept temperature nearest the working one."""
    found, nearest = run.sweep, nearest_point(run)[-1]
    for values, style, label in (
        (found.dark_barrier_field_V_per_cm, "o-", "dark"),
        (found.barrier_field_V_per_cm, "s--", "lit"),
    ):
        fields = np.reshape(np.asarray(values), (-1, *np.shape(np.asarray(values))[-2:]))[_nearest_bias(run), nearest]
        axes.plot(np.arange(1, fields.size + 1), fields / 1e3, style, markersize=3, label=label)
    axes.set(xlabel="Barrier, from the bottom contact", ylabel="Field (kV/cm)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(title=f"{found.temperature_K[nearest]:g} K", title_fontsize=8)


def shows_dark(run: Run) -> bool:
    """A cascade at zero bias has no dark current to draw, only its R0A."""
    return run.sweep.r0a_ohm_cm2 is None or bool(np.nan_to_num(swept(run, "dark_A_per_cm2")).any())


def sweep_panels(run: Run) -> dict[str, Callable[..., None]]:
    """What can be drawn of a sweep, by caption. One over bias leads with the curves against bias."""
    found, drawn = run.sweep, dict[str, Callable[..., None]]()
    is_biased, is_real = np.size(found.field_V_per_cm) > 1, found.detectivity_jones is not None
    if is_biased:
        drawn["Dark current against bias"] = _dark_against_bias
        if is_real:
            drawn["Responsivity against bias"] = _responsivity_against_bias
            drawn["D* against bias"] = _detectivity_against_bias
        else:
            drawn["Photocurrent against bias"] = _photo_against_bias
        if found.netd_mK is not None:
            drawn["NETD against bias"] = _netd_against_bias
    if found.temperature_K.size > 1 or not is_biased:
        if shows_dark(run):
            drawn["Currents against temperature"] = dark_and_photo
        if found.r0a_ohm_cm2 is not None:
            drawn["R0A and extraction against temperature"] = resistance
        if is_real:
            drawn["D* against temperature"] = detectivity
        if found.netd_mK is not None:
            drawn["NETD against temperature"] = _netd
    if found.barrier_field_V_per_cm is not None:
        drawn["The field in each barrier"] = _fields
    return drawn


def _one_device(run: Run) -> Figure:
    drawn = sweep_panels(run).values()
    figure, axes = panels(len(drawn), 2 if len(drawn) == 4 else 4 if len(drawn) in (7, 8) else 3)
    for draw, each in zip(drawn, axes, strict=True):
        draw(each, run)
    return figure


def against_temperature(runs: Sequence[Run]) -> Figure:
    """One device's currents; or for several, each total over its coldest value, with T_blip marked."""
    if len(runs) == 1:
        return _one_device(runs[0])
    figure, (axes,) = panels(1)
    for name, run in zip(device_names(runs), runs, strict=True):
        temperatures, totals, _ = curve_of(run, "total")
        (line,) = axes.plot(temperatures, above_floor(totals / (totals[0] or 1)), label=literal(name))
        if "tblip" in run.records:
            blip = run.tblip
            axes.plot(
                blip.tblip_K,
                (blip.dark_A_per_cm2 + blip.photo_A_per_cm2) / (totals[0] or 1),
                "o",
                color=line.get_color(),
            )
    axes.axhline(2, **GUIDE)
    axes.set(xlabel=TEMPERATURE, ylabel="Total current / its coldest value", yscale="log", ylim=(0.2, 100))
    axes.legend(loc="lower right")
    return figure


def is_ladder(run: Run) -> bool:
    """Whether its number of levels is what it was made for: it has the paper's model, and was designed or is ideal."""
    return "detectivity" not in traits_of(run).offers and bool(run.spec.design or run.settings.structure.ideal)


def device_axis(axes: Axes, runs: Sequence[Run]) -> list[int]:
    """Positions by number of levels for ladders that this tells apart, and otherwise by name."""
    levels = [run.design.levels_meV.size for run in runs]
    if all(map(is_ladder, runs)) and levels == sorted(set(levels)):
        axes.set(xticks=levels, xlabel="Bound levels")
        return levels
    axes.set_xticks(range(len(runs)), map(literal, device_names(runs)), rotation=30, ha="right")
    return list(range(len(runs)))


def tblip_by_device(axes: Axes, runs: Sequence[Run]) -> None:
    x = device_axis(axes, runs)
    axes.plot(x, [run.tblip.tblip_K for run in runs], "o--" if axes.get_xlabel() else "o", label="computed")
    if any(run.tblip.published_tblip_K for run in runs):
        published = [run.tblip.published_tblip_K or np.nan for run in runs]
        axes.plot(x, published, "s", fillstyle="none", markersize=8, label="published")
    axes.set_ylabel(TBLIP)
    axes.legend()


def tblip(runs: Sequence[Run]) -> Figure:
    if len(runs) == 1:
        return _one_device(runs[0])
    figure, (axes,) = panels(1)
    tblip_by_device(axes, runs)
    return figure


def against_levels(runs: Sequence[Run], temperature: float | None) -> Figure:
    """Photocurrent and dark current at one swept temperature; by default the middle one."""
    shared = sorted(set.intersection(*(set(run.sweep.temperature_K.tolist()) for run in runs)))
    temperature = shared[len(shared) // 2] if temperature is None and shared else temperature
    if temperature not in shared:
        raise InputError(f"{runs[0].origin}: `temperature_K=`: give a temperature that every device's sweep holds.")
    figure, (axes,) = panels(1)
    x = device_axis(axes, runs)
    for name, style, label in (("photo", "s-", "photocurrent"), ("dark", "o-", "dark current")):
        curves = [curve_of(run, name) for run in runs]
        values, floors = np.transpose([(v[t == temperature][0], f[t == temperature][0]) for t, v, f in curves])
        points_or_bounds(axes, x, values, floors, style, f"{label} at {temperature:g} K")
    axes.set_ylabel(CURRENT)
    axes.legend()
    return figure
