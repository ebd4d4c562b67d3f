"""The commands that read results, or write specs."""

import json as json_module
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import qwip_cli
from qwip_cli.cli import options
from qwip_cli.cli.streams import write_document
from qwip_cli.cli.terminal import line, progress_bar, say, warn
from qwip_cli.errors import InputError


def show(
    file: options.Result,
    json: options.Json = False,
    spec: Annotated[bool, Option("--spec", help="Print just the resolved spec.")] = False,
) -> None:
    """Summarise a result file and its origin.

    \b
    Example:
      qwip show results/ladder/tblip.h5
    """
    from qwip_cli.cli.job import print_result
    from qwip_cli.store.hdf5 import read_results, resolved_spec

    stored = read_results(file)
    if spec:
        if json or len(stored.runs) > 1:
            raise InputError(f"{file}: --spec prints one device as TOML. Give one device's file, and no --json.")
        write_document(resolved_spec(stored.runs[0]))
        return
    origin = stored.origin | {"stages": ", ".join(stored.runs[0].records)}
    if not json:
        for name, value in origin.items():
            line(f"{name.replace('_', ' ') + ':':18}{value}")
        print()
    print_result(stored.runs, json, origin)


def report(
    sources: options.Inputs,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PAGE.html", help="Default: results/NAME/report.html.")
    ] = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    force: options.Force = False,
) -> None:
    """Write one web page about a device, or several side by side.

    It has the key figures, the layers and the mask, the plots, the warnings, how far to trust it, and the spec.

    \b
    Example:
      qwip report detector.toml -o detector.html
    """
    from qwip_cli.cli.job import default_folder
    from qwip_cli.cli.reports.overview import print_overviews
    from qwip_cli.page import write_report
    from qwip_cli.spec.overlay import parse_setting
    from qwip_cli.store.output import Output
    from qwip_cli.store.source import load_all

    overrides = dict(parse_setting(text, "--set") for text in settings or ())
    runs = [each for source in sources for each in load_all(source, run, overrides)]
    page = Output(output or default_folder(runs) / "report.html", [*sources, *filter(None, [run])], force)
    with progress_bar("report") as progress:
        overviews = write_report(runs, page, progress)
    print_overviews(overviews)
    say(f"wrote {page.path}")


def plot(
    files: Annotated[list[Path], Argument(metavar="FILE.h5...", help="Stages' outputs, or specs.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf. Default: beside the first file.")
    ] = None,
    figure: Annotated[
        str | None,
        Option(
            help="A stage that the file holds, datasheet, profile, currents, or a scan's output. "
            "Of several devices: comparison, spectrum, dark, detectivity, r0a or netd."
        ),
    ] = None,
    temperature: options.Temperature = None,
    force: options.Force = False,
) -> None:
    """Draw a result, or several devices on shared axes.

    \b
    Example:
      qwip plot results/ladder/tblip.h5 --figure bands -o bands.pdf
    """
    from qwip_cli.plots import write_figure
    from qwip_cli.store.output import Output, safe_name
    from qwip_cli.store.source import load_all

    runs = [run for file in files for run in load_all(file)]
    stem = files[0].stem if len(files) == 1 else "comparison"
    output = output or files[0].with_name(f"{stem}{'-' + safe_name(figure) if figure else ''}.png")
    warn(write_figure(lambda: qwip_cli.plot(runs, figure, temperature_K=temperature), Output(output, files, force)))
    say(f"wrote {output}")


