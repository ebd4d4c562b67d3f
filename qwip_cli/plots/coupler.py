"""Where the light goes in a coupler."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from qwip_cli.physics.constants import MEV_PER_THZ, MICRON
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.geometry import AIR, METAL, Geometry
from qwip_cli.plots.style import COLOURS, legend_above, literal
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.display import PhotonUnit, photon_text

_GOLD = "#E6B422"


def shares(axes: Axes, found: SpectrumResult, couplers: Sequence[Coupler]) -> None:
    """Around the peak; for a patterned cell, no further than the band on which it was solved."""
    unit = PhotonUnit.near(found.peak_THz)
    parts = {
        "wells": (found.absorption, COLOURS[0]),
        "other wells": (found.idle_wells_share, COLOURS[1]),
        "contacts": (found.contact_share, COLOURS[2]),
        "metal": (found.metal_share, _GOLD),
        "lost": (found.lost_share, "0.65"),
        "reflected": (found.reflected_share, "0.9"),
    }
    parts = {name: part for name, part in parts.items() if part[0] is not None}
    values, colours = zip(*parts.values(), strict=True)
    axes.stackplot(unit.of(found.frequency_THz), 100 * np.array(values), labels=list(parts), colors=colours)
    ends = found.peak_meV * np.array([0.72, 1.4])
    if bands := [each.band for each in couplers if each.meshes]:
        ends = np.clip(ends, np.min(bands), np.max(bands))
    axes.set(
        xlabel=unit.label, ylabel="Share of the light (%)", xlim=sorted(unit.of(ends / MEV_PER_THZ)), ylim=(0, 100)
    )
    legend_above(axes, 3)


def _outline(axes: Axes, geometry: Geometry, half: float) -> float:
    """Each material's box, and its name. Returns the depth of them all."""
    top, width = 0.0, geometry.width / MICRON
    for slab in geometry.slabs:
        height = slab.thickness / MICRON
        boxes = [(-half, 2 * half, slab.medium)]
        if slab.inset:
            side = half - width / 2
            boxes = [(-half, side, slab.medium), (-width / 2, width, slab.inset), (width / 2, side, slab.medium)]
        for left, wide, medium in boxes:
            if medium != AIR:
                fill = _GOLD if medium == METAL else "none"
                axes.add_patch(Rectangle((left, top), wide, height, facecolor=fill, edgecolor="white", linewidth=0.6))
        if height > 0.05 * sum(each.thickness for each in geometry.slabs) / MICRON:
            name = literal(slab.inset or slab.medium)
            axes.text(0, top + height / 2, name, color="white", fontsize=7, ha="center", va="center")
        top += height
    return top


def section(axes: Axes, found: SpectrumResult, geometry: Geometry) -> None:
    """The light comes from above."""
    x, depths, intensity = (
        np.asarray(each) for each in (found.section_x_um, found.section_depth_um, found.section_intensity)
    )
    half = geometry.period / MICRON / 2 or depths[-1] / 2
    # A mirror at the middle and at the side of a patterned cell leaves no E_z there.
    x, intensity = (np.r_[0, x, half], np.pad(intensity, ((1, 1), (0, 0)))) if geometry.zone else (x + half, intensity)
    image = axes.pcolormesh(
        np.r_[-x[::-1], x], depths, np.vstack([intensity[::-1], intensity]).T, shading="gouraud", cmap="magma", vmin=0
    )
    image.set_rasterized(True)
    image.set_clim(0, float(np.percentile(intensity, 99)))
    bottom = _outline(axes, geometry, half)
    for name, start in ((geometry.entry, -0.08 * bottom), (geometry.exit, bottom)):
        axes.add_patch(Rectangle((-half, start), 2 * half, 0.08 * bottom, color=_GOLD if name == METAL else "0.9"))
        axes.text(0, start + 0.04 * bottom, name, fontsize=7, ha="center", va="center")
    axes.set(
        xlabel="x (µm)", ylabel="Depth from the lit side (µm)", xlim=(-half, half), ylim=(1.08 * bottom, -0.08 * bottom)
    )
    axes.set_title(f"at {photon_text(found.peak_THz)}")
    axes.figure.colorbar(image, label="$|E_z|^2$ over the incident $|E|^2$", extend="max")
