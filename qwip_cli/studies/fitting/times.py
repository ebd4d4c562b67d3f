"""What puts a fitted capture time in doubt."""

import math
from collections.abc import Iterator

from qwip_cli.errors import Notice
from qwip_cli.models.table import model_of
from qwip_cli.records.run import Run

TIME_KEYS = ("tau_ps", "relaxation_ps")
# A fitted time this many times longer or shorter than the computed one is not believed.
_FAR = 5.0
ADVICE = "Dark currents measure the barrier, and hardly τ. Fit τ to the responsivity or the noise against bias."


def time_notices(run: Run) -> Iterator[Notice]:
    model = model_of(run)
    computed = model.computed_tau()
    if abs(math.log(model.tau / computed)) > math.log(_FAR):
        text = f"τ = {model.tau:.3g} ps is far from the {computed:.2g} ps that the layers give."
        yield Notice("implausible-time", f"{text} It probably hides another error, and spoils the gain. {ADVICE}")
