"""The current that a narrow-band signal adds."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.miniband.model import BoltzmannModel
from qwip_cli.models.shared.signal import response_result
from qwip_cli.models.states.flat_bands import resolution_notices, span_notices
from qwip_cli.physics.constants import MEV_PER_THZ, Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.progress import Progress
from qwip_cli.records.analysis import ResponseResult


def response(model: BoltzmannModel, temperature: float, progress: Progress) -> ResponseResult:
    run, highest_shares = model.run, []

    def currents(signals: Iterable[Signal]) -> Array:
        solved = np.array(list(model.signal_currents(temperature, signals)))
        highest_shares.append(solved[:, 2].max())
        return solved[:, :2]

    result = response_result(model, temperature, currents, np.geomspace(1e-6, 1e2, 17), progress)
    notices = [*span_notices(run.settings, run.bands), *result.warnings]
    if max(highest_shares) > 0.01:
        text = "At some points the signal drives electrons up to the highest band. Raise grid.bands."
        notices.append(Notice("too-few-bands", text))
    notices += resolution_notices(run.bands, result.linewidth_THz * MEV_PER_THZ)
    return replace(result, warnings=tuple(notices))
