"""Specs that many tests share."""

import sqlite3
import struct
import sys
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import tomli_w

import qwip_cli
from qwip_cli.formats.tables.bias_tables import read_bias_tables
from qwip_cli.models.table import model_of
from qwip_cli.stages.bands import ready

ROOT = Path(__file__).parents[1]
V266 = ROOT / "configs/devices/v266.toml"
CASES = ROOT / "tests/fixtures/cases"
LAB = CASES / "lab"
PROGRAM = [sys.executable, "-m", "qwip_cli"]
EMISSION = {"model": "emission-capture"}
# Rate equations that are cheap enough for tests of plumbing.
PLAIN_RATES = {"model": "rate-equations", "electron_temperature_K": "lattice", "continuum": False}


def ladder_spec(levels=2, **tables):
    return {"design": {"levels": levels, "frequency_THz": 3.0}} | tables


def small_ladder(levels=2, **tables):
    """Cheap enough for tests of plumbing."""
    cheap = {
        "grid": {"bands": 18, "kz": 8, "kp": 6, "plane_waves": 61, "fineness": 0.25},
        "sweep": {"temperature_K": [4, 17, 30]},
    }
    return ladder_spec(levels, **cheap | tables)


@cache
def ladder(levels):
    """One of the paper's devices, with its bands."""
    return qwip_cli.bands(ROOT / f"configs/paper/ladder-{levels}.toml")


@cache
def v266():
    return qwip_cli.bands(V266)


def ideal(*layers, **tables):
    """A spec from (nm, meV, mass) layers."""
    return {
        "layer": [dict(zip(("thickness_nm", "potential_meV", "mass"), each, strict=True)) for each in layers]
    } | tables


def gaas_well(well_nm=15.5, barrier_nm=70.0, x=0.03, doping=None, **tables):
    layers = [
        {"name": "barrier", "thickness_nm": barrier_nm, "material": "AlGaAs", "x": x},
        {"name": "well", "thickness_nm": well_nm, "material": "GaAs"} | (doping or {}),
    ]
    return {"layer": layers} | tables


def small_detector(**tables):
    """A real detector, cheap enough for studies."""
    cheap = {
        "transport": EMISSION | {"relaxation_ps": 5},
        "grid": {"kz": 8, "plane_waves": 61, "fineness": 0.25},
        "sweep": {"temperature_K": [6, 12]},
    }
    return gaas_well(doping={"doping_cm3": 4e16}, barrier_nm=60.0, **cheap | tables)


def write(spec, name="device.toml"):
    Path(name).write_text(tomli_w.dumps(spec), encoding="utf-8")
    return name


def codes(result):
    return {notice.code for notice in result.warnings}


def algaas(*layers, field=1e4, temperature=77.0, **tables):
    """A detector from (nm, x) and (nm, x, donors per cm³) layers, at one field and temperature."""
    sheet = [
        {"thickness_nm": float(width), "material": "AlGaAs", "x": float(x)}
        | ({"doping_cm3": float(rest[0])} if rest else {})
        for width, x, *rest in layers
    ]
    bias = {} if field is None else {"field_V_per_cm": float(field)}
    physics = {} if temperature is None else {"temperature_K": temperature}
    # The flat minibands are only stored beside these detectors' results, so the fewest points will do.
    grid = {"kz": 4} | tables.pop("grid", {})
    return {"layer": sheet, "transport": EMISSION | bias, "physics": physics, "grid": grid} | tables


def model(spec, settings=None):
    """A spec's transport model, with no more solved than it needs."""
    return model_of(ready(qwip_cli.load(spec, settings=settings)))


def same(one, other):
    """Whether two scans hold the same values."""
    return all(np.array_equal(one[name], other[name], equal_nan=one[name].dtype.kind == "f") for name in one.data)


def finished_points():
    """In the journal of scan.h5, here."""
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:scan.h5.resume?mode=ro", uri=True)) as journal,
    ):
        return journal.execute("select count(*) from point").fetchone()[0]
    return 0


