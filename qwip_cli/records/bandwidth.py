"""A detector's speed."""

from dataclasses import dataclass

from qwip_cli.physics.constants import Array
from qwip_cli.records.device import BetweenContacts
from qwip_cli.records.variables import quantity


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BandwidthResult(BetweenContacts):
    """Signal, admittance and noise against the modulation frequency, through the resistances of [circuit]."""

    STAGE = "bandwidth"
    bandwidth_Hz: float = quantity("Hz")
    half_power_Hz: float | None = quantity("Hz", added=True)
    plateau_A_per_W: float = quantity("A/W")
    steady_A_per_W: float = quantity("A/W")
    temperature_K: float = quantity("K")
    bias_V: float = quantity("V")
    peak_um: float = quantity("um")
    peak_THz: float = quantity("THz")
    signal_um: float | None = quantity("um", added=True)
    in_band_nep_W_per_Hz: float | None = quantity("W/Hz", added=True)
    local_oscillator_W_per_cm2: float = quantity("W/cm2")
    total_A_per_cm2: float = quantity("A/cm2")
    quantum_efficiency: float = quantity("1")
    frequency_Hz: Array = quantity("Hz", "frequency_Hz")
    responsivity_A_per_W: Array = quantity("A/W", "frequency_Hz")
    phase_deg: Array = quantity("degree", "frequency_Hz", slack=0.01)
    conductance_S: Array = quantity("S", "frequency_Hz")
    capacitance_F: Array = quantity("F", "frequency_Hz")
    noise_A_per_rtHz: Array = quantity("A/Hz^0.5", "frequency_Hz")
    heterodyne_nep_W_per_Hz: Array = quantity("W/Hz", "frequency_Hz")
