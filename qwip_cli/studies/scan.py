"""A scan: every combination of some spec keys' values."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, NoAnswerError, Notice
from qwip_cli.models.table import require_offer, traits_of
from qwip_cli.progress import Progress
from qwip_cli.records.run import Run
from qwip_cli.records.studies import ScanResult
from qwip_cli.records.variables import Variable
from qwip_cli.spec.curve_files import CURVE_FILES
from qwip_cli.spec.places import locate
from qwip_cli.stages.design import design
from qwip_cli.store.source import PathLike, Source, load
from qwip_cli.studies.evaluate import evaluate
from qwip_cli.studies.journal import Journal
from qwip_cli.studies.keys import axis, axis_name, check_keys
from qwip_cli.studies.measures import OUTPUTS, Outcome, require_camera
from qwip_cli.studies.workers.pool import open_workers

_LONGEST_REASON = 200


def _usual_outputs(run: Run) -> tuple[str, ...]:
    if "detectivity" not in traits_of(run).offers:
        return ("tblip",)
    usual = ("tblip", "spectrum", "detectivity")
    return (*usual, "netd") if run.spec.camera else usual


def _outputs(run: Run) -> tuple[str, ...]:
    several_models = "transport.model" in map(str.lower, run.spec.scan.vary)
    outputs = run.spec.scan.outputs or (("tblip",) if several_models else _usual_outputs(run))
    if "detectivity" in outputs and not several_models:
        require_offer(run, "detectivity", "scan.outputs: detectivity")
    if (
        "bandwidth" in outputs
        and not several_models
        and not any("contacts" in key.lower() for key in run.spec.scan.vary)
    ):
        require_offer(run, "bandwidth", "scan.outputs: bandwidth")
    if "netd" in outputs:
        require_camera(run, "scan.outputs")
    return tuple(dict.fromkeys(outputs))


class _Collector:
    """The outcomes so far, in arrays whose size is known from the start."""

    def __init__(self, count: int, units: dict[str, str]) -> None:
        self.done = np.zeros(count, bool)
        self.values = {name: np.full(count, np.nan) for name in units}
        self.texts = {name: np.full(count, "", object) for name in ("failure", "warning_codes")}
        self.codes: Counter[str] = Counter()

    def add(self, index: int, outcome: Outcome) -> None:
        self.done[index] = True
        for name, value in outcome.values.items():
            self.values[name][index] = value
        self.texts["failure"][index] = outcome.failure[:_LONGEST_REASON]
        self.texts["warning_codes"][index] = " ".join(outcome.codes)
        self.codes.update(outcome.codes)

    def notices(self) -> tuple[Notice, ...]:
        count = self.done.size
        failures = [text for text in self.texts["failure"] if text]
        notices = [Notice.about(f"At {n} of {count} points", code) for code, n in sorted(self.codes.items())]
        if failures:
            notices.append(
                Notice("failed-points", f"{len(failures)} of {count} points failed. The first: {failures[0]}")
            )
        return tuple(notices)


_Axis = list[dict[str, Any]]


def _curve_path(run: Run, name: str) -> str:
    """Beside the spec; a name typed on the command line may also be in the working folder."""
    beside = Path(run.origin).parent / name
    return name if Path(name).exists() and not beside.exists() else str(beside)


def _axes(run: Run) -> tuple[list[_Axis], list[Notice]]:
    """The keys that each value of each axis sets. Files of curves are read here, once, and travel as curves."""
    axes, notices = [], []
    for key, values in run.spec.scan.vary.items():
        file = next((each for each in CURVE_FILES if locate(run.given, key) == [each.place]), None)
        if file is None:
            axes.append([{key: value} for value in values])
            continue
        read = [replace(run, import_notices=()).changed({key: _curve_path(run, str(name))}) for name in values]
        axes.append([{f"{file.table}.{file.curve}": each.given[file.table][file.curve]} for each in read])
        notices += [notice for each in read for notice in each.import_notices]
    return axes, notices


def journalled_scan(
    source: Source, jobs: int, scheduler: str | None, resume_file: PathLike | None, progress: Progress
) -> tuple[Run, Journal]:
    """The scan, and its journal, to discard once the result is stored."""
    run = load(source)
    vary, outputs = run.spec.scan.vary, _outputs(run)
    check_keys(run, vary, "scan.vary")
    shape = tuple(len(values) for values in vary.values())
    count = math.prod(shape)
    if count > limits.STUDY_POINTS or len(shape) > limits.NESTING:
        raise InputError(
            f"{run.origin}: scan.vary: {count:,} points on {len(shape)} axes would need about "
            f"{limits.size_text(200 * count)}; the limit is {limits.STUDY_POINTS:,} on {limits.NESTING}. Give fewer."
        )

    changes, filter_notices = _axes(run)

    def point(index: int) -> dict[str, Any]:
        places = np.unravel_index(index, shape)
        return {key: value for each, i in zip(changes, places, strict=True) for key, value in each[int(i)].items()}

    run = design(run)
    units = {name: unit for output in outputs for name, unit in OUTPUTS[output][1].items()}
    measures = tuple(OUTPUTS[output][0] for output in outputs)
    journal, found = Journal.of(resume_file, "scan", run.given, changes), _Collector(count, units)
    for index, outcome in journal.finished():
        found.add(index, outcome)
    done = int(found.done.sum())
    with open_workers(jobs, scheduler) as workers:
        for batch in evaluate(workers, run, point, np.flatnonzero(~found.done), measures):
            journal.add(batch)
            for index, outcome in batch:
                found.add(index, outcome)
            progress(done := done + len(batch), count)

    if all(found.texts["failure"]) and all(np.isnan(values).all() for values in found.values.values()):
        raise NoAnswerError(f"{run.origin}: every point failed. The first: {found.texts['failure'][0]}")
    dims = tuple(map(axis_name, vary))
    data = {axis_name(key): axis(key, values) for key, values in vary.items()}
    data |= {name: Variable(values.reshape(shape), dims, units[name]) for name, values in found.values.items()}
    data |= {name: Variable(texts.astype(str).reshape(shape), dims, "text") for name, texts in found.texts.items()}
    return run.holding(ScanResult(data=data, warnings=(*filter_notices, *found.notices()))), journal