# The values of the independent programs that rates are checked against.
PLAIN_SCATTERING = {"phonon_meV": 36.0, "static_permittivity": 13.18, "optical_permittivity": 10.89, "screening": False}
NO_COLLISIONS = {"mechanisms": ["lo_phonon", "acoustic", "roughness", "alloy", "impurity"]}
CASCADE_NM = (6.4, 6.8, 7.0, 2.2, 5.2, 2.8, 4.4, 3.6, 4.0, 4.8)


def ideal_cascade(widths=CASCADE_NM, **tables):
    """Barrier first, and doped in the first well."""
    spec = ideal(*((width, 0.0 if n % 2 else 300.0, 0.067) for n, width in enumerate(widths)))
    spec["layer"][1]["doping_cm3"] = 2e16
    physics = {"fermi_dirac": False, "temperature_K": 80.0}
    return spec | {"physics": physics, "scattering": PLAIN_SCATTERING, "grid": {"kz": 4}} | tables


PALAFERRI = ((35.0, 0.25), (5.2, 0, 7e11 / 5.2e-7))


def finite(layers=PALAFERRI, periods=5, doping=1e18, dark=False, **options):
    """The model of these layers between contacts of one doping or of two. With `doping=None` the stack is endless."""
    bottom, top = doping if isinstance(doping, tuple) else (doping, doping)
    contacts = {"contacts": {"bottom_doping_cm3": bottom, "top_doping_cm3": top}} if doping else {}
    settings = options.pop("settings", {}) | ({"background.fov_deg": 0} if dark else {})
    return model(algaas(*layers, periods=periods, **{"grid": {"fineness": 0.4}} | contacts | options), settings)


def at_bias(found, volts):
    return found.at(force=found.settings.force_at_bias(volts))


def opus_bytes(wavenumbers, absorbance):
    """A header, a directory, and an absorbance with its block of parameters."""

    def parameter(name, kind, value):
        return name + struct.pack("<xhh", kind, len(value) // 2) + value

    numbers = {b"FXV": wavenumbers[0], b"LXV": wavenumbers[-1], b"CSF": 1.0}
    numbers |= {b"MXY": max(absorbance), b"MNY": min(absorbance)}
    status = b"".join(
        [
            *(parameter(name, 0, struct.pack("<i", n)) for name, n in ((b"DPF", 1), (b"NPT", len(absorbance)))),
            *(parameter(name, 1, struct.pack("<d", value)) for name, value in numbers.items()),
            parameter(b"DXU", 3, b"WN\0\0"),
            parameter(b"END", 0, b""),
        ]
    )
    data, kind = np.array(absorbance, "<f4").tobytes(), 3 | 3 << 2 | 4 << 10
    blocks = [(13 << 10, 12, 24), (kind, len(data) // 4, 72), (kind | 1 << 4, len(status) // 4, 72 + len(data))]
    directory = b"".join(struct.pack("<3i", *each) for each in blocks).ljust(48, b"\0")
    return b"\n\n\xfe\xfe" + struct.pack("<d3i", 920622.0, 24, 4, 3) + directory + data + status


def read_dark_currents(path, columns=None):
    return read_bias_tables(path, columns)[0]


def fewer(spec, table, **keys):
    """With fewer points than a spec may ask for."""
    run = qwip_cli.load(spec)
    return replace(run, spec=run.spec.model_copy(update={table: getattr(run.spec, table).model_copy(update=keys)}))


def excited_well(found, kelvin):
    """The Excitation of a model's first well, under the applied field. Its `rates` are those in the dark."""
    return found.dark_states(kelvin)[0].chain.excitation(0, int(found.direction), abs(found.force))


def signal_current(found, signal, kelvin):
    return next(found.signal_currents([signal], kelvin))


def grown(*layers, **keys):
    """A section of (nm, x) and (nm, x, donors per cm³) layers."""
    return {"layer": algaas(*layers)["layer"]} | keys


def contact(name, *layers):
    return grown(*layers or [(400, 0, 1e18)], name=name, contact=True)


def wafer(*sections, volts=0.3, temperature=70.0, **tables):
    """A cheap detector of these sections, at one bias and temperature."""
    transport = EMISSION | {"bias_V": volts} | tables.pop("transport", {})
    usual = {"physics": {"temperature_K": temperature}, "sweep": {"temperature_K": temperature}}
    return {"section": list(sections), "transport": transport, "grid": {"kz": 4, "fineness": 0.3}} | usual | tables
