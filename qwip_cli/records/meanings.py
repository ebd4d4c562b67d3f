"""What each field of a result means, for the manual and for labelled arrays."""

import tomllib
from functools import cache
from importlib.resources import files


@cache
def _tables() -> dict[str, dict[str, str]]:
    return tomllib.loads(files("qwip_cli.records").joinpath("meanings.toml").read_text(encoding="utf-8"))


def meaning(stage: str, name: str) -> str:
    """The stage's own meaning, or else the one that all stages share. A scan's axis, a spec key, stands for itself."""
    return _tables().get(stage, {}).get(name) or _tables()["shared"].get(name, name)
