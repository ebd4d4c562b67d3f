"""Any spec comes back as the same device from its growth sheet, and from --toml. The keys come from the schema."""

import re
from pathlib import Path

import numpy as np
import pytest
from devices import write
from pydantic import ValidationError

import qwip_cli
from qwip_cli.formats import growth_sheet
from qwip_cli.spec.contacts import contact_layers
from qwip_cli.spec.keys import subsection
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec, MaterialSpec

MONOLAYER = 0.565325 / 2
OWN = {"potential_meV": 20.0, "mass": 0.07, "gap_eV": 1.5, "split_off_eV": 0.3, "kane_energy_eV": 25.0}
OWN |= {"kane_f": -1.0, "permittivity": 12.5, "optical_permittivity": 10.5, "phonon_meV": 35.0}
OWN |= {"lattice_nm": 0.565325, "polarisation_C_per_m2": 0.0}
LAYERS = [
    {"name": "=well, first", "thickness_nm": 17 * MONOLAYER, "material": "GaAs", "doping_cm2": 4e11}
    | {"doped_nm": 9 * MONOLAYER, "doping_type": "n"},
    {"name": "step", "thickness_nm": 4 * MONOLAYER, "material": "Si:GaAs2", "doping_cm3": 1e16},
    {"thickness_nm": 160 * MONOLAYER, "material": "AlGaAs", "x": 0.26},
]
BASE = {"layer": LAYERS, "material": {"Si:GaAs2": OWN}, "periods": 7}
MASK = {"coupler.period_um": 2.5, "coupler.width_um": 1.5}
STARTS = [
    {"transport.model": "emission-capture", "contacts.finite": True, "coupler.kind": "grating"}
    | MASK
    | {"coupler.depth_um": 0.7},
    {"transport.model": "emission-capture", "transport.lifetimes": "computed", "coupler.kind": "antenna"}
    | MASK
    | {"coupler.metal_um": 0.2},
    {"transport.model": "rate-equations", "coupler.kind": "facet"},
    {"transport.model": "rate-equations", "published.field_V_per_cm": [5.0], "published.current_A_per_cm2": [2.0]},
    {"transport.model": "miniband"},
    {"transport.model": "emission-capture", "published.detectivity_jones": 1e10},
    {"transport.model": "emission-capture"},
    {"transport.model": "emission-capture"},
]
# A file is read into a curve, and a design request becomes layers. Neither is stored. Sections have their own test.
NOT_KEPT = r"(background\.filter|spectrum\.coupling)_(file|unit|columns)|design\..*|layer.*|section.*|transport.between|material.*"
CURVE = [[10.0 + n / 128, 0.5 + n / 3e4] for n in range(450)]
VALUES = [True, False, 1.37, 0.013, 6, 44, 1100.5, 3e17, [0.1, 0.6], CURVE, 'a "b", c # é\x1b', "GaAs"]
VALUES += [{"layer.step.thickness_nm": [1.0, 2.0]}]


def keys():
    for name in Spec.model_fields:
        section = subsection(Spec, name)
        for key, field in (section or Spec).model_fields.items():
            if section or key == name:
                choices = re.findall(r"'([\w-]+)'", str(field.annotation))
                yield f"{name}.{key}" if section else name, field.default, [*choices, *([each] for each in choices)]


def is_of_its_kind(key, value):
    table, _, name = key.rpartition(".")
    try:
        (subsection(Spec, table) if table else Spec).model_validate({name: value})
    except ValidationError as error:
        return not any(each["loc"][:1] == (name,) for each in error.errors())
    return True


def specs():
    """Each key is given, with a value other than its default, to the first spec that takes it."""
    random, runs = np.random.default_rng(0), [qwip_cli.load(BASE, settings=start) for start in STARTS]
    given = [set(start) for start in STARTS]
    for key, default, choices in keys():
        if re.fullmatch(NOT_KEPT, key) or any(key in each for each in given):
            continue
        values = [*choices, *(VALUES[n] for n in random.permutation(len(VALUES)))]
        values = [value for value in values if value != default and is_of_its_kind(key, value)][:4]
        for n, value in ((n, value) for n in range(len(runs)) for value in values):
            try:
                run = runs[n].changed({key: value})
            except qwip_cli.InputError:
                continue
            if all(
                each.partition(".")[2] in run.given.get(each.partition(".")[0], {}) for each in given[n] if "." in each
            ):
                runs[n] = run
                given[n].add(key)
                break
        else:
            pytest.fail(f"No value here suits {key}. Add one.")
    return runs


