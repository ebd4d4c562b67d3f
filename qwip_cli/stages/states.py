"""The states stage: levels under bias, dipoles, rates and lifetimes."""

from qwip_cli.models.states.result import states_result
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import designed
from qwip_cli.store.source import Source


def states(source: Source) -> Run:
    """The bound states of one period at the spec's bias, or at zero, and the scattering between all pairs."""
    run = designed(source)
    with run.naming_errors():
        return run.holding(states_result(run.settings))
