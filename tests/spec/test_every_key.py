"""Each key of the schema changes a computed result, under every model that accepts it, or is refused.

The key is laid over a run that already holds the result, so a result that is wrongly kept fails too.
"""

import pickle
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from devices import algaas, contact, fewer, grown

import qwip_cli
from qwip_cli.formats.growth_sheet import growth_sheet
from qwip_cli.spec.keys import models_of, subsection
from qwip_cli.spec.schema import Spec
from qwip_cli.studies.measures import Outcome
from qwip_cli.studies.optimize import _goal
from qwip_cli.studies.wafers import Wafers

MINIBAND, EMISSION, RATES = MODELS = ("miniband", "emission-capture", "rate-equations")
DEVICES = {
    MINIBAND: algaas((62.0, 0.025), (15.0, 0), field=50, temperature=10.0),
    EMISSION: algaas((30.0, 0.26), (4.9, 0, 8e17), periods=4),
    RATES: algaas((9.0, 0.33), (6.4, 0, 5e17), (7.0, 0.33), (2.0, 0), (6.0, 0.33), (3.2, 0), field=300, periods=4),
}
CHEAP = {"grid.fineness": 0.25, "grid.kz": 8, "grid.plane_waves": 61, "sweep.temperature_K": 60}
CHEAP_MODEL = {
    MINIBAND: {"grid.kp": 6, "grid.bands": 20, "sweep.temperature_K": 10},
    EMISSION: {},
    RATES: {"scattering.mechanisms": ["lo_phonon", "acoustic", "roughness"]},
}
FILES = {"curve.csv": "25,0.2\n45,0.6\n200,0.6\n2,0.1\n", "two.csv": "THz,first,second\n1,0.2,0.9\n60,0.6,0.1\n"}


def of_stage(stage, *names):
    def computed(run):
        found = getattr(qwip_cli, stage)(run)
        return found, [getattr(getattr(found, stage), name) for name in names]

    return computed


def fit(run):
    readings = {"temperature_K": [60, 70, 80], "bias_V": [0.01] * 3, "current_A": [1e-9, 1e-8, 1e-7]}
    found = qwip_cli.fit(run, {"transport.area_um2": (1e5, 1.1e5)}, data=readings)
    return run, [found.fit.residual]


def limits(run):
    """The goal of `optimize`, and how far the device is from each of its limits."""
    run = qwip_cli.spectrum(run)
    goal = _goal(run)
    outcome = Outcome(goal(run)[0], (), "")
    return run, [goal.value(outcome), goal.steps or 0, [margin for _, margin in goal.margins(outcome, outcome)]]


def scan(run):
    return run, list(qwip_cli.scan(run).scan.data.values())


def search(run):
    return run, [qwip_cli.optimize(run).optimize.history]


def wafers(run):
    found = qwip_cli.tolerance(fewer(run, "tolerance", samples=2) if run.spec.tolerance.samples == 100 else run)
    return run, [found.tolerance.peak_THz, found.tolerance.yield_percent]


# Each takes a run to one that holds a result, and to values that are no mere copy of the spec's.
MEASURES = {
    "design": of_stage("design", "levels_meV", "barrier_meV", "thickness_nm", "doping_cm2", "doped_nm"),
    "strain": of_stage("design", "mismatch_percent"),
    "bands": of_stage("bands", "min_meV", "energy_meV"),
    "states": of_stage("states", "energy_meV", "lifetime_ps"),
    "spectrum": of_stage("spectrum", "peak_responsivity_A_per_W", "peak_absorption", "peak_meV"),
    "sweep": of_stage("sweep", "dark_A_per_cm2", "photo_A_per_cm2", "noise_A_per_rtHz", "netd_mK"),
    "tblip": of_stage("tblip", "tblip_K", "reference_total_A_per_cm2"),
    "response": of_stage("response", "spectrum_A_per_cm2", "signal_A_per_cm2"),
    "bandwidth": of_stage("bandwidth", "responsivity_A_per_W", "noise_A_per_rtHz"),
    "validate": of_stage("validate", "peak_error_percent", "current_A_per_cm2", "detectivity_jones", "figure_basis"),
    "sheet": lambda run: (run, [str([row for row in growth_sheet(run).rows if len(row) > 1 and "#" not in row[0]])]),
    "wafer": lambda run: (run, [str(Wafers(run).sample(0))]),
    "fit": fit,
    "limits": limits,
    "scan": scan,
    "search": search,
    "wafers": wafers,
}


