"""[[section]]: its checks, its dotted keys, and the commands and studies that rewrite it."""

from pathlib import Path

import numpy as np
import pytest
from devices import codes, contact, fewer, grown, wafer, write

import qwip_cli
from qwip_cli.studies.wafers import Wafers

B, W = (30, 0.26), (4.8, 0, 7e17)
WELLS = grown(B, W, repeats=4, name="wells")
WELLS["layer"][1]["name"] = "well"
BOTTOM, LAST, TOP = contact("bottom", (500, 0, 2e18), (10, 0, 1e17)), grown(B, name="last"), contact("top")
SPEC = wafer(grown((100, 0.5)), BOTTOM, WELLS, LAST, TOP)
TARGET = {"levels": 1, "wavelength_um": 8.5, "material": "AlGaAs", "doping_cm2": 3e11, "barrier_nm": 30}


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (SPEC | {"periods": 3}, "periods: conflicts with section"),
        (SPEC | {"layer": WELLS["layer"]}, "layer: conflicts with section"),
        (SPEC | {"contacts": {"top_nm": 50}}, r"contacts\.top_nm: conflicts with \[\[section"),
        (SPEC | {"design": TARGET}, "design: it fills one section"),
        (wafer(BOTTOM, {"repeats": 3}, TOP), r"section\.2\.layer: is missing"),
        (wafer(BOTTOM, TOP), "section: no layers lie between the contacts"),
        (wafer(BOTTOM, grown(B, W), TOP), "no well lies between two barriers from 'bottom' to 'top'"),
        (wafer(contact("x"), LAST, *SPEC["section"][1:]), "no well lies between two barriers from 'x' to 'bottom'"),
        (wafer(BOTTOM, WELLS, grown(B, (300, 0, 1e18)), WELLS, LAST, TOP), "300 nm of doped bulk.*contact = true"),
        (wafer(contact("x", (50, 0)), WELLS, LAST, TOP), r"section\.1\.contact: a contact needs donors"),
        (wafer(BOTTOM, WELLS, LAST | {"removed": True}, TOP), r"section\.3\.removed: only what lies next"),
        (wafer(LAST | {"removed": True}, BOTTOM, WELLS, LAST, TOP), r"section\.1\.removed: the substrate stays"),
        (wafer(BOTTOM, grown(B, (4.8, 26)), TOP), r"section\.2\.layer\.2\.x: 26.0 looks like a percentage"),
        (wafer(BOTTOM, WELLS | {"repeat": 2}, TOP), r"section\.2\.repeat: unknown key. Did you mean repeats"),
        (wafer(BOTTOM, {"layer": {"thickness_nm": 3}}, TOP), r"Put its keys under \[\[section\.layer\]\]"),
        (wafer(WELLS) | {"contacts": {}}, "contacts: adds no contacts"),
        (wafer(*SPEC["section"], transport={"between": "wells,top"}), "'wells' names no contacts.*'bottom', 'top'"),
        (wafer(*SPEC["section"], transport={"between": [5, "top"]}), "names one contact twice"),
        ({"layer": WELLS["layer"], "transport": {"between": "a,b"}}, r"between: chooses among the contacts"),
    ],
)
def test_a_fault_is_named_with_its_key_and_remedy(spec, words):
    with pytest.raises(qwip_cli.InputError, match=words):
        qwip_cli.load(write(spec))


def test_dotted_keys_reach_into_sections_and_those_of_the_short_form_still_do():
    settings = {"layer.well.thickness_nm": 5, "section.wells.repeats": 7, "section.last.layer.1.x": 0.3}
    settings |= {"layer.1.thickness_nm": 33, "contacts.doping_cm3": 3e18, "contacts.top_nm": 90}
    spec = qwip_cli.load(SPEC, settings=settings).spec
    assert ([each.thickness_nm for each in spec.layer], spec.periods, spec.section[3].layer[0].x) == ([33, 5], 7, 0.3)
    assert [each.doping_cm3 for n in (1, 4) for each in spec.section[n].layer] == [3e18, 1e17, 3e18]
    assert spec.section[4].layer[0].thickness_nm == 90
    Path("run.toml").write_text("periods = 9\n[contacts]\ntop_doping_cm3 = 4e18\nfinite = false\n")
    spec = qwip_cli.load(SPEC, "run.toml").spec
    assert (spec.section[2].repeats, spec.section[4].layer[0].doping_cm3, spec.finite) == (9, 4e18, False)
    with pytest.raises(qwip_cli.InputError, match="there is no section 'well'"):
        qwip_cli.load(SPEC, settings={"section.well.repeats": 2})


def test_design_fills_the_section_that_has_no_layers(qwip):
    spec = wafer(BOTTOM, {"name": "wells", "repeats": 12}, LAST, TOP, design=TARGET, volts=0.5)
    assert "wired contact" in qwip("design", write(spec), "--toml", "filled.toml", "-o", "design.h5").out
    filled, stored = qwip_cli.spectrum("filled.toml"), qwip_cli.spectrum("design.h5")
    assert filled.spec.design is None
    assert [len(each.layer) for each in filled.spec.section] == [2, 2, 1, 1]
    assert filled.spectrum.peak_um == pytest.approx(8.5, rel=0.01)
    assert stored.spectrum.peak_responsivity_A_per_W == pytest.approx(filled.spectrum.peak_responsivity_A_per_W)
    Path("resolved.toml").write_text(qwip("show", "design.h5", "--spec").out, encoding="utf-8")
    assert qwip_cli.load("resolved.toml").spec.periods == 12


def test_a_section_that_would_relax_warns_and_an_indirect_etch_stop_does_not():
    assert not codes(qwip_cli.design(SPEC))
    buffer = {"name": "buffer", "layer": [{"thickness_nm": 300, "material": "In0.2Ga0.8As"}]}
    (notice,) = qwip_cli.design(wafer(buffer, *SPEC["section"])).warnings
    assert (notice.code, notice.message.startswith("In section 'buffer'")) == ("critical-thickness", True)


def test_the_studies_vary_a_sections_repeats_and_every_layer_errs():
    scan = {"vary": {"section.wells.repeats": [2, 4]}, "outputs": ["spectrum"]}
    alone = qwip_cli.spectrum(qwip_cli.load(SPEC, settings={"periods": 2})).spectrum.peak_THz
    assert qwip_cli.scan(SPEC | {"scan": scan}).scan["peak_THz"].tolist() == [
        alone,
        qwip_cli.spectrum(SPEC).spectrum.peak_THz,
    ]
    search = {"vary": {"section.wells.repeats": [2, 9]}, "objective": "responsivity", "budget": 10, "hold_percent": 9}
    best = qwip_cli.optimize(fewer(SPEC | {"optimize": search}, "optimize", budget=3)).optimize.best_spec
    Path("best.toml").write_text(best, encoding="utf-8")
    assert 2 <= qwip_cli.load("best.toml").spec.periods <= 9

    wafers = Wafers(qwip_cli.design(wafer(BOTTOM, grown(*[B, W] * 4, B), TOP)))
    nominal, sample = (
        np.array([layer.thickness_nm for section in spec.section for layer in section.layer])
        for spec in (wafers.base.spec, wafers.base.changed(wafers.sample(0)).spec)
    )
    assert nominal.tolist() == [500, 10, 30, 4.8, 30, 400]
    assert np.all((sample != nominal) & (np.abs(sample / nominal - 1) < 0.1))
