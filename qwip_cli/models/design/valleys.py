"""Whether a well's excited states stay below the X and L valleys, which are not modelled."""

from itertools import groupby

from qwip_cli.errors import Notice
from qwip_cli.physics.constants import Array
from qwip_cli.physics.structure.stack import Stack
from qwip_cli.physics.structure.well.isolated import IsolatedWell
from qwip_cli.spec.structure import Structure

# Layers this near the barrier's edge, as a share of its height, are a part of it.
_BARRIER_SHARE = 0.02


def _excited_energy(structure: Structure) -> float:
    """The highest second level of the doped wells, or of all, each alone in the barrier; its top, if one has none."""
    stack, first = structure.written, structure.written.main_barrier
    barrier = stack.layers[first]
    rim = barrier.potential - _BARRIER_SHARE * (barrier.potential - stack.floor)
    layers = stack.layers[first:] + stack.layers[:first]
    wells = [Stack(tuple(run)) for inside, run in groupby(layers, lambda layer: layer.potential < rim) if inside]
    levels = [
        IsolatedWell(Stack((barrier, *well.layers)), 0).levels()
        for well in [well for well in wells if well.donors] or wells
    ]
    return max((each[1] if len(each) > 1 else barrier.potential for each in levels), default=barrier.potential)


def _above_valley(structure: Structure, what: str, energy: float) -> list[Notice]:
    valleys = [
        (material.edge + height, name, layer.compound.formula)
        for layer, material in zip(structure.layers, structure.materials, strict=True)
        for name, height in material.valleys
    ]
    if not valleys or min(valleys)[0] > min(structure.written.barrier, energy):
        return []
    valley, name, formula = min(valleys)
    text = f"{what} lies above the {name} valley of {formula} at {valley:.0f} meV. Only Γ is modelled: the peak"
    text += " should hold, but electrons that scatter there change the gain and currents."
    return [Notice("side-valley", f"{text} Lower the barriers, or calibrate against a measured wafer.")]


def valley_notices(structure: Structure, at_least: float) -> list[Notice]:
    """`at_least` is an energy that the electrons are known to reach, as the top of a ladder."""
    if not _above_valley(structure, "", structure.written.barrier):
        return []
    excited = max(_excited_energy(structure), at_least)
    what = (
        "The barriers' top"
        if excited >= structure.written.layers[structure.written.main_barrier].potential
        else "The excited state"
    )
    return _above_valley(structure, f"{what} at {excited:.0f} meV", excited)


def level_valley_notices(structure: Structure, local_energies: Array, shown: Array) -> list[Notice]:
    """For solved levels, which have these energies with no tilt, and are `shown` with those."""
    highest = int(local_energies.argmax())
    return _above_valley(structure, f"The level at {shown[highest]:.0f} meV", float(local_energies[highest]))
