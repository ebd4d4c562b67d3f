"""The tables that say what is grown, and how its electrons are modelled."""

import re
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, model_validator

from qwip_cli import limits
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.spec.fields import Count, Number, Section, Word, key
from qwip_cli.spec.schema.values import (
    EMISSION,
    MINIBAND,
    PHOTON_KEYS,
    RATES,
    ContactDoping,
    ElectronTemperature,
    FieldStrength,
    Kelvin,
    Mass,
    Mechanism,
    ModelName,
    Name,
    OffsetRule,
    Ohms,
    Permittivity,
    Potential,
    Relaxation,
    Thickness,
    Volts,
)


def _mechanism(value: object) -> object:
    return re.sub(r"[-\s]", "_", value.strip().lower()) if isinstance(value, str) else value


def _names(value: object) -> object:
    """As a command line gives them: bottom,middle."""
    return [each.strip() for each in value.split(",")] if isinstance(value, str) else value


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
    frequency_THz: Number | None = key(None, "The step between levels.", ge=0.3, le=250)
    wavelength_um: Number | None = key(None, "The step, as a wavelength.", ge=1.2, le=1000)
    energy_meV: Number | None = key(None, "The step, as an energy.", ge=1.2, le=1033)
    wavenumber_per_cm: Number | None = key(None, "The step, as a wavenumber.", ge=10, le=8333)
    barrier_nm: Thickness | None = key(
        None, "Default: 62, or the system's own; in an alloy, 13.5 decay lengths if that is more."
    )
    mass: Mass | None = key(None, "The mass in every layer, in m0. Default: 0.067.")
    material: Name | None = key(
        None,
        'Real alloys: "AlGaAs", "InGaAs/AlGaAs", "InGaAs/InAlAs", "InGaAs/InGaAlAs" or "InGaAlAs/InAlAs". '
        'For one well, also "InAs/AlSb", "InGaAs/GaAsSb" or "GaN/AlGaN".',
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
    x: Number | None = key(
        None, "The fraction of the first element that varies: Al in AlGaAs, As in GaAsSb.", ge=0, le=1
    )
    y: Number | None = key(None, "The fraction of aluminium in InGaAlAs; gallium is the rest.", ge=0, le=1)
    potential_meV: Potential | None = key(None, "Band edge of an ideal layer.")
    mass: Mass | None = key(None, "Mass of an ideal layer, in m0. Default: 0.067.")
    doping_type: Annotated[Literal["n", "p"], Word] = key("n", "p-type doping is refused.")

    @property
    def compound(self) -> Compound:
        """The material; an ideal layer's has no name."""
        return Compound(self.material or "", self.x, self.y)


class SectionSpec(Section):
    """A part of the whole wafer, from the substrate up. No closing barrier and no contact is added to these."""

    name: Name | None = key(None, "A label for `section.NAME.KEY` and `transport.between`.")
    contact: bool = key(False, "Whether a wire can reach it. Its layers may differ in doping and material.")
    repeats: Count | None = key(None, "How often its layers are grown. Default: once.", ge=1, le=10_000)
    removed: bool = key(False, "Whether it is grown, but stripped with the substrate, as an etch stop may be.")
    layer: tuple[LayerSpec, ...] = key(
        (),
        "Its layers, each with the keys of `[[layer]]`. With [design], leave out those that it is to find.",
        max_length=limits.LAYERS,
    )

    @property
    def times(self) -> int:
        return self.repeats or 1


class MaterialSpec(Section):
    """Your own material, or values that replace those of a built-in one."""

    potential_meV: Potential | None = key(
        None, "Band edge above GaAs; on InP above InGaAs, on InAs or GaSb above InAs, and on a nitride above GaN."
    )
    mass: Mass | None = key(None, "Band-edge mass, in m0.")
    gap_eV: Number | None = key(None, "Band gap, for the Kane mass.", ge=0.1, le=10)
    split_off_eV: Number | None = key(None, "Spin-orbit splitting, for the Kane mass.", ge=0, le=3)
    kane_energy_eV: Number | None = key(None, "Ep, for the Kane mass.", gt=0, le=50)
    kane_f: Number | None = key(None, "F, which then sets the Kane mass at the band edge.", ge=-10, le=10)
    permittivity: Permittivity | None = key(
        None, "Relative permittivity: the static one, and without the next key also the optical. Default: 12.9."
    )
    optical_permittivity: Permittivity | None = key(None, "That above the phonons' frequency.")
    phonon_meV: Number | None = key(None, "The LO phonon. It needs both permittivities.", ge=5, le=250)
    lattice_nm: Number | None = key(
        None, "The relaxed lattice constant a, for the growth sheet. It moves no band edge.", ge=0.25, le=0.7
    )
    polarisation_C_per_m2: Number | None = key(
        None, "Spontaneous and piezoelectric together, along the growth direction.", ge=-2, le=2
    )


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
    polar: bool = key(True, "Nitrides are grown along c, with built-in fields. False is the a or m plane, with none.")
    polarity: Annotated[Literal["metal", "nitrogen"], Word] = key(
        "metal", "The face that grows: [0001], or its reverse, which turns every polarisation round."
    )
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
    electron_temperature_K: ElectronTemperature | None = key(
        None,
        "computed balances the power of the bias and the light against that of the phonons. Default: that for "
        "rate-equations; for emission-capture, lattice, with a warning where heat would matter.",
        only=(EMISSION, RATES),
    )
    continuum: bool = key(True, "Whether the states above the barriers absorb and conduct.", only=RATES)
    field_V_per_cm: FieldStrength | None = key(
        None,
        "Default: 50; for emission-capture and its spectra, a tenth of the confining height per well; "
        "for rate-equations and `states`, 0.",
    )
    bias_V: Volts | None = key(None, "The voltage across all the periods; with contacts, between those.")
    between: Annotated[tuple[Name, ...], BeforeValidator(_names)] | None = key(
        None,
        "The two contacts of [[section]] that are wired, by name or number, in any order. Default: the outermost two.",
        min_length=2,
        max_length=2,
    )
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

    @model_validator(mode="after")
    def _a_cascade_heats_by_default(self) -> Self:
        if self.model == RATES and self.electron_temperature_K is None:
            # As a default, which does not count as given.
            object.__setattr__(self, "electron_temperature_K", "computed")
        return self


class ContactsSpec(Section):
    """The device as grown: a bottom contact, the periods, a closing barrier and a top contact.

    Beside [[section]], which holds the contacts' layers, it takes only `damping_meV` and `finite`.
    """

    BESIDE_SECTIONS: ClassVar[tuple[str, ...]] = ("damping_meV", "finite")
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
        None, "False keeps the stack periodic. Default: true under emission-capture; the other models' always is."
    )


