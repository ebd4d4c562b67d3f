"""Writing a file so that nothing is lost: whole or not at all, and never over what is not ours."""

import hashlib
import os
import re
import secrets
import stat
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qwip_cli.errors import InputError

_LONGEST_NAME = 255
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_FOREIGN = (
    ".xlsx", ".xls", ".ods", ".tsv", ".docx", ".doc", ".pptx", ".tex", ".md", ".xml", ".yaml", ".yml", ".mat",
    ".npy", ".npz", ".pkl", ".parquet", ".zip", ".gz", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".eps", ".gds",
)  # fmt: skip
# The endings that promise a format, with the command that writes it, if any does.
_FORMATS = {
    "HDF5": ((".h5", ".hdf5", ".hdf", ".he5"), "A stage writes HDF5"),
    "CSV": ((".csv",), "`qwip export` writes CSV"),
    "JSON": ((".json",), "`qwip export` writes a baseline in JSON"),
    "TOML": ((".toml",), "`qwip design` and `qwip show` give a spec"),
    "HTML": ((".html", ".htm"), "`qwip report` writes a page"),
    "picture": ((".png", ".svg", ".pdf"), "`qwip plot` draws a picture"),
    "netCDF": ((".nc", ".nc4", ".cdf"), "In Python, a result's to_xarray().to_netcdf() writes netCDF"),
    "other": (_FOREIGN, "qwip does not write that format"),
}


def writer_of(ending: str) -> str | None:
    """A sentence on what writes the format that this ending promises, if it promises one."""
    return next((f"{writer}." for endings, writer in _FORMATS.values() if ending.lower() in endings), None)


def safe_name(name: str) -> str:
    """A device's name as one harmless path component, on any system."""
    plain = re.sub(r"[^\w.+-]+", "_", name).strip("._-").encode()[:100].decode(errors="ignore") or "device"
    return f"_{plain}" if _RESERVED.fullmatch(plain) else plain


@dataclass(frozen=True)
class Output:
    """A path to write, the inputs that it must not replace, and whether the user insists."""

    path: Path
    inputs: Iterable[Path] = ()
    force: bool = False

    def _status(self) -> os.stat_result | None:
        """None if there is no such file yet."""
        try:
            return self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self.failure(error.strerror) from error

    def require_format(self, name: str) -> None:
        """Refuse an ending that promises another format than this one of `_FORMATS`, unless the user insists."""
        endings, ending = _FORMATS[name][0], self.path.suffix
        if not self.force and ending.lower() not in endings and (writer := writer_of(ending)):
            raise InputError(f"{self.path}: this output is {name}. End its name in {endings[0]}. {writer}")

    def _check_folder(self) -> None:
        """Try to make a file in the nearest folder that exists. Permissions alone do not tell."""
        folder = next(each for each in self.path.resolve().parents if each.exists())
        if not folder.is_dir():
            raise InputError(f"{self.path}: {folder.name} is a file, not a folder. Choose another path.")
        if any(len(os.fsencode(part)) > _LONGEST_NAME for part in self.path.parts):
            raise self.failure("a name in it is too long")
        with tempfile.TemporaryFile(dir=folder, prefix=".", suffix=".part", buffering=0) as probe:
            probe.write(b"\0")

    def check(self, is_ours: Callable[[Path], bool]) -> None:
        """Refuse a path that cannot be written, or holds an input, or a file that `is_ours` does not know."""
        path, status = self.path, self._status()
        if status and not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is a folder or a device. Give the output a file name.")
        try:
            self._check_folder()
            if status is None or self.force:
                return
            if any(each.exists() and path.samefile(each) for each in self.inputs):
                raise InputError(f"{path}: is also an input. Choose another output, or add `force=True`.")
            if status.st_size and not is_ours(path):
                raise InputError(
                    f"{path}: exists, and qwip did not write it as it stands. "
                    "Choose another output, or add `force=True`."
                )
        except OSError as error:
            raise self.failure(error.strerror) from error

    def stamp(self) -> tuple[int, int] | None:
        """What changes when the file is replaced."""
        status = self._status()
        return None if status is None else (status.st_ino, status.st_mtime_ns)

    def keep_if_changed(self, stamp: tuple[int, int] | None) -> Path | None:
        """Copy aside a file that was written since `stamp` was taken, and return the copy's path."""
        if self.stamp() in (stamp, None):
            return None
        data = self.path.read_bytes()
        copy = self.path.with_stem(f"{self.path.stem}-{hashlib.sha256(data).hexdigest()[:8]}")
        Output(copy).write(data, lambda path: path.read_bytes() == data)
        return copy

    def failure(self, reason: str | None) -> InputError:
        return InputError(f"{self.path}: cannot be written ({reason}). Free some space, or choose another path.")

    def write(self, data: bytes, is_ours: Callable[[Path], bool]) -> None:
        """Write beside the path under a name of this run's own, then rename. A replaced file keeps its mode."""
        self.check(is_ours)
        target = self.path.resolve()
        partial = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as file:
                if status := self._status():
                    partial.chmod(stat.S_IMODE(status.st_mode))
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        except OSError as error:
            raise self.failure(error.strerror) from error
        finally:
            with suppress(OSError):
                partial.unlink()


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)
