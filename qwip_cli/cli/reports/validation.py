"""Tables of computed against published values."""

import math
from collections.abc import Sequence

import numpy as np

from qwip_cli.cli.reports.cells import number
from qwip_cli.cli.terminal import prose, table
from qwip_cli.records.run import Run

_LABELS = {
    "capture_time_ps": "capture, ps",
    "responsivity_A_per_W": "R, A/W",
    "detectivity_jones": "D*, Jones",
    "tblip_K": "T_blip, K",
    "bandwidth_Hz": "bandwidth, Hz",
}


def _detector_rows(run: Run) -> list[list[str]]:
    found = run.validate
    if found.figure is None:
        return []
    columns = (found.figure_basis, found.published_figure, found.with_given_times, found.with_computed_times)
    kelvin, rows = f"{run.settings.structure.temperature:.4g}", []
    for name, basis, published, *own in zip(found.figure.tolist(), *map(np.asarray, columns), strict=True):
        cells = [cell for value in own for cell in (number(value, ".3g"), number(value / published, ".2f"))]
        rows.append([run.spec.name, kelvin, _LABELS.get(name, name), number(published), basis, *cells])
    return rows


def _measured_figures(run: Run) -> list[list[str]]:
    found = run.validate
    figures = [
        ("R, A/W", found.responsivity_A_per_W, found.published_responsivity_A_per_W),
        ("D*, Jones", found.detectivity_jones, found.published_detectivity_jones),
    ]
    if found.figure is not None:
        figures = []
    if found.measured_field_V_per_cm is not None:
        currents = (found.current_A_per_cm2, found.held_current_A_per_cm2, found.published_current_A_per_cm2)
        for field, own, held, measured in np.transpose([found.measured_field_V_per_cm, *map(np.asarray, currents)]):
            figures.append((f"A/cm² at {field / 1e3:g} kV/cm{', on a plateau' if held > own else ''}", held, measured))
    kelvin = f"{run.settings.structure.temperature:.4g}"
    return [
        [run.spec.name, kelvin, what, number(computed), number(measured), number(computed / measured, ".2f")]
        for what, computed, measured in figures
        if computed is not None and measured
    ]


def validate(runs: Sequence[Run]) -> None:
    if errors := [
        abs(run.validate.peak_error_percent) for run in runs if math.isfinite(run.validate.peak_error_percent)
    ]:
        rms = np.sqrt(np.mean(np.square(errors)))
        prose(f"Peak error: rms {rms:.1f} %, median {np.median(errors):.1f} %, largest {max(errors):.1f} %.")
    table(
        ["device", "peak", "published", "error %", "T_blip K", "published"],
        [
            [run.spec.name, f"{each.peak:.4g} {each.peak_unit}", number(each.published_peak),
             number(each.peak_error_percent, "+.1f"), number(each.tblip_K, ".1f"), number(each.published_tblip_K)]
            for run in runs
            for each in [run.validate]
            if math.isfinite(each.peak)
        ],
    )  # fmt: skip
    if rows := [row for run in runs for row in _measured_figures(run)]:
        table(["device", "K", "what", "computed", "published", "ratio"], rows)
    if rows := [row for run in runs for row in _detector_rows(run)]:
        table(["detector", "K", "what", "published", "", "given τ", "ratio", "computed", "ratio"], rows, keys=3)
    for run in runs:
        if run.spec.published.source:
            prose(f"  {run.spec.name}: {run.spec.published.source}")
