"""Result files: one device's stages, or several devices side by side."""

import io
import json
import platform
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import h5py
import numpy as np
import scipy

from qwip_cli import __version__, limits
from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.text import Table, parse_toml, require_file, unreadable
from qwip_cli.records.run import RECORD_TYPES, REPEATED_SECTION, Run
from qwip_cli.records.views import all_warnings, side_by_side
from qwip_cli.spec.load import Draft
from qwip_cli.store.defaults import given_for_storage, resolved, with_stored_defaults
from qwip_cli.store.groups import member, read_variables, text_attribute, write_variables
from qwip_cli.store.output import Output, first_bytes
from qwip_cli.store.specs import spec_text

FORMAT_VERSION = 1
_ORIGIN = ("program_version", "library_versions", "command")
_DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class ResultFile:
    """The runs in a file, and the attributes that say what made it."""

    runs: tuple[Run, ...]
    origin: dict[str, str]


def is_hdf5(path: Path) -> bool:
    require_file(path)
    try:
        return first_bytes(path, 4) == b"\x89HDF" or path.suffix.lower() in (".h5", ".hdf5")
    except OSError as error:
        raise unreadable(path, error) from error


def is_result(path: Path) -> bool:
    """Whether qwip wrote this file."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return text_attribute(file, "format") == "qwip"
    except _DAMAGE:
        return False


def _warnings_text(notices: Sequence[Notice]) -> str:
    return json.dumps([asdict(notice) for notice in notices])


def resolved_spec(run: Run) -> str:
    """The run's spec as TOML, with its defaults written out."""
    tables = resolved(run)
    if "bands" in run.records:
        tables["grid"] |= {"bands": run.bands.min_meV.size, "plane_waves": run.bands.plane_waves}
    return spec_text(tables)


def _write_run(group: h5py.Group, run: Run) -> None:
    group.attrs.update(
        stage=run.stage,
        stages=" ".join(run.records),
        spec=resolved_spec(run),
        spec_as_given=spec_text(given_for_storage(run)),
        warnings=_warnings_text(run.warnings),
    )
    for stage, record in run.records.items():
        inner = group.create_group(stage, track_order=True)
        inner.attrs["warnings"] = _warnings_text(record.warnings)
        write_variables(inner, record.variables())


def write_results(output: Output, runs: Sequence[Run], command: str) -> None:
    """Store runs of one stage. The same runs and command give the same bytes."""
    output.require_format("HDF5")
    libraries = {"python": platform.python_version()} | {each.__name__: each.__version__ for each in (np, scipy, h5py)}
    # Built in memory: HDF5 does not recover from a full disk, and a plain write does.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(
            format="qwip",
            format_version=FORMAT_VERSION,
            program_version=__version__,
            library_versions=", ".join(f"{name} {version}" for name, version in libraries.items()),
            command=command.encode(errors="replace").decode(),
        )
        if len(runs) == 1:
            _write_run(file, runs[0])
        else:
            file.attrs.update(stage=runs[0].stage, devices=len(runs), warnings=_warnings_text(all_warnings(runs)))
            write_variables(file.create_group(runs[0].stage, track_order=True), side_by_side(runs))
            for number, run in enumerate(runs, 1):
                _write_run(file.create_group(f"devices/{number}"), run)
    output.write(image.getvalue(), is_result)


def _read_warnings(group: h5py.Group) -> tuple[Notice, ...]:
    return tuple(Notice(**each) for each in json.loads(text_attribute(group, "warnings")))


def _read_spec(group: h5py.Group, name: str, path: Path) -> Table:
    text = text_attribute(group, name)
    if len(text) > 2 * limits.TEXT_BYTES:
        raise ValueError("its spec is too long")
    return parse_toml(text, str(path))


def _read_run(group: h5py.Group, path: Path, is_older: bool) -> Run:
    draft = Draft(str(path)).overlaid(_read_spec(group, "spec_as_given", path), str(path), None)
    records = {}
    for stage in dict.fromkeys(text_attribute(group, "stages").split()):
        inner = member(group, stage, h5py.Group)
        variables = read_variables(inner, path.stat().st_size)
        records[stage] = RECORD_TYPES[stage].from_variables(variables, _read_warnings(inner))
    # The run's warnings that belong to no stage came with an imported file.
    of_stages = {notice for record in records.values() for notice in record.warnings}
    imported = tuple(
        notice for notice in _read_warnings(group) if notice not in of_stages and notice.code != REPEATED_SECTION
    )
    outdated = frozenset(records.keys() - {"design", "bands", "coupler"} if is_older else ())
    run = Run(str(path), draft.given, draft.validated(), records, imported, outdated)
    if "design" not in records or not run.settings.structure.height > 0:
        raise ValueError("it holds no device")
    if "bands" in records:
        bands = run.bands
        points, count = bands.energy_meV.shape
        fits = 2 * points == run.spec.grid.kz and count == bands.momentum_per_nm.shape[-1] > 0
        arrays = (bands.energy_meV, bands.momentum_per_nm, bands.coefficients, bands.many_body_meV)
        if not (fits and bands.period_nm > 0 < bands.in_plane_mass and all(np.isfinite(a).all() for a in arrays)):
            raise ValueError("its bands do not fit its spec")
    return with_stored_defaults(run, _read_spec(group, "spec", path))


def read_results(path: Path) -> ResultFile:
    """Read a result file; anything else gets an InputError that says what the file is."""
    if not is_hdf5(path) or first_bytes(path, 4) != b"\x89HDF":
        raise InputError(
            f"{path}: not an HDF5 file. Give the output of a qwip stage, such as `qwip tblip {path.name}`."
        )
    try:
        with h5py.File(path, "r", locking=False) as file:
            if str(file.attrs.get("format")) != "qwip":
                raise InputError(f"{path}: an HDF5 file, but not from qwip. Give a spec or a qwip result.")
            if (version := int(file.attrs["format_version"])) != FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {version}, and this qwip reads version {FORMAT_VERSION}. "
                    "Install a newer qwip."
                )
            groups = [file]
            if "devices" in file.attrs:
                devices = member(file, "devices", h5py.Group)
                groups = [member(devices, str(n + 1), h5py.Group) for n in range(max(len(devices), 1))]
            origin = {name: text_attribute(file, name) for name in _ORIGIN}
            is_older = origin["program_version"] != __version__
            return ResultFile(tuple(_read_run(group, path, is_older) for group in groups), origin)
    except _DAMAGE as error:
        raise InputError(f"{path}: truncated or damaged ({error}). Run the stage that made it again.") from error