class Trial(NamedTuple):
    """A key's value, the measure that must change, the settings that it needs, and the models to try it under."""

    value: object
    measure: str
    given: dict
    models: tuple


def trials(table, measure, given=None, models=(EMISSION,), **values):
    """One model stands for all where the measure does not depend on the model."""
    prefix = f"{table}." if table else ""
    return {prefix + name: Trial(value, measure, given or {}, models) for name, value in values.items()}


def target(**keys):
    return {"layer": None, "design": {"levels": 1, "frequency_THz": 30} | keys}


def coupler(kind, **keys):
    lines = {"shape": "lines", "order": 2} if kind in ("grating", "antenna") else {}
    return {"coupler": {"kind": kind} | lines | keys}


OWN = {"potential_meV": 0, "gap_eV": 1.5, "split_off_eV": 0.3, "kane_energy_eV": 28, "mass": 0.067}
OWN_WELL = {"material": {"Own": OWN}, "layer.2.material": "Own", "layer.2.x": None}
OWN_PHONON = OWN_WELL | {"material": {"Own": OWN | {"phonon_meV": 40, "permittivity": 12, "optical_permittivity": 10}}}
NITRIDE = {"layer": [{"thickness_nm": 5, "material": "Al0.3Ga0.7N"}, {"thickness_nm": 3, "material": "GaN"}]}
IDEAL_WELL = {"layer.2.potential_meV": 0, "layer.2.x": None}
INDIUM = {"layer.2.material": "InGaAs", "layer.2.x": 0.1}
GRATING, ANTENNA = coupler("grating", period_um=2.7), coupler("antenna", width_um=1.2)
CONTACTS = {"contacts": {}}
STACK = [grown((30.0, 0.26), (4.9, 0, 8e17), repeats=4), grown((30.0, 0.26))]
SECTIONS = {"section": [grown((100, 0.5)), contact("bottom"), *STACK, contact("middle"), *STACK, contact("top")]}
SIGNAL = {"contacts": {}, "signal": {"frequency_THz": 4, "intensity_W_per_cm2": 1e-3}}
RESPONSE = {"contacts": {}, "response": {"frequency_THz": [4], "intensity_W_per_cm2": [1e-3]}}
SPEED = {"contacts": {}, "bandwidth.frequency_Hz": [1e9]}
SCAN = {"scan": {"vary": {"periods": [4]}, "outputs": ["levels"]}}
SEARCH = {"optimize": {"vary": {"transport.tau_ps": [4, 6]}, "budget": 10, "objective": "responsivity"}}
EXACT = {f"tolerance.{kind}_{scope}_percent": 0 for kind in ("alloy", "thickness") for scope in ("run", "layer")}
PUBLISHED = {"published": {"peak_THz": 30, "detectivity_jones": 1e10}}
MEASURED = {"published": {"field_V_per_cm": [100], "current_A_per_cm2": [1]}}
FILTER_COLUMNS = {"background.filter_file": "two.csv", "background.filter_columns": "frequency=1,transmission=2"}
COUPLING_COLUMNS = {"spectrum.coupling_file": "two.csv", "spectrum.coupling_columns": "frequency=1,coupling=2"}
TRIALS = {
    **trials("", "sweep", {"transport.field_V_per_cm": None, "transport.bias_V": 0.002}, MODELS, periods=5),
    **trials("", "design", substrate="InP"),
    **trials("design", "design", target(), levels=2, frequency_THz=31, wavelength_um=9, energy_meV=130, mass=0.05),
    **trials("design", "design", target(), wavenumber_per_cm=900, material="AlGaAs", doping_cm2=1e11, doping_cm3=1e17),
    **trials("design", "design", target(doping_cm2=1e11), doped_nm=2),
    **trials("design", "design", target(levels=3), kind="cascade"),
    **trials("design", "design", target(levels=2, frequency_THz=4, material="AlGaAs", doping_cm2=1e10), steps="bare"),
    **trials("design", "bands", target(), barrier_nm=20),
    **trials("layer.2", "design", thickness_nm=5.5, x=0.02, doping_cm3=1e17, doping_cm2=1e11, doped_nm=2),
    **trials("layer.2", "design", {"layer.2.x": 0.05}, material="InGaAs"),
    **trials("layer.2", "design", INDIUM | {"layer.2.material": "InGaAlAs", "layer.2.y": 0.01}, y=0.03),
    **trials("layer.2", "sheet", name="well"),
    **trials("layer.2", "design", IDEAL_WELL, potential_meV=10, mass=0.05),
    **trials("material.Own", "design", OWN_WELL, potential_meV=9, mass=0.05, gap_eV=1, split_off_eV=1, kane_f=-2),
    **trials("material.Own", "design", OWN_WELL, kane_energy_eV=20),
    **trials("material.Own", "spectrum", OWN_WELL, permittivity=10, polarisation_C_per_m2=0.001),
    **trials("material.Own", "states", OWN_PHONON, phonon_meV=50, optical_permittivity=7),
    **trials("material.Own", "strain", OWN_WELL | {"material.Own.lattice_nm": 0.566}, lattice_nm=0.57),
    **trials("physics", "states", NITRIDE, polar=False, polarity="nitrogen"),
    **trials("physics", "design", INDIUM, nonparabolicity=False, band_offset="qwwad", interface_nm=0.3, strain=False),
    **trials("physics", "states", hartree=False, exchange_correlation=False, dopant_tail_nm=3, temperature_K=100),
    **trials("physics", "spectrum", in_plane_nonparabolicity=False, fermi_dirac=False, depolarisation=False),
    **trials("transport", "sweep", None, MODELS, tau_ps=7, lifetimes="computed", field_V_per_cm=70, bias_V=0.001),
    **trials("transport", "sweep", None, MODELS, electron_temperature_K=90, continuum=False, permittivity=9),
    **trials("transport", "sweep", None, MODELS, normalisation="lifetime", area_um2=1e3),
    **trials("transport", "sweep", {"sweep.temperature_K": 250}, MODELS, mobility_cm2_per_Vs=10),
    **trials("transport", "sweep", {"sweep.temperature_K": 250}, MODELS, saturation_velocity_cm_per_s=1e4),
    **trials("transport", "sweep", {"layer.2.doping_cm3": None}, MODELS, density_cm3=3e16),
    **trials("transport", "spectrum", None, (MINIBAND, EMISSION), relaxation_ps=0.1),
    **trials("transport", "sweep", model=MINIBAND),
    **trials("section.3", "sweep", SECTIONS, repeats=3, layer=grown((30.0, 0.26), (5.2, 0, 8e17))["layer"]),
    **trials("section.3", "wafer", SECTIONS, name="wells"),
    **trials("section.2", "sweep", SECTIONS, contact=False),
    **trials("section.1", "spectrum", SECTIONS | coupler("antenna", width_um=1.2, etched=False), removed=True),
    **trials("transport", "sweep", SECTIONS, between=["middle", "top"]),
    **trials("contacts", "sheet", CONTACTS, bottom_nm=500, top_nm=90, material="Al0.02Ga0.98As"),
    **trials("contacts", "sweep", CONTACTS, doping_cm3=2e18, bottom_doping_cm3=2e18, top_doping_cm3=2e18, finite=False),
    **trials("contacts", "spectrum", CONTACTS | coupler("facet"), damping_meV=100),
    **trials("coupler", "spectrum", coupler("facet"), MODELS, kind="surface", polarisation="TM", angle_deg=30),
    **trials("coupler", "spectrum", coupler("facet"), metal=False, metal_plasma_meV=900, metal_damping_meV=900),
    **trials("coupler", "spectrum", GRATING, period_um=2.6, width_um=1, depth_um=0.4, substrate="returns", order=3),
    **trials("coupler", "spectrum", ANTENNA, shape="squares", metal_um=0.05, etched=False),
    **trials("circuit", "sweep", None, MODELS, series_ohm=1),
    **trials("circuit", "bandwidth", SPEED, MODELS, load_ohm=50, inductance_H=1e-3),
    **trials("circuit", "bandwidth", SPEED | {"circuit.load_ohm": 50}, MODELS, pad_F=1e-9),
    **trials("circuit", "fit", None, MODELS, leakage_A=1e-8),
    **trials("scattering", "states", mechanisms=["acoustic"], roughness_height_nm=0.3, roughness_length_nm=3),
    **trials("scattering", "states", screening=False, pauli_blocking=False, phonon_meV=30, static_permittivity=15),
    **trials("scattering", "states", optical_permittivity=9, acoustic_potential_eV=20, alloy_potential_meV=2000),
    **trials("background", "sweep", None, MODELS, temperature_K=200, fov_deg=30, f_number=2, band_THz=[1, 36]),
    **trials("background", "sweep", None, MODELS, filter_file="curve.csv", transmission=[[1, 0.5], [90, 0.5]]),
    **trials("background", "sweep", {"background.filter_file": "curve.csv"}, filter_unit="meV"),
    **trials("background", "sweep", FILTER_COLUMNS, filter_columns="frequency=1,transmission=3"),
    **trials("camera", "sweep", {"camera": {}}, MODELS, integration_ms=1, well_capacity_e=100, read_noise_e=1e6),
    **trials("camera", "sweep", {"camera.pitch_um": 30}, MODELS, pitch_um=20, fill_factor=0.5),
    **trials("grid", "bands", bands=7, kz=10, plane_waves=41),
    **trials("grid", "sweep", None, MODELS, kp=8, f_cut=1e-3),
    **trials("grid", "spectrum", None, MODELS, fineness=0.5),
    **trials("sweep", "sweep", None, MODELS, temperature_K=[20], field_V_per_cm=[70], bias_V=[0.001]),
    **trials("tblip", "tblip", None, (MINIBAND, EMISSION), reference_K=5),
    **trials("tblip", "tblip", criterion="equal-noise"),
    **trials("spectrum", "spectrum", None, MODELS, gaussian_meV=5, linewidth_meV=7, coupling="brewster"),
    **trials("spectrum", "spectrum", None, MODELS, coupling_file="curve.csv", coupling_curve=[[1, 3], [90, 3]]),
    **trials("spectrum", "spectrum", {"spectrum.coupling_file": "curve.csv"}, coupling_unit="meV"),
    **trials("spectrum", "spectrum", COUPLING_COLUMNS, coupling_columns="frequency=1,coupling=3"),
    **trials("signal", "sweep", SIGNAL, MODELS, frequency_THz=35, linewidth_THz=2, intensity_W_per_cm2=1),
    **trials("signal", "sweep", SIGNAL, MODELS, with_background=False),
    **trials("response", "response", RESPONSE, MODELS, frequency_THz=[35], intensity_W_per_cm2=[1]),
    **trials("bandwidth", "bandwidth", SPEED, MODELS, frequency_Hz=[1e11], local_oscillator_W_per_cm2=10),
    **trials("bandwidth", "bandwidth", SPEED, MODELS, local_oscillator_um=9.1),
    **trials("published", "validate", PUBLISHED, peak_THz=31, peak_um=9, peak_meV=130, peak_of="absorption"),
    **trials("published", "validate", PUBLISHED, detectivity_of="dark"),
    **trials("published", "validate", PUBLISHED, seen=["detectivity_jones"], recalled=["detectivity_jones"]),
    **trials("published", "validate", MEASURED, field_V_per_cm=[200]),
    **trials("scan", "scan", SCAN, vary={"layer.2.thickness_nm": [5.5]}, outputs=["spectrum"]),
    **trials("optimize", "limits", objective="detectivity", hold="ladder", target_THz=33, keep_response=0.5),
    **trials("optimize", "limits", thinnest_nm=2, x_range=[0.1, 0.3], total_um=1),
    **trials("optimize", "limits", {"optimize.target_THz": 33}, hold_percent=9),
    **trials("optimize", "limits", CONTACTS, min_bandwidth_Hz=1e9),
    **trials("optimize", "search", SEARCH, vary={"transport.tau_ps": [3, 9]}, budget=11, seed=1),
    **trials("tolerance", "wafer", seed=1, thickness_run_percent=3, thickness_layer_percent=3, alloy_run_percent=5),
    **trials("tolerance", "wafer", alloy_layer_percent=3, doping_run_percent=3, doping_layer_percent=5),
    **trials("tolerance", "wafer", GRATING, coupler_percent=5),
    **trials("tolerance", "wafers", EXACT, samples=8, window_percent=1e-6, min_tblip_K=200),
}
# These name or annotate a result. Each must then appear in it.
LABELS = {
    "name": ("design", "Fred"),
    "published.tblip_K": ("validate", 77.125),
    "published.current_A_per_cm2": ("validate", [77.125]),
    "published.responsivity_A_per_W": ("validate", 77.125),
    "published.detectivity_jones": ("validate", 77.125),
    "published.absorption": ("validate", 0.77125),
    "published.gain": ("validate", 77.125),
    "published.bandwidth_Hz": ("validate", 77.125),
    "published.capture_time_ps": ("validate", 77.125),
    "published.efficiency_ratio": ("tblip", 77.125),
    "published.gain_ratio": ("tblip", 77.125),
    "published.source": ("validate", "Fred"),
}


