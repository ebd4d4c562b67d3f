"""Every key of a spec. Validation, the reference page and the JSON Schema all come from here."""

import re
from typing import Annotated, Any, ClassVar, Final, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from qwip_cli import limits
from qwip_cli.formats.tables.couplings import STRONGEST
from qwip_cli.formats.tables.curves import axis_unit
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.optics.couplers.media import GOLD_DAMPING, GOLD_PLASMA
from qwip_cli.spec.fields import Count, Number, Section, Word, key, series, word_or_number

MINIBAND: Final = "miniband"
EMISSION: Final = "emission-capture"
RATES: Final = "rate-equations"
ModelName = Literal["miniband", "emission-capture", "rate-equations"]
PHOTON_KEYS = ("frequency_THz", "wavelength_um", "energy_meV", "wavenumber_per_cm")
OFFSET_RULES = ("two-band", "qwip", "qwwad", "vurgaftman")
OFFSET_RANGE = (0.1, 3.0)
_WITH_SIGNAL: dict[str, Any] = {"x-model": f"{MINIBAND} or {EMISSION}"}
_OF_METAL = ("metal_plasma_meV", "metal_damping_meV")
_OF_PATTERN = ("shape", "period_um", "width_um", "order", *_OF_METAL)
_OF_DETECTORS: dict[str, Any] = {"x-model": f"{EMISSION} or {RATES}"}

Kelvin = Annotated[Number, Field(ge=0.5, le=1000)]
Terahertz = Annotated[Number, Field(ge=0.01, le=300)]
Intensity = Annotated[Number, Field(ge=1e-15, le=1e9)]
FieldStrength = Annotated[Number, Field(ge=-1e6, le=1e6)]
Volts = Annotated[Number, Field(ge=-1e3, le=1e3)]
Mass = Annotated[Number, Field(ge=0.005, le=10)]
Potential = Annotated[Number, Field(ge=-1e4, le=1e4)]
Thickness = Annotated[Number, Field(ge=1e-4, le=1e4)]
Permittivity = Annotated[Number, Field(ge=1, le=1000)]
ContactDoping = Annotated[Number, Field(ge=1e15, le=1e20)]
Microns = Annotated[Number, Field(ge=0.005, le=1e4)]
Ohms = Annotated[Number, Field(ge=0, le=1e15)]
Percent = Annotated[Number, Field(ge=0, le=20)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(lambda v: str(v) if type(v) is int else v)]
Mechanism = Literal["lo_phonon", "acoustic", "roughness", "alloy", "impurity", "electron"]
Output = Literal["tblip", "spectrum", "currents", "detectivity", "levels", "netd", "bandwidth"]

_SERIES = series({"type": "number"})
Temperatures = Annotated[tuple[Kelvin, ...], *_SERIES]
Frequencies = Annotated[tuple[Terahertz, ...], *_SERIES]
ModulationFrequencies = Annotated[tuple[Annotated[Number, Field(ge=0, le=1e14)], ...], *_SERIES]
Intensities = Annotated[tuple[Intensity, ...], *_SERIES]
Fields = Annotated[tuple[FieldStrength, ...], *_SERIES]
CurrentDensities = Annotated[tuple[Annotated[Number, Field(gt=0)], ...], *_SERIES]
Biases = Annotated[tuple[Volts, ...], *_SERIES]
Values = Annotated[tuple[Any, ...], *series({})]
OffsetRule = Annotated[str | float, *word_or_number(OFFSET_RULES, *OFFSET_RANGE)]
Linewidth = Annotated[str | float, *word_or_number(("computed",), 0.05, 200)]
ElectronTemperature = Annotated[str | float, *word_or_number(("computed", "lattice"), 0.5, 2000)]
Relaxation = Annotated[str | float, *word_or_number(("computed", "legacy"), 1e-4, 1e12)]
Coupling = Annotated[str | float, *word_or_number(("facet-45", "brewster"), 1e-6, STRONGEST)]
AxisUnit = Annotated[str, AfterValidator(axis_unit)]


def _spelling(value: object) -> object:
    return {"gaas": "GaAs", "inp": "InP"}.get(value.strip().lower(), value) if isinstance(value, str) else value


def _polarisation(value: object) -> object:
    spelt = value.strip().lower().replace("z", "s") if isinstance(value, str) else value
    return "TM" if spelt == "tm" else spelt


