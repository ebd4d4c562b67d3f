"""The data file of the built-in semiconductors."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def library() -> dict[str, Any]:
    """The file's tables, in which every value is [number, source]."""
    return tomllib.loads(files("qwip_cli.physics.materials").joinpath("materials.toml").read_text(encoding="utf-8"))
