"""All that a page or a comparison says about one device. What its run lacks is computed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qwip_cli.errors import NoAnswerError, Notice, with_new_codes
from qwip_cli.models.table import model_of, traits_of
from qwip_cli.physics.constants import V_PER_CM
from qwip_cli.progress import Progress, silent
from qwip_cli.records.key_figures import held_values
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.stages.bandwidth import bandwidth
from qwip_cli.stages.spectrum import spectrum
from qwip_cli.stages.sweep import sweep
from qwip_cli.stages.tblip import tblip, working_point

_STAGES = ("spectrum", "sweep", "bandwidth", "tblip")


@dataclass(frozen=True)
class Overview:
    """`run` holds the spectrum and the sweep, and T_blip and the bandwidth where there are any.

    `values` are the single ones, for `key_figures`. `warnings` bear on those, and `of_curves` only on the sweep.
    """

    run: Run
    values: dict[str, Any]
    warnings: list[Notice]
    of_curves: list[Notice]


def _wants_bandwidth(run: Run) -> bool:
    """Whether the spec is that of a fast receiver."""
    spec = run.spec
    has_line = spec.circuit.load_ohm or spec.circuit.pad_F or spec.circuit.inductance_H
    return bool(has_line or spec.bandwidth.model_fields_set or spec.published.bandwidth_Hz)


def _with_stage(run: Run, name: str, stage: Callable[[], Run]) -> Run:
    return run if name in run.records else replace(run, records={**run.records, name: stage().records[name]})


def with_curves(given: Run, progress: Progress = silent) -> Run:
    """With a spectrum and a sweep. Results that another version stored are computed again."""
    bare = ready(given)
    held = {name: given.records[name] for name in _STAGES if name in given.records and name not in given.outdated}
    kept = {name: record for name, record in bare.records.items() if name in ("design", "bands", "coupler")}
    run = replace(bare, records=kept | held, outdated=frozenset())
    # One run serves both, so that they share its model.
    solved = replace(run, records=kept)
    run = _with_stage(run, "spectrum", lambda: spectrum(solved))
    return _with_stage(run, "sweep", lambda: sweep(solved, progress=progress))


def _failure(code: str, run: Run, error: NoAnswerError) -> Notice:
    reason = str(error).removeprefix(f"{run.origin}: ")
    return Notice(code, reason[0].upper() + reason[1:])


def _values_without_tblip(run: Run) -> dict[str, Any]:
    model = model_of(run)
    with run.naming_errors():
        return working_point(model)[0] | {"tblip_K": math.nan, "field_V_per_cm": model.force / V_PER_CM}


def overview(given: Run, progress: Progress = silent) -> Overview:
    """A device with no T_blip or no bandwidth gets a warning in its place."""
    run, failures = with_curves(given, progress), []
    try:
        run = _with_stage(run, "tblip", lambda: tblip(run))
    except NoAnswerError as error:
        failures.append(_failure("no-tblip", run, error))
    try:
        if _wants_bandwidth(run):
            run = _with_stage(run, "bandwidth", lambda: bandwidth(run, progress=progress))
    except NoAnswerError as error:
        failures.append(_failure("no-bandwidth", run, error))

    values = held_values(run.records) | ({} if "tblip" in run.records else _values_without_tblip(run))
    stages = [name for name in ("tblip", "spectrum", "bandwidth") if name in run.records]
    if "detectivity" not in traits_of(run).offers:
        # The paper's model has no line shapes. Its spectrum is another model's, of which only the absorption holds.
        for name in ("cutoff_THz", "responsivity_A_per_W", "working_K"):
            del values[name]
        values["peak_THz"] = run.spectrum.absorption_peak_THz
        stages = ["tblip" if "tblip" in run.records else "sweep"]
    warnings: list[Notice] = []
    for name in stages:
        warnings = with_new_codes(warnings, run.holding(run.records[name]).warnings)
    told = {notice.code for notice in warnings}
    # The error for a missing T_blip ends in its likely cause.
    warnings = [each for each in warnings if not any(each.message.rstrip(".") in other.message for other in failures)]
    return Overview(run, values, [*failures, *warnings], [each for each in run.sweep.warnings if each.code not in told])