def _mechanism(value: object) -> object:
    return re.sub(r"[-\s]", "_", value.strip().lower()) if isinstance(value, str) else value


class Doped(Section):
    doping_cm3: Number | None = key(None, "Donors per volume.", ge=0, le=1e21)
    doping_cm2: Number | None = key(None, "Donors per area.", ge=0, le=1e15)
    doped_nm: Thickness | None = key(None, "Width of the doped part, centred. Default: the whole layer.")

    @property
    def doped(self) -> bool:
        return bool(self.doping_cm3 or self.doping_cm2)


class DesignSpec(Doped):
    """A request for nested wells with equally spaced levels, or for a cascade. Donors go in the well that absorbs."""

    EXCLUSIVE = (PHOTON_KEYS, ("mass", "material"), ("doping_cm3", "doping_cm2"))
    kind: Annotated[Literal["ladder", "cascade"], Word] = key(
        "ladder", "A cascade's step is its peak, from 4 to 15 µm. Its defaults are 3e11 cm⁻² and the rate equations."
    )
    levels: Count | None = key(
        None, "Bound levels. For a cascade, its wells; by default, about one for each phonon.", ge=1, le=8
    )
    frequency_THz: Number | None = key(None, "The step between levels.", ge=0.3, le=150)
    wavelength_um: Number | None = key(None, "The step, as a wavelength.", ge=2, le=1000)
    energy_meV: Number | None = key(None, "The step, as an energy.", ge=1.2, le=620)
    wavenumber_per_cm: Number | None = key(None, "The step, as a wavenumber.", ge=10, le=5000)
    barrier_nm: Thickness | None = key(
        None, "Default: 62, or the system's own; in an alloy, 13.5 decay lengths if that is more."
    )
    mass: Mass | None = key(None, "The mass in every layer, in m0. Default: 0.067.")
    material: Name | None = key(
        None, 'Real alloys: "AlGaAs", "InGaAs/AlGaAs", "InGaAs/InAlAs", "InGaAs/InGaAlAs" or "InGaAlAs/InAlAs".'
    )

    steps: Annotated[Literal["optical", "bare"], Word] = key(
        "optical",
        "For a doped ladder in a real alloy: whether its lines under bias, or its bare levels, are on target.",
    )

    @property
    def aimed(self) -> bool:
        """Whether the design puts what light sees on target, rather than the bare levels."""
        ladder = self.kind == "ladder" and self.material is not None
        return ladder and self.doped and (self.levels == 1 or self.steps == "optical")

    @property
    def rungs(self) -> int:
        """`levels`, which a ladder always has."""
        return self.levels or 0


class LayerSpec(Doped):
    """One layer of the period, in growth order: a material, or an ideal band edge and mass."""

    EXCLUSIVE = (("material", "potential_meV"), ("material", "mass"), ("doping_cm3", "doping_cm2"))
    name: Name | None = key(None, "A label for `layer.NAME.KEY`. Layers that share it change together.")
    thickness_nm: Thickness = key(..., "Thickness.")
    material: Name | None = key(None, "A built-in name, a formula such as Al0.3Ga0.7As, or your own.")
    x: Number | None = key(None, "The fraction of the alloy's first element.", ge=0, le=1)
    y: Number | None = key(None, "The fraction of aluminium in InGaAlAs; gallium is the rest.", ge=0, le=1)
    potential_meV: Potential | None = key(None, "Band edge of an ideal layer.")
    mass: Mass | None = key(None, "Mass of an ideal layer, in m0. Default: 0.067.")
    doping_type: Annotated[Literal["n", "p"], Word] = key("n", "p-type doping is refused.")

    @property
    def compound(self) -> Compound:
        """The material; an ideal layer's has no name."""
        return Compound(self.material or "", self.x, self.y)


class MaterialSpec(Section):
    """Your own material, or values that replace those of a built-in one."""

    potential_meV: Potential | None = key(None, "Band edge above GaAs, or above InGaAs in a stack on InP.")
    mass: Mass | None = key(None, "Band-edge mass, in m0.")
    gap_eV: Number | None = key(None, "Band gap, for the Kane mass.", ge=0.1, le=10)
    split_off_eV: Number | None = key(None, "Spin-orbit splitting, for the Kane mass.", ge=0, le=3)
    kane_energy_eV: Number | None = key(None, "Ep, for the Kane mass.", gt=0, le=50)
    kane_f: Number | None = key(None, "F, which then sets the Kane mass at the band edge.", ge=-10, le=10)
    permittivity: Permittivity | None = key(None, "Relative permittivity. Default for your own: 12.9.")