def keys_of_schema():
    """With the models that accept each."""
    found = {}
    for table in Spec.model_fields:
        if section := subsection(Spec, table):
            for name in section.model_fields:
                of_wafer = f"section.{ {'removed': 1, 'contact': 2}.get(name, 3) }"
                prefix = {"layer": "layer.2", "material": "material.Own", "section": of_wafer}.get(table, table)
                found[f"{prefix}.{name}"] = set(models_of(Spec, table)) & set(models_of(section, name))
        else:
            found[table] = set(models_of(Spec, table))
    return found


KEYS = keys_of_schema()


@pytest.fixture(autouse=True)
def _files_and_a_quick_designer(quick_designers):
    for name, text in FILES.items():
        Path(name).write_text(text)


def device(model, given):
    return qwip_cli.load(DEVICES[model], settings={"transport.model": model} | CHEAP | CHEAP_MODEL[model] | given)


@cache
def before(model, measure, pickled_settings):
    return MEASURES[measure](device(model, pickle.loads(pickled_settings)))


def differ(one, other):
    one, other = np.asarray(one), np.asarray(other)
    if one.shape != other.shape or "f" not in (one.dtype.kind, other.dtype.kind):
        return not np.array_equal(one, other)
    return not np.allclose(one.astype(float), other.astype(float), rtol=1e-9, atol=0, equal_nan=True)


