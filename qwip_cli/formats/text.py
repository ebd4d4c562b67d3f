"""Text files in whatever encoding and line ending they were saved with."""

import codecs
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from qwip_cli import limits
from qwip_cli.errors import InputError

Table = dict[str, Any]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOML_HINTS = (
    (r"[“”‘’]", 'Replace the curly quotes with straight ones (").'),
    (r"=\s*[-+]?\d+,\d", "Write a decimal point, not a comma."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "Put a digit on both sides of the decimal point."),
    (r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*(?!e[-+]?\d)[A-Za-zµÅ%]", "Leave the unit out: the key carries it."),
    (r'=\s*"[^"]*\\', "Put a path that has backslashes in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", 'Put text in "quotes".'),
    (r"^\s*\[layers?\]", "Start each layer with [[layer]], in double brackets."),
)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) / 4:
        return data.decode("utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def require_file(path: Path) -> None:
    """Refuse what is missing, and what is not a plain file and so might never end."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise unreadable(path, error) from error
    if not stat.S_ISREG(mode):
        raise InputError(f"{path}: is a folder or a device, not a file. Check the path.")


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.")


def read_bytes(path: Path, limit: int) -> bytes:
    require_file(path)
    try:
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path}: the file has {limits.size_text(size)}; the limit for a spec or table of this kind is "
                f"{limits.size_text(limit)}. Check that it is the right file."
            )
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error


def decoded(data: bytes) -> str | None:
    """The text, from UTF-8, UTF-16, UTF-32 or Windows-1252, with "\\n" line ends; None if it is not text."""
    try:
        text = _decode(data).rstrip("\x1a\x00")
    except UnicodeDecodeError:
        return None
    if "\x00" in text or text.startswith("PK\x03\x04"):
        return None
    return re.sub(r"\r{1,2}\n|\r", "\n", text.replace("\ufeff", "")).replace("\u00a0", " ")


def read_text(path: Path) -> str:
    if (text := decoded(read_bytes(path, limits.TEXT_BYTES))) is None:
        raise InputError(f"{path}: this is not a text file. Save a spec as TOML, or a table as CSV or .xlsx.")
    return text


def depth(value: object) -> int:
    """How deeply tables and lists nest, counted no further than just past the limit."""
    level = [value]
    for count in range(limits.NESTING + 1):
        containers = [
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        ]
        if not containers:
            return count
        level = [item for container in containers for item in container]
    return limits.NESTING + 1


def parse_toml(text: str, origin: str) -> Table:
    """Parse TOML; an error quotes the line and names the usual cause."""
    too_deep = InputError(f"{origin}: keys or lists nest more than {limits.NESTING} deep; a spec needs 4.")
    # The parser's time grows with the square of a dotted key's length.
    part = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
    if re.search(rf"(?:^|[\[{{,])[ \t]*+(?:{part}){{{limits.NESTING}}}", text, re.MULTILINE):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()[:100]
        hint = next((hint for form, hint in _TOML_HINTS if re.search(form, line)), "Correct that line.")
        raise InputError(f"{origin}: not valid TOML: {error}: `{line}`. {hint}") from None
    if depth(table) > limits.NESTING:
        raise too_deep
    return table
