"""The warnings that every model of a real detector shares."""

from collections.abc import Callable, Iterator

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.shared.light import Light
from qwip_cli.physics.constants import BOLTZMANN, COULOMB, KINETIC, PER_CM2, Array
from qwip_cli.physics.structure.filling import density_of_states
from qwip_cli.spec.settings import Settings

# Donors per Bohr radius squared, above which their electrons screen them and stay free: 5 × 10¹⁰ cm⁻² in GaAs.
_MOTT = 0.05
# In a well, a donor binds by about this many of the bulk's Rydbergs (recalled).
_BINDING = 2.0
# The background lies in a line's tail if this share of the absorbed photons has under half the peak's energy.
_IN_TAIL = 0.9
# It matters if it makes this share of the noise power.
_NOTICED = 0.01
# A current falls with its field, and so may split a stack into domains, if d ln J/d ln F is under this.
FALLING = -0.05


def freeze_out_notices(settings: Settings, donors: float, temperature: float) -> Iterator[Notice]:
    """For a well of a real material with these `donors` per nm²."""
    structure = settings.structure
    bohr_radius = 8 * np.pi * KINETIC * settings.permittivity / (COULOMB * structure.well.mass)
    binding = _BINDING * KINETIC / (structure.well.mass * bohr_radius**2)
    if structure.ideal or not 0 < donors * bohr_radius**2 < _MOTT:
        return
    # Saha's equation in a plane: over half the donors are neutral if D·k_BT·exp(-binding/k_BT) is under their number.
    thermal_energy = BOLTZMANN * temperature
    if density_of_states(structure.well.mass) * thermal_energy * np.exp(-binding / thermal_energy) < donors:
        yield Notice(
            "freeze-out",
            f"At {temperature:.3g} K most of these {donors / PER_CM2:.2g} cm⁻² of donors may keep their electrons, "
            "where qwip frees them all. The dark current would then be lower, and the peak higher in energy. "
            f"Dope each well with over {_MOTT / bohr_radius**2 / PER_CM2:.2g} cm⁻².",
        )


def line_tail_notices(light: Light, absorption: Array, noises: Callable[[], tuple[float, float]]) -> Iterator[Notice]:
    """`absorption` is the share of the light that the wells take. `noises` gives their own, and the background's."""
    absorbed = absorption * light.background
    if absorbed[light.photon < light.peak(absorption) / 2].sum() <= _IN_TAIL * absorbed.sum():
        return
    own, background = noises()
    if background > _NOTICED * own:
        yield Notice(
            "line-tail",
            "Nearly all the background is absorbed in the far tail of a line, where real wells free fewer electrons. "
            "Take its current and its noise as upper limits, or put a cold filter around the line with "
            "background.band_THz.",
        )