class PhysicsSpec(Section):
    """What the band structure includes. The switches are on for materials, and off for ideal layers."""

    nonparabolicity: bool | None = key(None, "Kane masses, for materials that have the parameters.")
    in_plane_nonparabolicity: bool = key(True, "With Kane masses, fast electrons absorb at lower energies.")
    fermi_dirac: bool = key(True, "False fills the subbands by Boltzmann's statistics.")
    hartree: bool | None = key(None, "The self-consistent electrostatic potential. Needs doping.")
    exchange_correlation: bool | None = key(None, "The local-density potential. Needs doping.")
    depolarisation: bool | None = key(None, "The plasmon shift of the absorption. Needs doping.")
    band_offset: OffsetRule = key("two-band", "The AlGaAs offset on GaAs: a rule, or eV per unit of x.")
    interface_nm: Number = key(0.0, "Each interface is an error function of this standard deviation.", ge=0, le=5)
    dopant_tail_nm: Number = key(0.0, "Donors trail along the growth direction, with this decay length.", ge=0, le=100)
    strain: bool = key(True, "Strain moves the band edges, gaps and masses of built-in materials.")
    temperature_K: Kelvin | None = key(
        None, "For bands, spectra and D*. Default: confining height / 30 k_B, from 4 to 300 K."
    )


class TransportSpec(Section):
    """The transport model and the bias."""

    EXCLUSIVE = (("field_V_per_cm", "bias_V"),)
    model: Annotated[ModelName, Word] = key(MINIBAND, "miniband is the paper's; rate-equations is for cascades.")
    tau_ps: Number | None = key(
        None,
        "The miniband model's τ (default 80), or the capture time (default 5).",
        only=(MINIBAND, EMISSION),
        ge=1e-3,
        le=1e12,
    )
    relaxation_ps: Relaxation = key(
        "computed", "An excited electron's, in spectra and under emission-capture. legacy is as before version 0.3."
    )
    lifetimes: Annotated[Literal["fixed", "computed"], Word] = key(
        "fixed", "computed takes the capture time from [scattering], and follows each bound level.", only=EMISSION
    )
    electron_temperature_K: ElectronTemperature = key(
        "computed", "computed balances the power of the bias and the light against that of the phonons.", only=RATES
    )
    continuum: bool = key(True, "Whether the states above the barriers absorb and conduct.", only=RATES)
    field_V_per_cm: FieldStrength | None = key(
        None,
        "Default: 50; for emission-capture and its spectra, a tenth of the confining height per well; "
        "for rate-equations and `states`, 0.",
    )
    bias_V: Volts | None = key(None, "The voltage across all the periods; with [contacts], between those.")
    density_cm3: Number | None = key(
        None, "Mean electron density. Default: the mean doping; if none, 1e17 (miniband).", ge=1e6, le=1e21
    )
    permittivity: Permittivity | None = key(
        None, "For all frequencies. Default: the well's ε(ω); 12.9 for ideal layers."
    )
    normalisation: Annotated[Literal["paper", "lifetime"], Word] = key(
        "paper", "lifetime makes τ the true lifetime at the continuum edge.", only=MINIBAND
    )
    mobility_cm2_per_Vs: Number | None = key(
        None, "Default: 1000 × 220 meV / confining height, at most 20000.", only=(EMISSION, RATES), ge=0.01, le=1e8
    )
    saturation_velocity_cm_per_s: Number = key(
        1e7, "Limit of the drift velocity.", only=(EMISSION, RATES), ge=1e2, le=1e9
    )
    area_um2: Number = key(
        160000.0,
        "Mesa area, for noise, NEP, [circuit] and measured currents. With etched antennas, that of the array.",
        only=(EMISSION, RATES),
        gt=0,
        le=1e10,
    )


