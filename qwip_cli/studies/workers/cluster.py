"""Workers on a Dask cluster, which may be missing, may die, and may have another qwip."""

import asyncio
import logging
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from qwip_cli.errors import InputError, NoAnswerError, QwipError
from qwip_cli.spec.fields import finite
from qwip_cli.studies.workers.base import GO_ON, Workers
from qwip_cli.studies.workers.identity import identifier

_CONNECT_S, _POLL_S = 10, 1.0
_PATIENCE = "QWIP_WORKER_WAIT_S"
_DEFAULT_PATIENCE_S = 30.0


def _guarded(wanted: str) -> Callable[[bytes], tuple[str, Any]]:
    """A task that unpacks its work only on a worker with the wanted qwip, and says which one it found.

    Dask sends its code, as it is nested. The work travels as bytes, which Dask cannot take for tasks of its own.
    """
    identify = identifier()

    def task(work: bytes) -> tuple[str, Any]:
        if (found := identify()) != wanted:
            return found, None
        function, arguments = pickle.loads(work)
        return found, function(*arguments)

    return task


def _answered(question: Callable[[], Any], address: str, patience: float) -> Any:
    """A process that is frozen keeps its connections open, and Dask would wait for it for ever."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    first = min(patience, _CONNECT_S) / 2
    if not wait([answer], first).done:
        logging.getLogger(__name__).warning("The cluster does not answer; waiting %g s for it.", patience)
        if not wait([answer], patience).done:
            raise NoAnswerError(
                f"`scheduler={address}`: the scheduler or a worker has not answered for {patience:g} s. "
                f"Restart it, or wait longer with {_PATIENCE}=SECONDS in the environment. {GO_ON}."
            )
    return answer.result()


def _require_own_dask(versions: dict[str, Any], address: str, holder: str) -> None:
    from distributed import __version__

    if (found := versions.get("packages", {}).get("distributed")) not in (None, __version__):
        text = f"`scheduler={address}`: {holder} has Dask {found}, and this qwip has {__version__}."
        raise InputError(f"{text} Install one version on both.")


def _connected(address: str) -> Any:
    """The scheduler's version is asked first, by the one call that all versions understand."""
    from distributed import Client, rpc

    async def versions() -> Any:
        async with rpc(address, timeout=_CONNECT_S) as scheduler:
            return await scheduler.versions()

    _require_own_dask(asyncio.run(versions()), address, "the scheduler")
    return Client(address, timeout=_CONNECT_S, set_as_default=False)


class _Cluster(Workers):
    def __init__(self, client: Any, address: str, patience: float) -> None:
        super().__init__(client.get_executor(pure=False), 1)
        self._client, self._address, self._patience = client, address, patience
        self._own = identifier()()
        self._task = _guarded(self._own)
        self._empty_since: float | None = None
        self._polled = 0.0
        for worker, versions in self._ask(lambda: client.get_versions(check=False))["workers"].items():
            _require_own_dask(versions, address, f"the worker {worker}")
        for worker, found in self._ask(lambda: client.run(identifier(), on_error="ignore")).items():
            self._require_own(found, f"the worker {worker}")

    def _lost(self) -> QwipError:
        return NoAnswerError(f"`scheduler={self._address}`: the scheduler was lost. {GO_ON} once it is back.")

    def _ask(self, question: Callable[[], Any]) -> Any:
        if self._client.status != "running":
            raise self._lost()
        try:
            return _answered(question, self._address, self._patience)
        except QwipError:
            raise
        except Exception as error:  # Dask has no one error for a connection that closes.
            raise self._lost() from error

    def _require_own(self, found: str, worker: str) -> None:
        if found != self._own:
            has = f"qwip {found}" if found else "no qwip installed"
            raise InputError(
                f"`scheduler={self._address}`: {worker} has {has}, and this is qwip {self._own}. "
                "Install the same version on every worker."
            )

    def _poll(self) -> None:
        """Count the workers, and wait only so long for there to be one."""
        if (now := time.monotonic()) - self._polled < _POLL_S:
            return
        self._polled, self._count = now, sum(self._ask(self._client.nthreads).values())
        if self._count:
            # A worker that is frozen still counts, but does not answer.
            self._ask(lambda: self._client.run(int, on_error="ignore"))
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            logging.getLogger(__name__).warning("The cluster has no workers; waiting %g s for one.", self._patience)
        elif now - self._empty_since > self._patience:
            raise NoAnswerError(
                f"`scheduler={self._address}`: the cluster has had no workers for {self._patience:g} s. "
                f"Start some, or wait longer with {_PATIENCE}=SECONDS in the environment. {GO_ON}."
            )

    def window(self) -> int:
        self._poll()
        return 2 * max(self._count, 2)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        work = pickle.dumps((function, arguments))
        return self._ask(lambda: self._executor.submit(self._task, work))

    def finished(self, futures: Collection[Future[Any]]) -> set[Future[Any]]:
        while not (done := wait(futures, _POLL_S, FIRST_COMPLETED).done):
            self._poll()
        return done

    def result(self, future: Future[Any]) -> Any:
        if future.cancelled():
            raise self._lost()
        found, value = super().result(future)
        self._require_own(found, "a worker")
        return value

    def failure(self, error: BaseException) -> QwipError:
        if type(error).__name__ == "KilledWorker":
            return NoAnswerError(f"each worker that took one task was lost, perhaps for want of memory. {GO_ON}.")
        return super().failure(error) if self._client.status == "running" else self._lost()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for each lost connection, and the error that follows says it in a line."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def open_cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError("`scheduler=` needs Dask. Install qwip with its extra: pip install '.[dask]'") from None
    try:
        patience = finite(os.environ.get(_PATIENCE, _DEFAULT_PATIENCE_S))
    except ValueError as error:
        raise InputError(f"{_PATIENCE}: {error}.") from None
    with _quiet("distributed"), _quiet("distributed.client"), _quiet("tornado.application"):
        try:
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                client = _answered(lambda: _connected(address), address, patience + _CONNECT_S)
        except QwipError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(
                f"`scheduler={address}`: no Dask scheduler answers ({error}). Check the address."
            ) from None
        try:
            yield _Cluster(client, address, patience)
        finally:
            with suppress(Exception):
                _answered(lambda: client.close(timeout=2), address, 2 * _CONNECT_S)
