"""The sweep stage: currents against temperature and, if asked, bias."""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, with_new_codes
from qwip_cli.models.interface import floor_notices
from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import V_PER_CM
from qwip_cli.progress import Progress, silent, tracked
from qwip_cli.records.currents import SweepResult
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source, load


def sweep(source: Source, *, progress: Progress = silent) -> Run:
    """Total, dark and photocurrent, and the model's figures of merit, at each point of [sweep]."""
    run = load(source)
    if "sweep" in run.records and "sweep" not in run.outdated:
        return run.holding(run.sweep)
    request = run.spec.sweep
    count = len(request.temperature_K or ()) * len(request.bias_V or request.field_V_per_cm or ())
    if count > 10 * limits.AXIS_POINTS:
        raise InputError(
            f"{run.origin}: sweep: {count:,} points; the limit is {10 * limits.AXIS_POINTS:,}. Give fewer."
        )
    run = ready(run)
    settings, model = run.settings, model_of(run)
    forces = [settings.force_at_bias(volts) for volts in request.bias_V or ()]
    forces += [field * V_PER_CM for field in request.field_V_per_cm or ()]
    temperatures, warmest = model.temperatures, max(model.temperatures)
    # A model keeps all that it has solved, so each is let go once its points are done.
    under = lru_cache(None if model.FINITE else 1)(lambda force: model.at(force=force) if forces else model)
    strongest = under(max(forces, key=abs, default=model.force))

    points = list(product(enumerate(forces or [model.force]), enumerate(temperatures)))
    if model.FINITE:
        # All the biases of a finite device share the work of one temperature, and the warmest's is done first.
        points.sort(key=lambda point: (point[1][1] < warmest, point[1][0]))
        cells = len(points) * run.spec.periods * len(settings.structure.layers)
        limits.require_memory(64 * cells, f"{run.origin}: sweep: the fields along the stack", "Give fewer points.")
    order = np.lexsort(np.transpose([(column, row) for (row, _), (column, _) in points]))

    columns: dict[str, list[Any]] = defaultdict(list)
    with run.naming_errors():
        notices = strongest.notices_between(min(temperatures), warmest)
        for (_, own_force), (_, temperature) in tracked(points, progress):
            each = strongest if own_force == strongest.force else under(own_force)
            # The look for domains costs a tenth of a point, and one such warning is enough.
            if not any(notice.code == "no-single-answer" for notice in notices):
                notices = with_new_codes(notices, each.point_notices(temperature))
            currents = each.currents(temperature)
            row = each.figures(temperature) | each.slopes(temperature)
            row |= {
                "total_A_per_cm2": currents.total,
                "dark_A_per_cm2": currents.dark,
                "photo_A_per_cm2": currents.photo,
                "dark_floor_A_per_cm2": currents.dark_floor,
                "photo_floor_A_per_cm2": currents.photo_floor,
                "total_floor_A_per_cm2": currents.dark_floor + currents.photo_floor,
            }
            for name, value in row.items():
                columns[name].append(value)

    shape = (len(forces), len(temperatures)) if forces else (len(temperatures),)
    arrays = {name: np.array(column)[order].reshape(shape + np.shape(column[0])) for name, column in columns.items()}
    for name, what in (("dark", "dark current"), ("photo", "photocurrent")):
        notices += floor_notices(
            what, arrays[f"{name}_A_per_cm2"], arrays[f"{name}_floor_A_per_cm2"], temperatures, "K"
        )
    if "r0a_ohm_cm2" in arrays:
        notices += floor_notices(
            "conductance behind R0A", np.isfinite(arrays["r0a_ohm_cm2"]) * 1.0, np.ones(1), temperatures, "K"
        )
    force = np.array(forces) if forces else model.force
    return run.holding(
        SweepResult(
            model=run.spec.transport.model,
            tau_ps=model.tau,
            temperature_K=np.array(temperatures),
            field_V_per_cm=force / V_PER_CM,
            bias_V=force / settings.force_at_bias(1.0),
            warnings=tuple(notices),
            **arrays,
        )
    )
