"""What reading a table assumed and skipped, as warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from qwip_cli.errors import InputError, Notice

_LISTED = 12


def listed(items: Iterable[object]) -> str:
    texts = list(dict.fromkeys(str(item)[:60] for item in items))
    return ", ".join(texts[:_LISTED]) + (f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else "")


@dataclass
class Report:
    """What reading a file assumed and skipped."""

    path: Path
    assumptions: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)

    def error(self, text: str) -> InputError:
        return InputError(f"{self.path}: {text}")

    def skip(self, why: str, lines: Iterable[int]) -> None:
        self.skipped.setdefault(why, []).extend(lines)

    @property
    def skip_texts(self) -> list[str]:
        return [f"Skipped, {why}: line {listed(sorted(lines))}." for why, lines in self.skipped.items() if lines]

    @property
    def notices(self) -> tuple[Notice, ...]:
        texts = {"table-assumed": self.assumptions, "table-skipped": self.omissions + self.skip_texts}
        found = (Notice(code, f"{self.path.name}: {text}") for code, each in texts.items() for text in each)
        return tuple(dict.fromkeys(found))
