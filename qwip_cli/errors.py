"""The errors that qwip raises on purpose, and the warnings that travel with results."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

# The logger that is told, in one line, what was read from each table.
READ_LOG = "qwip_cli.tables"


class QwipError(Exception):
    """A failure that the user can act on; the command line prints it with no traceback.

    Example:
        >>> issubclass(qwip.InputError, qwip.QwipError), issubclass(qwip.NoAnswerError, qwip.QwipError)
        (True, True)
    """

    exit_code = 2


class InputError(QwipError):
    """Bad input: a spec, a table, a stored file or an option.

    Example:
        >>> try:
        ...     qwip.Layer(thickness_nm=-5, material="GaAs")
        ... except qwip.InputError as error:
        ...     print("thickness_nm" in str(error))
        True
    """


class NoAnswerError(QwipError):
    """Valid input with no answer: no crossing, no design, no convergence.

    Example:
        >>> try:
        ...     qwip.design({"design": {"levels": 1, "wavelength_um": 2.0, "material": "AlGaAs"}})
        ... except qwip.NoAnswerError:
        ...     print("AlGaAs has no well that deep")
        AlGaAs has no well that deep
    """

    exit_code = 3


class NoPotentialError(NoAnswerError):
    """The self-consistent potential does not converge. A sweep solves it once for all its temperatures."""


class QwipWarning(UserWarning):
    """A result is in doubt. `code` is the stable code of its Notice, which the run also holds in `run.warnings`.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     run = qwip.spectrum(qwip.load("detector.toml", settings={"periods": 2}))
        >>> "few-wells" in [each.message.code for each in caught if each.category is qwip.QwipWarning]
        True
    """

    code = ""


class WarningCode(NamedTuple):
    """A row of warning_codes.toml."""

    meaning: str
    invalidates: bool = False
    remedy: str = ""


@cache
def warning_codes() -> dict[str, WarningCode]:
    text = Path(__file__).with_name("warning_codes.toml").read_text(encoding="utf-8")
    return {code: WarningCode(**row) for code, row in tomllib.loads(text).items()}


def is_footnote(code: str) -> bool:
    """Whether nothing can be done about it. One from a later qwip is taken as a warning."""
    return code in warning_codes() and not warning_codes()[code].remedy


def percent(share: float, decimals: int = 1) -> str:
    """A share as text. One that those decimals would hide keeps two digits."""
    return f"{share:.{decimals}%}" if abs(share) >= 10 ** (-1 - decimals) else f"{100 * share:.2g}%"


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable `code`, such as "few-wells", and a `message` with the remedy.

    Example:
        >>> run = qwip.spectrum(qwip.load("detector.toml", settings={"periods": 2}))
        >>> "few-wells" in [notice.code for notice in run.warnings if notice.invalidates]
        True
    """

    code: str
    message: str

    @classmethod
    def about(cls, subject: str, code: str) -> "Notice":
        """The code's general meaning and remedy, for a study that keeps only the codes of its points."""
        row = warning_codes()[code]
        return cls(code, f"{subject}: {row.meaning} {row.remedy}".rstrip())

    @property
    def invalidates(self) -> bool:
        """Whether the warning puts the numbers in doubt, rather than only explaining them."""
        return self.code not in warning_codes() or warning_codes()[self.code].invalidates


def with_new_codes(told: Iterable[Notice], more: Iterable[Notice]) -> list[Notice]:
    """Those that were `told`, and those of `more` whose codes are not among them."""
    found = list(told)
    codes = {notice.code for notice in found}
    return found + [notice for notice in more if notice.code not in codes]
