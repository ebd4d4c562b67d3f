"""The one way to evaluate many specs: points that share their bands go together, in small tasks."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qwip_cli.errors import InputError
from qwip_cli.limits import one_blas_thread
from qwip_cli.records.run import Run, bands_inputs
from qwip_cli.studies.journal import Journal
from qwip_cli.studies.measures import POINT_ERRORS, Measure, Outcome, measured, prepared, reason
from qwip_cli.studies.workers.base import Workers

Changes = Mapping[str, Any]
_CHUNK = 8


def _task(
    base: Run, shared: Run | None, points: list[Changes], measures: tuple[Measure, ...], share: bool
) -> tuple[list[Outcome], Run | None]:
    """Evaluate points with the same bands; if `share`, also return a run that holds those bands."""
    outcomes = []
    # One BLAS thread: workers then never fight for cores, and results never depend on their number.
    with one_blas_thread():
        for settings in points:
            try:
                run = prepared((shared or base).revised(base.draft.changed(settings, base.origin)), measures)
            except POINT_ERRORS as error:
                outcomes.append(Outcome(failure=reason(error, base.origin)))
            else:
                shared = run
                outcomes.append(measured(run, measures))
    return outcomes, replace(shared) if share and shared else None


def _digest(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(value).encode(), digest_size=7).digest())


def _groups(base: Run, point: Callable[[int], Changes], indices: np.ndarray) -> Iterator[np.ndarray]:
    """The indices, grouped by all that their bands depend on."""

    def key(index: int) -> int:
        try:
            inputs = bands_inputs(base.draft.changed(point(index)).validated())
        except InputError:
            inputs = ()
        return _digest(inputs)

    keys = np.fromiter((key(int(index)) for index in indices), np.int64, indices.size)
    order = np.argsort(keys, kind="stable")
    edges = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    return (indices[order[edges[i] : edges[i + 1]]] for i in np.argsort(order[edges[:-1]]))


def evaluate(
    workers: Workers,
    base: Run,
    point: Callable[[int], Changes],
    indices: Iterable[int],
    measures: tuple[Measure, ...],
) -> Iterator[list[tuple[int, Outcome]]]:
    """Batches of (index, outcome) as they finish, where `point(index)` gives the keys to change in `base`."""
    base = replace(base, records={})
    groups = _groups(base, point, np.fromiter(indices, np.int64))
    # The rest of each group whose first task has come back with the bands.
    ready: deque[tuple[Run | None, np.ndarray]] = deque()
    running: dict[Future[Any], tuple[list[int], np.ndarray]] = {}
    while True:
        for _ in range(workers.window() - len(running)):
            if ready:
                shared, group = ready.popleft()
                chunk, rest = group[:_CHUNK], group[:0]
                if group.size > _CHUNK:
                    ready.appendleft((shared, group[_CHUNK:]))
            elif (group := next(groups, np.empty(0))).size:
                shared, split = None, 1 if group.size > _CHUNK else _CHUNK
                chunk, rest = group[:split], group[split:]
            else:
                break
            points = [point(index) for index in chunk.tolist()]
            running[workers.submit(_task, base, shared, points, measures, rest.size > 0)] = (
                chunk.tolist(),
                rest,
            )
        if not running:
            return
        for future in workers.finished(running):
            numbers, rest = running.pop(future)
            outcomes, shared = workers.result(future)
            if rest.size:
                ready.append((shared, rest))
            yield list(zip(numbers, outcomes, strict=True))


@dataclass(frozen=True, eq=False)
class Evaluator:
    """For a search, which repeats its steps after a break: a point that the `journal` holds is not evaluated again."""

    workers: Workers
    base: Run
    measures: tuple[Measure, ...]
    journal: Journal = field(default_factory=lambda: Journal.of(None))

    @cached_property
    def _finished(self) -> dict[int, Outcome]:
        return dict(self.journal.finished())

    def __call__(self, points: list[Changes]) -> list[Outcome]:
        """The outcomes of a few points, in their order."""
        keys = [_digest(dict(each)) for each in points]
        new = [index for index, key in enumerate(keys) if key not in self._finished]
        for batch in evaluate(self.workers, self.base, points.__getitem__, new, self.measures):
            self.journal.add(keyed := [(keys[index], outcome) for index, outcome in batch])
            self._finished.update(keyed)
        return [self._finished[key] for key in keys]
