"""What happens to a stage's result on its way out of the library."""

import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

from qwip_cli.errors import QwipWarning
from qwip_cli.limits import BLAS_THREADS
from qwip_cli.records.run import Run
from qwip_cli.store.source import Source, load

_thread_pools = cache(ThreadpoolController)


def _one_blas_thread() -> AbstractContextManager[object]:
    """The matrices are small, and more threads only slow them. A number that the user has set stays."""
    chosen = any(name in os.environ for name in BLAS_THREADS)
    return nullcontext() if chosen else _thread_pools().limit(limits=1, user_api="blas")


def handed_over(source: Source, stage: Callable[[Run], Run]) -> Run:
    """Run the stage, keep the earlier results that still hold, and warn of what is in doubt."""
    earlier = load(source)
    with _one_blas_thread():
        run = stage(earlier).with_results_of(earlier)
    for notice in run.warnings:
        if notice.invalidates:
            warning = QwipWarning(f"{run.spec.name}: [{notice.code}] {notice.message}")
            warning.code = notice.code
            # The third frame is the line that called the public function.
            warnings.warn(warning, stacklevel=3)
    return run
