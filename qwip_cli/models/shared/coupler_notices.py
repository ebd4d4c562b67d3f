"""Where a coupler's solution does not hold, or its numbers need a word."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.shared.coupled import Coupled
from qwip_cli.physics.constants import MEV_MICRON, MICRON
from qwip_cli.physics.optics.couplers.geometry import METAL
from qwip_cli.physics.optics.couplers.lit import DISPLACEMENT

# A pixel of fewer periods absorbs markedly less than an infinite grating.
_ENOUGH_PERIODS = 10
# The least light on any well, over the mean, that a periodic stack may ignore.
_EVEN = 0.5
# The line splits if the wells lower their own |D_z|² this many times, and raise it this many times, near their line.
_SHUT_OUT, _DRAWN_IN, _NEAR_LINE = 6.0, 1.2, np.geomspace(0.8, 1.25, 31)
# The share by which a tuned device may peak beside its aim.
_ON_AIM = 0.02


class Peaks(NamedTuple):
    """In meV: that of the device's response, that of its wells' without the coupler, and their lines of absorption."""

    response: float
    bare_response: float
    lines: Sequence[float]


def _is_split(coupled: Coupled) -> bool:
    """Whether the wells shut the light out of the cell at their line, and draw it in beside that: polaritons."""
    coupler = coupled.coupler
    photon = np.clip(coupler.line * _NEAR_LINE, *coupler.band)
    chi = coupled.susceptibility_at(photon)
    with_wells, without = (coupler.of_beam(photon, each)[DISPLACEMENT] for each in (chi, 0 * chi))
    return bool(np.any(without > _SHUT_OUT * with_wells) and np.any(with_wells > _DRAWN_IN * without))


def _of_tuning(coupled: Coupled, peaks: Peaks, is_split: bool) -> Iterator[Notice]:
    request, aim = coupled.settings.spec.coupler, coupled.coupler.line
    if request is None or (key := request.tuned_key) is None or abs(peaks.response / aim - 1) <= _ON_AIM:
        return
    if abs(peaks.bare_response / aim - 1) > _ON_AIM / 2:
        cause = f"Under this bias and light the wells alone peak at {MEV_MICRON / peaks.bare_response:.4g}"
    elif is_split:
        cause = "The wells absorb so strongly that they split the line"
    else:
        cause = "The size that couples best at the aim couples still better there"
    wanted, found = MEV_MICRON / aim, MEV_MICRON / peaks.response
    text = f"The coupler was tuned to {wanted:.4g} µm, but the device peaks at {found:.4g}."
    yield Notice("coupler-detuned", f"{text} {cause}. Scan coupler.{key} to choose another size.")


def _of_pattern(coupled: Coupled, peaks: Peaks) -> Iterator[Notice]:
    settings, geometry = coupled.settings, coupled.coupler.geometry
    if geometry.squares and coupled.coupler.cone:
        text = "The background is taken at normal incidence on squares. A grating takes less of a wide cone."
        yield Notice("background-on-axis", text)
    if is_split := _is_split(coupled):
        text = "The wells and the coupler are strongly coupled, and split the line. How electrons escape from such"
        yield Notice("strong-coupling", f"{text} mixed states is in doubt. Dope less, or take fewer wells.")
    is_grating = geometry.zone[0].medium == METAL
    if is_grating and (count := MICRON * settings.spec.area_um2**0.5 / geometry.period) < _ENOUGH_PERIODS:
        text = f"The pixel is only {count:.2g} periods wide, and the grating is taken as infinite."
        remedy = (
            f"Take its response as an upper limit, or make it {_ENOUGH_PERIODS * geometry.period / MICRON:.3g} µm wide."
        )
        yield Notice("small-pixel", f"{text} It absorbs less: about a third less at three periods. {remedy}")
    bands = [each.band for each in settings.couplers]
    lines = (peaks.response, *peaks.lines)
    if unsolved := [line for line in lines if not any(low <= line <= high for low, high in bands)]:
        text = f"The pattern is not solved at {MEV_MICRON / unsolved[0]:.4g} µm, where the wells have a line."
        remedy = "Make the cell smaller; or, if only this bias brings the line out, lower that"
        yield Notice("line-unsolved", f"{text} Its coupling there is a guess. {remedy}.")
    yield from _of_tuning(coupled, peaks, is_split)


def coupler_notices(coupled: Coupled, peaks: Peaks) -> Iterator[Notice]:
    if coupled.coupler.geometry.zone:
        yield from _of_pattern(coupled, peaks)
    if not coupled.settings.spec.finite and coupled.settings.spec.periods > 1:
        at_line = coupled.profile[0, :, np.searchsorted(coupled.photon, coupled.coupler.line)]
        if (least := at_line.min() / at_line.mean()) < _EVEN:
            text = f"The wells get from {least:.2g} to {at_line.max() / at_line.mean():.2g} times the mean light."
            remedy = "Add [contacts], under the emission-capture model, to give each its own."
            yield Notice("uneven-light", f"{text} A periodic stack gives each the mean. {remedy}")