def assert_same_device(one, other):
    stacks = [run.settings.structure.written for run in (one, other)]
    for name in ("thickness", "potential", "mass", "donors", "doped_width"):
        values = [
            [getattr(layer, name) * (name != "doped_width" or layer.donors > 0) for layer in each.layers]
            for each in stacks
        ]
        assert values[0] == pytest.approx(values[1], rel=2e-3), name
    assert [layer.name for layer in one.spec.layer] == [layer.name for layer in other.spec.layer]
    assert one.settings.structure.substrate == other.settings.structure.substrate
    assert (one.spec.finite, one.spec.contacts is None) == (other.spec.finite, other.spec.contacts is None)
    if one.spec.contacts:
        assert one.spec.contacts.damping_meV == other.spec.contacts.damping_meV
        for first, second in zip(
            *(contact_layers(run.spec, run.settings.structure) for run in (one, other)), strict=True
        ):
            assert (first.compound, first.doping_cm3) == (second.compound, second.doping_cm3)
            assert first.thickness_nm == pytest.approx(second.thickness_nm, abs=MONOLAYER)
    rest = [run.spec.model_dump(exclude={"layer", "substrate", "contacts"}) for run in (one, other)]
    assert rest[0] == rest[1]


def test_every_key_comes_back(qwip, monkeypatch):
    # These specs are valid and absurd. The peaks, which only a sheet's title gives, are not computed for them.
    monkeypatch.setattr(growth_sheet, "_peak", lambda run: 1.0)
    for spec in specs():
        run = qwip_cli.load(write(spec.given))
        for command, flag, path in (("export", "--growth-sheet", "sheet.csv"), ("design", "--toml", "back.toml")):
            done = qwip(command, "device.toml", flag, path, "--force")
            assert done.code == 0, done.err
            assert_same_device(run, qwip_cli.load(path))
        assert "\x1b" not in Path("sheet.csv").read_text(encoding="utf-8")


def test_every_key_of_a_layer_and_a_material_is_among_those_tried():
    assert OWN.keys() == MaterialSpec.model_fields.keys()
    # A quaternary's y has its own test, and an ideal layer cannot be grown.
    assert {key for layer in LAYERS for key in layer} | {"y", "potential_meV", "mass"} == LayerSpec.model_fields.keys()


def test_two_of_the_longest_curves_come_back(qwip, monkeypatch):
    monkeypatch.setattr(growth_sheet, "_peak", lambda run: 1.0)
    points = np.random.default_rng(0).random((10_000, 2)) + np.arange(1, 10_001)[:, None] * [0.01, 0]
    np.savetxt("curve.csv", points, delimiter=",", header="Frequency (THz),Y")
    curves = {"background": {"filter_file": "curve.csv"}, "spectrum": {"coupling_file": "curve.csv"}}
    run = qwip_cli.load(write(BASE | curves | {"transport": {"model": "emission-capture"}}))
    assert qwip("design", "device.toml", "--toml", "back.toml").code == 0
    assert qwip("export", "device.toml", "--growth-sheet", "sheet.csv").code == 0
    for path in ("back.toml", "sheet.csv"):
        assert_same_device(run, qwip_cli.load(path))


def test_a_range_of_values_comes_back_from_a_sheet(qwip):
    ranges = {
        "sweep": {"temperature_K": {"start": 50, "stop": 70, "step": 10}},
        "response": {"intensity_W_per_cm2": {"start": 1, "stop": 100, "count": 3, "log": True}},
    }
    spec = BASE | ranges | {"transport": {"model": "emission-capture"}, "grid": {"fineness": 0.25}}
    assert qwip("export", write(spec), "--growth-sheet", "sheet.csv").code == 0
    back = qwip_cli.load("sheet.csv").spec
    assert back.sweep.temperature_K == (50, 60, 70)
    assert back.response.intensity_W_per_cm2 == pytest.approx((1, 10, 100))
