"""Reading, writing, drawing and comparing results."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Importing the stage lets a loaded run solve its bands when they are asked for.
import qwip_cli.stages.bands  # noqa: F401
from qwip_cli.api.results import few_threads
from qwip_cli.errors import InputError
from qwip_cli.progress import Progress, silent
from qwip_cli.records.run import Run
from qwip_cli.records.views import SIDE_BY_SIDE
from qwip_cli.stages.bands import ready_to_store, with_bands_on_request
from qwip_cli.store import source as sources
from qwip_cli.store.compare import differences, write_baseline
from qwip_cli.store.hdf5 import read_results, write_results
from qwip_cli.store.output import Output, writer_of
from qwip_cli.store.source import PathLike, Source, load_all
from qwip_cli.store.tables import tables_of, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Results = Run | Sequence[Run] | PathLike


def _runs(results: Results, where: object) -> Sequence[Run]:
    """One run that has a result, or several that end in a stage which can stand side by side."""
    if isinstance(results, Run):
        runs: Sequence[Run] = [results]
    elif isinstance(results, Sequence) and not isinstance(results, str):
        runs = results
    else:
        runs = read_results(Path(results)).runs if isinstance(results, str | os.PathLike) else []
    stages = {run.stage if isinstance(run, Run) and run.records else "" for run in runs}
    if len(stages) != 1 or "" in stages or (len(runs) > 1 and not stages <= set(SIDE_BY_SIDE)):
        raise InputError(f"{where} takes one run that has a result, or several that end in tblip.")
    return runs


def _devices(sources: Source | Sequence[Source]) -> list[Run]:
    """Every device of each source."""
    listed = sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
    if not listed:
        raise InputError("there is no device. Give at least one.")
    return [run for source in listed for run in load_all(source)]


def load(source: Source, run_spec: PathLike | None = None, settings: Mapping[str, Any] | None = None) -> Run:
    """Read a device, with any results that it has, and change it.

    Args:
        source: A Spec, a dict of its tables, a Run, or the path of a spec, a layer table or a result.
        run_spec: The path of a TOML file that is laid over it.
        settings: Dotted keys that are laid over both, each in its own unit. None removes a key.

    Returns:
        A Run with the results that still hold.

    Example:
        >>> qwip.load("detector.toml", settings={"layer.well.thickness_nm": 16}).spec.layer[1].thickness_nm
        16.0
    """
    return with_bands_on_request(sources.load(source, run_spec, settings))


def save(runs: Run | Sequence[Run], path: PathLike, *, force: bool = False) -> None:
    """Write results as HDF5, which every stage and command reads.

    Args:
        runs: One Run, or several that end in `tblip`, `inband` or `validate`.
        path: The file.
        force: Replace a file that qwip did not write.

    Example:
        >>> qwip.save(qwip.design("ladder.toml"), "design.h5")
        >>> qwip.load("design.h5")
        <Run 'ladder': design>
    """
    whole = list(map(ready_to_store, _runs(runs, f"{path}: save")))
    write_results(Output(Path(path), force=force), whole, "qwip_cli.save")


def plot(
    results: Source | Sequence[Source], figure: str | None = None, *, temperature_K: float | None = None
) -> "Figure":
    """Draw a result, or several devices side by side. No file is written.

    Args:
        results: A Run or the path of a result or a spec; or a list of such.
        figure: A stage that every run holds; or "datasheet", "profile", "currents", or one output of a scan. Of
            several devices also "comparison", or its panel "spectrum", "dark", "detectivity", "r0a" or "netd". By
            default the last stage; for a real detector's `tblip` the datasheet, and for several the comparison.
        temperature_K: Which of the swept temperatures "currents" shows.

    Returns:
        A matplotlib Figure. A notebook shows it, and its ``savefig`` writes it.

    Example:
        >>> qwip.plot(qwip.design("ladder.toml")).axes[0].get_ylabel()
        'Energy (meV)'
    """
    from qwip_cli.plots import draw

    return draw(_devices(results), figure, temperature_K)


def report(
    sources: Source | Sequence[Source], path: PathLike, *, force: bool = False, progress: Progress = silent
) -> None:
    """Write one self-contained HTML page about a device, or about several side by side. What is missing is run.

    It has the key figures, the layers and the mask, the plots, the warnings, how far to trust it, and the spec.

    Args:
        sources: A Spec, a dict of its tables, a Run, or the path of a spec or a result; or a list of such.
        path: The .html file.
        force: As for `save`.
        progress: As for `sweep`.

    Example:
        >>> qwip.report("detector.toml", "detector.html")
        >>> "T_blip" in Path("detector.html").read_text(encoding="utf-8")
        True
    """
    from qwip_cli.page import write_report

    with few_threads():
        write_report(_devices(sources), Output(Path(path), force=force), progress)


def export(results: Results, path: PathLike, *, force: bool = False) -> None:
    """Write results as CSV tables, or as a baseline for `compare`. The columns' names hold their units.

    Args:
        results: A Run, several that end in `tblip`, or the path of a result.
        path: A .csv file for the main table, a .json file for a baseline, or a folder for every table.
        force: As for `save`.

    Example:
        >>> qwip.export(qwip.design("ladder.toml"), "layers.csv")
        >>> Path("layers.csv").read_text().split(",")[:2]
        ['layer', 'thickness_nm']
    """
    runs, path = list(map(ready_to_store, _runs(results, f"{path}: export"))), Path(path)
    inputs = [Path(results)] if isinstance(results, str | os.PathLike) else []
    if path.suffix.lower() == ".json":
        write_baseline(Output(path, inputs, force), runs)
    elif path.suffix.lower() == ".csv":
        write_csv(Output(path, inputs, force), next(iter(tables_of(runs).values())))
    elif not path.is_dir() and (writer_of(path.suffix) or path.suffix[1:].isalpha()):
        remedy = "End it in .csv for the main table or .json for a baseline, or give a folder's name with no ending."
        raise InputError(f"{path}: export cannot write {path.suffix}. {remedy} {writer_of(path.suffix) or ''}".rstrip())
    else:
        for name, rows in tables_of(runs).items():
            write_csv(Output(path / f"{name}.csv", inputs, force), rows)


def compare(first: Run | PathLike, second: Run | PathLike, *, rtol: float = 1e-3, atol: float = 0.0) -> list[str]:
    """Check that two results agree.

    Args:
        first: A Run, or the path of a result or a baseline.
        second: Another.
        rtol: The relative tolerance.
        atol: An absolute one, in each value's own unit, on top of its numerical error.

    Returns:
        A line for each field that differs; none if they agree.

    Example:
        >>> qwip.compare(qwip.design("ladder.toml"), qwip.design("ladder.toml"))
        []
    """
    if not (rtol >= 0 and atol >= 0):
        raise InputError("`rtol=` and `atol=`: give numbers that are not negative.")
    one, other = (ready_to_store(each) if isinstance(each, Run) else Path(each) for each in (first, second))
    return list(differences(one, other, rtol, atol))
