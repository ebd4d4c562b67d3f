"""What `report` prints beside its page."""

import sys
from collections.abc import Sequence

from qwip_cli.cli.terminal import prose, table, warn
from qwip_cli.page.tables import figure_rows, notices
from qwip_cli.records.views import device_names
from qwip_cli.stages.conditions import conditions_table, unlike_text
from qwip_cli.stages.overview import Overview


def print_overviews(overviews: Sequence[Overview]) -> None:
    runs = [each.run for each in overviews]
    rows = [[row.label, *(cell.value if cell else "-" for cell in row.cells)] for row in figure_rows(overviews)]
    rows += [[name, *cells] for name, cells in conditions_table(runs).items() if name in ("Temperature", "Bias")]
    table(["", *device_names(runs)], rows)
    if text := unlike_text(runs):
        prose(text)
    sys.stdout.flush()
    warn(notices(overviews)["warnings"])
