"""What every kind of worker has in common."""

from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

from qwip_cli.errors import NoAnswerError, QwipError

GO_ON = "Run the same command again"


class Workers:
    """An executor with `count` workers. A task that does not come back raises a QwipError with the cause."""

    def __init__(self, executor: Executor, count: int) -> None:
        self._executor, self._count = executor, count

    def window(self) -> int:
        """How many tasks to keep in its hands."""
        return self._count if self._count == 1 else 2 * self._count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._executor.submit(function, *arguments)
        except BrokenExecutor as error:
            raise self.failure(error) from error

    def finished(self, futures: Collection[Future[Any]]) -> set[Future[Any]]:
        """Those that are done, once there is one."""
        return wait(futures, return_when=FIRST_COMPLETED).done

    def result(self, future: Future[Any]) -> Any:
        if error := future.exception():
            raise self.failure(error) from error
        return future.result()

    def failure(self, error: BaseException) -> QwipError:
        if isinstance(error, BrokenExecutor):
            return NoAnswerError(f"a worker was lost, perhaps for want of memory. {GO_ON}.")
        return NoAnswerError(f"a task failed with {type(error).__name__}: {error}. Remove that cause. {GO_ON}.")
