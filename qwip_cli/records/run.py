"""A spec with the results that have been computed from it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from qwip_cli.errors import InputError, Notice, QwipError
from qwip_cli.formats.text import Table
from qwip_cli.records import analysis, bandwidth, calibration, coupler, currents, device, studies
from qwip_cli.records.key_figures import held_values, key_figures, working_point_text
from qwip_cli.records.notebook import html_line, html_table
from qwip_cli.records.variables import Record
from qwip_cli.spec.curve_files import CURVE_FILES
from qwip_cli.spec.load import Draft
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.spec.settings import Settings, absorption_reach
from qwip_cli.spec.structure import build_structure

Result = TypeVar("Result", bound=Record)
RECORD_TYPES: dict[str, type[Record]] = {}


def design_inputs(spec: Spec) -> tuple[object, ...]:
    """All that the layers depend on. An aimed design follows its lines, which move with bias."""
    inputs: tuple[object, ...] = (spec.design, spec.layer, spec.material, spec.physics, spec.substrate)
    if spec.section:
        inputs += (spec.section, spec.transport.between)
    if spec.may_be_strained:
        # Whether its strain relaxes depends on how much is grown.
        inputs += (spec.periods,)
    if spec.design and spec.design.kind == "cascade":
        inputs += (spec.periods, spec.scattering, spec.spectrum.linewidth_meV, spec.transport.permittivity)
    if spec.design and spec.design.aimed:
        transport = spec.transport
        inputs += (
            transport.field_V_per_cm,
            transport.bias_V,
            transport.permittivity,
            transport.relaxation_ps,
            spec.scattering,
            spec.periods,
            spec.finite,
            spec.spectrum,
        )
    return inputs


def bands_inputs(spec: Spec) -> tuple[object, ...]:
    """All that the bands depend on."""
    grid = spec.grid
    count = grid.bands or (spec.transport.model, spec.transport.normalisation, absorption_reach(spec))
    screening = spec.transport.permittivity if spec.doped else None
    return (*design_inputs(spec), count, grid.kz, grid.plane_waves, screening)


def _coupler_inputs(spec: Spec) -> tuple[object, ...]:
    """Its basis holds the wells under any bias."""
    transport, cone = spec.transport, (spec.background.fov_deg, spec.background.f_number)
    of_model = (transport.model, transport.continuum, transport.electron_temperature_K)
    wells = (*of_model, transport.permittivity, transport.density_cm3, spec.scattering, spec.grid.fineness)
    return (*design_inputs(spec), *wells, spec.spectrum, spec.periods, spec.contacts, spec.coupler, *cone)


def _current_inputs(spec: Spec) -> tuple[object, ...]:
    around = (spec.contacts, spec.coupler, spec.circuit.series_ohm)
    light = (spec.background, spec.signal, spec.spectrum, spec.camera)
    return (*design_inputs(spec), spec.periods, spec.grid, spec.transport, spec.scattering, *light, *around)


# Any other stage lasts only while the whole spec stays the same.
_INPUTS: dict[str, Callable[[Spec], object]] = {
    "design": design_inputs,
    "bands": bands_inputs,
    "coupler": _coupler_inputs,
    "states": _current_inputs,
    "spectrum": _current_inputs,
    "fit-tau": lambda spec: (_current_inputs(spec), spec.tblip),
    "sweep": lambda spec: (_current_inputs(spec), spec.sweep),
}


# Every other stage comes after `bands`.
_WITHOUT_BANDS = {"design", "coupler", "scan", "tolerance"}


# The stages that solve one period, whatever the model.
_OF_ONE_PERIOD = ("bands", "states")
REPEATED_SECTION = "repeated-section"


def _repeated_section(spec: Spec) -> Notice:
    assert spec.layout
    name = spec.layout.sections[spec.layout.period].name or spec.layout.period + 1
    text = (
        f"This is a periodic stack of section {name!r}, {spec.periods} times. The other sections carry no current in it"
    )
    return Notice(REPEATED_SECTION, f"{text}. Between two contacts, the emission-capture model solves them all.")


class _MissingStage(InputError, AttributeError):
    """It is an AttributeError too, so that `hasattr(run, "tblip")` answers."""


class _Stage(Generic[Result]):
    """A typed attribute of Run for one stage's result."""

    def __init__(self, kind: type[Result]) -> None:
        self._kind = RECORD_TYPES[kind.STAGE] = kind

    def __get__(self, run: "Run", owner: type) -> Result:
        if run is None:
            return self
        record = run.records.get(self._kind.STAGE)
        if record is None and self._kind is device.BandsResult and set(run.records) - _WITHOUT_BANDS:
            record = run._flat_bands
        if not isinstance(record, self._kind):
            stage = self._kind.STAGE
            raise _MissingStage(f"{run.origin}: holds no {stage} result. Run `qwip {stage}` on it first.")
        return record


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A validated spec and its results so far, such as `run.bands` and `run.tblip`. Stages return a new Run.

    `spec` is its Spec, and `warnings` are the Notices of its device and its last stage. Each stage that it holds is
    an attribute, whose fields carry their units in their names; `to_xarray()` on one gives them with labelled axes.
    Each Run has its own copy of every array, so editing one changes no other Run, and nothing that a model keeps.

    Example:
        >>> run = qwip.design("ladder.toml")
        >>> run.design.levels_meV.size
        3
        >>> run.changed({"design.levels": 2})
        <Run 'ladder': no results yet>
    """

    origin: str
    given: Table
    spec: Spec
    records: Mapping[str, Record] = field(default_factory=dict)
    import_notices: tuple[Notice, ...] = ()
    # The stages that another version computed, and that a new result must neither rest on nor stand beside.
    outdated: frozenset[str] = frozenset()
    # What solves the flat minibands when they are first asked for, if the run's model did without them.
    find_bands: Callable[["Run"], "Run"] | None = None

    design = _Stage(device.DesignResult)
    bands = _Stage(device.BandsResult)
    coupler = _Stage(coupler.CouplerResult)
    states = _Stage(device.StatesResult)
    spectrum = _Stage(device.SpectrumResult)
    fit_tau = _Stage(currents.FitResult)
    fit = _Stage(calibration.CalibrationResult)
    sweep = _Stage(currents.SweepResult)
    tblip = _Stage(currents.TblipResult)
    explain = _Stage(analysis.ExplainResult)
    response = _Stage(analysis.ResponseResult)
    bandwidth = _Stage(bandwidth.BandwidthResult)
    converge = _Stage(analysis.ConvergeResult)
    inband = _Stage(analysis.InbandResult)
    validate = _Stage(analysis.ValidateResult)
    scan = _Stage(studies.ScanResult)
    optimize = _Stage(studies.OptimizeResult)
    tolerance = _Stage(studies.ToleranceResult)

    def __post_init__(self) -> None:
        object.__setattr__(self, "records", deepcopy(self.records))

    def __repr__(self) -> str:
        return f"<Run {self.spec.name!r}: {', '.join(self.records) or 'no results yet'}>"

    def _repr_html_(self) -> str:
        """For a notebook: the key figures, the last result if it has none, and the warnings."""
        values = held_values(self.records)
        conditions = f"; at {point}" if (point := working_point_text(values)) else ""
        parts = [html_line(f"{self.spec.name}: {', '.join(self.records) or 'no results yet'}{conditions}")]
        if figures := key_figures(values):
            parts.append(html_table(("Figure", "Value", ""), figures.values()))
        if self.records and self.stage not in ("spectrum", "tblip", "bandwidth"):
            parts.append(replace(self.records[self.stage], warnings=())._repr_html_())
        return "".join([*parts, *(html_line(f"[{each.code}] {each.message}") for each in self.warnings)])

    @property
    def stage(self) -> str:
        """The stage that ran last."""
        return list(self.records)[-1]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings of the device and of the stage that ran last."""
        stages = [stage for stage in ("design", "bands", *list(self.records)[-1:]) if stage in self.records]
        own = [notice for stage in stages for notice in self.records[stage].warnings]
        # A stage that has solved the levels knows better than the design which of them lies above a valley.
        superseded = [number for number, notice in enumerate(own) if notice.code == "side-valley"][:-1]
        own = [notice for number, notice in enumerate(own) if number not in superseded]
        if self.spec.section and self.records and (not self.spec.finite or self.stage in _OF_ONE_PERIOD):
            own.append(_repeated_section(self.spec))
        return tuple(dict.fromkeys([*self.import_notices, *own]))

    @cached_property
    def settings(self) -> Settings:
        """The spec with its defaults settled. A design request must have been designed."""
        layers = self.spec.layer or [LayerSpec(**table) for table in self.design.layer_tables()]
        settings = Settings(self.spec, build_structure(self.spec, layers))
        if self.spec.coupler and "coupler" in self.records:
            return replace(settings, couplers=self.coupler.restored(settings, self.spec.coupler))
        return settings

    @cached_property
    def _flat_bands(self) -> Record | None:
        return self.find_bands(self).records["bands"] if self.find_bands else None

    @property
    def draft(self) -> Draft:
        return Draft(self.origin, self.given)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put the file's name before errors from code that knows of no files."""
        try:
            yield
        except QwipError as error:
            if str(error).startswith(self.origin):
                raise
            raise type(error)(f"{self.origin}: {str(error).rstrip('.')}.") from error

    def holding(self, record: Record) -> "Run":
        """With `record` as its last stage, after just those results that can lead to it."""
        order = ["design", "bands", "coupler", "fit-tau", "sweep"]
        before = order[: order.index(record.STAGE)] if record.STAGE in order else order
        # A stored result that is only passed on keeps its own.
        outdated = self.outdated if self.records.get(record.STAGE) is record else frozenset()
        dropped = self.outdated - outdated
        kept = {stage: self.records[stage] for stage in before if stage in self.records and stage not in dropped}
        return replace(self, records={**kept, record.STAGE: record}, outdated=outdated & {*kept, record.STAGE})

    def with_results_of(self, earlier: "Run") -> "Run":
        """Also with those results of an earlier run that hold for this spec. The last stage stays the last."""
        kept = earlier._valid_for(self.spec)
        kept = {stage: record for stage, record in kept.items() if stage not in {*self.records, *earlier.outdated}}
        *before, last = self.records.items()
        return replace(self, records=dict([*before, *kept.items(), last])) if kept else self

    def _valid_for(self, spec: Spec) -> dict[str, Record]:
        inputs = {stage: _INPUTS.get(stage, Spec.model_dump) for stage in self.records}
        return {stage: self.records[stage] for stage, of in inputs.items() if of(spec) == of(self.spec)}

    def revised(self, draft: Draft) -> "Run":
        """With another spec, and only the results that still hold for it."""
        draft = draft.completed()
        spec = draft.validated()
        replaced = [each for each in CURVE_FILES if draft.folders.get(each) or each.of(spec) != each.of(self.spec)]
        notices = (
            *(each for each in self.import_notices if not any(file.gave(each) for file in replaced)),
            *draft.curve_notices,
        )
        return replace(self, given=draft.given, spec=spec, records=self._valid_for(spec), import_notices=notices)

    def changed(self, settings: Mapping[str, Any]) -> "Run":
        """With dotted keys set, such as {"transport.tau_ps": 50}, and only the results that still hold."""
        return self.revised(self.draft.changed(settings, self.origin))

    def as_layers(self) -> Table:
        """The spec as given, with a design request replaced by its layers. No study then varies its keys."""
        if not self.spec.design:
            return self.given
        rest = {name: value for name, value in self.given.items() if name != "design"}
        for study in rest.keys() & {"scan", "optimize"}:
            varied = rest[study].get("vary", {}).items()
            rest[study] = rest[study] | {
                "vary": {key: each for key, each in varied if not key.lower().startswith("design")}
            }
        if self.spec.section:
            filled = [each | {"layer": each.get("layer") or self.design.layer_tables()} for each in rest["section"]]
            return {"name": self.spec.name} | rest | {"section": filled}
        return {"name": self.spec.name, "layer": self.design.layer_tables()} | rest
