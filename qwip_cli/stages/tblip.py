"""The tblip stage: the temperature below which the background limits the detector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qwip_cli.errors import NoAnswerError, Notice, percent, with_new_codes
from qwip_cli.models.interface import Model
from qwip_cli.models.table import model_of, traits_of
from qwip_cli.physics.constants import BOLTZMANN, V_PER_CM
from qwip_cli.physics.transport.crossing import find_crossing
from qwip_cli.progress import Progress, silent
from qwip_cli.records.currents import TblipResult
from qwip_cli.records.run import Run
from qwip_cli.stages.sweep import sweep
from qwip_cli.store.source import Source

_COLDEST, _WARMEST = 1.0, 400.0
# The well's depth over k_B·T_blip in most devices. It only sets where the search starts.
_TYPICAL_DEPTH = 17.0
_LEAST_PHOTO_SHARE = 0.01
# The detector's own noise power at T_blip may be this many times the background's.
_MOST_OWN_NOISE = 3.0


def _no_tblip(reason: str) -> NoAnswerError:
    return NoAnswerError(f"T_blip has no meaning here: {reason}")


def _check_photocurrent(model: Model, temperature: float) -> None:
    currents = model.currents(temperature)
    at = f"at {temperature:.4g} K"
    if currents.photo == 0:
        raise _no_tblip("no photocurrent flows. Check the background, its filter and grid.bands")
    if abs(currents.photo) < currents.photo_floor:
        raise _no_tblip(f"the photocurrent {at} is below the noise floor, {currents.photo_floor:.1e} A/cm²")
    if model.direction * currents.photo < 0:
        raise _no_tblip(
            f"the photocurrent {at} is negative, {currents.photo:.2e} A/cm². With enough bands (grid.bands), "
            "that is Bloch oscillation; try another barrier thickness"
        )


def blip_ratio(model: Model) -> Callable[[float], float]:
    """The function of temperature that rises through one at T_blip, by the settings' criterion. Eq. (N7)."""
    if model.criterion == "doubling":
        threshold = 2 * model.currents(model.settings.spec.tblip.reference_K).total
        return lambda temperature: model.total(temperature) / threshold

    def of_noises(temperature: float) -> float:
        own, background = model.noises(temperature)
        return own / background if background > 0 else math.inf

    def of_currents(temperature: float) -> float:
        currents = model.currents(temperature)
        return currents.dark / currents.photo if model.direction * currents.photo > 0 else math.inf

    return of_noises if model.criterion == "equal-noise" else of_currents


def _crossing(model: Model, low: float) -> tuple[float | None, float]:
    """Where the criterion is met, if anywhere; and the temperature that the search began at."""
    ratio, high = blip_ratio(model), max(_WARMEST, low)
    guess = min(max(model.depth / (_TYPICAL_DEPTH * BOLTZMANN), low), high)
    return find_crossing(lambda each: math.log(min(max(ratio(each), 1e-30), 1e30)), low, guess, high), guess


def _never_crosses(model: Model, own: str, background: str) -> NoAnswerError:
    side, remedy = ("above", "Thicken") if blip_ratio(model)(_COLDEST) > 1 else ("below", "Lower")
    return _no_tblip(f"{own} stays {side} {background} from {_COLDEST:g} to {_WARMEST:g} K. {remedy} the barriers")


def _doubling(model: Model) -> float:
    reference = model.settings.spec.tblip.reference_K
    _check_photocurrent(model, reference)
    plateau = model.currents(reference)
    if model.direction * plateau.total < 10 * (plateau.dark_floor + plateau.photo_floor):
        raise _no_tblip(f"the current at {reference:g} K is too near the noise floor. Raise grid.plane_waves")
    if plateau.photo / plateau.total < _LEAST_PHOTO_SHARE:
        raise _no_tblip(
            f"at {reference:g} K light makes only {plateau.photo / plateau.total:.1e} of the current, so the "
            "detector is not background-limited there. Lower tblip.reference_K, or thicken the barriers"
        )
    crossing, _ = _crossing(model, reference)
    if crossing is None:
        raise _no_tblip(f"the current never doubles between {reference:g} and {_WARMEST:g} K")
    return crossing


def _dark_equals_photo(model: Model) -> float:
    crossing, guess = _crossing(model, _COLDEST)
    _check_photocurrent(model, crossing or guess)
    if crossing is None:
        raise _never_crosses(model, "the dark current", "the photocurrent")
    if abs((there := model.currents(crossing)).dark) < there.dark_floor:
        raise _no_tblip("the dark current there is below the noise floor. Raise grid.plane_waves")
    return crossing


def _equal_noise(model: Model) -> float:
    crossing, guess = _crossing(model, _COLDEST)
    if not model.currents(crossing or guess).photo:
        raise _no_tblip("no photocurrent flows. Check the background and its filter, and the bias or the asymmetry")
    if crossing is None:
        raise _never_crosses(model, "the detector's own noise", "the background's")
    return crossing


def find_tblip(model: Model) -> float:
    """T_blip to 0.01 K, whatever any sweep covers. Raises NoAnswerError, with the reason, if there is none."""
    if model.criterion == "equal-noise":
        return _equal_noise(model)
    if model.force == 0:
        raise _no_tblip("with no bias no dark current flows. Set transport.field_V_per_cm")
    return _doubling(model) if model.criterion == "doubling" else _dark_equals_photo(model)


