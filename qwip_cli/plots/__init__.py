"""Figures of results, fit for a paper."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from qwip_cli.errors import InputError, Notice
from qwip_cli.models.table import traits_of
from qwip_cli.plots import analysis, comparison, currents, device, fits, speed, studies, validation
from qwip_cli.plots.datasheet import datasheet
from qwip_cli.plots.style import STYLE
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import bands
from qwip_cli.stages.overview import with_curves
from qwip_cli.store.output import Output

_MARK = "qwip plot"
NO_GLYPH = "Glyph .* missing from"
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": _MARK},
    "svg": {"Creator": _MARK, "Date": None},
    "pdf": {"Creator": _MARK, "CreationDate": None},
}
_OF_ONE: dict[str, Callable[[Run], Figure]] = {
    "bands": device.bands,
    "coupler": device.coupler,
    "datasheet": datasheet,
    "states": device.states,
    "spectrum": device.spectrum,
    "fit-tau": fits.fit_tau,
    "fit": fits.fit,
    "explain": analysis.explain,
    "response": analysis.response,
    "bandwidth": speed.bandwidth,
    "converge": analysis.converge,
    "scan": studies.scan,
    "optimize": studies.optimize,
    "tolerance": studies.tolerance,
}
_OF_SEVERAL: dict[str, Callable[[Sequence[Run]], Figure]] = {
    "design": device.profiles,
    "profile": device.profiles,
    "sweep": currents.against_temperature,
    "tblip": currents.tblip,
    "inband": analysis.inband,
    "validate": validation.validate,
}
# The panels of a comparison that can be drawn alone, with their captions.
_OVERLAYS = {"spectrum": "Spectra", "dark": "Dark currents", "detectivity": "D*", "r0a": "R0A", "netd": "NETD"}


def _side_by_side(runs: Sequence[Run], name: str) -> Figure:
    """What the runs lack is computed."""
    runs = list(map(with_curves, runs))
    if name == "comparison":
        return comparison.comparison(runs)
    if _OVERLAYS[name] not in comparison.comparison_panels(runs):
        raise InputError(f"{runs[0].origin}: `figure=`: no device has a curve of {name}. Choose another figure.")
    return comparison.single_panel(runs, _OVERLAYS[name])


def _figure(runs: Sequence[Run], name: str, temperature: float | None) -> Figure:
    run = runs[0]
    stages = [stage for stage in run.records if all(stage in each.records for each in runs)]
    choices = [stage for stage in stages if len(runs) == 1 or stage in _OF_SEVERAL] + ["profile"]
    if len(runs) == 1:
        choices += [each for each in ("bands", "datasheet") if each not in stages]
        choices += run.scan.outputs if "scan" in stages else ()
    else:
        choices += ["comparison", *_OVERLAYS]
    if "sweep" in stages:
        choices.append("currents")
    if name not in choices:
        raise InputError(f"{run.origin}: `figure=`: {name!r} is not in this file. Use one of: {', '.join(choices)}.")
    if name == "currents":
        return currents.against_levels(runs, temperature)
    if temperature is not None:
        raise InputError('`temperature_K=` applies only to `figure="currents"`. Remove it.')
    if name in _OF_SEVERAL:
        return _OF_SEVERAL[name](runs)
    if len(runs) > 1:
        return _side_by_side(runs, name)
    return _OF_ONE[name](run) if name in _OF_ONE else studies.scan(run, name)


def _usual_figure(runs: Sequence[Run]) -> str:
    """That of the last stage; but real detectors have a datasheet, and several of them a comparison."""
    stage, *others = {run.stage if run.records else "" for run in runs}
    are_real = any("detectivity" in traits_of(run).offers for run in runs)
    if len(runs) == 1 and not stage:
        return "datasheet" if are_real else "profile"
    if len(runs) == 1:
        return "datasheet" if stage == "tblip" and runs[0].tblip.working_K else stage
    if others or stage not in _OF_SEVERAL or (are_real and stage in ("sweep", "tblip")):
        return "comparison"
    return stage


def _is_ours(path: Path) -> bool:
    return path.stat().st_size < 2**26 and _MARK.encode() in path.read_bytes()


def draw(runs: Sequence[Run], name: str | None, temperature: float | None) -> Figure:
    """The figure called `name`: a stage, or one of the extra views. By default, that of the last stage."""
    name = name or _usual_figure(runs)
    if name in ("design", "profile", "bands"):
        # Not every run holds wavefunctions.
        runs = [run if "bands" in run.records else bands(run) for run in runs]
    with matplotlib.rc_context(STYLE):
        return _figure(runs, name, temperature)


def write_figure(figure: Callable[[], Figure], output: Output) -> list[Notice]:
    kind = output.path.suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError(f"{output.path}: unknown picture format. End the name in .png, .svg or .pdf.")
    output.check(_is_ours)
    image = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", NO_GLYPH)
        figure().savefig(image, format=kind, metadata=_METADATA[kind])
    output.write(image.getvalue(), _is_ours)
    others = [each for each in caught if not re.match(NO_GLYPH, str(each.message))]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    text = (
        "The font lacks some letters of a name, and draws boxes for them. Set `name` to one in Latin or Greek letters."
    )
    return [Notice("missing-glyph", text)] if len(others) < len(caught) else []
