"""What the results say of single wells: each kind's field and share of the signal, and means over all."""

from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor.photocurrent import LinearResponse, well_values
from qwip_cli.physics.transport.photoconductor.rates import dark_shares, relaxation_time
from qwip_cli.physics.transport.photoconductor.state import SteadyState
from qwip_cli.physics.transport.photoconductor.states import WellStates
from qwip_cli.physics.transport.photoconductor.wafer import Wafer
from qwip_cli.physics.transport.photoconductor.yields import Excitation, subband_sheets


class WellKind(NamedTuple):
    """All the alike wells of a wafer."""

    per_period: float  # their number over that of the periods
    force: float  # the mean size of theirs, meV/nm. If there is no other kind, it is the applied one
    signal_share: float  # of the differential resistance
    states: WellStates  # under that force


class WellMeans(NamedTuple):
    """Over all the wells, each at its own field and in its own light."""

    capture_probability: float
    capture_time: float
    relaxation_time: float
    population: Array  # the share of the electrons in the first subband, the second, and so on


def well_kinds(wafer: Wafer, periods: int, force: float, response: LinearResponse | None) -> list[WellKind]:
    """Under a mean `force`. Without a `response` the wells share the field and the signal evenly."""
    counts, side = np.bincount(wafer.kinds), -1 if np.signbit(force) else 1
    forces, shares = np.full(counts.size, abs(force)), counts.astype(float)
    if response and counts.size > 1:
        downstream = wafer.nodes.wells if side > 0 else wafer.nodes.behind
        forces = np.bincount(wafer.kinds, np.abs(response.met.force)) / counts
        shares = np.bincount(wafer.kinds, np.abs(response.effects.hop[downstream]) + 1e-300).astype(float)
    return [
        WellKind(count * wafer.copies / periods, own, share / shares.sum(), wafer.states(kind, side, own))
        for kind, (count, own, share) in enumerate(zip(counts.tolist(), forces.tolist(), shares.tolist(), strict=True))
    ]


def well_means(lit: SteadyState) -> Array:
    """The fields of WellMeans, in one row."""
    photons = lit.photons

    def of_well(excitation: Excitation, _: int, intensity: Array) -> Array:
        rates = excitation.rates
        times = (rates.drift.capture_probability(rates.force), rates.drift.capture_time, relaxation_time(rates))
        return np.append(times, subband_sheets(excitation, photons * intensity))

    row = well_values(lit, of_well).mean(axis=0)
    sheets = np.maximum(row[3:], 0)
    return np.append(row[:3], sheets / sheets.sum())


def dark_current_shares(dark: SteadyState) -> Array:
    """The thermionic, field-assisted and tunnelling shares of the wells' emission. The contacts' has no such parts."""
    shares = np.maximum(well_values(dark, lambda excitation, *_: dark_shares(excitation.rates)).mean(axis=0), 0)
    return np.asarray(shares / shares.sum())