class ContactsSpec(Section):
    """The device as grown: a bottom contact, the periods, a closing barrier and a top contact."""

    bottom_nm: Thickness | None = key(None, "Its thickness. Default: 800; in an antenna, 50.")
    top_nm: Thickness | None = key(None, "Its thickness. Default: 400; in an antenna, 100.")
    doping_cm3: ContactDoping | None = key(
        None, "Donors in both. Default: 1e18, or 1e17 if the confining height is under 100 meV."
    )
    bottom_doping_cm3: ContactDoping | None = key(None, "In place of doping_cm3, for the bottom one.")
    top_doping_cm3: ContactDoping | None = key(None, "In place of doping_cm3, for the top one.")
    material: Name | None = key(
        None, "A name or a formula, as for a layer. Default: the well's; if that is strained, GaAs or matched InGaAs."
    )
    damping_meV: Number | None = key(
        None, "ħ/τ of their electrons, for [coupler]. Default: from the doping.", gt=0, le=1e3
    )
    finite: bool | None = key(
        None, "False keeps the stack endless. Default: true under emission-capture; the other models' always is."
    )


class CouplerSpec(Section):
    """What brings the light to the wells, in place of spectrum.coupling. A size that is left out follows their line."""

    # The keys of each kind, besides `kind` and `polarisation`.
    OF_KIND: ClassVar[dict[str, tuple[str, ...]]] = {
        "facet": ("angle_deg", "metal", *_OF_METAL),
        "surface": ("angle_deg",),
        "grating": (*_OF_PATTERN, "depth_um", "substrate"),
        "antenna": (*_OF_PATTERN, "metal_um", "etched"),
    }
    kind: Annotated[Literal["facet", "surface", "grating", "antenna"], Word] = key(..., "The geometry.")
    shape: Annotated[Literal["squares", "lines"], Word] = key("squares", "Of a grating or an antenna.")
    period_um: Microns | None = key(None, "Default: a grating's is tuned; an antenna's is 2.2 widths.")
    width_um: Microns | None = key(
        None, "Default: an antenna's is tuned; a grating's is 0.7 periods, or 0.5 for lines."
    )
    depth_um: Microns | None = key(None, "Of a grating. Default: a quarter of the wavelength in the crystal.")
    metal_um: Microns | None = key(None, "The thickness of an antenna's gold. Default: 0.1; beyond 20 µm, 0.2.")
    etched: bool = key(True, "Whether air replaces the semiconductor between antennas.")
    metal: bool = key(True, "Whether gold covers the top contact behind a facet.")
    angle_deg: Number | None = key(
        None, "To the growth axis. Default: 45 for a facet, Brewster's for the surface.", ge=1, le=89
    )
    substrate: Annotated[Literal["one-pass", "returns", "removed"], Word] = key(
        "one-pass", "Behind a grating: whether the light that its back reflects is lost or returns, or it is not there."
    )
    polarisation: Annotated[Literal["unpolarised", "TM"], BeforeValidator(_polarisation)] = key(
        "unpolarised", "Of the signal. For lines, TM has E across them. The background is never polarised."
    )
    metal_plasma_meV: Number = key(GOLD_PLASMA, "Of the metal, in Drude's model.", ge=500, le=1e5)
    metal_damping_meV: Number = key(GOLD_DAMPING, "Its damping.", gt=0, le=1e4)
    order: Count | None = key(None, "Of the mesh's polynomials. Default: 3 for squares, 4 for lines.", ge=2, le=8)

    @property
    def patterned(self) -> bool:
        return self.kind in ("grating", "antenna")

    @classmethod
    def keys_of(cls, kind: str) -> tuple[str, ...]:
        return ("kind", "polarisation", *cls.OF_KIND[kind])


class CircuitSpec(Section):
    """What is in series with the detector, whose size is transport.area_um2."""

    series_ohm: Ohms = key(0.0, "Of the contacts and leads. It takes its share of the bias in every stage.")
    load_ohm: Ohms = key(0.0, "For `bandwidth` alone: it takes no bias, as behind a bias tee.")
    leakage_A: Number = key(
        0.0, "For fits alone: the floor under measured currents, such as the meter's noise.", ge=0, le=1
    )


class BandwidthSpec(Section):
    """The points of `bandwidth`."""

    frequency_Hz: ModulationFrequencies | None = key(None, "Default: 1 to 1e12, ten to a decade. 0 is allowed.")
    local_oscillator_W_per_cm2: Intensity | None = key(None, "At the response peak, for the heterodyne NEP.")


