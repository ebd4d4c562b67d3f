"""The names of the models, and the kinds of value that keys take, each with its range."""

from typing import Annotated, Any, Final, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from qwip_cli.formats.tables.couplings import STRONGEST
from qwip_cli.formats.tables.curves import axis_unit
from qwip_cli.spec.fields import Number, series, word_or_number

MINIBAND: Final = "miniband"
EMISSION: Final = "emission-capture"
RATES: Final = "rate-equations"
ModelName = Literal["miniband", "emission-capture", "rate-equations"]
PHOTON_KEYS = ("frequency_THz", "wavelength_um", "energy_meV", "wavenumber_per_cm")
OFFSET_RULES = ("two-band", "qwip", "qwwad", "vurgaftman")
OFFSET_RANGE = (0.1, 3.0)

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
Substrate = Literal["GaAs", "InP", "InAs", "GaSb", "GaN", "AlN"]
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
