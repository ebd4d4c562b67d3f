"""What happens to a stage's result on its way out of the library."""

import warnings
from collections.abc import Callable

from qwip_cli.errors import QwipWarning
from qwip_cli.records.run import Run
from qwip_cli.store.source import Source, load


def handed_over(source: Source, stage: Callable[[Run], Run]) -> Run:
    """Run the stage, keep the earlier results that still hold, and warn of what is in doubt."""
    earlier = load(source)
    run = stage(earlier).with_results_of(earlier)
    for notice in run.warnings:
        if notice.invalidates:
            warning = QwipWarning(f"{run.spec.name}: [{notice.code}] {notice.message}")
            warning.code = notice.code
            # The third frame is the line that called the public function.
            warnings.warn(warning, stacklevel=3)
    return run
