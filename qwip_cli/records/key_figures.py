"""The few figures that an engineer asks for first, as text with units: for the terminal, notebooks and the report."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from qwip_cli.records.display import PhotonUnit, condition
from qwip_cli.records.variables import Record


class KeyFigure(NamedTuple):
    """`detail` qualifies the `value`, which has its unit."""

    label: str
    value: str
    detail: str = ""


# The fields of each stage that are taken, under the names that `key_figures` knows.
_TAKEN = {
    "spectrum": {
        "peak_THz": "peak_THz",
        "cutoff_THz": "cutoff_THz",
        "peak_responsivity_A_per_W": "responsivity_A_per_W",
        "temperature_K": "working_K",
        "field_V_per_cm": "field_V_per_cm",
    },
    "bandwidth": {
        "bandwidth_Hz": "bandwidth_Hz",
        "plateau_A_per_W": "plateau_A_per_W",
        "in_band_nep_W_per_Hz": "in_band_nep_W_per_Hz",
        "local_oscillator_W_per_cm2": "local_oscillator_W_per_cm2",
        "signal_um": "signal_um",
        "temperature_K": "bandwidth_K",
    },
}
_CRITERIA = {
    "doubling": "the current doubles",
    "dark-equals-photo": "dark current equals photocurrent",
    "equal-noise": "its own noise equals the background's",
}


def held_values(records: Mapping[str, Record]) -> dict[str, Any]:
    """The single values of `tblip`, and those of `spectrum` and `bandwidth` that go with them."""
    values: dict[str, Any] = {}
    for stage in records.keys() & _TAKEN.keys():
        values |= {known: getattr(records[stage], name) for name, known in _TAKEN[stage].items()}
    if "tblip" in records:
        values |= records["tblip"].single_values()
    return {name: value for name, value in values.items() if value is not None}


def _with_unit(value: float, unit: str, form: str = ".3g") -> str:
    return f"{value:{form}} {unit}".rstrip() if math.isfinite(value) else "-"


def _photon(label: str, frequency_THz: float, unit: PhotonUnit) -> KeyFigure:
    if not math.isfinite(frequency_THz):
        return KeyFigure(label, "-")
    return KeyFigure(label, *(_with_unit(each.of(frequency_THz), each.symbol, ".4g") for each in (unit, unit.other)))


def _of_spectrum(values: Mapping[str, Any]) -> dict[str, KeyFigure]:
    if "peak_THz" not in values:
        return {}
    unit = PhotonUnit.near(values["peak_THz"])
    figures = {"peak": _photon("Peak", values["peak_THz"], unit)}
    if "cutoff_THz" in values:
        figures["cutoff"] = _photon("Cutoff", values["cutoff_THz"], unit)
    if "responsivity_A_per_W" in values:
        responsivity = _with_unit(values["responsivity_A_per_W"], "A/W")
        figures["responsivity"] = KeyFigure("Responsivity", responsivity, "at the peak")
    return figures


def _of_noise(values: Mapping[str, Any]) -> dict[str, KeyFigure]:
    figures = {}
    # At zero bias a cascade has no dark current, and R0A stands for it.
    if "working_dark_A_per_cm2" in values and (values["bias_V"] or "r0a_ohm_cm2" not in values):
        figures["dark"] = KeyFigure("Dark current", _with_unit(values["working_dark_A_per_cm2"], "A/cm²", ".2e"))
    if "r0a_ohm_cm2" in values:
        figures["r0a"] = KeyFigure("R0A", _with_unit(values["r0a_ohm_cm2"], "Ω·cm²"))
    if "detectivity_jones" in values:
        figures["detectivity"] = KeyFigure("D*", _with_unit(values["detectivity_jones"], "Jones", ".2e"), "at the peak")
    if "netd_mK" in values:
        time = f"in {_with_unit(values['integration_ms'], 'ms')}"
        figures["netd"] = KeyFigure("NETD", _with_unit(values["netd_mK"], "mK"), time)
    return figures


def _of_background(values: Mapping[str, Any]) -> dict[str, KeyFigure]:
    if "tblip_K" not in values:
        return {}
    criterion = _CRITERIA.get(values.get("criterion", ""), "")
    figures = {"tblip": KeyFigure("T_blip", _with_unit(values["tblip_K"], "K", ".2f"), criterion)}
    if "reference_K" in values and "detectivity_jones" not in values:
        at = f"at {condition(values['reference_K'])} K"
        figures |= {
            "dark": KeyFigure("Dark current", _with_unit(values["dark_A_per_cm2"], "A/cm²", ".2e"), "at T_blip"),
            "photo": KeyFigure("Photocurrent", _with_unit(values["reference_photo_A_per_cm2"], "A/cm²", ".2e"), at),
            "efficiency": KeyFigure("Quantum efficiency", _with_unit(values["quantum_efficiency"], ""), at),
            "gain": KeyFigure("Gain", _with_unit(values["gain"], ""), at),
        }
    return figures


def _of_speed(values: Mapping[str, Any]) -> dict[str, KeyFigure]:
    if "bandwidth_Hz" not in values:
        return {}
    plateau = (
        f"from {_with_unit(values['plateau_A_per_W'], 'A/W')} in the circuit, at {condition(values['bandwidth_K'])} K"
    )
    figures = {"bandwidth": KeyFigure("Bandwidth", _with_unit(values["bandwidth_Hz"] / 1e9, "GHz"), plateau)}
    if values["local_oscillator_W_per_cm2"] and "in_band_nep_W_per_Hz" in values:
        laser = f"under {values['local_oscillator_W_per_cm2']:g} W/cm² at {values['signal_um']:.4g} µm"
        figures["heterodyne"] = KeyFigure("Heterodyne NEP", _with_unit(values["in_band_nep_W_per_Hz"], "W/Hz"), laser)
    return figures


def key_figures(values: Mapping[str, Any]) -> dict[str, KeyFigure]:
    """Those that these values give, by a short name. A dash stands for one that has no sound value."""
    return _of_spectrum(values) | _of_noise(values) | _of_background(values) | _of_speed(values)


def working_point_text(values: Mapping[str, Any]) -> str:
    """Such as "70 K and 1.5 V (7370 V/cm)"; empty if the values have none."""
    if "working_K" not in values:
        return ""
    field = f"{condition(values['field_V_per_cm'])} V/cm"
    bias = f"{values['bias_V']:.3g} V ({field})" if "bias_V" in values else field
    return f"{condition(values['working_K'])} K and {bias}"