class ScatteringSpec(Section):
    """For `states`, the rate equations and computed times. Defaults are the well's; for ideal layers, GaAs's."""

    mechanisms: tuple[Annotated[Mechanism, BeforeValidator(_mechanism)], ...] = key(
        get_args(Mechanism), "Those that count.", min_length=1
    )
    roughness_height_nm: Number = key(0.1, "Δ, rms, at every interface.", ge=0, le=2)
    roughness_length_nm: Number = key(10.0, "Λ, in the correlation exp(−r²/Λ²).", ge=0.1, le=200)
    screening: bool = key(True, "The electrons screen the donors.")
    pauli_blocking: bool = key(True, "A filled state takes no electron. Off with Boltzmann's statistics.")
    phonon_meV: Number | None = key(None, "The LO phonon. Default in an alloy: the mean of its modes.", ge=5, le=200)
    static_permittivity: Permittivity | None = key(None, "For phonons and donors.")
    optical_permittivity: Permittivity | None = key(None, "For phonons.")
    acoustic_potential_eV: Number | None = key(None, "The deformation potential Ξ.", ge=0, le=50)
    alloy_potential_meV: Number | None = key(None, "δV of every alloy. Default: each one's own.", ge=0, le=1e4)


class BackgroundSpec(Section):
    """The blackbody that the detector sees."""

    EXCLUSIVE = (("band_THz", "filter_file", "transmission"), ("fov_deg", "f_number"))
    temperature_K: Number = key(300.0, "Temperature of the scene.", ge=1, le=6000)
    fov_deg: Number = key(90.0, "Full cone angle.", ge=0, le=180)
    f_number: Number | None = key(None, "The cone as an f-number: sin²(FOV/2) = 1/(4f² + 1).", ge=0.01, le=1e4)
    band_THz: tuple[Annotated[Number, Field(ge=0)], Number] | None = key(None, "An ideal cold filter: [low, high].")
    filter_file: str | None = key(None, "A measured table, relative to the spec. It becomes `transmission`.")
    filter_unit: AxisUnit | None = key(
        None, 'For a filter file that states none: "THz", "GHz", "cm-1", "meV", "eV", "um" or "nm". Default: THz.'
    )
    filter_columns: str | None = key(None, "The filter file's columns, as ROLE=COLUMN pairs.")
    transmission: tuple[tuple[Number, Annotated[Number, Field(ge=0, le=1)]], ...] | None = key(
        None,
        "[THz, transmission] points; nothing passes outside them.",
        min_length=2,
        max_length=limits.AXIS_POINTS,
    )


class CameraSpec(Section):
    """A pixel's read-out, for NETD. The pixel is transport.area_um2."""

    integration_ms: Number = key(10.0, "The integration time.", ge=1e-9, le=1e9)
    well_capacity_e: Number | None = key(
        None, "Shortens the integration, so that this is not overfilled.", ge=1, le=1e20
    )
    read_noise_e: Number = key(0.0, "Electrons, rms, for each reading.", ge=0, le=1e15)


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


class SpectrumSpec(Section):
    """Line shape and optical coupling."""

    EXCLUSIVE = (("coupling", "coupling_file", "coupling_curve"),)
    gaussian_meV: Number = key(
        0.0, "The full width of an inhomogeneous Gaussian, besides that of the line.", ge=0, le=500
    )
    linewidth_meV: Linewidth | None = key(
        None, "FWHM, or that of [scattering]. Default: a tenth of the mean transition energy, at least 2 meV."
    )
    coupling: Coupling = key(
        "facet-45",
        "A geometry, for unpolarised light; or your own c, which absorbs 1 − exp(−c·absorbance). "
        "c holds sin²θ/cosθ, passes, polarisation and reflection.",
    )
    coupling_file: str | None = key(None, "A table of c, relative to the spec. It becomes `coupling_curve`.")
    coupling_unit: AxisUnit | None = key(None, "As `background.filter_unit`, for the coupling file.")
    coupling_columns: str | None = key(None, "The coupling file's columns, as ROLE=COLUMN pairs.")
    coupling_curve: tuple[tuple[Number, Annotated[Number, Field(ge=0, le=STRONGEST)]], ...] | None = key(
        None, "[THz, c] points; no light couples outside them.", min_length=2, max_length=limits.AXIS_POINTS
    )


class SignalSpec(Section):
    """A narrow-band source, which shines in every stage if it has an intensity. Fixed lifetimes need [contacts]."""

    frequency_THz: Terahertz | None = key(None, "Centre of the line. For `response`, the default is the design's.")
    linewidth_THz: Terahertz | None = key(None, "FWHM of a Gaussian. Default: a tenth of the design frequency.")
    intensity_W_per_cm2: Intensity | None = key(
        None,
        "Miniband: inside the crystal, polarised along z. Otherwise incident. For `response`, the default is 1e-3.",
    )
    with_background: bool = key(True, "False turns the background off.")


