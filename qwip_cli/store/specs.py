"""Specs written as TOML, stamped so that a copy that the user has edited is never replaced."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import tomli_w

from qwip_cli import limits
from qwip_cli.formats.text import Table
from qwip_cli.store.output import Output, first_bytes

# A line's value such as 300000000000.0, which reads better as 3e+11.
_MANY_ZEROS = re.compile(r"(?m)(?<= = )\d+00000\.0$")


def _section_text(section: Table) -> str:
    """With each layer on a line of its own."""
    keys = tomli_w.dumps({name: value for name, value in section.items() if name != "layer"})
    inline = (tomli_w.dumps(each).strip().replace("\n", ", ") for each in section.get("layer", ()))
    layers = "".join(f"    {{ {each} }},\n" for each in inline)
    return f"[[section]]\n{keys}" + (f"layer = [\n{layers}]\n" if layers else "")


def spec_text(table: Table) -> str:
    """TOML with each layer as a [[layer]] table, which is easier to edit than an inline one.

    Empty tables are left out, but for [camera] and [contacts], which count by being there.
    """
    values = {
        name: value for name, value in table.items() if name not in ("layer", "section") and not isinstance(value, dict)
    }
    sections = {
        name: value
        for name, value in table.items()
        if isinstance(value, dict) and (value or name in ("camera", "contacts"))
    }
    layers = ["[[layer]]\n" + tomli_w.dumps(layer) for layer in table.get("layer", ())]
    layers += map(_section_text, table.get("section", ()))
    text = "\n".join(filter(None, [tomli_w.dumps(values), *layers, tomli_w.dumps(sections)]))
    return _MANY_ZEROS.sub(lambda match: np.format_float_scientific(float(match[0]), trim="-"), text)


def _stamp(body: bytes) -> bytes:
    return f"# Written by qwip ({hashlib.sha256(body).hexdigest()[:8]}). It is yours to edit.".encode()


def is_unedited(path: Path) -> bool:
    stamp, _, body = first_bytes(path, 2 * limits.TEXT_BYTES).partition(b"\n")
    return stamp == _stamp(body)


def write_spec(output: Output, text: str, comments: Iterable[str] = ()) -> None:
    output.require_format("TOML")
    notes = "".join("# " + "".join(c if c.isprintable() else " " for c in line) + "\n" for line in comments)
    body = (notes + text).encode()
    output.write(_stamp(body) + b"\n" + body, is_unedited)
