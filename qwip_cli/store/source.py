"""Where a Run comes from, and where it goes."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.text import Table, parse_toml, read_text
from qwip_cli.records.run import Run
from qwip_cli.spec.fields import as_toml_values
from qwip_cli.spec.load import Draft
from qwip_cli.spec.schema import Spec
from qwip_cli.store.hdf5 import is_hdf5, read_results

PathLike = str | os.PathLike[str]
Source = Run | Spec | PathLike | Mapping[str, Any]
_FOREIGN_SUFFIXES = (".csv", ".tsv", ".r", ".json", ".py", ".xlsx")


def _laid_over(draft: Draft, run_spec: PathLike | None, settings: Mapping[str, Any] | None) -> Draft:
    if run_spec is not None:
        path = Path(run_spec)
        draft = draft.overlaid(parse_toml(read_text(path), str(path)), str(path), path.parent)
    return draft.changed(settings) if settings else draft


def _read_spec(path: Path) -> tuple[Table, tuple[Notice, ...]]:
    """TOML, or a foreign file. One whose name says neither is TOML if it parses or looks like a spec."""
    if path.suffix.lower() not in _FOREIGN_SUFFIXES:
        text = read_text(path)
        try:
            return parse_toml(text, str(path)), ()
        except InputError:
            if path.suffix.lower() == ".toml" or re.search(r"(?im)^[ \t]*\[+(layers?|design)\]", text):
                raise
    from qwip_cli.formats.importers import import_file

    return import_file(path)


def load_all(source: Source, run_spec: PathLike | None = None, settings: Mapping[str, Any] | None = None) -> list[Run]:
    """As `load`, for a file that may hold several devices."""
    if isinstance(source, Spec | Mapping):
        source = dict(as_toml_values(source))
    elif not isinstance(source, Run | str | os.PathLike):
        raise InputError(f"a {type(source).__name__} is no device. Give a Spec, a Run, a dict of tables or a path.")
    if isinstance(source, Run):
        stored: Iterable[Run] = [source]
    elif not isinstance(source, Mapping) and is_hdf5(Path(source)):
        stored = read_results(Path(source)).runs
    else:
        path = Path("spec" if isinstance(source, Mapping) else source)
        notices: tuple[Notice, ...]
        if isinstance(source, Mapping):
            table, notices = dict(source), ()
        else:
            table, notices = _read_spec(path)
        stem = path.stem.encode(errors="replace").decode()[:200]
        draft = Draft(str(path), {"name": stem}).overlaid(table, str(path), path.parent)
        draft = _laid_over(draft, run_spec, settings).completed()
        return [Run(str(path), draft.given, draft.validated(), {}, (*notices, *draft.curve_notices))]
    if run_spec is None and not settings:
        return list(stored)
    return [run.revised(_laid_over(run.draft, run_spec, settings)) for run in stored]


def load(source: Source, run_spec: PathLike | None = None, settings: Mapping[str, Any] | None = None) -> Run:
    """A Run from a spec file, a result file, a layer table, a dict of spec tables, or another Run.

    `run_spec` is laid over it, and `settings`, by dotted key, over that. Stale results are dropped.
    """
    runs = load_all(source, run_spec, settings)
    if len(runs) > 1:
        raise InputError(f"{source}: holds {len(runs)} devices, and this takes one. Give one device's file.")
    return runs[0]


def with_varied(run: Run, study: str, vary: Mapping[str, Any] | None, origin: str = "`vary=`") -> Run:
    """With these keys added to those that the spec's table of that study varies."""
    if not isinstance(vary, Mapping | None):
        raise InputError(f'{origin}: give a dict of dotted keys, such as {{"layer.1.x": (0.2, 0.3)}}.')
    if not vary:
        return run
    keys = run.given.get(study, {}).get("vary", {}) | dict(vary)
    return run.revised(run.draft.changed({f"{study}.vary": keys}, origin))
