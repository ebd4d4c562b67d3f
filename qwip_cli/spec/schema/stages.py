"""The tables of the stages: their grids, their points, and what they are set beside."""

from typing import Annotated, Literal

from qwip_cli import limits
from qwip_cli.spec.fields import Count, Number, Section, Word, key
from qwip_cli.spec.schema.values import (
    EMISSION,
    MINIBAND,
    RATES,
    Biases,
    CurrentDensities,
    Fields,
    Frequencies,
    Intensities,
    Intensity,
    Kelvin,
    ModulationFrequencies,
    Temperatures,
)


class GridSpec(Section):
    """Grid sizes. `bands`, `kz` and `plane_waves` are those of the flat minibands."""

    bands: Count | None = key(
        None,
        "Default: 28 with the paper's normalisation, else enough for the absorption.",
        ge=1,
        le=limits.BANDS,
    )
    kz: Count = key(32, "Points across the zone; an even number.", ge=4, le=100_000, multiple_of=2)
    kp: Count | None = key(None, "Default: 16; 48 with the lifetime normalisation.", only=MINIBAND, ge=1, le=100_000)
    f_cut: Number = key(1e-6, "The Boltzmann factor at which k_p ends.", only=MINIBAND, ge=1e-100, le=0.5)
    fineness: Number = key(1.0, "Multiplies the resolution of biased states and spectra.", ge=0.25, le=16)
    plane_waves: Count | None = key(
        None, "Raised to an odd number. Default: enough for 0.01 meV.", ge=3, le=limits.PLANE_WAVES
    )


class SweepSpec(Section):
    """The points of `sweep`."""

    EXCLUSIVE = (("field_V_per_cm", "bias_V"),)
    temperature_K: Temperatures | None = key(
        None, "Default: 4 to 40 by 1; for real detectors, times confining height / 60 meV. With contacts, by 4."
    )
    field_V_per_cm: Fields | None = key(None, "Adds a bias axis.")
    bias_V: Biases | None = key(None, "Adds a bias axis.")


class TblipSpec(Section):
    """What T_blip means."""

    criterion: Annotated[Literal["doubling", "dark-equals-photo", "equal-noise"], Word] | None = key(
        None, "Default: doubling; dark-equals-photo for emission-capture; equal-noise for rate-equations."
    )
    reference_K: Kelvin = key(4.0, "Where the current that must double is taken, and the plateau is checked.")


class ResponseSpec(Section):
    """The two curves of `response`: at the signal's intensity, and at its frequency."""

    frequency_THz: Frequencies | None = key(None, "Default: 0.5 to levels + 1 design steps.")
    intensity_W_per_cm2: Intensities | None = key(
        None, "Default: 1e-6 to 100, or to 1e6 for emission-capture; two to a decade."
    )


class BandwidthSpec(Section):
    """The points of `bandwidth`."""

    frequency_Hz: ModulationFrequencies | None = key(None, "Default: 1 to 1e12, ten to a decade. 0 is allowed.")
    local_oscillator_W_per_cm2: Intensity | None = key(None, "A laser's intensity, for the heterodyne NEP.")
    local_oscillator_um: Number | None = key(
        None, "The wavelength of that laser, and of the signal. Default: the response peak.", ge=0.5, le=3000
    )


PublishedFigure = Literal[
    "absorption", "gain", "capture_time_ps", "responsivity_A_per_W", "detectivity_jones", "tblip_K", "bandwidth_Hz"
]


class PublishedSpec(Section):
    """Measured or published values to print beside the results. They never enter a calculation."""

    EXCLUSIVE = (("peak_THz", "peak_um", "peak_meV"),)
    tblip_K: Kelvin | None = key(None, "T_blip.")
    peak_THz: Number | None = key(None, "Peak frequency.", gt=0)
    peak_um: Number | None = key(None, "Peak wavelength.", gt=0)
    peak_meV: Number | None = key(None, "Peak energy.", gt=0)
    peak_of: Annotated[Literal["response", "absorption"], Word] = key("response", "What peaks there.")
    field_V_per_cm: Fields | None = key(
        None, "The fields at which currents were measured, at physics.temperature_K.", only=(EMISSION, RATES)
    )
    current_A_per_cm2: CurrentDensities | None = key(None, "The size of each, with no light.", only=(EMISSION, RATES))
    responsivity_A_per_W: Number | None = key(None, "At the response peak.", only=(EMISSION, RATES), gt=0)
    detectivity_jones: Number | None = key(None, "D* there.", only=(EMISSION, RATES), gt=0)
    detectivity_of: Annotated[Literal["all", "dark", "background"], Word] | None = key(
        None, "The noise that it counts. Default: all.", only=(EMISSION, RATES)
    )
    absorption: Number | None = key(None, "The share of the light absorbed there.", only=(EMISSION, RATES), gt=0, le=1)
    gain: Number | None = key(None, "The photoconductive gain there.", only=(EMISSION, RATES), gt=0)
    bandwidth_Hz: Number | None = key(None, "As `qwip bandwidth` gives it.", only=(EMISSION, RATES), gt=0)
    capture_time_ps: Number | None = key(None, "Of a drifting electron.", only=EMISSION, gt=0)
    seen: tuple[PublishedFigure, ...] = key((), "The keys above whose values were read in a source.")
    recalled: tuple[PublishedFigure, ...] = key((), "Those that are from memory, and were not checked.")
    efficiency_ratio: Number | None = key(None, "Quantum efficiency over that of the first device compared.", gt=0)
    gain_ratio: Number | None = key(None, "Gain over that of the first device compared.", gt=0)
    source: str = key("", "Where the values come from.")