class ResponseSpec(Section):
    """The two curves of `response`: at the signal's intensity, and at its frequency."""

    frequency_THz: Frequencies | None = key(None, "Default: 0.5 to levels + 1 design steps.")
    intensity_W_per_cm2: Intensities | None = key(
        None, "Default: 1e-6 to 100, or to 1e6 for emission-capture; two to a decade."
    )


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
    efficiency_ratio: Number | None = key(None, "Quantum efficiency over that of the first device compared.", gt=0)
    gain_ratio: Number | None = key(None, "Gain over that of the first device compared.", gt=0)
    source: str = key("", "Where the values come from.")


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


class Spec(Section):
    """A device, given as [design] or as [[layer]] tables, and how to run it."""

    EXCLUSIVE = (("design", "layer"),)
    name: Name = key("device", "Default: the file's stem.")
    periods: Count = key(30, "Repeats of the period.", ge=1, le=10_000)
    substrate: Annotated[Literal["GaAs", "InP"], BeforeValidator(_spelling)] | None = key(
        None, "Default: the one that the layers fit best."
    )
    design: DesignSpec | None = None
    layer: tuple[LayerSpec, ...] = Field(default=(), max_length=limits.LAYERS)
    material: dict[str, MaterialSpec] = Field(default_factory=dict)
    physics: PhysicsSpec = Field(default_factory=PhysicsSpec)
    transport: TransportSpec = Field(default_factory=TransportSpec)
    contacts: ContactsSpec | None = None
    coupler: CouplerSpec | None = None
    circuit: CircuitSpec = Field(default_factory=CircuitSpec, json_schema_extra=_OF_DETECTORS)
    scattering: ScatteringSpec = Field(default_factory=ScatteringSpec)
    background: BackgroundSpec = Field(default_factory=BackgroundSpec)
    camera: CameraSpec | None = Field(default=None, json_schema_extra=_OF_DETECTORS)
    grid: GridSpec = Field(default_factory=GridSpec)
    sweep: SweepSpec = Field(default_factory=SweepSpec)
    tblip: TblipSpec = Field(default_factory=TblipSpec)
    spectrum: SpectrumSpec = Field(default_factory=SpectrumSpec)
    signal: SignalSpec = Field(default_factory=SignalSpec, json_schema_extra=_WITH_SIGNAL)
    response: ResponseSpec = Field(default_factory=ResponseSpec, json_schema_extra=_WITH_SIGNAL)
    bandwidth: BandwidthSpec = Field(default_factory=BandwidthSpec, json_schema_extra=_OF_DETECTORS)
    published: PublishedSpec = Field(default_factory=PublishedSpec)
    scan: ScanSpec = Field(default_factory=ScanSpec)
    optimize: OptimizeSpec = Field(default_factory=OptimizeSpec)
    tolerance: ToleranceSpec = Field(default_factory=ToleranceSpec)

    @property
    def doped(self) -> bool:
        return (
            self.design.doped or self.design.kind == "cascade"
            if self.design
            else any(layer.doped for layer in self.layer)
        )

    @property
    def scatters(self) -> bool:
        """Whether the currents or the spectrum rest on [scattering]."""
        transport = self.transport
        relaxes = transport.model == EMISSION and transport.relaxation_ps == "computed"
        return relaxes or transport.model == RATES or "computed" in (transport.lifetimes, self.spectrum.linewidth_meV)

    @property
    def electron_temperature(self) -> float | str:
        """Only the rate equations let it differ from the lattice's."""
        return self.transport.electron_temperature_K if self.transport.model == RATES else "lattice"

    @property
    def finite(self) -> bool:
        """Whether the wells are solved between their contacts, and not as an endless stack."""
        return self.contacts is not None and self.contacts.finite is not False and self.transport.model == EMISSION

    @property
    def takes_signal(self) -> bool:
        """Whether the model follows the populations that [signal] changes."""
        return self.transport.model == MINIBAND or self.transport.lifetimes == "computed" or self.finite

    @property
    def holds_indium(self) -> bool:
        return any("In" in (each.material or "") for each in ([self.design] if self.design else self.layer))
