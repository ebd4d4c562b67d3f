"""The page docs/commands.md, from the program's own commands and options."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import typer.main

from qwip_cli.cli.main import GROUPS, app, name_of

_INTRODUCTION = """# Commands

`make docs` writes this page from the program. `qwip -h` lists the commands, and `qwip COMMAND -h` gives one
command's part of it. [Output](output.md) has the exit codes and the files.

`qwip --install-completion` makes the Tab key complete commands and options, in bash, zsh or fish.
`qwip --show-completion` only prints the script. Both detect the shell, unless its name follows them.
"""


def _row(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        spelling = parameter.metavar or parameter.name.upper()
    else:
        value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
        spelling = ", ".join(sorted(parameter.opts, key=len)) + value
    return f"| `{spelling}` | {parameter.help} |"


def _command(name: str, command: Any) -> Iterator[str]:
    description, _, example = inspect.cleandoc(command.help).replace("\b\n", "").partition("Example:\n")
    yield from ("", f"### qwip {name}", "", description.strip(), "", "```sh", textwrap.dedent(example), "```", "")
    yield from ("| Argument or option | Meaning |", "|---|---|", *map(_row, command.params))


def markdown() -> str:
    program: Any = typer.main.get_command(app)
    lines = [_INTRODUCTION, "| Option | Meaning |", "|---|---|", *map(_row, program.params)]
    for heading, functions in GROUPS.items():
        lines += ["", f"## {heading}"]
        for name in map(name_of, functions):
            lines += _command(name, program.commands[name])
    return "\n".join(lines) + "\n"
