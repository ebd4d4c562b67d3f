"""The tables of the light: its sources, its way to the wells, and the read-out of a scene."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from qwip_cli import limits
from qwip_cli.formats.tables.couplings import STRONGEST
from qwip_cli.physics.optics.couplers.media import GOLD_DAMPING, GOLD_PLASMA
from qwip_cli.spec.fields import Count, Number, Section, Word, key
from qwip_cli.spec.schema.values import (
    AxisUnit,
    Coupling,
    Intensity,
    Linewidth,
    Microns,
    Terahertz,
)

_OF_METAL = ("metal_plasma_meV", "metal_damping_meV")
_OF_PATTERN = ("shape", "period_um", "width_um", "order", *_OF_METAL)


def _polarisation(value: object) -> object:
    spelt = value.strip().lower().replace("z", "s") if isinstance(value, str) else value
    return "TM" if spelt == "tm" else spelt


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

    @property
    def removes_substrate(self) -> bool:
        return self.kind == "antenna" or self.substrate == "removed"

    @property
    def tuned_key(self) -> str | None:
        """The size that is left to the tuning, if there is one."""
        name = {"grating": "period_um", "antenna": "width_um"}.get(self.kind)
        return name if name and getattr(self, name) is None else None

    @classmethod
    def keys_of(cls, kind: str) -> tuple[str, ...]:
        return ("kind", "polarisation", *cls.OF_KIND[kind])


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
    """A pixel's read-out, for NETD. Its size is given here, or as transport.area_um2."""

    pitch_um: Number | None = key(
        None, "From one square pixel to the next, in place of transport.area_um2.", ge=0.1, le=1e5
    )
    fill_factor: Number | None = key(
        None, "The share of the pitch's square that the mesa covers. Default: 1.", ge=1e-4, le=1
    )
    integration_ms: Number = key(10.0, "The integration time.", ge=1e-9, le=1e9)
    well_capacity_e: Number | None = key(
        None, "Shortens the integration, so that this is not overfilled.", ge=1, le=1e20
    )
    read_noise_e: Number = key(0.0, "Electrons, rms, for each reading.", ge=0, le=1e15)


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
    """A narrow-band source, which shines in every stage if it has an intensity."""

    frequency_THz: Terahertz | None = key(None, "Centre of the line. For `response`, the default is the design's.")
    linewidth_THz: Terahertz | None = key(None, "FWHM of a Gaussian. Default: a tenth of the design frequency.")
    intensity_W_per_cm2: Intensity | None = key(
        None,
        "Miniband: inside the crystal, polarised along z. Otherwise incident. For `response`, the default is 1e-3.",
    )
    with_background: bool = key(True, "False turns the background off.")
