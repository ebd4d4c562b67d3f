"""What reading a table assumed and skipped, as warnings."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from qwip_cli.errors import READ_LOG, InputError, Notice

_LISTED, _LISTED_LINES = 12, 100
# Units are read in lower case.
_CAPITALS = "THz GHz Hz meV eV K V mV V/cm kV/cm A mA nA pA fA A/W mA/W dB"
_CAPITALS += " A/cm2 mA/cm2 nA/cm2 pA/cm2 A/rtHz nA/rtHz pA/rtHz fA/rtHz A2/Hz"
_SPELT = {each.lower(): each for each in _CAPITALS.split()} | {"um": "µm", "ua": "µA", "-": "", "1": ""}


def listed(items: Iterable[object], most: int | None = _LISTED) -> str:
    texts = list(dict.fromkeys(str(item)[:60] for item in items))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if most and len(texts) > most else "")


def listed_lines(lines: Iterable[int]) -> str:
    """Each by its number. Of very many, neighbours are given as ranges."""
    numbers = sorted(set(map(int, lines)))
    if len(numbers) <= _LISTED_LINES:
        return listed(numbers, most=None)
    runs = ([line for _, line in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return listed((f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs), _LISTED_LINES)


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{each:.4g}" for each in (min(values), max(values))))


@dataclass
class Report:
    """What reading a file assumed and skipped."""

    path: Path
    assumptions: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    # The least and the greatest readings, by a column's role, label and unit.
    columns: dict[tuple[str, str, str], list[float]] = field(default_factory=dict)

    def tell(self, count: int, *more: str) -> None:
        """What was read, in one line. The command line prints it."""
        parts = [
            f"{role} from {label}, {_span(ends)} {_SPELT.get(unit, unit)}".rstrip()
            for (role, label, unit), ends in list(self.columns.items())[:_LISTED]
        ]
        logging.getLogger(READ_LOG).info("read %s: %s", self.path, "; ".join([f"{count:,} rows", *parts, *more]))

    def error(self, text: str) -> InputError:
        return InputError(f"{self.path}: {text}")

    def skip(self, why: str, lines: Iterable[int]) -> None:
        self.skipped.setdefault(why, []).extend(lines)

    @property
    def skip_texts(self) -> list[str]:
        return [f"Skipped, {why}: line {listed_lines(lines)}." for why, lines in self.skipped.items() if lines]

    @property
    def notices(self) -> tuple[Notice, ...]:
        texts = {"table-assumed": self.assumptions, "table-skipped": self.omissions + self.skip_texts}
        found = (Notice(code, f"{self.path.name}: {text}") for code, each in texts.items() for text in each)
        return tuple(dict.fromkeys(found))
