import pytest
from devices import EMISSION, codes, gaas_well, write

import qwip_cli
from qwip_cli.physics.materials import alloys, formulas
from qwip_cli.physics.materials.library import library


def pair(barrier, well, **tables):
    layers = [{"thickness_nm": 30, "material": barrier}, {"thickness_nm": 5, "material": well}]
    return qwip_cli.design({"layer": layers} | tables)


@pytest.mark.parametrize(("rule", "offset"), [("two-band", 47.094), ("qwip", 43.5), ("QWWAD", 41.7745), (0.8, 40)])
def test_the_offset_rules_give_their_published_values(rule, offset):
    found = pair("Al0.05Ga0.95As", "GaAs", physics={"band_offset": rule}).design
    assert found.barrier_meV == pytest.approx(offset, abs=0.01)
    assert found.mass[0] == pytest.approx(0.07115)
    assert str(rule).lower() in found.band_offset


@pytest.mark.parametrize(
    ("barrier", "well", "offset", "mass"),
    [("InAlAs", "InGaAs", 520, 0.043), ("InP", "In0.53Ga0.47As", 255, 0.043), ("InGaP", "GaAs", 180, 0.067)],
)
def test_lattice_matched_pairs_have_their_usual_offsets_and_no_strain_warning(barrier, well, offset, mass):
    run = pair(barrier, well, physics={"temperature_K": 4})
    assert list(run.design.potential_meV) == pytest.approx([offset, 0], abs=10)
    assert run.design.mass[1] == pytest.approx(mass, abs=5e-4)
    assert codes(run) <= {"unvalidated-material"}


@pytest.mark.parametrize(
    ("text", "known"),
    [
        ("al0.3ga0.7as", ("AlGaAs", 0.3)),
        ("Ga0.7Al0.3As", ("AlGaAs", 0.3)),
        ("Al(0.3)Ga(0.7)As", ("AlGaAs", 0.3)),
        ("Al0.48In0.52As", ("InAlAs", 0.52)),
        ("AlxGa1-xAs", ("AlGaAs", None)),
        ("GAAS", ("GaAs", None)),
        ("InN", None),
        ("In0.53Ga0.30Al0.17As", ("InGaAlAs", 0.53, 0.17)),
        ("Al0.17Ga0.3In0.53As", ("InGaAlAs", 0.53, 0.17)),
        ("In0.53GaAl0.17As", ("InGaAlAs", 0.53, 0.17)),
        ("(Al0.4Ga0.6)0.47In0.53As", ("InGaAlAs", 0.53, 0.188)),
        ("InxAlyGa1-x-yAs", ("InGaAlAs", None, None)),
        ("In0.5Ga0.3In0.2As", None),
    ],
)
def test_formulas_are_read_in_any_order_and_case(text, known):
    assert formulas.identify(text) == (known and formulas.Compound(*known))


@pytest.mark.parametrize(
    ("alloy", "binary"),
    [(("Al1Ga0As", "Al0Ga1As"), ("AlAs", "GaAs")), (("Ga0In1P", "In1Ga0As"), ("InP", "InAs"))],
)
def test_an_alloy_at_its_ends_is_the_binary(alloy, binary):
    assert pair(*alloy).design.levels_meV == pytest.approx(pair(*binary).design.levels_meV, abs=1e-8)


def test_own_materials_and_overridden_values_are_used_and_echoed(qwip):
    run = pair("MyBarrier", "GaAs", material={"mybarrier": {"potential_meV": 240.0, "mass": 0.09}})
    layer = qwip("design", write(run.given), "--json").json["layers"][0]
    assert (layer["material"], layer["potential_meV"], layer["mass"]) == ("MyBarrier", 240, 0.09)
    for name in ("AlGaAs", "Al0.3Ga0.7As"):
        found = pair("Al0.3Ga0.7As", "GaAs", material={name: {"potential_meV": 200}}).design
        assert (found.barrier_meV, found.mass[0]) == pytest.approx((200, 0.0919))


def test_in_gaas_only_the_gap_follows_temperature():
    cold, warm = (alloys.built_in(formulas.Compound("GaAs"), "qwip", temperature) for temperature in (0, 300))
    assert (cold.kane.gap, warm.kane.gap) == pytest.approx((1519, 1422.5), abs=0.1)
    assert (cold.edge, cold.mass) == (warm.edge, warm.mass)


def test_what_is_not_modelled_is_named():
    assert codes(pair("Al0.6Ga0.4As", "GaAs")) >= {"indirect-gap"}
    assert codes(pair("GaAs", "In0.2Ga0.8As", physics={"strain": False})) >= {"strain"}
    assert codes(pair("AlAs", "GaAs", material={"GaAs": {"mass": 0.08, "kane_f": -1.94}})) >= {"mass-mismatch"}
    assert "reststrahlen" in codes(
        qwip_cli.spectrum(gaas_well(11.9, 55.2, 0.052, {"doping_cm2": 1e11}, transport=EMISSION))
    )


def test_every_value_has_a_source_and_the_command_lists_them(qwip):
    data = library()
    tables = [data["offset"], data["two_band"], *data["binary"].values(), *data["alloy"].values()]
    assert all(value[1] in data["source"] for table in tables for name, value in table.items() if name != "ends")
    listing = qwip("materials").out
    assert all(word in listing for word in ("In0.53Ga0.47As", "two-band", "follows temperature", "Vurgaftman"))
