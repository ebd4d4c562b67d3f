"""Size limits, far above real use, that are checked before anything is allocated."""

import threading
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import Any

from qwip_cli.errors import InputError

TEXT_BYTES = 4 * 2**20
# A measured table or a workbook; what a workbook unpacks to; and their rows and cells.
TABLE_BYTES = 32 * 2**20
UNPACKED_BYTES = 128 * 2**20
TABLE_ROWS = 500_000
TABLE_CELLS = 3_000_000
NESTING = 16
LAYERS = 5000
# Bound levels times layers, which sets the time that finding the levels takes.
LEVEL_WORK = 400_000
TOLERANCE_LAYERS = 200
CONTACT_LAYERS = 200
# Of the flat stack that light meets.
SLABS = 500
BANDS = 600
PLANE_WAVES = 3001
PROJECTED_WAVES = 8191
# Unknowns of a period's minibands, where those are solved in elements.
BLOCH_NODES = 6000
# Unknowns of one well with the barriers on both its sides.
NODES = 3000
# Levels squared times mesh points, which sets the time and memory that the rates between all pairs take.
STATE_WORK = 12_000_000
# The work of one self-consistent solution, where a dense eigenproblem of size n counts n³: some ten seconds.
SETTLING_WORK = 2e10
GRID_CELLS = 4_000_000
# Unknowns of a coupler's mesh, and of one of its two faces. Squares need about 20 kB for each of the first.
COUPLER_UNKNOWNS = 100_000
COUPLER_FACE = 2200
# Its unknowns times the wavelengths across its cell, which set the size of its basis: about 40 s.
COUPLER_WORK = 120_000
AXIS_POINTS = 10_000
STUDY_POINTS = 1_000_000
WORK_BYTES = 2 * 2**30
# The variables by which a user sets the threads of numpy's and scipy's BLAS.
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def size_text(size: float) -> str:
    """A byte count as people read it."""
    return f"{size / 2**30:.3g} GiB" if size >= 2**30 else f"{size / 2**20:.3g} MiB"


def require_memory(need: float, what: str, remedy: str) -> None:
    """Refuse work whose arrays would need more than WORK_BYTES."""
    if need > WORK_BYTES:
        raise InputError(f"{what} would need about {size_text(need)}; the limit is {size_text(WORK_BYTES)}. {remedy}")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SharedLimit:
    """BLAS has one setting for the whole process. The first thread to enter limits it, and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_ONE_THREAD = _SharedLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """The matrices are small, and more threads only slow them."""
    return _ONE_THREAD
