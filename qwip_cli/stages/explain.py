"""The explain stage: which photons, transitions and bands make the photocurrent."""

from qwip_cli.models.table import model_of, require_offer, working_temperature
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source, load


def explain(source: Source, temperature_K: float | None = None) -> Run:
    """The photocurrent by frequency, transition and band, at the model's working temperature unless told otherwise."""
    run = load(source)
    require_offer(run, "explain", "transport.model: `explain`")
    run = ready(run)
    temperature = working_temperature(run, temperature_K)
    with run.naming_errors():
        return run.holding(model_of(run).explain(temperature))
