"""The report: one self-contained HTML page about a device, or about several side by side."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from qwip_cli import __version__
from qwip_cli.errors import InputError
from qwip_cli.page import pictures, tables
from qwip_cli.progress import Progress
from qwip_cli.records.key_figures import working_point_text
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names
from qwip_cli.stages.conditions import conditions_table, unlike_conditions
from qwip_cli.stages.overview import Overview, overview
from qwip_cli.store.defaults import given_for_storage
from qwip_cli.store.output import Output, first_bytes
from qwip_cli.store.specs import spec_text

_MARK = b'<meta name="generator" content="qwip report">'


def _is_ours(path: Path) -> bool:
    return _MARK in first_bytes(path, 400)


def _check(output: Output) -> None:
    if output.path.suffix.lower() not in (".html", ".htm"):
        remedy = "End its name in .html. A browser prints it to PDF."
        raise InputError(f"{output.path}: a report is a web page. {remedy}")
    output.check(_is_ours)


def _html(given: Sequence[Run], overviews: Sequence[Overview]) -> str:
    runs = [each.run for each in overviews]
    names = device_names(runs)
    devices = [
        {
            "name": name,
            "working_point": working_point_text(each.values),
            "source": each.run.spec.published.source,
            "layers": tables.layers(each.run),
            "mask": tables.mask(each.run),
            "diagrams": pictures.of_structure(each.run),
            "studies": pictures.of_other_result(own),
            "spec": spec_text(given_for_storage(each.run)),
        }
        for name, own, each in zip(names, given, overviews, strict=True)
    ]
    environment = Environment(
        loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        version=__version__,
        devices=devices,
        figures=tables.figure_rows(overviews),
        conditions=conditions_table(runs),
        unlike=unlike_conditions(runs),
        plots=pictures.of_results(runs),
        trust=tables.trust_rows(overviews),
        **tables.notices(overviews),
    )


def write_report(given: Sequence[Run], output: Output, progress: Progress) -> list[Overview]:
    """The `given` runs may hold any results, or none. The output is checked before the work."""
    _check(output)
    overviews = [overview(run, progress) for run in given]
    output.write(_html(given, overviews).encode(errors="replace"), _is_ours)
    return overviews
