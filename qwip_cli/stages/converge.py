"""The converge stage: what each grid does to T_blip and the currents."""

import math

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.interface import Model
from qwip_cli.models.table import model_of
from qwip_cli.progress import Progress, silent, tracked
from qwip_cli.records.analysis import ConvergeResult
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.stages.tblip import tblip_or_nan, tblip_result
from qwip_cli.store.source import Source

_SOUND_K = 0.2
_SOUND_PERCENT = 5.0


def _darkness(model: Model, temperature: float) -> float:
    """The dark current; with no bias, the noise power, which follows the conductance."""
    return model.dark(temperature) if model.force else model.noises(temperature)[0]


def converge(source: Source, *, progress: Progress = silent) -> Run:
    """Refine each grid in turn. A grid that is part of the model is reported as such."""
    run = ready(source)
    steps = model_of(run).refinements()
    rows = []
    with run.naming_errors():
        base = tblip_result(run)
        notices, darkness = list(base.warnings), _darkness(model_of(run), base.tblip_K)
        for key in tracked(list(steps), progress):
            model = model_of(ready(run.changed({key: steps[key].refined})))
            temperature, failure = tblip_or_nan(model, f"With {key} refined: ")
            currents = model.currents(base.tblip_K)
            ratios = (_darkness(model, base.tblip_K) / darkness, currents.photo / base.photo_A_per_cm2)
            rows.append((temperature - base.tblip_K, *(100 * (ratio - 1) for ratio in ratios)))
            notices += failure
            if not steps[key].of_model and not (abs(rows[-1][0]) < _SOUND_K and abs(rows[-1][2]) < _SOUND_PERCENT):
                text = (
                    f"Refining {key} moves T_blip by {rows[-1][0]:+.2f} K and the photocurrent by {rows[-1][2]:+.1f} %."
                )
                notices.append(Notice("grid-unconverged", f"{text} Set it to {steps[key].refined:g}."))
    changes, darks, photos = np.transpose(rows)
    numerical = np.array([not step.of_model for step in steps.values()])
    values, refined = np.transpose([(step.value, step.refined) for step in steps.values()]).astype(float)
    return run.holding(
        ConvergeResult(
            tblip_K=base.tblip_K,
            numerical_error_K=math.hypot(*changes[numerical]),
            parameter=np.array(list(steps)),
            kind=np.where(numerical, "numerical", "model"),
            value=values,
            refined=refined,
            tblip_change_K=changes,
            dark_change_percent=darks,
            photo_change_percent=photos,
            warnings=tuple(notices),
        )
    )