class CircuitSpec(Section):
    """What is wired to the detector, whose size is transport.area_um2."""

    series_ohm: Ohms = key(0.0, "Of the contacts and leads. It takes its share of the bias in every stage.")
    load_ohm: Ohms = key(0.0, "For `bandwidth` alone: it takes no bias, as behind a bias tee.")
    inductance_H: Number = key(0.0, "For `bandwidth` alone: in series, such as a bond wire's.", ge=0, le=1)
    pad_F: Number = key(0.0, "For `bandwidth` alone: a capacitance beside the detector, such as its pad's.", ge=0, le=1)
    leakage_A: Number = key(
        0.0, "For fits alone: the floor under measured currents, such as the meter's noise.", ge=0, le=1
    )


class ScatteringSpec(Section):
    """For `states`, the rate equations and computed times. Defaults are the well's; for ideal layers, GaAs's."""

    mechanisms: tuple[Annotated[Mechanism, BeforeValidator(_mechanism)], ...] = key(
        get_args(Mechanism), "Those that count.", min_length=1
    )
    roughness_height_nm: Number = key(0.1, "Δ, rms, at every interface.", ge=0, le=2)
    roughness_length_nm: Number = key(10.0, "Λ, in the correlation exp(−r²/Λ²).", ge=0.1, le=200)
    screening: bool = key(True, "The electrons screen the donors, and the acoustic phonons that cool them.")
    pauli_blocking: bool = key(True, "A filled state takes no electron. Off with Boltzmann's statistics.")
    phonon_meV: Number | None = key(None, "The LO phonon. Default in an alloy: the mean of its modes.", ge=5, le=200)
    static_permittivity: Permittivity | None = key(None, "For phonons and donors.")
    optical_permittivity: Permittivity | None = key(None, "For phonons.")
    acoustic_potential_eV: Number | None = key(None, "The deformation potential Ξ.", ge=0, le=50)
    alloy_potential_meV: Number | None = key(None, "δV of every alloy. Default: each one's own.", ge=0, le=1e4)
