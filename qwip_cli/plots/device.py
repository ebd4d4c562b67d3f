"""Figures of layers, bands and spectra."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.physics.structure.well.partition import partition
from qwip_cli.plots.coupler import section, shares
from qwip_cli.plots.style import COLOURS, GUIDE, legend_above, literal, panels
from qwip_cli.records.device import BetweenContacts, SpectrumResult, StatesResult
from qwip_cli.records.display import PhotonUnit, condition, reciprocal
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names
from qwip_cli.stages.bands import ready, with_bands_on_request

_MOST_STATES = 12
# A band diagram shows so many wells whole. Of more it shows so many at each contact, in parts this share apart.
_LEGIBLE_WELLS, _END_WELLS, _GAP = 13, 3.5, 0.11


def profile(axes: Axes, run: Run) -> None:
    """One period from the middle of its barrier, with each bound level and its |ψ|²."""
    stack, found = run.settings.structure.stack, with_bands_on_request(run).bands
    z = np.linspace(0, stack.period, 2001)
    place = z + stack.barrier_centre
    edge = stack.potentials[stack.layer_at(place)]
    edge += np.interp(place, found.z_nm, found.many_body_meV, period=stack.period)
    count = int(np.clip(np.sum(found.max_meV < found.barrier_meV), 1, _MOST_STATES))
    levels = found.energy_meV.mean(axis=0)[:count]
    scale = 0.7 * abs(stack.barrier - levels[0]) / count / found.probability_per_nm[:count].max()
    for n, level in enumerate(levels):
        density = np.interp(place, found.z_nm, found.probability_per_nm[n], period=stack.period)
        colour = COLOURS[n % len(COLOURS)]
        axes.fill_between(z, level, level + scale * density, color=colour, alpha=0.35, linewidth=0)
        axes.axhline(level, color=colour, linewidth=1)
    axes.plot(z, edge, color="black")
    axes.set(xlabel="z (nm)", ylabel="Energy (meV)", xlim=(0, stack.period), title=literal(run.spec.name))


def profiles(runs: Sequence[Run]) -> Figure:
    figure, axes = panels(len(runs), 2)
    for each in axes[1:]:
        each.sharey(axes[0])
    for each, run, name in zip(axes, runs, device_names(runs), strict=True):
        profile(each, run)
        each.set_title(literal(name))
    return figure


def bands(run: Run) -> Figure:
    figure, (left, right) = panels(2)
    profile(left, run)
    found = with_bands_on_request(run).bands
    kz = np.concatenate([-found.kz_per_nm[::-1], found.kz_per_nm]) * found.period_nm / np.pi
    right.plot(kz, np.vstack([found.energy_meV[::-1], found.energy_meV]), color=COLOURS[0], linewidth=1)
    right.axhline(found.barrier_meV, **GUIDE, label="barrier top")
    floor, height = found.potential_meV.min(), np.ptp(found.potential_meV)
    limits = (floor - 0.05 * height, max(floor + 1.7 * height, found.max_meV[0]))
    left.set_ylim(limits)
    right.set(xlabel=r"$k_z$ (π / period)", xlim=(-1, 1), xticks=(-1, 0, 1), ylim=limits, title="Minibands")
    right.legend(loc="lower center")
    return figure


def _levels(axes: Axes, z: Array, levels: Array, heights: Array, within: Any = True) -> None:
    """Each |ψ|², already scaled to meV, at its energy; only where `within`."""
    for n, (level, height) in enumerate(zip(levels, heights, strict=True)):
        shown, colour = (height > 0.003 * height.max()) & within, COLOURS[n % len(COLOURS)]
        axes.fill_between(z, level, level + height, where=shown, color=colour, alpha=0.35, linewidth=0)
        axes.plot(z, np.where(shown, level, np.nan), color=colour, linewidth=1)


def band_diagram(axes: Axes, found: SpectrumResult) -> None:
    """The tilted band edge, with each bound level's |ψ|² at its energy."""
    z, edge, levels, densities = (
        np.asarray(each) for each in (found.z_nm, found.band_edge_meV, found.state_meV, found.probability_per_nm)
    )
    _levels(axes, z, levels, 0.2 * np.ptp(edge) / densities.max() * densities)
    axes.plot(z, edge, color="black", linewidth=1)
    axes.set(xlabel="z (nm)", ylabel="Energy (meV)", xlim=(z[0], z[-1]))


