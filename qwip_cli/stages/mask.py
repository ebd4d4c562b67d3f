"""What the clean room makes of a wafer: the pattern, its etch and its metal."""

from dataclasses import replace

import numpy as np

from qwip_cli.physics.constants import MEV_PER_THZ
from qwip_cli.physics.optics.couplers.media import GOLD_DAMPING, GOLD_PLASMA, drude, vacuum_wavenumber
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import with_coupler

# A metal of so many skin depths is a mirror.
_OPAQUE = 5


def with_mask(run: Run) -> Run:
    """With every size of a patterned coupler written out, as it was tuned."""
    if not (request := run.spec.coupler) or not request.patterned:
        return run
    names = ("period_um", "width_um", "depth_um" if request.kind == "grating" else "metal_um")
    if all(getattr(request, name) for name in names):
        return run
    with run.naming_errors():
        tuned = with_coupler(run)
    sizes = (
        float(f"{each:.12g}") for each in (tuned.coupler.period_um, tuned.coupler.width_um, tuned.coupler.height_um)
    )
    masked = run.changed({f"coupler.{name}": size for name, size in zip(names, sizes, strict=True)})
    return replace(masked, records=tuned.records).holding(tuned.coupler)


def mask_steps(run: Run, peak_THz: float) -> list[str]:
    """One sentence for each step, for a run that has passed `with_mask`."""
    if not (request := run.spec.coupler) or not request.patterned:
        return []
    plasma, damping = request.metal_plasma_meV, request.metal_damping_meV
    metal = "gold" if (plasma, damping) == (GOLD_PLASMA, GOLD_DAMPING) else f"a metal of {plasma:g} and {damping:g} meV"
    photon = np.array(peak_THz * MEV_PER_THZ)
    skin_depth = 1 / (vacuum_wavenumber(photon) * np.sqrt(1 + drude(photon, plasma, damping)).imag)
    mirror = f"{10 * np.ceil(_OPAQUE * skin_depth / 10):.0f} nm"
    pattern = f"{request.shape}; period {request.period_um:g} µm; width {request.width_um:g} µm"
    if request.kind == "grating":
        steps = [
            f"a grating of raised {pattern}; etch depth {request.depth_um:g} µm",
            f"metal: {metal} at least {mirror} thick over all of it",
        ]
    else:
        etch = "The semiconductor between them is etched away" if request.etched else "Nothing is etched"
        steps = [
            f"antennas of {pattern}. {etch}",
            f"metal: {request.metal_um:g} µm of {metal} on top; at least {mirror} under the stack",
        ]
    if request.removes_substrate:
        stripped = [section.name for section in run.settings.epitaxy.removed]
        steps.append(f"the substrate is removed{''.join(f' and {name}' for name in stripped)}")
    return [f"Mask: {step}." for step in steps]
