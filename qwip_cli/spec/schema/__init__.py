"""Every key of a spec. Validation, the reference page and the JSON Schema all come from this package."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from qwip_cli import limits
from qwip_cli.spec.fields import Count, Section, key
from qwip_cli.spec.schema.device import (
    CircuitSpec,
    ContactsSpec,
    DesignSpec,
    LayerSpec,
    MaterialSpec,
    PhysicsSpec,
    ScatteringSpec,
    SectionSpec,
    TransportSpec,
)
from qwip_cli.spec.schema.layout import Layout, layout_of
from qwip_cli.spec.schema.light import BackgroundSpec, CameraSpec, CouplerSpec, SignalSpec, SpectrumSpec
from qwip_cli.spec.schema.stages import BandwidthSpec, GridSpec, PublishedSpec, ResponseSpec, SweepSpec, TblipSpec
from qwip_cli.spec.schema.studies import OptimizeSpec, ScanSpec, ToleranceSpec
from qwip_cli.spec.schema.values import EMISSION, MINIBAND, RATES, Name, Substrate

_WITH_SIGNAL: dict[str, Any] = {"x-model": f"{MINIBAND} or {EMISSION}"}
_OF_DETECTORS: dict[str, Any] = {"x-model": f"{EMISSION} or {RATES}"}


def _spelling(value: object) -> object:
    names = {name.lower(): name for name in get_args(Substrate)}
    return names.get(value.strip().lower(), value) if isinstance(value, str) else value


class Spec(Section):
    """A device, given as [design], as the [[layer]] tables of its period, or as the [[section]] tables of its wafer."""

    EXCLUSIVE = (("design", "layer"), ("section", "layer"), ("section", "periods"))
    name: Name = key("device", "Default: the file's stem.")
    periods: Count = key(30, "Repeats of the period.", ge=1, le=10_000)
    substrate: Annotated[Substrate, BeforeValidator(_spelling)] | None = key(
        None, "Default: the one that the layers fit best."
    )
    design: DesignSpec | None = None
    layer: tuple[LayerSpec, ...] = Field(default=(), max_length=limits.LAYERS)
    section: tuple[SectionSpec, ...] = Field(default=(), max_length=limits.LAYERS)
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

    @model_validator(mode="after")
    def _the_repeated_section_is_the_period(self) -> Self:
        """As defaults, which do not count as given. What keeps it from being found is reported by `checks`."""
        with suppress(ValueError):
            if layout := self.layout:
                object.__setattr__(self, "layer", layout.sections[layout.period].layer)
                object.__setattr__(self, "periods", layout.sections[layout.period].times)
        return self

    @property
    def layout(self) -> Layout | None:
        """That of [[section]]. Raises ValueError for a spec that has not been checked."""
        return layout_of(self.section, self.transport.between) if self.section else None

    def with_period(self, layers: Sequence[LayerSpec]) -> Self:
        """These layers in place of its own or its design's, with no coupler and no other section."""
        alone = {"design": None, "coupler": None, "layer": tuple(layers), "section": ()}
        return self.model_copy(update=alone | ({"contacts": None} if self.section else {}))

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
        return (
            relaxes
            or transport.model == RATES
            or "computed" in (transport.lifetimes, self.spectrum.linewidth_meV, self.electron_temperature)
        )

    @property
    def electron_temperature(self) -> float | str:
        """In K; or "lattice", or "computed"."""
        return self.transport.electron_temperature_K or "lattice"

    @property
    def finite(self) -> bool:
        """Whether the wells are solved between their contacts, and not as a periodic stack."""
        has_contacts = self.layout.wired if self.layout else self.contacts
        is_kept_periodic = self.contacts is not None and self.contacts.finite is False
        return has_contacts is not None and not is_kept_periodic and self.transport.model == EMISSION

    @property
    def area_um2(self) -> float:
        """The mesa's area, which a camera's pitch may give."""
        if self.camera and self.camera.pitch_um:
            return self.camera.pitch_um**2 * (self.camera.fill_factor or 1.0)
        return self.transport.area_um2

    @property
    def gives_area(self) -> bool:
        return "area_um2" in self.transport.model_fields_set or bool(self.camera and self.camera.pitch_um)

    @property
    def takes_signal(self) -> bool:
        """Whether the model follows the populations that [signal] changes."""
        return self.transport.model != RATES

    def _holds(self, element: str) -> bool:
        return any(element in (each.material or "") for each in ([self.design] if self.design else self.layer))

    @property
    def holds_indium(self) -> bool:
        return self._holds("In")

    @property
    def may_be_strained(self) -> bool:
        return bool(self.material) or self.substrate in ("InAs", "GaSb") or self.holds_indium or self._holds("Sb")
