"""The habits of a shell."""

import re

import pytest
from devices import ROOT

from qwip_cli.cli.main import app
from qwip_cli.cli.reference import markdown


@pytest.mark.parametrize("command", [[], ["tblip"]])
def test_h_is_help(qwip, command):
    assert "Usage:" in qwip(*command, "-h").out == qwip(*command, "--help").out


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_each_shell_gets_its_script_and_then_its_completions(qwip, monkeypatch, shell):
    assert f"_QWIP_COMPLETE=complete_{shell}" in qwip("--show-completion", shell).out
    typed = {"COMP_WORDS": "qwip tblip --ta", "COMP_CWORD": "2", "_TYPER_COMPLETE_ARGS": "qwip tblip --ta"}
    for name, value in (
        typed | {"_QWIP_COMPLETE": f"complete_{shell}", "_TYPER_COMPLETE_FISH_ACTION": "get-args"}
    ).items():
        monkeypatch.setenv(name, value)
    assert "--tau-from" in qwip().out


def test_an_unknown_shell_is_refused(qwip):
    assert "bash, zsh, fish" in qwip("--show-completion", "csh").err


def test_the_page_of_commands_is_the_programs_and_has_every_option(qwip):
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert page == markdown(), "run make docs"
    for command in app.registered_commands:
        part = page.split(f"### qwip {command.name}\n")[1].split("###")[0]
        options = set(re.findall(r"--[\w-]+", qwip(command.name, "-h").out)) - {"--help"}
        assert all(option in part for option in options) and "None |" not in part
