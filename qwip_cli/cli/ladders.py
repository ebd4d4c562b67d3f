"""What `make ladders` runs: python -m qwip_cli.cli.ladders SPEC FOLDER."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import typer

from qwip_cli.api.files import load, save
from qwip_cli.cli.main import run_guarded
from qwip_cli.cli.reports.cells import number
from qwip_cli.cli.terminal import line, table, warn
from qwip_cli.physics.constants import PER_CM2
from qwip_cli.plots import write_figure
from qwip_cli.plots.ladders import comparison
from qwip_cli.store.output import Output
from qwip_cli.studies.ladders import VARIANTS, Ladder, ladders, winning_from


def _devices(found: Sequence[Ladder]) -> None:
    def column(each: Ladder) -> dict[str, str]:
        structure, filtered = each.run.settings.structure, each.run.inband
        return {
            "donors, cm⁻²": f"{structure.stack.donors / PER_CM2:.2g}",
            "barrier, nm": f"{structure.layers[0].thickness_nm:.0f}",
            "field, V/cm": number(each.run.spec.transport.field_V_per_cm, ".0f"),
            "dark current, A/cm²": f"{filtered.dark_A_per_cm2:.1e}",
            "T_blip in the open, K": number(filtered.open_tblip_K, ".1f"),
            "T_blip behind the filter, K": number(filtered.filtered_tblip_K, ".1f"),
            "electrons, K": number(each.electron_temperature, ".1f"),
            "NEP, W/√Hz": f"{each.nominal[0]:.1e}",
        }

    columns = list(map(column, found))
    table(
        ["levels", *map(str, range(1, len(found) + 1))],
        ([name, *(each[name] for each in columns)] for name in columns[0]),
    )


def _span(values: Iterable[float]) -> str:
    """The range of some values, of which NaN means never."""
    found = np.array(list(values))
    known = found[np.isfinite(found)]
    if not known.size:
        return "never"
    ends = dict.fromkeys(f"{float(f'{each:.2g}'):g}" for each in (known.min(), known.max()))
    never = f", or never ({found.size - known.size})" if known.size < found.size else ""
    return " to ".join(ends) + never


def _against_temperature(found: Sequence[Ladder]) -> None:
    columns = {"T K": [f"{each:g}" for each in found[0].temperatures]}
    columns |= {f"dark {n}": [f"{value:.1e}" for value in each.dark] for n, each in enumerate(found, 1)}
    columns |= {f"NEP {n}": [f"{case[0]:.1e}" for case in each.by_temperature] for n, each in enumerate(found, 1)}
    for n, each in enumerate(found[1:], 2):
        columns[f"wins {n}"] = [_span([at]) for at in map(winning_from, each.by_temperature, found[0].by_temperature)]
    table(list(columns), zip(*columns.values(), strict=True))


def _against_doubts(found: Sequence[Ladder]) -> None:
    single, labels = (
        found[0],
        ["as designed", "no heating", *VARIANTS, f"{len(found[0].wafers)} grown wafers", "one level built alike"],
    )
    ratios, wins = {}, {}
    for n, each in enumerate(found[1:], 2):
        own = [each.nominal[None], each.unheated[None], *each.variants[:, None], each.wafers, each.nominal[None]]
        others = [
            single.nominal[None],
            single.unheated[None],
            *single.variants[:, None],
            single.wafers,
            each.rival[None],
        ]
        pairs = list(zip(own, others, strict=True))
        ratios[f"NEP {n} / NEP 1"] = [_span(ladder[:, 0] / other[:, 0]) for ladder, other in pairs]
        wins[f"wins {n}"] = [_span(map(winning_from, *pair)) for pair in pairs]
    table(["case", *ratios, *wins], zip(labels, *ratios.values(), *wins.values(), strict=True))


def compare(spec: Path, folder: Path, jobs: int = min(os.cpu_count() or 1, 4)) -> None:
    """Optimise and compare the ladders of SPEC, and write each, and the figure, to FOLDER."""
    found = ladders(load(spec), jobs)
    for count, each in enumerate(found, 1):
        save(each.run, folder / f"ladder-{count}.h5")
        warn(notice for notice in each.run.warnings if notice.invalidates)
    write_figure(lambda: comparison(found), Output(folder / "ladders.png"))
    line(f"At {found[0].run.settings.structure.temperature:g} K, where each is optimised:")
    _devices(found)
    line("")
    line("By number of levels: dark current in A/cm², NEP in W/√Hz, and the W/cm² from which a ladder beats one level:")
    _against_temperature(found)
    line("")
    _against_doubts(found)
    line("The dark currents and T_blip are those of unheated electrons.")
    line(f"The devices and the figure are in {folder}/")


if __name__ == "__main__":
    run_guarded(lambda: typer.run(compare))