def export(
    file: Annotated[Path, Argument(metavar="FILE", help="A result; for a growth sheet, also a spec.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A folder for every table, a .csv for the main one, or a .json baseline."),
    ] = None,
    growth_sheet: Annotated[
        Path | None, Option(metavar="SHEET.csv", help="Write the wafer in whole monolayers, and its mask.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write tables as CSV, a baseline, or a growth sheet.

    \b
    Example:
      qwip export results/ladder/tblip.h5 -o tables
      qwip export detector.toml --growth-sheet sheet.csv
    """
    from qwip_cli.store.output import Output
    from qwip_cli.store.tables import write_csv

    if growth_sheet:
        from qwip_cli.formats.growth_sheet import growth_sheet as sheet_of
        from qwip_cli.records.display import PhotonUnit

        sheet_output = Output(growth_sheet, [file], force)
        # Whether a file already there is a growth sheet shows when it is written.
        sheet_output.check(lambda _: True)
        sheet_output.require_format("CSV")
        sheet = sheet_of(file)
        write_csv(sheet_output, sheet.rows)
        unit = PhotonUnit.near(sheet.peak_THz)
        before, after = unit.of(sheet.peak_THz), unit.of(sheet.rounded_peak_THz)
        change = after / before - 1
        if sheet.is_rounded:
            line(f"Whole monolayers move the peak from {before:.4g} to {after:.4g} {unit.symbol} ({change:+.2%}).")
        else:
            line(f"The peak is at {after:.4g} {unit.symbol}. The monolayers are not known, so nothing is rounded.")
        if sheet.net_strain is not None:
            line(f"Net strain: {sheet.net_strain:+.3%}.")
        for text in sheet.mask:
            line(text)
        warn(sheet.warnings)
        say(f"wrote {growth_sheet}")
        if output is None:
            return
    output = output or file.with_name(f"{file.stem}-tables")
    qwip_cli.export(file, output, force=force)
    say(f"wrote {output}")


def compare(
    first: Annotated[Path, Argument(metavar="A", help="A result, or a baseline from `export`.")],
    second: Annotated[Path, Argument(metavar="B", help="Another.")],
    rtol: Annotated[float, Option(help="Relative tolerance.")] = 1e-3,
    atol: Annotated[float, Option(help="Absolute tolerance, on top of each value's numerical error.")] = 0.0,
    json: options.Json = False,
) -> None:
    """Check that two results agree; exit 1 if not.

    \b
    Example:
      qwip export results/ladder/tblip.h5 -o baseline.json
      qwip compare results/ladder/tblip.h5 baseline.json
    """
    found = qwip_cli.compare(first, second, rtol=rtol, atol=atol)
    if json:
        print(json_module.dumps({"same": not found, "differences": found, "warnings": []}))
    else:
        for text in found or [f"{first} and {second} agree."]:
            line(text)
    raise Exit(1 if found else 0)


def materials(
    band_offset: Annotated[
        str, Option(help="The AlGaAs rule: two-band, qwip, qwwad, vurgaftman, or eV per unit of x.")
    ] = "two-band",
    json: options.Json = False,
) -> None:
    """List the built-in materials and their sources.

    \b
    Example:
      qwip materials --band-offset vurgaftman
    """
    from qwip_cli.cli.material_list import print_materials

    print_materials(band_offset, json)


def init(folder: Annotated[Path, Argument(help="Where to write them.")] = Path(), force: options.Force = False) -> None:
    """Write commented example specs.

    \b
    Example:
      qwip init examples
    """
    from importlib.resources import files

    from qwip_cli.store.output import Output

    examples = sorted(files("qwip_cli").joinpath("examples").iterdir(), key=lambda each: each.name)
    outputs = {Output(folder / each.name, (), force): each.read_bytes() for each in examples}
    for output, data in outputs.items():
        output.check(lambda path, data=data: path.read_bytes() == data)  # type: ignore[misc]
    for output, data in outputs.items():
        output.write(data, lambda _: True)
        line(str(output.path))
    say(f"Try: qwip report {folder / 'camera.toml'} -o camera.html")


def import_(
    file: Annotated[Path, Argument(metavar="FILE", help="A layer table, or a QWWAD, ErwinJr2 or aestimo file.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="SPEC.toml", help="Default: NAME.toml, here.")
    ] = None,
    kind: Annotated[
        str | None, Option("--format", help="table, qwwad, erwinjr2 or aestimo. Default: detected.")
    ] = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Turn a layer table or another tool's file into a spec.

    \b
    Example:
      qwip import layers.csv -o wafer.toml
    """
    from qwip_cli.formats.importers import import_file
    from qwip_cli.spec.fields import as_toml_values
    from qwip_cli.spec.load import Draft
    from qwip_cli.store.output import Output, safe_name
    from qwip_cli.store.specs import spec_text, write_spec

    table, notices = import_file(file, kind)
    draft = Draft(str(file)).overlaid(table, str(file), None)
    spec = draft.validated()
    output = output or Path(f"{safe_name(file.stem)}.toml")
    write_spec(Output(output, [file], force), spec_text(draft.given), [notice.message for notice in notices])
    if json:
        print(
            json_module.dumps(
                {
                    "layers": draft.given.get("layer") or as_toml_values(spec.layer),
                    "periods": spec.periods,
                    **({"sections": draft.given["section"]} if spec.section else {}),
                    "warnings": list(map(asdict, notices)),
                }
            )
        )
    else:
        among = f", in a wafer of {len(spec.section)} sections" if spec.section else ""
        line(f"{spec.periods} periods of {len(spec.layer)} layers{among}.")
    warn(notices)
    say(f"wrote {output}")


def schema(
    markdown: Annotated[bool, Option("--markdown", help="Print the reference page instead.")] = False,
) -> None:
    """Print the JSON Schema of specs, for editors.

    \b
    Example:
      qwip schema > qwip.schema.json
    """
    from qwip_cli.spec import reference

    write_document(reference.markdown() if markdown else json_module.dumps(reference.json_schema(), indent=1) + "\n")
