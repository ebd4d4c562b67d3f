"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Input = Annotated[Path, Argument(metavar="INPUT", help="A TOML spec, a layer table, or an earlier stage's file.")]
Inputs = Annotated[list[Path], Argument(metavar="INPUT...", help="Specs, or earlier stages' files, one a device.")]
Result = Annotated[Path, Argument(metavar="FILE.h5", help="The output of a stage.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE.h5", help="Default: results/NAME/STAGE.h5.")]
RunSpec = Annotated[Path | None, Option("--run", metavar="RUN.toml", help="A spec to lay over the input.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A key to lay over that; repeatable. No value removes the key."),
]
Columns = Annotated[
    str | None,
    Option("--columns", metavar="ROLE=COLUMN,...", help="A measured table's columns, by header or number from one."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Force = Annotated[bool, Option("--force", help="Replace an input, or a file that qwip did not write.")]
TauFrom = Annotated[Path | None, Option("--tau-from", metavar="TAU.h5", help="Take τ from a fit-tau file.")]
Temperature = Annotated[float | None, Option("--temperature-k", help="The detector's temperature.")]
Data = Annotated[
    list[Path] | None,
    Option(metavar="TABLE", help="Dark current, responsivity or noise against bias or temperature; repeatable."),
]
Area = Annotated[float | None, Option(help="The mesa's area, for a table in amperes.")]
Jobs = Annotated[int, Option("--jobs", "-j", help="Local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def with_area(settings: list[str] | None, area_um2: float | None) -> list[str] | None:
    """--area-um2 is short for one more --set."""
    return settings if area_um2 is None else [*(settings or ()), f"transport.area_um2={area_um2}"]
