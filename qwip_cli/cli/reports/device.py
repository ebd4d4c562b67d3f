"""Tables of layers, bands and spectra."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qwip_cli.cli.reports.cells import MOST_ROWS, number
from qwip_cli.cli.terminal import prose, table
from qwip_cli.errors import percent
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.display import PhotonUnit, condition
from qwip_cli.records.run import Run


def _sections(run: Run) -> None:
    epitaxy, rows = run.settings.epitaxy, []
    for place, section in enumerate((*epitaxy.removed, *epitaxy.sections), -len(epitaxy.removed)):
        role = "removed" if place < 0 else "period" if place == epitaxy.period else ""
        if section.is_contact:
            role = "wired contact" if place in (epitaxy.wired or ()) else "contact"
        rows.append(
            [section.name[:40], role, section.repeats, len(section.structure.layers), number(section.thickness, ".6g")]
        )
    table(["section", "role", "repeats", "layers", "thickness nm"], rows[: 2 * MOST_ROWS])
    prose("The period:")


def design(run: Run) -> None:
    found = run.design
    if found.peak_um is not None:
        prose(f"The response peaks at {found.peak_um:.4g} µm. At 80 K it extracts {found.extraction_efficiency:.2f}.")
        error = f"one monolayer {'more' if found.weakest_error == 1 else 'less'} in layer {found.weakest_layer}"
        prose(f"The worst error in growth, {error}, costs {found.monolayer_loss_percent:.0f} % of the responsivity.")
    levels = ", ".join(f"{level:.4f}" for level in found.levels_meV[:MOST_ROWS])
    prose(f"Levels between thick barriers: {levels or 'none'} meV. Barrier top: {found.barrier_meV:.4f} meV.")
    if found.optical_steps_meV is not None:
        steps = ", ".join(number(each, ".4g") for each in found.optical_steps_meV)
        prose(f"Steps as the light sees them, with the bias and the many-body shifts: {steps} meV.")
    if run.spec.section:
        _sections(run)
    names = [found.compound(i).formula or "ideal" for i in range(found.x.size)]
    columns = (found.thickness_nm, found.potential_meV, found.mass, found.doping_cm2)
    mismatch = [] if found.mismatch_percent is None else [found.mismatch_percent]
    table(
        ["layer", "material", "thickness nm", "edge meV", "mass", "donors cm⁻²", *["mismatch %"] * len(mismatch)],
        [
            [
                i + 1,
                names[i],
                *(number(each[i], ".6g") for each in columns),
                *(number(each[i], "+.3f") for each in mismatch),
            ]
            for i in range(min(len(names), 2 * MOST_ROWS))
        ],
    )
    if len(names) > 2 * MOST_ROWS:
        prose(f"... of {len(names)} layers.")
    if found.net_strain_percent is not None:
        prose(f"Net strain on {found.substrate}: {found.net_strain_percent:+.3f} %. Plus is compressive.")
    if found.functional is not None:
        prose(f"The paper's functional: {found.functional:.2g}")


def bands(run: Run) -> None:
    found = run.bands
    bound = found.max_meV < found.barrier_meV
    prose(f"{bound.size} bands, held as {found.plane_waves} plane waves. Barrier top: {found.barrier_meV:.3f} meV.")
    if found.fermi_level_meV is not None:
        terms = [name for name in ("hartree", "exchange_correlation") if run.settings.switch(name)]
        prose(
            f"Fermi level {found.fermi_level_meV:.3f} meV at {condition(found.temperature_K)} K. "
            f"Many-body terms: {', '.join(terms) or 'none'}."
        )
    shown = range(min(bound.sum() + 4, bound.size, 2 * MOST_ROWS))
    table(
        ["band", "min meV", "max meV", "f from band 1", "|z| nm", ""],
        [
            [i + 1, f"{found.min_meV[i]:.3f}", f"{found.max_meV[i]:.3f}", f"{found.strength_from_ground[i]:.4f}",
             f"{found.dipole_nm[0, i]:.3f}", "bound" if bound[i] else ""]
            for i in shown
        ],
    )  # fmt: skip


def states(run: Run) -> None:
    found = run.states
    fullest, shown = int(np.argmax(found.population.round(6))), range(min(found.energy_meV.size, 2 * MOST_ROWS))
    table(
        ["state", "meV", "z nm", "electrons", "lifetime ps", f"|z| from {fullest + 1}, nm", "width meV"],
        [
            [n + 1, f"{found.energy_meV[n]:.3f}", f"{found.position_nm[n]:.2f}", f"{found.population[n]:.3g}",
             number(found.lifetime_ps[n], ".3g"), f"{found.dipole_nm[fullest, n]:.3f}",
             number(found.linewidth_meV[fullest, n], ".3g")]
            for n in shown
        ],
    )  # fmt: skip
    totals = found.rates_per_ps.sum(axis=0)
    # Of each pair, the faster way; the other follows by detailed balance.
    faster = np.where(totals >= totals.T, totals, 0.0)
    fastest = np.argsort(-faster, axis=None, kind="stable")[: min(MOST_ROWS, np.count_nonzero(faster))]
    if fastest.size:
        print()
        table(
            ["per ps", "total", *found.mechanism],
            [
                [f"{i + 1} → {j + 1}", *(f"{rate:.3g}" for rate in (totals[i, j], *found.rates_per_ps[:, i, j]))]
                for i, j in zip(*np.unravel_index(fastest, totals.shape), strict=True)
            ],
        )
    prose(
        f"{found.energy_meV.size} bound at {condition(found.temperature_K)} K "
        f"and {condition(found.field_V_per_cm)} V/cm; "
        f"the {fastest.size} fastest pairs are shown. Escape to the continuum is not counted."
    )


def _spectrum_rows(found: SpectrumResult, units: Sequence[str]) -> Iterator[list[str]]:
    """What the device absorbs, and then what it answers to."""
    yield ["absorption peak", *(number(getattr(found, f"absorption_peak_{unit}")) for unit in units)]
    for n in range(1, 0 if found.line_meV is None else found.line_meV.size):
        yield ["also absorbs at", *(number(getattr(found, f"line_{unit}")[n]) for unit in units)]
    if math.isfinite(found.peak_responsivity_A_per_W):
        for label, name in (("response peak", "peak"), ("cutoff", "cutoff")):
            yield [label, *(number(getattr(found, f"{name}_{unit}")) for unit in units)]


def spectrum(run: Run) -> None:
    found = run.spectrum
    units = {"um": "µm", "THz": "THz"} if PhotonUnit.near(found.peak_THz).is_wavelength else {"THz": "THz", "um": "µm"}
    units |= {"meV": "meV", "per_cm": "cm⁻¹"}
    table(["", *units.values()], _spectrum_rows(found, list(units)))
    if math.isnan(found.peak_responsivity_A_per_W):
        prose(
            f"At the peak: absorption {percent(found.peak_absorption, 2)}. The model gives this device no responsivity."
        )
    else:
        gain = "" if found.peak_gain is None else f"gain {found.peak_gain:.2g}, "
        prose(
            f"At the response peak: absorption {percent(found.peak_absorption, 2)}, escape probability "
            f"{found.peak_escape_probability:.2g}, {gain}responsivity {found.peak_responsivity_A_per_W:.3g} A/W."
        )
        _lines_and_wells(found)
    prose(
        f"{condition(found.temperature_K)} K, {condition(found.field_V_per_cm)} V/cm, "
        f"linewidth {found.linewidth_meV:.3g} meV, coupling {found.coupling}, {run.spec.periods} periods."
    )
    if found.metal_share is not None:
        shares = {"metal": found.metal_share, "contacts": found.contact_share, "other wells": found.idle_wells_share}
        shares |= {"reflected": found.reflected_share, "lost": found.lost_share}
        parts = (
            f"{name} {np.interp(found.peak_meV, found.energy_meV, share):.1%}"
            for name, share in shares.items()
            if share is not None
        )
        prose(f"At the peak: {', '.join(parts)}.")


def coupler(run: Run) -> None:
    """The sizes of a patterned one, under any result."""
    if not (run.spec.coupler and run.spec.coupler.patterned and "coupler" in run.records):
        return
    found, height = run.coupler, "deep" if run.spec.coupler.kind == "grating" else "of metal"
    sizes = f"period {found.period_um:.4g} µm, width {found.width_um:.4g} µm, {found.height_um:.3g} µm {height}"
    prose(f"Coupler of {run.spec.name}: {sizes}.")
    if found.electrical_share < 1:
        prose(f"Currents and D* are for the optical area. The electrical one is {found.electrical_share:.3g} of it.")


def _lines_and_wells(found: SpectrumResult) -> None:
    """For a device with several."""
    lines = (found.line_um, found.line_absorption, found.line_responsivity_A_per_W)
    if found.line_um is not None and found.line_um.size > 1:
        for wavelength, absorption, responsivity in np.transpose(np.array(lines)):
            prose(f"At {wavelength:.4g} µm: absorption {percent(absorption, 2)}, responsivity {responsivity:.3g} A/W.")
    wells = (found.well_count, found.well_field_V_per_cm, found.well_signal_share)
    if found.well_count is not None and found.well_count.size > 1:
        rows = enumerate(np.transpose(np.array(wells))[:MOST_ROWS], 1)
        table(
            ["well", "count", "V/cm", "share of the signal"],
            [[n, f"{count:.0f}", f"{field:.0f}", percent(share)] for n, (count, field, share) in rows],
        )
