"""The finished points of a study, kept on disk so that a broken run can go on."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

from qwip_cli.errors import InputError
from qwip_cli.studies.measures import Outcome
from qwip_cli.studies.workers.identity import identifier

_TABLE = "create table if not exists point (scan text, number integer, outcome text, primary key (scan, number))"


@dataclass(frozen=True)
class Journal:
    """An SQLite table, which a kill or a full disk cannot leave half written; with no `path`, nothing is kept.

    Studies may share the file. Each point belongs to a fingerprint, and the file is open only while it is used.
    """

    path: Path | None
    fingerprint: str

    @classmethod
    def of(cls, path: str | os.PathLike[str] | None, *inputs: object) -> "Journal":
        """For a study of these inputs, by this very qwip."""
        identity = repr((identifier()(), *inputs)) if path else ""
        return cls(Path(path) if path else None, hashlib.sha256(identity.encode()).hexdigest()[:24])

    @contextmanager
    def _opened(self, path: Path) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(path, timeout=60)) as connection, connection:
            connection.execute("pragma cache_size = -256")
            connection.execute(_TABLE)
            yield connection

    def _failure(self, error: Exception) -> InputError:
        return InputError(
            f"{self.path}: the finished points cannot be kept ({error}). Free some space and run the same "
            "command to go on, or delete this file if it is damaged."
        )

    def finished(self) -> Iterator[tuple[int, Outcome]]:
        if self.path is None:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._opened(self.path) as connection:
                for number, text in connection.execute(
                    "select number, outcome from point where scan = ?", [self.fingerprint]
                ):
                    values, codes, failure = json.loads(text)
                    yield number, Outcome(values, tuple(codes), failure)
        except (sqlite3.Error, OSError, ValueError) as error:
            raise self._failure(error) from error

    def add(self, batch: list[tuple[int, Outcome]], tries: int = 2) -> None:
        if self.path is None:
            return
        rows = [(self.fingerprint, number, json.dumps(astuple(outcome))) for number, outcome in batch]
        try:
            with self._opened(self.path) as connection:
                connection.executemany("insert or replace into point values (?, ?, ?)", rows)
        except sqlite3.Error as error:
            # Another study may have removed the empty file just as this one opened it.
            if tries == 1:
                raise self._failure(error) from error
            self.add(batch, tries - 1)

    def discard(self) -> None:
        """Drop this study's points, and the file if it holds no other's."""
        if self.path is None:
            return
        with suppress(sqlite3.Error, OSError):
            with self._opened(self.path) as connection:
                connection.execute("delete from point where scan = ?", [self.fingerprint])
                connection.commit()
                connection.execute("begin immediate")
                empty = connection.execute("select 1 from point").fetchone() is None
                # Under the lock, so that no point arrives in between. Windows removes no file that is open.
                if empty and os.name != "nt":
                    self.path.unlink()
            if empty and os.name == "nt":
                self.path.unlink()


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.resume")