def test_no_key_is_forgotten():
    assert TRIALS.keys() | LABELS.keys() | {"layer.2.doping_type"} == KEYS.keys()


@pytest.mark.parametrize(("key", "model"), [(key, model) for key, trial in TRIALS.items() for model in trial.models])
def test_a_key_changes_a_result_or_is_refused(key, model):
    value, measure, given, _ = TRIALS[key]
    if model not in KEYS[key]:
        with pytest.raises(qwip_cli.InputError, match=r"applies only to transport\.model"):
            device(model, given | {key: value})
        return
    run, old = before(model, measure, pickle.dumps(given))
    # A curve's file is read when the run is made, with the unit and the columns that it has then.
    reads_file = any(name.endswith("_file") for name in given)
    changed = device(model, given | {key: value}) if reads_file else qwip_cli.load(run, settings={key: value})
    new = MEASURES[measure](changed)[1]
    assert len(old) != len(new) or any(map(differ, old, new))


def test_p_type_doping_is_refused():
    with pytest.raises(qwip_cli.InputError, match="p-type"):
        device(EMISSION, {"layer.2.doping_type": "p"})


@pytest.mark.parametrize("key", LABELS)
def test_a_label_or_a_published_value_is_shown(key, qwip):
    stage, value = LABELS[key]
    run = getattr(qwip_cli, stage)(device(EMISSION, MEASURED | {key: value}))
    qwip_cli.save([run, run] if stage == "tblip" else run, "result.h5")
    shown = qwip("show", "result.h5").out + qwip("show", "result.h5", "--json").out
    assert ("Fred" if value == "Fred" else str(np.ravel(value)[0])[:4]) in shown