def _edges(axes: Axes, found: BetweenContacts, start: float, end: float) -> None:
    """From one z to another."""
    z = np.asarray(found.device_z_nm)
    shown = slice(max(np.searchsorted(z, start) - 1, 0), np.searchsorted(z, end, side="right") + 1)
    axes.plot(z[shown], np.asarray(found.dark_band_edge_meV)[shown], color="black", linewidth=0.9, label="dark")
    axes.plot(z[shown], np.asarray(found.lit_band_edge_meV)[shown], "--", color=COLOURS[1], linewidth=0.9, label="lit")
    axes.set_xlim(start, end)


def _enlarged(run: Run, z: Array) -> list[tuple[float, float]]:
    """The ranges of z around each contact that hold its first few wells. One, if there are few in all."""
    rows, period = run.settings.epitaxy.rows, run.settings.structure.stack.period
    spacing = period / len(partition(run.settings.structure.stack)[0].cells)
    if sum(row.thickness for row in rows) < _LEGIBLE_WELLS * spacing:
        return [(z[0], z[-1])]
    ranges = [[z[0], z[0]]]
    for row in rows:
        start, end = row.start - rows[0].start, row.start - rows[0].start + row.thickness
        # The layers at a row's ends that do not repeat, such as a thick first barrier.
        below, above = (
            stack.period if times == 1 and len(row.repeats) > 1 else 0.0
            for stack, times in (row.repeats[0], row.repeats[-1])
        )
        first, last = start + below + _END_WELLS * spacing, end - above - _END_WELLS * spacing
        if first < last:
            ranges[-1][1] = first
            ranges.append([last, last])
    ranges[-1][1] = z[-1]
    return [(start, end) for start, end in ranges]


def between_contacts(axes: Axes, run: Run, found: BetweenContacts) -> None:
    """The band edge of the whole device. Of many wells, those at the contacts are shown, each end on its own scale."""
    ranges = _enlarged(run, np.asarray(found.device_z_nm))
    axes.set(xlabel="z from the first barrier (nm)", ylabel="Band edge (meV)")
    if len(ranges) == 1:
        _edges(axes, found, *ranges[0])
        axes.legend()
        return
    height = (1 - _GAP * (len(ranges) - 1)) / len(ranges)
    # The frame holds only the labels, and the ends lie in it from the top down.
    axes.set(xticks=[], yticks=[], frame_on=False)
    axes.xaxis.labelpad, axes.yaxis.labelpad = 18, 40
    parts = [axes.inset_axes((0, 1 - height - n * (height + _GAP), 1, height)) for n in range(len(ranges))]
    for part, (start, end) in zip(parts, ranges, strict=True):
        _edges(part, found, start, end)
    legend_above(parts[0], 2)


def _title(run: Run, found: SpectrumResult | StatesResult) -> str:
    return f"{literal(run.spec.name)}, {condition(found.temperature_K)} K, {condition(found.field_V_per_cm)} V/cm"


def states(run: Run) -> Figure:
    """Two periods, with the tails that reach into them."""
    found = run.states
    figure, (axes,) = panels(1)
    figure.set_size_inches(7.2, 4.0)
    period, z = found.period_nm, found.z_nm
    drop, edge = found.field_V_per_cm * V_PER_CM * period, found.band_edge_meV[z >= 0]
    heights = 0.12 * (np.ptp(edge) - abs(drop)) / found.probability_per_nm.max() * found.probability_per_nm
    for n in range(-1, 3):
        _levels(axes, z + n * period, found.energy_meV - n * drop, heights, np.abs(z + (n - 1) * period) <= period)
    axes.plot(z[z >= 0], edge, color="black", linewidth=1)
    for n, place in enumerate(zip(found.position_nm, found.energy_meV, strict=True)):
        axes.annotate(str(n + 1), place, (0, -8), textcoords="offset points", ha="center", fontsize=7)
    axes.axvline(period, **GUIDE)
    axes.set(xlabel="z (nm)", ylabel="Energy (meV)", xlim=(0, 2 * period), title=_title(run, found))
    return figure


