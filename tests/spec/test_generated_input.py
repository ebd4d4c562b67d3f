"""Whatever is typed, the program gives finite results or exit 2 or 3. Any other exception fails these tests."""

import copy
from pathlib import Path

import numpy as np
from devices import small_detector, small_ladder, write
from hypothesis import given, settings
from hypothesis import strategies as st

from qwip_cli.spec.keys import subsection
from qwip_cli.spec.schema import Spec


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda exponent: float(np.exp(exponent)))


SCALARS = st.one_of(
    st.floats(),
    st.integers(-3, 70),
    st.booleans(),
    st.text(max_size=6),
    st.sampled_from(["GaAs", "AlGaAs", "3", 10**30]),
)
NAMES = st.sampled_from(["start", "stop", "step", "count", "log", "x", "mass", "GaAs"])
JUNK = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=5,
)
KEYS = [(name,) for name in Spec.model_fields] + [
    (name, key) for name in Spec.model_fields if (section := subsection(Spec, name)) for key in section.model_fields
]
DOPING = st.fixed_dictionaries({}, optional={"doping_cm3": log_uniform(1e12, 1e20)})
MEDIA = st.one_of(
    st.fixed_dictionaries({"potential_meV": st.floats(-300, 600), "mass": log_uniform(0.02, 0.3)}),
    st.fixed_dictionaries({"material": st.sampled_from(["AlGaAs", "InGaAs", "InAlAs", "GaInP"]), "x": st.floats(0, 1)}),
)
LAYERS = st.lists(
    st.builds(lambda d, medium, doping: {"thickness_nm": d} | medium | doping, log_uniform(0.1, 20), MEDIA, DOPING),
    min_size=2,
    max_size=4,
)
RUNS = st.fixed_dictionaries(
    {
        "transport": st.fixed_dictionaries(
            {"model": st.sampled_from(["miniband", "emission-capture"])},
            optional={
                "tau_ps": log_uniform(1e-3, 1e9),
                "field_V_per_cm": st.sampled_from([0, -1e-3, 50, 1e4, -1e6]),
            },
        ),
        "background": st.fixed_dictionaries(
            {}, optional={"temperature_K": log_uniform(1, 6000), "fov_deg": st.floats(0, 180)}
        ),
        "grid": st.fixed_dictionaries(
            {
                "kz": st.sampled_from([4, 6]),
                "bands": st.integers(1, 9),
                "plane_waves": st.integers(9, 41),
                "fineness": st.just(0.25),
            }
        ),
        "sweep": st.fixed_dictionaries({"temperature_K": st.lists(log_uniform(0.51, 999), min_size=1, max_size=2)}),
    }
)


@settings(max_examples=100)
@given(real=st.booleans(), edits=st.lists(st.tuples(st.sampled_from(KEYS), JUNK), min_size=1, max_size=3))
def test_junk_under_any_key_is_refused_or_designed(qwip, real, edits):
    spec = copy.deepcopy(small_detector() if real else small_ladder())
    for (name, *inner), value in edits:
        table = spec.setdefault(name, {}) if inner else spec
        table = table[0] if isinstance(table, list) and table else table
        if isinstance(table, dict):
            table[(inner or [name])[0]] = value
    finished = qwip("design", write(spec), "-o", "out.h5", "--json")
    assert finished.code in (2, 3) or np.isfinite(finished.json["levels_meV"]).all()


@settings(max_examples=30)
@given(layers=LAYERS, run=RUNS, stage=st.sampled_from(["sweep", "tblip", "spectrum"]))
def test_any_stack_gives_finite_results_or_a_refusal(qwip, layers, run, stage):
    finished = qwip(stage, write({"layer": layers} | run), "-o", "out.h5", "--json")
    if finished.code not in (2, 3):
        found = finished.json.get("devices", [finished.json])[0]
        name = {"sweep": "total_A_per_cm2", "tblip": "tblip_K", "spectrum": "peak_THz"}[stage]
        assert np.isfinite(np.array(found[name], float)).all()


CELLS = st.sampled_from(
    [
        "material",
        "x",
        "d (nm)",
        "Al %",
        "N (cm-3)",
        "repeats",
        "f",
        "T",
        "T (%)",
        "GaAs",
        "Al0.3Ga0.7As",
        "",
        "-",
        "0",
        "5",
        "0.3",
        "1,5",
        "1.000",
        "1e999",
        "-2",
        "1..2",
        '"',
        "# set x=",
        "{",
        "µ",
    ]
)
HEADERS = st.sampled_from([[], ["material", "d (nm)"], ["x", "d (nm)", "N (cm-3)"], ["f", "T"]])


@settings(max_examples=60)
@given(
    header=HEADERS,
    rows=st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=4),
    delimiter=st.sampled_from(",;\t "),
)
def test_any_table_is_read_or_refused(qwip, header, rows, delimiter):
    Path("table.csv").write_text("\n".join(delimiter.join(row) for row in [header, *rows]), encoding="utf-8")
    assert qwip("import", "table.csv", "--force").code in (0, 2)
    assert qwip("design", write(small_ladder(1)), "--set", "background.filter_file=table.csv").code in (0, 2)