def tblip_or_nan(model: Model, label: str = "") -> tuple[float, list[Notice]]:
    """For tables that must go on: NaN and a warning where there is no T_blip."""
    try:
        return find_tblip(model), []
    except NoAnswerError as error:
        return math.nan, [Notice("no-tblip", f"{label}{error}.")]


def plateau_notices(model: Model, label: str = "") -> list[Notice]:
    """A warning if the current that must double is not mostly photocurrent."""
    reference = model.settings.spec.tblip.reference_K
    if model.criterion != "doubling" or abs((plateau := model.currents(reference)).dark) <= 0.1 * abs(plateau.total):
        return []
    text = (
        f"{label}At {reference:g} K dark current is already {plateau.dark / plateau.total:.0%} of the total, so "
        "the doubling temperature is not where dark current equals photocurrent."
    )
    return [Notice("no-plateau", f"{text} Lower tblip.reference_K.")]


def _noise_notices(model: Model, temperature: float) -> list[Notice]:
    """Near zero bias the dark current vanishes, but not its noise. A criterion of currents then overrates T_blip."""
    if "detectivity" not in traits_of(model.run).offers:
        return []
    own, background = model.noises(temperature)
    if own <= _MOST_OWN_NOISE * background:
        return []
    text = f"At {temperature:.4g} K the background makes only {percent(background / (own + background))} of the noise."
    return [Notice("not-background-limited", f'{text} Set tblip.criterion = "equal-noise", or raise the bias.')]


def tblip_notices(model: Model, temperature: float) -> list[Notice]:
    """The warnings that go with a T_blip of this `temperature`."""
    notices = model.notices_between(model.settings.spec.tblip.reference_K, temperature)
    return notices + plateau_notices(model) + _noise_notices(model, temperature)


def tblip_result(run: Run) -> TblipResult:
    """T_blip of a run that has bands, with the warnings that go with it."""
    model, reference = model_of(run), run.spec.tblip.reference_K
    temperature = find_tblip(model)
    plateau, figures = model.currents(reference), model.figures(reference)
    notices = tblip_notices(model, temperature)
    there = model.currents(temperature)
    return TblipResult(
        tblip_K=temperature,
        criterion=model.criterion,
        levels=run.design.levels_meV.size,
        field_V_per_cm=model.force / V_PER_CM,
        dark_A_per_cm2=there.dark,
        photo_A_per_cm2=there.photo,
        reference_K=reference,
        reference_total_A_per_cm2=plateau.total,
        reference_photo_A_per_cm2=plateau.photo,
        quantum_efficiency=float(figures["quantum_efficiency"]),
        gain=float(figures["gain"]),
        published_tblip_K=run.spec.published.tblip_K,
        warnings=tuple(notices),
    )


def working_point(model: Model) -> tuple[dict[str, Any], list[Notice]]:
    """A real detector's fields of a TblipResult at its working temperature, and what puts them in doubt."""
    if "detectivity" not in traits_of(model.run).offers:
        return {}, []
    temperature, spectrum = model.working_temperature, model.spectrum(whole=False)
    currents, figures = model.currents(temperature), model.figures(temperature)
    values = {
        "working_K": temperature,
        "bias_V": model.force / model.settings.force_at_bias(1.0),
        "peak_um": spectrum.peak_um,
        "peak_THz": spectrum.peak_THz,
        "cutoff_um": spectrum.cutoff_um,
        "cutoff_THz": spectrum.cutoff_THz,
        "responsivity_A_per_W": spectrum.peak_responsivity_A_per_W,
        "working_dark_A_per_cm2": currents.dark if abs(currents.dark) >= currents.dark_floor else math.nan,
    }
    for name in ("detectivity_jones", "r0a_ohm_cm2", "netd_mK", "integration_ms"):
        if name in figures:
            values[name] = float(figures[name])
    return values, [notice for notice in spectrum.warnings if notice.invalidates]


def _with_working_point(result: TblipResult, model: Model) -> TblipResult:
    values, doubts = working_point(model)
    return replace(result, **values, warnings=tuple(with_new_codes(result.warnings, doubts)))


def with_likely_cause(error: NoAnswerError, notices: Sequence[Notice]) -> NoAnswerError:
    """Warnings are lost with an error, and a model that does not suit the device may be its cause."""
    messages = {notice.code: notice.message for notice in notices}
    if {"default-model", "negative-photocurrent"} <= messages.keys():
        return NoAnswerError(f"there is no T_blip. {messages['default-model']}")
    doubts = [notice.message for notice in notices if notice.code in ("outside-model", "default-model")]
    return NoAnswerError(" ".join([f"{error}.", *doubts]))


def tblip(source: Source, *, progress: Progress = silent) -> Run:
    """T_blip by root-finding, after the sweep. Raises NoAnswerError where it has no meaning."""
    run = sweep(source, progress=progress)
    with run.naming_errors():
        try:
            return run.holding(_with_working_point(tblip_result(run), model_of(run)))
        except NoAnswerError as error:
            raise with_likely_cause(error, run.sweep.warnings) from None
