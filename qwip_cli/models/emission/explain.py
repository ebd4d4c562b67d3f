"""Which photons, transitions and levels make a ladder's photocurrent."""

from collections.abc import Iterator

import numpy as np

from qwip_cli.models.emission.ladder import LadderEmitter
from qwip_cli.models.emission.model import EmissionModel
from qwip_cli.models.emission.operation import Operation
from qwip_cli.models.parts import by_frequency, by_transition, of_currents
from qwip_cli.physics.constants import Array
from qwip_cli.records.analysis import ExplainResult

# ps: a level that nothing leaves is given this lifetime.
_LONGEST = 1e30


def _wells(operation: Operation) -> Iterator[tuple[LadderEmitter, float, float]]:
    """Each kind of well, with its share of the signal and the wells that its electrons travel."""
    for weight, circuit in zip(operation.weights, operation.circuits, strict=True):
        lit = circuit.lit
        for kind, force, share, travelled in zip(circuit.kinds, lit.forces, lit.shares, circuit.travelled, strict=True):
            emitter = kind.emitter(float(force))
            assert isinstance(emitter, LadderEmitter)
            yield emitter, float(weight * share), float(travelled) * operation.exposure.biased


def _main_lines(emitter: LadderEmitter, nodes: np.ndarray, count: int) -> Array:
    """The gap of each pair of nodes, with the continuum at its edge."""
    energies = np.full(count, emitter.biased.rungs.edge)
    energies[nodes[:-1]] = emitter.biased.rungs.levels
    return np.abs(energies - energies[:, None])


def explain(model: EmissionModel, temperature: float) -> ExplainResult:
    """The bands are the bound levels, and last the continuum. The times are of the well that signals most."""
    currents, operation = model.currents(temperature), model.operation(temperature)
    totals, photons, wells = of_currents(currents, temperature), operation.photons, list(_wells(operation))
    count = max(emitter.dark.gains.size for emitter, _, _ in wells)
    parts, carriers = np.zeros((count, count, photons.size)), np.zeros(count)

    def nodes_of(emitter: LadderEmitter) -> np.ndarray:
        return np.append(np.arange(emitter.dark.gains.size - 1), count - 1)

    for emitter, share, travelled in wells:
        nodes, asymmetric = nodes_of(emitter), share * emitter.photovoltaic_parts(photons) * photons
        parts[np.ix_(nodes, nodes)] += share * travelled * emitter.parts(photons)
        parts[nodes[:-1], -1] += asymmetric
        carriers[nodes] += share * travelled * emitter.carriers(photons)
        carriers[-1] += asymmetric.sum()
    # For unlike wells under strong light, the sum by shares is only nearly the whole.
    parts, carriers = (each * currents.photo / each.sum() for each in (parts, carriers))
    pairs, main = parts.sum(axis=2), max(wells, key=lambda each: each[1])[0]
    lifetimes = np.full(count, np.nan)
    lifetimes[nodes_of(main)] = 1 / np.maximum(main.dark.rates.sum(axis=1), 1 / _LONGEST)
    return ExplainResult(
        bound_share=float(carriers[:-1].sum() / currents.photo),
        continuum_share=float(carriers[-1] / currents.photo),
        tau_ps=main.times.capture,
        edge_lifetime_ps=main.times.relaxation,
        lifetime_ps=lifetimes,
        by_band_A_per_cm2=carriers,
        warnings=tuple(model.notices(temperature)),
        **totals,
        **by_frequency(parts.sum(axis=(0, 1)), operation.photon, model.design_energy, currents.photo),
        **by_transition(np.triu(pairs + pairs.T), _main_lines(main, nodes_of(main), count)),
    )
