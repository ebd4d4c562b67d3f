"""What happens to a stage's result on its way out of the library."""

import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from qwip_cli.errors import QwipWarning
from qwip_cli.limits import BLAS_THREADS, one_blas_thread
from qwip_cli.records.run import Run
from qwip_cli.stages.bands import with_bands_on_request
from qwip_cli.store.source import Source, load


def few_threads() -> AbstractContextManager[object]:
    """One BLAS thread, unless the user has set a number."""
    return nullcontext() if any(name in os.environ for name in BLAS_THREADS) else one_blas_thread()


def handed_over(source: Source, stage: Callable[[Run], Run]) -> Run:
    """Run the stage, keep the earlier results that still hold, and warn of what is in doubt."""
    earlier = load(source)
    with few_threads():
        run = stage(earlier).with_results_of(earlier)
    for notice in run.warnings:
        if notice.invalidates:
            warning = QwipWarning(f"{run.spec.name}: [{notice.code}] {notice.message}")
            warning.code = notice.code
            # The third frame is the line that called the public function.
            warnings.warn(warning, stacklevel=3)
    return with_bands_on_request(run)
