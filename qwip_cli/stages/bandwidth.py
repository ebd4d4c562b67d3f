"""The bandwidth stage: response, admittance and noise against the modulation frequency."""

from qwip_cli.models.shared.bandwidth import bandwidth_result
from qwip_cli.models.table import model_of, require_offer, working_temperature
from qwip_cli.progress import Progress, silent
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import ready
from qwip_cli.store.source import Source, load


def bandwidth(source: Source, temperature_K: float | None = None, *, progress: Progress = silent) -> Run:
    """At the laser's wavelength or the response peak, under the spec's background and any local oscillator."""
    run = load(source)
    require_offer(run, "bandwidth", "`bandwidth`")
    run = ready(run)
    temperature = working_temperature(run, temperature_K)
    with run.naming_errors():
        return run.holding(bandwidth_result(model_of(run), temperature, progress))
