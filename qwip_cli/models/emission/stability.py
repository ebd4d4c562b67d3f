"""Whether a steady state is the only one."""

from collections.abc import Iterator

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.emission.terminals import conductance_of
from qwip_cli.models.shared.doubts import FALLING
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.physics.structure.well.cell import Cell
from qwip_cli.physics.transport.photoconductor.fluxes import downstream_spacings, light_fields
from qwip_cli.physics.transport.photoconductor.state import SteadyState

# The fields between the wells' lowest and highest at which a falling current is looked for, and the step of the slope.
_SAMPLES, _NUDGE = 24, 1.01


def periodic_currents(state: SteadyState, force: Array) -> Array:
    """Along each `force` (..., well), in a periodic stack of that well alone. Eqs. (E8) and (E12)."""
    chain = state.chain
    dark = chain.dark_rates(force)
    drifting, hopping, asymmetry, _ = np.zeros(4)
    if state.lighting:
        drifting, hopping, asymmetry, _ = np.moveaxis(state.lighting.freed.at(force, np.zeros(1)), -1, 0)
    spacing = downstream_spacings(chain, force)
    hop = np.tanh(np.abs(force) * spacing / (2 * chain.thermal_energy))
    travelled = hop + chain.kinetics.mobility.velocity(np.abs(force)) * np.exp(dark.log_capture_time) / spacing
    photovoltaic = np.sign(force) * asymmetry * (1 - hop)
    return (np.exp(dark.log_escapes) + drifting) * travelled + (np.exp(dark.log_hops) + hopping) * hop + photovoltaic


def _falling_forces(state: SteadyState) -> Array:
    """Those, within the range that alike wells hold along the current, at which one's current falls."""
    chain, fields, kinds = state.chain, state.fields, state.chain.wafer.kinds
    force = light_fields(chain, fields).force
    along, fermi_drops = force * state.sign, fields.fermi_drop * state.sign
    # Below a drop of k_BT diffusion evens out any step in the field, and a built-in field drives nothing.
    is_driven = along * chain.wafer.lengths.mean() > chain.thermal_energy
    is_driven &= np.minimum(fermi_drops[chain.nodes.wells], fermi_drops[chain.nodes.behind]) > 1
    tried, counts = np.tile(force, (_SAMPLES, 1)), np.zeros(kinds.size, bool)
    for kind in np.unique(kinds[is_driven]):
        alike = is_driven & (kinds == kind)
        if alike.sum() * chain.wafer.copies > 1:
            tried[:, alike] = state.sign * np.geomspace(along[alike].min(), along[alike].max(), _SAMPLES)[:, None]
            counts |= alike
    if not counts.any():
        return np.zeros(0)
    own, nudged = periodic_currents(state, tried), periodic_currents(state, tried * _NUDGE)
    return np.asarray(tried[counts & (own > 0) & (nudged < own * _NUDGE**FALLING)])


def _may_resonate(cell: Cell) -> bool:
    """Whether its barrier holds a dip, whose levels the field can bring into line with the well's."""
    edges = cell.right.layers.potentials
    return bool(np.any(edges < np.minimum(np.maximum.accumulate(edges), np.maximum.accumulate(edges[::-1])[::-1])))


def stability_notices(state: SteadyState, light: str) -> Iterator[Notice]:
    """`light` names what shines."""
    wafer = state.chain.wafer
    # Each further field costs a uniform ring a solution of its well. Behind a plain barrier, that finds nothing.
    if wafer.is_uniform and not _may_resonate(wafer.cells[0]):
        return
    where = f"At {state.chain.kinetics.temperature:.3g} K and {state.voltage * wafer.copies / 1e3:.3g} V, {light},"
    if (falling := _falling_forces(state)).size:
        text = f"{where} a well's current falls as its field rises near {abs(falling).min() / V_PER_CM:.3g} V/cm."
        text += " The stack may split into domains, and this is one of several steady states."
        yield Notice("no-single-answer", f"{text} Choose a bias away from that field.")
    elif not wafer.is_uniform and conductance_of(state) < 0:
        text = f"{where} the current falls as the bias rises. Behind a resistance it has more than one answer."
        yield Notice("no-single-answer", f"{text} Choose a bias at which it rises.")
