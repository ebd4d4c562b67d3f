"""The short table that each stage prints."""

from collections.abc import Callable, Sequence

from qwip_cli.cli.reports import analysis, currents, device, studies, validation
from qwip_cli.cli.terminal import prose
from qwip_cli.models.table import traits_of
from qwip_cli.records.run import Run

_OF_ONE: dict[str, Callable[[Run], None]] = {
    "design": device.design,
    "bands": device.bands,
    "states": device.states,
    "spectrum": device.spectrum,
    "sweep": currents.sweep,
    "fit-tau": currents.fit_tau,
    "explain": analysis.explain,
    "response": analysis.response,
    "bandwidth": analysis.bandwidth,
    "converge": analysis.converge,
    "fit": studies.fit,
    "scan": studies.scan,
    "optimize": studies.optimize,
    "tolerance": studies.tolerance,
}
_OF_SEVERAL: dict[str, Callable[[Sequence[Run]], None]] = {
    "tblip": currents.tblip,
    "inband": analysis.inband,
    "validate": validation.validate,
}


def report(runs: Sequence[Run]) -> None:
    """Print the last stage of the runs."""
    stage = runs[0].stage
    if stage in _OF_SEVERAL:
        _OF_SEVERAL[stage](runs)
    else:
        prose(f"{runs[0].spec.name}: {stage}")
        _OF_ONE[stage](runs[0])
    for run in runs:
        device.coupler(run)
    if stage in ("design", "validate"):
        for offset in dict.fromkeys(filter(None, (run.design.band_offset for run in runs))):
            prose(f"AlGaAs band offset: {offset}.")
    if stage not in ("design", "bands", "states", "spectrum"):
        for caveat in dict.fromkeys(filter(None, (traits_of(run).caveat for run in runs))):
            prose(caveat)
