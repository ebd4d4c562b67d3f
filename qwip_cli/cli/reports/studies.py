"""Tables of scans, fits, optimisations and tolerances."""

import math

import numpy as np

from qwip_cli.cli.reports.cells import number, thinned
from qwip_cli.cli.terminal import prose, table
from qwip_cli.errors import percent
from qwip_cli.physics.constants import Array
from qwip_cli.records.display import PhotonUnit, photon_text, variance_shares
from qwip_cli.records.run import Run


def _led_by_wavelength(columns: dict[str, Array]) -> dict[str, Array]:
    """In the mid-infrared, a scan's peak and cutoff are shown in µm."""
    unit = PhotonUnit.near_median(columns.get("peak_THz", np.zeros(0)))
    if not unit.is_wavelength:
        return columns
    in_um = {"peak_THz": "peak_um", "cutoff_THz": "cutoff_um"}
    return {in_um.get(name, name): unit.of(values) if name in in_um else values for name, values in columns.items()}


def scan(run: Run) -> None:
    found = run.scan
    columns = _led_by_wavelength({name: found[name] for name in found.outputs})
    shape, rows = found["failure"].shape, []
    for index in thinned(math.prod(shape)):
        at = np.unravel_index(index, shape)
        labels = [found[axis][i] for axis, i in zip(found.axes, at, strict=True)]
        cells = [label if isinstance(label, str) else number(label) for label in labels]
        rows.append(
            [
                *cells,
                *(number(values[at]) for values in columns.values()),
                found["failure"][at][:60] or found["warning_codes"][at],
            ]
        )
    table([*found.axes, *columns, "failure or warnings"], rows, keys=len(found.axes))
    prose(f"{len(rows)} of {math.prod(shape)} points shown.")


def optimize(run: Run) -> None:
    found = run.optimize
    prose(
        f"{found.objective} {found.gain_percent:+.1f} % after {found.evaluations} candidates, checked on doubled "
        f"grids. Responsivity is at the target, {photon_text(found.target_THz, '.4g')}."
    )
    table(
        ["", "before", "after"],
        zip(found.quantity_name, map(number, found.before), map(number, found.after), strict=True),
    )


def fit(run: Run) -> None:
    found = run.fit
    columns = {"start": found.start, "fitted": found.value, "error": found.error, "low": found.low, "high": found.high}
    others = range(found.key.size if found.key.size > 1 else 0)
    table(
        ["key", *columns, *(f"corr. {n + 1}" for n in others)],
        [
            [
                key,
                *(number(each[n], ".2g" if name == "error" else ".5g") for name, each in columns.items()),
                *(f"{found.correlation[n, other]:+.2f}" for other in others),
            ]
            for n, key in enumerate(found.key)
        ],
    )
    if found.energy_meV is not None:
        scaled = ", with a fitted scale and baseline" if found.spectrum_unit == "arbitrary" else ""
        left = percent(found.spectrum_rms or 0.0)
        prose(
            f"The {found.spectrum_kind}: {found.energy_meV.size} readings{scaled}; rms residual {left} of its height."
        )
    if found.residual is not None:
        prose(f"Dark current: {found.residual.size} readings; rms ln ratio {found.rms_residual:.3g}.")
    if found.figure_residual is not None:
        rms = np.sqrt(np.mean(found.figure_residual**2))
        prose(f"Responsivity or noise: {found.figure_residual.size} readings; rms ln ratio {rms:.3g}.")
    prose("The errors are one standard deviation, from the scatter. They leave out the model's own error.")


def tolerance(run: Run) -> None:
    found = run.tolerance
    least = run.spec.tolerance.min_tblip_K
    prose(
        f"Yield: {found.yield_percent:.0f} ± {found.yield_error_percent:.0f} % of {found.peak_THz.size} wafers peak "
        f"within ±{found.window_percent:g} % of nominal{f', with T_blip ≥ {least:g} K' if least else ''}."
    )
    spread = (found.nominal, found.mean, found.deviation, found.percentile_5, found.percentile_95)
    rows = [
        [name, *(number(each[i]) for each in spread), found.matters_most[i]] for i, name in enumerate(found.measure)
    ]
    if (unit := PhotonUnit.near(found.nominal[0])).is_wavelength and np.isfinite(found.peak_THz).sum() > 1:
        peaks = unit.of(found.peak_THz[np.isfinite(found.peak_THz)])
        in_um = (unit.of(found.nominal[0]), peaks.mean(), peaks.std(ddof=1), *np.percentile(peaks, (5, 95)))
        rows[0][:-1] = ["peak_um", *map(number, in_um)]
    table(["", "nominal", "mean", "σ", "5 %", "95 %", "matters most"], rows)
    print()
    shares = variance_shares(found)
    table(
        ["share of variance", *shares],
        [[name, *(number(each[i], ".0%") for each in shares.values())] for i, name in enumerate(found.error)],
    )
