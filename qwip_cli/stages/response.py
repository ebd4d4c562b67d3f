"""The response stage: the current that a narrow-band signal adds."""

from qwip_cli.models.table import model_of, require_offer, working_temperature
from qwip_cli.progress import Progress, silent
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source, load


def response(source: Source, temperature_K: float | None = None, *, progress: Progress = silent) -> Run:
    """Signal current and responsivity against frequency and intensity, with the local power law."""
    run = load(source)
    require_offer(run, "response", "transport.model: `response`")
    run = ready(run)
    temperature = working_temperature(run, temperature_K)
    with run.naming_errors():
        return run.holding(model_of(run).response(temperature, progress))
