"""Numbers and units as people and instruments write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property, lru_cache

_GROUPS = r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})*"
_NUMBER = re.compile(
    rf"(?P<digits>[-+]?(?:\d+(?:[.,]\d+)?|\d+\.|[.,]\d+|{_GROUPS}(?:(?!(?P=mark))[.,]\d+)?))"
    r"(?:(?:[ed]|[x×*·]10\^?)(?P<power>[-+]?\d{1,4}))?(?P<unit>(?:[a-z%°×/(][a-z%/^()]{0,9}(?:-?[123]\)?)?)?)",
    re.ASCII,
)
_GROUPED = re.compile(rf"[-+]?{_GROUPS}", re.ASCII)
_PLAIN = re.compile(r"[-+]?\d{1,30}(?:\.\d{0,30})?(?:[eE][-+]?\d{1,3})?", re.ASCII)
_SPELLINGS = str.maketrans("μå−²", "ua-2")
_LONGEST = 80


def squeeze(text: str) -> str:
    """Lower case with no spaces, and one spelling for each of µ, Å, minus and superscripts."""
    text = re.sub(r"10(?=[⁻⁰¹²³⁴-⁹])", "10^", text)
    text = unicodedata.normalize("NFKC", text).lower()
    return re.sub(r"[\s'’]", "", text.translate(_SPELLINGS))


def unit_of(text: str) -> str:
    """One spelling for cm^-1, cm⁻¹ and (cm-1), and for per_cm and /cm."""
    return re.sub(r"[\^()\[\]{}_*·]", "", squeeze(re.sub(r"(?i)(^|[_ ])per[_ ]", "/", text)))


def words_of(text: str) -> list[str]:
    """The whole words of a label, in lower case. TopContact is two."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", text).lower())


def _parts(cell: str) -> re.Match[str] | None:
    return _parts_of_short(cell[: 2 * _LONGEST])


@lru_cache(maxsize=2048)
def _parts_of_short(cell: str) -> re.Match[str] | None:
    cell = re.sub(r"\s*(±|\+/-)\s*[\d.,]+", "", cell)
    # Spaces may group thousands, or stand before a unit or a power of ten. Between other digits they part two numbers.
    if len(cell) > _LONGEST or re.search(r"\d\s+(?!\d{3}\b)[-+]?\d", cell):
        return None
    return _NUMBER.fullmatch(squeeze(cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    return bool(_PLAIN.fullmatch(cell) or (cell and not cell[0].isalpha() and _parts(cell)))


def unit_after(cell: str) -> str:
    return unit_of(parts["unit"]) if (parts := _parts(cell)) else ""


class Numbers:
    """Reads the cells of one table, which between them say whether a comma marks decimals or thousands."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._cells, self._delimiter = cells, delimiter

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that only a decimal mark can be used."""
        marks: set[str] = set()
        for cell in self._cells:
            if set(cell) & {".", ","} - marks and (parts := _parts(cell)):
                found = re.findall("[.,]", parts["digits"])
                marks.update(found[-1:] if parts["power"] or not _GROUPED.fullmatch(parts["digits"]) else ())
        return marks

    def _with_point(self, digits: str, scientific: bool) -> str:
        """The digits with a decimal point and no thousands marks."""
        marks = re.findall("[.,]", digits)
        if not marks:
            return digits
        mark, other = marks[-1], ",."[marks[-1] == ","]
        if _GROUPED.fullmatch(digits) and not scientific:
            if len(marks) > 1:
                return digits.replace(mark, "")
            # Semicolons part the cells where commas mark decimals, and points thousands.
            if (self._decimal_marks or {"," if self._delimiter == ";" else "."}) != {mark}:
                raise ValueError(
                    f"in '{digits}' the '{mark}' may mark decimals or thousands. "
                    "Use one decimal mark in the whole table, and no thousands marks."
                )
        whole, _, fraction = digits.rpartition(mark)
        return f"{whole.replace(other, '')}.{fraction}"

    def read(self, cell: str) -> tuple[float, str]:
        """The value, or NaN, and any unit after it. Raises ValueError for a mark that may mean two things."""
        if _PLAIN.fullmatch(cell) and not _GROUPED.fullmatch(cell):
            return float(cell), ""
        if (parts := _parts(cell)) is None:
            return math.nan, ""
        digits = self._with_point(parts["digits"], bool(parts["power"]))
        return (
            (float(f"{digits}e{parts['power'] or 0}"), unit_of(parts["unit"]))
            if digits.count(".") < 2
            else (math.nan, "")
        )
