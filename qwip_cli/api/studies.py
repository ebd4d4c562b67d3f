"""Fits, scans, optimisation and tolerances."""

from collections.abc import Mapping, Sequence
from typing import Any

from qwip_cli.api.results import handed_over
from qwip_cli.progress import Progress, silent
from qwip_cli.records.run import Run
from qwip_cli.store.source import PathLike, Source, with_varied


def fit(
    source: Source,
    vary: Mapping[str, Sequence[float]],
    *,
    spectrum: PathLike | Mapping[str, Any] | None = None,
    data: PathLike | Mapping[str, Any] | Sequence[PathLike | Mapping[str, Any]] | None = None,
    mask: Sequence[Sequence[float]] = (),
    temperature_K: float | None = None,
    columns: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Fit spec keys to a measured spectrum, to tables against bias and temperature, or to both.

    Args:
        source: As for `design`.
        vary: Each dotted key with its (low, high) bounds, in the key's unit.
        spectrum: A file, or two arrays by name. One is ``wavenumber_per_cm``, ``wavelength_um``, ``frequency_THz`` or
            ``energy_meV``. The other is ``response``, ``absorbance`` or ``transmission``, whose scale is fitted; or
            ``responsivity_A_per_W``, or ``absorption`` as a fraction.
        data: A file, or arrays by name, or a list of such. The readings are ``current_A`` or ``dark_A_per_cm2``,
            ``responsivity_A_per_W`` at the peak, and ``noise_A_per_rtHz`` or ``dark_noise_A_per_rtHz``. Their
            conditions are ``bias_V`` or ``field_V_per_cm``, and ``temperature_K``. Amperes need ``transport.area_um2``.
        mask: The (low, high) ranges of the spectrum to leave out, in the unit of its axis.
        temperature_K: For currents that come with none. With no currents, that of the spectrum.
        columns: Settles a file's columns, as in ``"bias=V1,current=I1"``.
        progress: As for `sweep`.

    Returns:
        A Run whose spec has the fitted values, and whose ``fit`` holds them with their standard errors.

    Example:
        >>> wafer = qwip.spectrum(qwip.load("detector.toml", settings={"spectrum.linewidth_meV": 3.0})).spectrum
        >>> measured = {"wavenumber_per_cm": wafer.wavenumber_per_cm, "response": 7 * wafer.responsivity_A_per_W}
        >>> qwip.fit("detector.toml", {"spectrum.linewidth_meV": (1, 5)}, spectrum=measured).fit.value.round(2)
        array([3.])
    """
    from qwip_cli.studies.fitting.fit import fit

    def stage(run: Run) -> Run:
        return fit(
            run,
            vary,
            spectrum=spectrum,
            data=data,
            mask=mask,
            temperature_K=temperature_K,
            columns=columns,
            progress=progress,
        )

    return handed_over(source, stage)


def fit_tau(
    source: Source,
    target_K: float | None = None,
    *,
    data: PathLike | Mapping[str, Any] | Sequence[PathLike | Mapping[str, Any]] | None = None,
    temperature_K: float | None = None,
    columns: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Fit τ to a T_blip, or to measured responsivity, noise or dark current.

    Args:
        source: As for `design`, under the miniband model or with a given capture time.
        target_K: The T_blip to meet. Give this or `data`.
        data: As for `fit`.
        temperature_K: For currents that come with none.
        columns: As for `fit`.
        progress: As for `sweep`.

    Returns:
        A Run whose spec has the fitted τ, and whose ``fit_tau`` holds it in ps, with its range.

    Example:
        >>> run = qwip.load("detector.toml", settings={"transport.tau_ps": 9, "sweep.temperature_K": [12, 14, 16]})
        >>> dark = {"temperature_K": [12, 14, 16], "dark_A_per_cm2": qwip.sweep(run).sweep.dark_A_per_cm2}
        >>> round(qwip.fit_tau("detector.toml", data=dark).fit_tau.tau_ps, 1)
        9.0
    """
    from qwip_cli.studies.fitting.fit_tau import fit_tau

    def stage(run: Run) -> Run:
        return fit_tau(run, target_K, data=data, temperature_K=temperature_K, columns=columns, progress=progress)

    return handed_over(source, stage)


def scan(
    source: Source,
    vary: Mapping[str, Any] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume_file: PathLike | None = None,
    progress: Progress = silent,
) -> Run:
    """Evaluate every combination of the values in `vary` and ``[scan.vary]``.

    Args:
        source: As for `design`.
        vary: Each dotted key with its values, in the key's unit; or with a dict of start, stop and count.
        jobs: Local processes. With more than one, a script needs an ``if __name__ == "__main__":`` guard.
        scheduler: The address of a Dask cluster to use instead.
        resume_file: Finished points are kept in this file, and taken from it.
        progress: As for `sweep`.

    Returns:
        A Run whose ``scan`` gives each axis and output by name, in the unit that the name holds.

    Example:
        >>> ladder = qwip.load("ladder.toml", settings={"scan.outputs": ["levels"]})
        >>> qwip.scan(ladder, {"design.levels": np.arange(1, 4)}).scan["levels"]
        array([1., 2., 3.])
    """
    from qwip_cli.studies.scan import journalled_scan

    return handed_over(
        source, lambda run: journalled_scan(with_varied(run, "scan", vary), jobs, scheduler, resume_file, progress)[0]
    )


def optimize(
    source: Source,
    vary: Mapping[str, Sequence[float]] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume_file: PathLike | None = None,
    progress: Progress = silent,
) -> Run:
    """Improve the objective of ``[optimize]``, within its bounds and limits.

    Args:
        source: As for `design`.
        vary: As for `fit`, besides the keys of ``[optimize.vary]``.
        jobs: As for `scan`.
        scheduler: As for `scan`.
        resume_file: As for `scan`.
        progress: As for `sweep`.

    Returns:
        A Run whose ``optimize`` holds the gain in per cent, and the best device as TOML text in ``best_spec``.

    Example:
        >>> request = {"objective": "detectivity", "vary": {"background.fov_deg": (30, 90)}, "budget": 10}
        >>> qwip.optimize(qwip.load("detector.toml", settings={"optimize": request})).optimize.after[0].round()
        np.float64(30.0)
    """
    from qwip_cli.studies.optimize import journalled_optimize

    return handed_over(
        source,
        lambda run: journalled_optimize(with_varied(run, "optimize", vary), jobs, scheduler, resume_file, progress)[0],
    )


def tolerance(
    source: Source,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume_file: PathLike | None = None,
    progress: Progress = silent,
) -> Run:
    """Sample wafers with the growth errors of ``[tolerance]``, and give their spread and yield.

    Args:
        source: As for `design`.
        jobs: As for `scan`.
        scheduler: As for `scan`.
        resume_file: As for `scan`.
        progress: As for `sweep`.

    Returns:
        A Run whose ``tolerance`` holds each wafer's peak in THz, spacing in meV and T_blip in K, and the yield.

    Example:
        >>> errors = {f"{kind}_{scope}_percent": 0 for kind in ("thickness", "alloy") for scope in ("run", "layer")}
        >>> run = qwip.load("detector.toml", settings={"tolerance": errors | {"samples": 8}, "grid.fineness": 0.4})
        >>> qwip.tolerance(run).tolerance.yield_percent
        100.0
    """
    from qwip_cli.studies.tolerance import journalled_tolerance

    return handed_over(source, lambda run: journalled_tolerance(run, jobs, scheduler, resume_file, progress)[0])
