"""Simulate and design quantum-well infrared and terahertz photodetectors.

The names in `__all__` are the Python API; the modules behind them are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qwip_cli.errors import InputError, NoAnswerError, Notice, QwipError

if TYPE_CHECKING:
    from qwip_cli.records.run import Run
    from qwip_cli.stages.bands import bands
    from qwip_cli.stages.converge import converge
    from qwip_cli.stages.design import design
    from qwip_cli.stages.explain import explain
    from qwip_cli.stages.response import response
    from qwip_cli.stages.spectrum import spectrum
    from qwip_cli.stages.states import states
    from qwip_cli.stages.sweep import sweep
    from qwip_cli.stages.tblip import tblip
    from qwip_cli.store.source import load, save
    from qwip_cli.studies.fitting.fit import fit
    from qwip_cli.studies.fitting.fit_tau import fit_tau
    from qwip_cli.studies.optimize import optimize
    from qwip_cli.studies.scan import scan
    from qwip_cli.studies.tolerance import tolerance

__version__ = "0.3.0"
__all__ = [
    "InputError", "NoAnswerError", "Notice", "QwipError", "Run",
    "bands", "converge", "design", "explain", "fit", "fit_tau", "load", "optimize", "response", "save",
    "scan", "spectrum", "states", "sweep", "tblip", "tolerance",
]  # fmt: skip

# Every other name is a stage, in the module of the same name.
_HOMES = {"Run": "records.run", "load": "store.source", "save": "store.source"}
_HOMES |= {study: f"studies.{study}" for study in ("optimize", "scan", "tolerance")}
_HOMES |= {fit: f"studies.fitting.{fit}" for fit in ("fit", "fit_tau")}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `qwip --help` loads no numerics."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, f'stages.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
