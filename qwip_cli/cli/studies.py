"""The commands that evaluate many devices."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import qwip_cli
from qwip_cli.cli import options
from qwip_cli.cli.terminal import say


def scan(
    source: options.Input,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="An axis: A,B,C or START:STOP:COUNT[:log]; repeatable."),
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Vary spec keys over lists or ranges.

    A scan that was broken off goes on when the same command is run again.

    \b
    Example:
      qwip scan ladder.toml --vary design.levels=2,3 --vary transport.tau_ps=10:1000:3:log
    """
    from qwip_cli.cli.job import Job
    from qwip_cli.studies.scan import journalled_scan

    job = Job("scan", [source], output, run, settings, columns, json, force)
    job.vary("scan", vary)
    job.resume(journalled_scan, jobs, scheduler)


def optimize(
    source: options.Input,
    vary: Annotated[list[str] | None, Option(metavar="KEY=LOW,HIGH", help="A key and its bounds; repeatable.")] = None,
    toml: Annotated[
        Path | None, Option(metavar="BEST.toml", help="The best device. Default: beside the output.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Improve T_blip, D*, responsivity or NETD within limits.

    \b
    Example:
      qwip optimize detector.toml --vary layer.well.doping_cm3=1e16,8e16 --set optimize.budget=12
    """
    from qwip_cli.cli.job import Job
    from qwip_cli.store.specs import write_spec
    from qwip_cli.studies.optimize import journalled_optimize

    job = Job("optimize", [source], output, run, settings, columns, json, force)
    job.vary("optimize", vary)
    spec_output = job.spec_output(toml or job.output.path.with_name(f"{job.output.path.stem}-best.toml"))
    job.resume(journalled_optimize, jobs, scheduler, lambda best: write_spec(spec_output, best.optimize.best_spec))
    say(f"wrote {spec_output.path}")


def fit(
    source: options.Input,
    vary: Annotated[list[str] | None, Option(metavar="KEY=LOW,HIGH", help="A key and its bounds; repeatable.")] = None,
    spectrum: Annotated[Path | None, Option(metavar="TABLE", help="A photocurrent or absorption spectrum.")] = None,
    mask: Annotated[
        list[str] | None,
        Option(metavar="LOW,HIGH", help="Leave out this part of the spectrum, in its axis's unit; repeatable."),
    ] = None,
    data: options.Data = None,
    area_um2: options.Area = None,
    temperature: options.Temperature = None,
    toml: Annotated[Path | None, Option(metavar="CALIBRATED.toml", help="Also write the calibrated spec.")] = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Fit spec keys to a measured spectrum, dark current, responsivity or noise.

    \b
    Example:
      qwip fit detector.toml --data dark.csv --area-um2 160000 --vary layer.barrier.x=0.02,0.04 --toml grown.toml
    """
    from qwip_cli.cli.job import Job, varied
    from qwip_cli.store.specs import spec_text, write_spec

    settings = options.with_area(settings, area_um2)
    job = Job(
        "fit", [source], output, run, settings, columns, json, force, [spectrum, *(data or ())], True, bool(spectrum)
    )
    spec_output, bounds = toml and job.spec_output(toml), dict(map(varied, vary or ()))
    ranges: list[Any] = [re.split("[,:]", each) for each in mask or ()]
    fitted = job.compute(
        lambda each, progress: qwip_cli.fit(
            each,
            bounds,
            spectrum=spectrum,
            data=data or None,
            mask=ranges,
            temperature_K=temperature,
            columns=job.data_columns,
            progress=progress,
        )
    )
    if spec_output:
        found = fitted.fit
        values = [
            f"Fitted: {key} = {value:.6g} ± {error:.2g}"
            for key, value, error in zip(found.key, found.value, found.error, strict=True)
        ]
        write_spec(
            spec_output, spec_text(fitted.given), [*values, *(f"Warning: {each.message}" for each in found.warnings)]
        )
    job.finish()
    if spec_output:
        say(f"wrote {spec_output.path}")


def tolerance(
    source: options.Input,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Sample growth errors: spread, yield and the main cause.

    \b
    Example:
      qwip tolerance detector.toml --set tolerance.samples=10
    """
    from qwip_cli.cli.job import Job
    from qwip_cli.studies.tolerance import journalled_tolerance

    Job("tolerance", [source], output, run, settings, columns, json, force).resume(
        journalled_tolerance, jobs, scheduler
    )