def _spectral_range(found: SpectrumResult) -> list[float]:
    """Around the lines, in the unit that suits the device."""
    peaks = [found.peak_THz, found.absorption_peak_THz, *(() if found.line_THz is None else found.line_THz)]
    ends = np.array([0.55 * min(peaks), max(2 * min(peaks), 1.5 * max(peaks))])
    return sorted(PhotonUnit.near(found.peak_THz).of(ends))


def _spectral_axes(axes: Axes, found: SpectrumResult) -> PhotonUnit:
    """With the other unit above."""
    unit = PhotonUnit.near(found.peak_THz)
    axes.set(xlabel=unit.label, xlim=_spectral_range(found))
    top = axes.secondary_xaxis("top", functions=(reciprocal, reciprocal))
    top.set_xticks([float(f"{value:.2g}") for value in reciprocal(np.linspace(*axes.get_xlim(), 7)[1:-1])])
    top.set_xlabel(unit.other.label)
    return unit


def responsivity(axes: Axes, found: SpectrumResult) -> None:
    unit = _spectral_axes(axes, found)
    axes.set_ylabel("Responsivity (A/W)")
    if np.isnan(found.peak_responsivity_A_per_W):
        axes.text(0.5, 0.5, "outside the model", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    photons, field = unit.of(found.frequency_THz), found.field_V_per_cm
    axes.plot(photons, found.responsivity_A_per_W, label=f"{'+' if field > 0 else ''}{condition(field)} V/cm")
    if found.reverse_responsivity_A_per_W is not None and field:
        axes.plot(
            photons,
            found.reverse_responsivity_A_per_W,
            "--",
            label=f"{'+' if field < 0 else ''}{condition(-field)} V/cm",
        )
    both = [f"{each.of(found.peak_THz):.3g} {each.symbol}" for each in (unit, unit.other)]
    axes.axvline(unit.of(found.peak_THz), **GUIDE, label=f"peak {both[0]}\n({both[1]})")
    axes.legend()


def _coupler_panels(of_shares: Axes, of_section: Axes, run: Run, found: SpectrumResult) -> None:
    shares(of_shares, found, run.settings.couplers)
    if solved := run.settings.coupler:
        section(of_section, found, solved.geometry)


def coupler(run: Run) -> Figure:
    """A spectrum that the run lacks is computed."""
    with run.naming_errors():
        found = run.spectrum if "spectrum" in run.records else model_of(ready(run)).spectrum()
    figure, (of_shares, of_section) = panels(2)
    _coupler_panels(of_shares, of_section, run, found)
    figure.suptitle(f"{literal(run.spec.name)}: {found.coupling}", fontsize=10)
    return figure


def absorption(axes: Axes, run: Run) -> None:
    found = run.spectrum
    unit = PhotonUnit.near(found.peak_THz)
    axes.plot(unit.of(found.frequency_THz), 100 * found.absorption)
    axes.set_ylabel("Absorption (%)", color=COLOURS[0])
    axes.set(xlabel=unit.label, xlim=_spectral_range(found), ylim=(0, None), title=_title(run, found))
    twin = axes.twinx()
    twin.plot(unit.of(found.frequency_THz), found.escape_probability, "--", color=COLOURS[1], linewidth=1)
    twin.set_ylabel("Escape probability", color=COLOURS[1])
    twin.set_ylim(0, 1.05)


def spectrum(run: Run) -> Figure:
    """The band diagrams, which the oldest files lack; the absorption and the responsivity; and any coupler."""
    found = run.spectrum
    diagrams: list[Callable[[Axes], None]] = []
    if found.z_nm is not None:
        diagrams.append(partial(band_diagram, found=found))
    if found.device_z_nm is not None:
        diagrams.append(partial(between_contacts, run=run, found=found))
    count = len(diagrams) + 2 + 2 * (found.metal_share is not None)
    figure, places = panels(count, 2 if count == 4 else 3)
    for draw, axes in zip(diagrams, places, strict=False):
        draw(axes)
    of_absorption, of_responsivity, *of_coupler = places[len(diagrams) :]
    absorption(of_absorption, run)
    responsivity(of_responsivity, found)
    if of_coupler:
        _coupler_panels(of_coupler[0], of_coupler[1], run, found)
    return figure
