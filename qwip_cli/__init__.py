"""Simulate and design quantum-well infrared and terahertz photodetectors.

The names in `__all__` are the Python API; the modules behind them are internal. Their examples start from
``import numpy as np`` and ``import qwip_cli as qwip``, in a folder with the specs that ``qwip init`` writes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qwip_cli.errors import InputError, NoAnswerError, Notice, QwipError, QwipWarning

if TYPE_CHECKING:
    from qwip_cli.api.files import compare, export, load, plot, report, save
    from qwip_cli.api.specs import Layer, Spec
    from qwip_cli.api.stages import (
        bands,
        bandwidth,
        converge,
        design,
        explain,
        inband,
        response,
        spectrum,
        states,
        sweep,
        tblip,
        validate,
    )
    from qwip_cli.api.studies import fit, fit_tau, optimize, scan, tolerance
    from qwip_cli.records.run import Run

__version__ = "0.4.0"
__all__ = [
    "InputError", "Layer", "NoAnswerError", "Notice", "QwipError", "QwipWarning", "Run", "Spec",
    "bands", "bandwidth", "compare", "converge", "design", "explain", "export", "fit", "fit_tau", "inband", "load",
    "optimize", "plot", "report", "response", "save", "scan", "spectrum", "states", "sweep", "tblip", "tolerance",
    "validate",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import on first use, so that `qwip --help` loads no numerics."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.api.{each}") for each in ("files", "specs", "stages", "studies"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
