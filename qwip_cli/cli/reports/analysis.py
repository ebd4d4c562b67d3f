"""Tables of what lies behind a T_blip."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qwip_cli.cli.reports.cells import current, number, thinned
from qwip_cli.cli.terminal import pairs, prose, table
from qwip_cli.errors import percent
from qwip_cli.records.display import PhotonUnit, around_the_fall, condition, photon_text, reciprocal
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names


def explain(run: Run) -> None:
    found = run.explain
    photo, design = found.photo_A_per_cm2, found.design_THz

    def part(value: float) -> list[str]:
        return [current(value, found.photo_floor_A_per_cm2), percent(value / photo, 2)]

    lifetimes = ", ".join(f"{each:.3g}" for each in found.lifetime_ps[: run.design.levels_meV.size + 2][:8])
    pairs(
        [
            (
                f"Photocurrent at {condition(found.temperature_K)} K",
                f"{photo:.3e} A/cm² (dark {current(found.dark_A_per_cm2, found.dark_floor_A_per_cm2)})",
            ),
            (f"From photons near {photon_text(design)}", percent(found.design_band_share, 3)),
            (
                "Carried by",
                f"bound states {percent(found.bound_share, 2)}, continuum {percent(found.continuum_share, 2)}",
            ),
            ("τ", f"{found.tau_ps:.4g} ps"),
            (
                "True lifetimes",
                f"{found.edge_lifetime_ps:.4g} ps at the continuum edge; {lifetimes} ps in the first bands",
            ),
        ]
    )
    print()
    # The frequency bins are thirds of the design step; three make a row, and the last row takes the rest.
    rungs = np.minimum(np.round(found.frequency_THz / design), 9).astype(int)
    sums = np.bincount(rungs, found.by_frequency_A_per_cm2)
    unit = PhotonUnit.near(design)
    edges = [f"{unit.of((n + 0.5) * design):.3g}" for n in range(9)]
    first, last = ("above", "below") if unit.is_wavelength else ("0 to", "above")
    ranges = [f"{first} {edges[0]}", *map(" to ".join, pairwise(edges)), f"{last} {edges[-1]}"]
    table([f"photons, {unit.symbol}", "A/cm²", "share"], [[ranges[n], *part(value)] for n, value in enumerate(sums)])
    print()
    listed = zip(found.lower_band, found.upper_band, found.transition_THz, found.transition_A_per_cm2, strict=True)
    rows = [
        [f"{lower} → {upper}", f"{unit.of(frequency):.2f}", *part(value)] for lower, upper, frequency, value in listed
    ]
    table(
        ["transition", unit.symbol, "A/cm²", "share"],
        [*rows, ["all others", "", *part(found.other_transitions_A_per_cm2)]],
    )


def bandwidth(run: Run) -> None:
    found = run.bandwidth
    columns = {
        "Hz": found.frequency_Hz,
        "R A/W": found.responsivity_A_per_W,
        "phase °": found.phase_deg.round(1) + 0.0,
        "G S": found.conductance_S,
        "C pF": 1e12 * found.capacitance_F,
        "noise A/√Hz": found.noise_A_per_rtHz,
    }
    prose(
        f"Bandwidth {number(found.bandwidth_Hz / 1e9, '.3g')} GHz, from a plateau of {found.plateau_A_per_W:.3g} A/W."
    )
    if found.local_oscillator_W_per_cm2:
        columns["heterodyne NEP W/Hz"] = found.heterodyne_nep_W_per_Hz
        nep = number(found.in_band_nep_W_per_Hz, ".3g")
        prose(f"Heterodyne NEP {nep} W/Hz at a tenth of that, under {found.local_oscillator_W_per_cm2:g} W/cm².")
    halved = f", whose power halves by {number(found.half_power_Hz, '.3g')} Hz" if found.half_power_Hz else ""
    prose(f"At zero frequency, {found.steady_A_per_W:.3g} A/W{halved}.")
    signal = photon_text(reciprocal(found.signal_um or found.peak_um), ".4g")
    prose(f"At {signal}, {condition(found.temperature_K)} K and {found.bias_V:.3g} V:")
    shown = around_the_fall(found)
    rows = shown[thinned(shown.size, 13)]
    table(list(columns), [[number(values[i], ".3g") for values in columns.values()] for i in rows])


def response(run: Run) -> None:
    found = run.response
    unit = PhotonUnit.near(found.signal_THz)

    def cells(value: float, floor: float, intensity: float) -> list[str]:
        return [current(value, floor), current(value / intensity, floor / intensity)]

    if np.isfinite(found.quadratic_to_W_per_cm2 or np.nan):
        low, high = found.quadratic_from_W_per_cm2, found.quadratic_to_W_per_cm2
        begins = f"from {low:.2g}" if np.isfinite(low or np.nan) else "from the weakest light"
        prose(f"The current rises faster than the 1.5th power {begins} to {high:.2g} W/cm².")
    if np.isfinite(found.two_photon_A_cm2_per_W2 or np.nan):
        prose(f"It is quadratic there, with a two-photon coefficient of {found.two_photon_A_cm2_per_W2:.3g} A·cm²/W².")
    prose(f"At {photon_text(found.signal_THz, '.4g')}:")
    intensities = found.intensity_W_per_cm2
    table(
        ["W/cm²", "signal A/cm²", "A/W", "power law"],
        [
            [
                f"{intensities[i]:.3g}",
                *cells(found.signal_A_per_cm2[i], found.signal_floor_A_per_cm2[i], intensities[i]),
                number(found.power_law[i], ".2f"),
            ]
            for i in thinned(intensities.size)
        ],
    )
    prose(
        f"At {found.signal_W_per_cm2:g} W/cm², {condition(found.temperature_K)} K "
        f"and a linewidth of {found.linewidth_THz:.3g} THz:"
    )
    table(
        [unit.symbol, "signal A/cm²", "A/W"],
        [
            [
                number(unit.of(found.frequency_THz[i])),
                *cells(found.spectrum_A_per_cm2[i], found.spectrum_floor_A_per_cm2[i], found.signal_W_per_cm2),
            ]
            for i in thinned(found.frequency_THz.size)
        ],
    )


def converge(run: Run) -> None:
    found = run.converge
    prose(
        f"T_blip = {found.tblip_K:.2f} K, with a numerical error of about {max(found.numerical_error_K, 0.01):.2f} K."
    )
    changes = (found.tblip_change_K, found.dark_change_percent, found.photo_change_percent)
    table(
        ["parameter", "kind", "value", "refined", "T_blip K", "dark %", "photo %"],
        [
            [
                key,
                found.kind[i],
                f"{found.value[i]:g}",
                f"{found.refined[i]:g}",
                *(number(each[i], "+.2f") for each in changes),
            ]
            for i, key in enumerate(found.parameter)
        ],
    )
    if "model" in found.kind:
        prose('A "model" parameter changes the scattering rate. transport.normalisation = "lifetime" has none.')


def inband(runs: Sequence[Run]) -> None:
    rows = []
    for name, run in zip(device_names(runs), runs, strict=True):
        found = run.inband
        flagged = "*" if any(notice.code == "no-plateau" for notice in found.warnings) else ""
        rows.append(
            [
                name,
                number(found.open_tblip_K, ".2f"),
                number(found.filtered_tblip_K, ".2f") + flagged,
                current(found.open_photo_A_per_cm2),
                current(found.filtered_photo_A_per_cm2, found.filtered_floor_A_per_cm2),
                current(found.dark_A_per_cm2, found.dark_floor_A_per_cm2),
                current(found.responsivity_A_per_W, found.responsivity_floor_A_per_W),
                photon_text(found.design_THz, ".4g"),
            ]
        )
    table(
        ["device", "T_blip K, open", "filtered", "photo A/cm², open", "filtered", "dark", "A/W", "at"],
        rows,
    )
    prose("* The current that doubles is largely dark current.  - T_blip has no meaning.")
