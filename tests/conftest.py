import json
import os
import sys
from dataclasses import dataclass
from functools import cache, partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import typer.main
from hypothesis import HealthCheck, settings

from qwip_cli.cli.main import main
from qwip_cli.models.design import cascade, layers
from qwip_cli.plots.style import STYLE

STYLE["savefig.dpi"] = 40
# A layout draws each figure three times, so only cli/test_figures.py has one made.
STYLE["figure.constrained_layout.use"] = False
# Each call of the program would build all its commands anew.
typer.main.get_command = cache(typer.main.get_command)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def qwip(monkeypatch, capsys):
    """Run the program in this process. An uncaught exception fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["qwip", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def quick_designers(monkeypatch):
    """For tests of plumbing: a well is aimed on a coarse grid, and a cascade's first plan stands."""
    monkeypatch.setattr(layers, "GridSpec", partial(layers.GridSpec, fineness=0.25))
    monkeypatch.setattr(cascade, "_EFFORT", 0)
    monkeypatch.setattr(cascade, "_MOST_CHECKS", 0)
