"""The tables of the studies of many devices."""

from typing import Annotated, Literal

from qwip_cli import limits
from qwip_cli.spec.fields import Count, Number, Section, Word, key
from qwip_cli.spec.schema.values import (
    Kelvin,
    Output,
    Percent,
    Terahertz,
    Thickness,
    Values,
)


class ScanSpec(Section):
    """The axes and outputs of `scan`."""

    vary: dict[str, Values] = key({}, 'Spec keys and their values: `"layer.2.thickness_nm" = [14, 15]`.')
    outputs: tuple[Annotated[Output, Word], ...] | None = key(
        None, "Default: tblip; for real detectors also spectrum and detectivity, and with [camera], netd.", min_length=1
    )


class OptimizeSpec(Section):
    """The goal and limits of `optimize`."""

    objective: Annotated[Literal["tblip", "detectivity", "responsivity", "netd", "bandwidth"], Word] = key(
        "tblip", "What to maximise; netd is minimised."
    )
    vary: dict[str, tuple[Number, Number]] = key(
        {}, "Spec keys and their [lowest, highest] values. `periods` stays a whole number."
    )
    hold: Annotated[Literal["peak", "ladder"], Word] | None = key(None, "Default: peak; ladder for miniband.")
    target_THz: Terahertz | None = key(None, "Default: the starting device's peak or step.")
    hold_percent: Number = key(2.0, "How far the peak, or any step, may be from the target.", gt=0, le=50)
    keep_response: Number = key(1.0, "The share of the starting responsivity at the target to keep.", ge=0, le=100)
    min_bandwidth_Hz: Number | None = key(None, "The least bandwidth, as `qwip bandwidth` gives it.", gt=0, le=1e14)
    thinnest_nm: Thickness = key(1.0, "No layer may be thinner.")
    x_range: tuple[Number, Number] = key((0.0, 1.0), "Alloy fractions that can be grown, other than zero.")
    total_um: Number = key(10.0, "Greatest thickness of all the periods.", gt=0)
    budget: Count = key(200, "Candidates to evaluate.", ge=10, le=limits.STUDY_POINTS)
    seed: Count = key(0, "Seed of the search.", ge=0, le=2**32)


class ToleranceSpec(Section):
    """The growth errors of `tolerance`: standard deviations, in per cent of each value."""

    samples: Count = key(100, "Wafers to sample.", ge=8, le=100_000)
    seed: Count = key(0, "Seed of the sampling.", ge=0, le=2**32)
    thickness_run_percent: Percent = key(1.0, "Shared by all layers.")
    thickness_layer_percent: Percent = key(1.0, "Drawn for each layer.")
    alloy_run_percent: Percent = key(3.0, "Of x, or of an ideal layer's height; shared by all layers.")
    alloy_layer_percent: Percent = key(1.0, "Drawn for each layer.")
    doping_run_percent: Percent = key(10.0, "Shared by all layers.")
    doping_layer_percent: Percent = key(3.0, "Drawn for each layer.")
    coupler_percent: Percent = key(2.0, "Drawn for each size of a grating or an antenna.")
    window_percent: Number = key(5.0, "A good wafer peaks this close to the nominal peak.", gt=0, le=100)
    min_tblip_K: Kelvin | None = key(None, "A good wafer also reaches this T_blip.")
