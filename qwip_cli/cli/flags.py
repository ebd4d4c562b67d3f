"""The library's messages name its arguments, as `columns="bias=1"`. On the command line they name the flags."""

import re

_FLAGS = {
    "columns": "--columns",
    "data": "--data",
    "figure": "--figure",
    "force": "--force",
    "format": "--format",
    "jobs": "--jobs",
    "mask": "--mask",
    "rtol": "--rtol",
    "atol": "--atol",
    "scheduler": "--scheduler",
    "settings": "--set",
    "spectrum": "--spectrum",
    "target_K": "--target-k",
    "temperature_K": "--temperature-k",
    "vary": "--vary",
}
_ARGUMENT = re.compile(rf"`({'|'.join(_FLAGS)})=([^`]*)`")


def _as_flag(match: re.Match[str]) -> str:
    value = "" if match[2] == "True" else match[2].strip('"')
    return f"{_FLAGS[match[1]]} {value}".strip()


def with_flags(message: str) -> str:
    return _ARGUMENT.sub(_as_flag, message).replace("`transport.area_um2`", "--area-um2")
