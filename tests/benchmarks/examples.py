"""`make examples`: the shipped specs, on their own grids, give only the warnings that their comments explain.

Those of `init` give none but footnotes, and nor do their growth sheets.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import qwip_cli
from qwip_cli.errors import is_footnote
from qwip_cli.formats.growth_sheet import growth_sheet
from qwip_cli.stages.overview import overview
from qwip_cli.store.output import Output
from qwip_cli.store.tables import write_csv

ROOT = Path(__file__).parents[2]


def sheet_warnings(run):
    with tempfile.TemporaryDirectory() as folder:
        sheet, path = growth_sheet(run), Path(folder, "sheet.csv")
        write_csv(Output(path), sheet.rows)
        return [*sheet.warnings, *qwip_cli.design(path).warnings]


def faults(path, is_starter):
    found = overview(qwip_cli.load(path))
    notices = [*found.run.spectrum.warnings * found.run.spec.doped, *found.warnings, *found.of_curves]
    if is_starter and not found.run.settings.structure.ideal:
        notices += sheet_warnings(found.run)
    comments = "".join(line.partition("#")[2] for line in path.read_text(encoding="utf-8").splitlines())
    for notice in dict.fromkeys(notices):
        if f"`{notice.code}`" not in comments or (is_starter and not is_footnote(notice.code)):
            yield f"{path.relative_to(ROOT)}: [{notice.code}] {notice.message}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", qwip_cli.QwipWarning)
    starters, others = (sorted(ROOT.glob(f"{folder}/examples/*.toml")) for folder in ("qwip_cli", "configs"))
    found = [fault for path in starters + others for fault in faults(path, path in starters)]
    print("\n".join(found) or f"{len(starters + others)} specs give no warning that they do not explain.")
    sys.exit(bool(found))
