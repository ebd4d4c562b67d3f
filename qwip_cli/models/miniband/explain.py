"""Which photons, transitions and bands make the photocurrent."""

import numpy as np

from qwip_cli.models.interface import floor_notices
from qwip_cli.models.miniband.model import BoltzmannModel
from qwip_cli.models.shared.parts import by_frequency, by_transition, of_currents
from qwip_cli.records.analysis import ExplainResult


def explain(model: BoltzmannModel, temperature: float) -> ExplainResult:
    currents, solved, bands = model.currents(temperature), model.solution(temperature), model.bands
    totals = of_currents(currents, temperature)
    parts, gaps = model.transition_currents(temperature), np.abs(bands.minibands.gaps)
    by_band = solved.equation.band_velocities(solved.change.distribution) * model.amperes
    bound = bands.max_meV < bands.barrier_meV
    lifetimes, edge_lifetime = solved.equation.lifetimes(solved.dark + solved.change)
    lost = floor_notices("dark current", np.array([currents.dark]), np.array([currents.dark_floor]), [temperature], "K")
    return ExplainResult(
        bound_share=float(by_band[bound].sum() / currents.photo),
        continuum_share=float(by_band[~bound].sum() / currents.photo),
        tau_ps=model.tau,
        edge_lifetime_ps=edge_lifetime,
        lifetime_ps=lifetimes,
        by_band_A_per_cm2=by_band,
        warnings=(*model.notices(temperature), *lost),
        **totals,
        **by_frequency(parts, gaps, model.design_energy, currents.photo),
        **by_transition(parts.sum(axis=0), gaps.mean(axis=0)),
    )
