"""The words and numbers of a header that are not understood, and which of them may change a value."""

import re
from collections.abc import Callable, Iterable

from qwip_cli.formats.tables.cells import unit_of, words_of

# The words that may join a quantity and its unit, and say nothing by themselves.
LINKS = {"a", "at", "in", "or", "is", "are", "the", "of", "all", "first", "second"}
LINKS |= {"unit", "units", "axis", "column", "columns", "value", "values"}
# A share of something, a scale, or a function of the quantity.
_CHANGING = re.compile(
    r"per|each|every|norm(ali[sz]\w*|ed)?|rel(ative)?|(re)?scaled|ratio|times|divided|multiplied|factor|cumulative"
    r"|hundreds?|thousand(th)?s?|million(th)?s?|milli|micro|nano|pico|femto|kilo|mega|half|doubled?|log|ln|squared"
)
_NUMBER = re.compile(r"(?i)[-+−]?\d+(?:[.,]\d+)?(?:e[-+−]?\d+|\^[-+−]?\d+|[⁻⁰¹²³⁴-⁹]+)?")
_POWER_OF_TEN = re.compile(r"(?i).*(e|\^|[⁰¹²³⁴-⁹]).*|[-+−]?(10+|0[.,]0*1)")
# A number with such a unit after it is a condition, such as 10 Hz, and no factor.
_CONDITION = re.compile(r"(?i)\s?(?:[kmgtunµ]?(?:hz|s|m|w|ohms?|Ω)|k|cm|min|deg|°c?|scans)(?![^\W_])")
_DIVISOR = re.compile(r"[/×*]\s*[^\W_]+")
_PIECES = re.compile(r"[^\s_,:/()\[\]{}]+")


def without_unit(text: str, unit: str | None) -> str:
    """Each stretch of a header that spells this unit is taken out, with any stroke before it."""
    spans = [each.span() for each in _PIECES.finditer(text)][:40]
    for last in range(len(spans) - 1, -1, -1) if unit else ():
        for start, _ in spans[: last + 1]:
            for begin in (start, max(start - 1, 0)):
                if unit_of(text[begin : spans[last][1]]) == unit:
                    return f"{without_unit(text[:begin].rstrip(' /'), unit)} {text[spans[last][1] :]}"
    return text.replace("%", " ") if unit == "%" else text


def unknown_parts(
    text: str, is_known: Callable[[str], object], other_units: Iterable[str]
) -> tuple[list[str], list[str]]:
    """Of a header without its unit: all that is not known, and what of that may change the values.

    `other_units` are those that the quantity could have had instead.
    """
    words = [word for word in words_of(_NUMBER.sub(" ", text)) if word not in LINKS and not is_known(word)]
    numbers = list(_NUMBER.finditer(text))
    factors = [
        each[0]
        for each in numbers
        if _POWER_OF_TEN.fullmatch(each[0])
        and not _CONDITION.match(text, each.end())
        and not text[: each.start()][-1:].isalpha()
    ]
    divisors = [each for each in _DIVISOR.findall(text) if not is_known(each[1:].strip().lower())]
    units = [
        each
        for each in _PIECES.findall(text)
        if unit_of(each) in set(other_units) and (len(each) > 1 or each == "%") and not is_known(each.lower())
    ]
    changing = [*filter(_CHANGING.fullmatch, words), *factors, *divisors, *units]
    return list(dict.fromkeys([*words, *(each[0] for each in numbers), *changing])), changing
