"""Where the model of a finite device does not hold, or its numbers need a word."""

from collections.abc import Iterator

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.emission.finite.operation import FiniteOperation
from qwip_cli.models.emission.finite.point import OperatingPoint
from qwip_cli.models.shared.doubts import FALLING
from qwip_cli.physics.constants import BOLTZMANN, COULOMB, V_PER_CM
from qwip_cli.spec.contacts import contact_layers

# The fields between the wells' lowest and highest at which a falling current is looked for, and the step of the slope.
_SAMPLES, _NUDGE = 24, 1.01
# The share of its electrons that a well may gain or lose without a word.
_CHARGED = 0.5


def _falling_forces(solution: OperatingPoint) -> np.ndarray:
    """Those, within the range that alike wells hold along the current, at which one's current falls."""
    stack, steady = solution.stack, solution.steady
    along = solution.forces * steady.sign
    # Below a drop of k_BT diffusion evens out any step in the field, and a built-in field drives nothing.
    fermi_drops = -np.diff(steady.state[1]) * steady.sign
    driven = (along * stack.lengths.mean() > stack.thermal_energy) & (np.minimum(fermi_drops[1:], fermi_drops[:-1]) > 1)
    lowest, highest = np.full(along.size, np.inf), np.zeros(along.size)
    for kind in np.unique(stack.wells.kinds[driven]):
        alike = driven & (stack.wells.kinds == kind)
        if alike.sum() > 1:
            lowest[alike], highest[alike] = along[alike].min(), along[alike].max()
    if not (wells := np.flatnonzero(highest)).size:
        return np.zeros(0)
    # Beyond some tens, alike wells only repeat each other.
    wells = wells[:: 1 + wells.size // 64]
    forces = steady.sign * np.geomspace(lowest[wells], highest[wells], _SAMPLES)
    own, nudged = (stack.endless_current(each, wells, steady.lighting) for each in (forces, forces * _NUDGE))
    return np.asarray(forces[(own > 0) & (nudged < own * _NUDGE**FALLING)])


def of_solution(solution: OperatingPoint, light: str) -> Iterator[Notice]:
    """Whether the steady state is the only one. `light` names what shines."""
    where = f"At {solution.stack.thermal_energy / BOLTZMANN:.3g} K and {solution.bias / 1e3:.3g} V, {light},"
    if (falling := _falling_forces(solution)).size:
        text = f"{where} a well's current falls as its field rises near {abs(falling).min() / V_PER_CM:.3g} V/cm."
        yield Notice(
            "no-single-answer", f"{text} The stack may split into domains, and this is one of several steady states."
        )
    elif solution.effects.admittance.real < 0:
        text = f"{where} the current falls as the bias rises. Behind a resistance it has more than one answer."
        yield Notice("no-single-answer", text)


def point_notices(operation: FiniteOperation) -> list[Notice]:
    found = [*of_solution(operation.in_dark[0], "in the dark"), *of_solution(operation.in_light[0], "in the light")]
    return found[:1]


def of_fields(operation: FiniteOperation, solution: OperatingPoint) -> Iterator[Notice]:
    """The wells are solved as neutral ones, and only so far up in field."""
    drop, depth = np.max(np.abs(solution.forces) * solution.stack.lengths[1:]), operation.exposure.device.depth
    if drop > depth:
        text = f"Beside a contact or between unlike wells, {drop:.3g} meV drop from a well {depth:.3g} meV deep"
        yield Notice("high-field", f"{text} to the next. Lower the bias or the light, or change the contacts' doping.")
    if abs((fillings := solution.fillings)[worst := np.argmax(np.abs(fillings - 1))] - 1) > _CHARGED:
        text = f"Well {worst + 1} holds {fillings[worst]:.2g} times the electrons of its donors."
        yield Notice("charged-well", f"{text} Its levels are taken as those of a neutral well.")


def _of_contacts(operation: FiniteOperation) -> Iterator[Notice]:
    solution, settings = operation.in_light[0], operation.exposure.settings
    stack, layers = solution.stack, contact_layers(settings.spec, settings.structure)
    for end, (name, contact) in enumerate(zip(("bottom", "top"), operation.rates.contacts, strict=True)):
        if (above := (stack.ends.fermi_level - stack.ends.barrier_top)[end] * stack.thermal_energy) > 0:
            text = f"The {name} contact's Fermi level lies {above:.3g} meV above the barrier, so its electrons spill"
            yield Notice("contact-limit", f"{text} into that, which is left out. Lower contacts.{name}_doping_cm3.")
        pushed = -stack.forces(solution.steady.state)[-end] * (1 - 2 * end)
        if (depleted := pushed * settings.permittivity / (COULOMB * contact.donors)) > layers[end].thickness_nm:
            text = f"The field would deplete {depleted:.3g} nm of the {name} contact, which is thinner."
            yield Notice("contact-limit", f"{text} Raise contacts.{name}_nm, or its doping.")


def finite_notices(operation: FiniteOperation) -> list[Notice]:
    return [*point_notices(operation), *of_fields(operation, operation.in_light[0]), *_of_contacts(operation)]
