"""What every stage command does around its stage: load, guard the output, compute, write and print."""

import datetime
import json
import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qwip_cli.cli import reports
from qwip_cli.cli.flags import with_flags
from qwip_cli.cli.terminal import progress_bar, say, warn
from qwip_cli.errors import InputError
from qwip_cli.formats.tables import couplings, filters
from qwip_cli.formats.tables.columns import choices_of_option
from qwip_cli.progress import Progress
from qwip_cli.records.run import Run
from qwip_cli.records.views import SIDE_BY_SIDE, as_json, warnings_once
from qwip_cli.spec.overlay import parse_setting
from qwip_cli.stages.bands import ready_to_store
from qwip_cli.store.hdf5 import is_result, write_results
from qwip_cli.store.output import Output, safe_name
from qwip_cli.store.source import load, load_all, with_varied
from qwip_cli.store.specs import is_unedited

if TYPE_CHECKING:
    from qwip_cli.studies.journal import Journal

Stage = Callable[[Run, Progress], Run]
Study = Callable[[Run, int, str | None, Path, Progress], tuple[Run, "Journal"]]
_CURVE_ROLES = (*filters.ROLES, *couplings.ROLES)


def _joined(choices: dict[str, str]) -> str:
    return ",".join(f"{role}={column}" for role, column in choices.items())


def varied(text: str) -> tuple[str, Any]:
    """KEY=A,B,C, KEY=START:STOP:COUNT[:log], or KEY= and a TOML list or range."""
    key, value = parse_setting(text, "--vary")
    # TOML would read a range such as 13:18:40 as a time of day.
    value = text.partition("=")[2].strip() if isinstance(value, datetime.time) else value
    if not isinstance(value, str):
        return key, [] if value is None else value
    parts = [parse_setting(f"{key}={part}", "--vary")[1] for part in value.split(":" if ":" in value else ",")]
    if ":" not in value:
        return key, parts
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"--vary {text}: write a range as START:STOP:COUNT, or START:STOP:COUNT:log.")
    return key, {"start": parts[0], "stop": parts[1], "count": parts[2], "log": len(parts) > 3}


def default_folder(runs: Sequence[Run]) -> Path:
    return Path("results", safe_name(runs[0].spec.name) if len(runs) == 1 else "comparison")


def print_result(runs: Sequence[Run], json_wanted: bool, extra: dict[str, Any] | None = None) -> None:
    if json_wanted:
        print(json.dumps(as_json(runs, with_flags) | (extra or {}), allow_nan=False))
    else:
        reports.report(runs)
    sys.stdout.flush()
    warn(warnings_once(runs))


@dataclass
class Job:
    """One stage command. `other_inputs` are the files that it reads besides its devices and run spec."""

    stage: str
    inputs: Sequence[Path]
    output_path: Path | None
    run_spec: Path | None
    settings: Sequence[str] | None
    columns: str | None
    json_wanted: bool
    force: bool
    other_inputs: Sequence[Path | None] = ()
    reads_data: bool = False
    reads_spectrum: bool = False
    runs: list[Run] = field(init=False)

    def __post_init__(self) -> None:
        if self.stage in SIDE_BY_SIDE:
            self.runs = [run for path in self.inputs for run in load_all(path, self.run_spec, self._overrides)]
        else:
            self.runs = [load(self.inputs[0], self.run_spec, self._overrides)]
        self.output.check(is_result)
        self.output.require_format("HDF5")

    @property
    def _overrides(self) -> dict[str, Any]:
        """A curve file's part of --columns becomes its key in the spec."""
        columns = {} if self.reads_spectrum else self._choices
        key = "spectrum.coupling_columns" if columns.keys() & couplings.ROLES else "background.filter_columns"
        settings = dict(parse_setting(text, "--set") for text in self.settings or ())
        of_curve = _joined(
            {role: each for role, each in columns.items() if role in _CURVE_ROLES or not self.reads_data}
        )
        return settings | ({key: of_curve} if of_curve else {})

    @property
    def _choices(self) -> dict[str, str]:
        return choices_of_option(self.columns)

    @property
    def data_columns(self) -> str:
        """The part of --columns that is for the command's own tables."""
        own = {role: each for role, each in self._choices.items() if self.reads_spectrum or role not in _CURVE_ROLES}
        return _joined(own) if self.reads_data else ""

    def guarded(self, path: Path) -> Output:
        return Output(path, list(filter(None, [*self.inputs, self.run_spec, *self.other_inputs])), self.force)

    @property
    def output(self) -> Output:
        return self.guarded(self.output_path or default_folder(self.runs) / f"{self.stage}.h5")

    def spec_output(self, path: Path) -> Output:
        """A second output, for a spec; checked now, before the work."""
        output = self.guarded(path)
        output.check(is_unedited)
        if path.resolve() == self.output.path.resolve():
            raise output.failure("it is also the HDF5 output")
        output.require_format("TOML")
        return output

    def take_tau(self, path: Path | None) -> None:
        """Use the τ of a fit-tau file. --set lies over it, as over everything else."""
        if path:
            from qwip_cli.studies.fitting.fit_tau import with_fitted_tau

            fitted = load(path)
            tau = {key: value for key, value in self._overrides.items() if key.strip().lower().startswith("transport")}
            self.runs = [load(with_fitted_tau(run, fitted), settings=tau) for run in self.runs]

    def vary(self, table: str, texts: Sequence[str] | None) -> None:
        """Add the keys of --vary options to the study's own."""
        self.runs = [with_varied(self.runs[0], table, dict(map(varied, texts or ())), "--vary")]

    def compute(self, stage: Stage) -> Run:
        """Run the stage on each device, and return the first."""
        with progress_bar(self.stage) as progress:
            results = [stage(run, progress) for run in self.runs]
        # A file holds just the stages that lead to its last one.
        self.runs = [run.holding(run.records[run.stage]) for run in results]
        return self.runs[0]

    def write(self) -> None:
        self.runs = list(map(ready_to_store, self.runs))
        write_results(self.output, self.runs, shlex.join(["qwip", *sys.argv[1:]]))

    def show(self) -> None:
        print_result(self.runs, self.json_wanted)
        say(f"wrote {self.output.path}")

    def finish(self) -> None:
        self.write()
        self.show()

    def resume(
        self, study: Study, jobs: int, scheduler: str | None, beside: Callable[[Run], None] | None = None
    ) -> None:
        """Run a study whose finished points outlast a break. `beside` writes what goes with the result."""
        from qwip_cli.studies.journal import journal_path

        before = self.output.stamp()
        with progress_bar(self.stage) as progress:
            result, journal = study(self.runs[0], jobs, scheduler, journal_path(self.output.path), progress)
        self.runs = [result]
        if kept := self.output.keep_if_changed(before):
            say(f"Another run wrote {self.output.path} meanwhile; its result is kept as {kept}")
        self.write()
        if beside:
            beside(result)
        journal.discard()
        self.show()

    def run(self, stage: Stage) -> None:
        self.compute(stage)
        self.finish()
