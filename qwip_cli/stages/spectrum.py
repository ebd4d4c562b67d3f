"""The spectrum stage: absorption and photoresponse in absolute units."""

from qwip_cli.models.table import model_of
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source


def spectrum(source: Source) -> Run:
    """Absorption, escape probability and responsivity, with the peak and the cutoff."""
    run = ready(source)
    with run.naming_errors():
        return run.holding(model_of(run).spectrum())
