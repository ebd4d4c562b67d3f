"""A warning is worth reading: it has a remedy or is a footnote, and each cause is said once."""

import re
from dataclasses import replace

import pytest
from devices import ROOT, algaas, codes, gaas_well, small_ladder, write

import qwip_cli
from qwip_cli.errors import Notice, is_footnote, warning_codes
from qwip_cli.records.views import warnings_once

CHEAP = {"grid": {"kz": 8, "kp": 6, "plane_waves": 61}, "sweep": {"temperature_K": [4]}}
NO_MODEL = gaas_well(5.0, 50.0, 0.26, {"doping_cm3": 5e17}, **CHEAP)


def test_every_code_of_the_source_is_in_the_table_and_no_doubt_is_a_mere_footnote():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("qwip_cli/**/*.py"))
    assert set(re.findall(r'Notice\(\s*"([a-z-]+)"', source)) <= warning_codes().keys()
    assert not any(row.invalidates for code, row in warning_codes().items() if is_footnote(code))
    assert Notice.about("The best device", "few-wells").message.endswith("Add [contacts].")


def test_a_real_well_with_no_model_is_told_in_one_line_which_it_wants(qwip):
    failed = qwip("tblip", write(NO_MODEL))
    assert failed.code == 3 and failed.err.count("\n") == 1
    assert '"emission-capture"' in failed.err and "Bloch" not in failed.err
    swept = qwip("sweep", "device.toml", "--json")
    assert swept.err.count("emission-capture") == 1 and "Bloch" not in swept.err
    assert {"default-model", "negative-photocurrent"} <= {each["code"] for each in swept.json["warnings"]}


@pytest.mark.parametrize("spec", [NO_MODEL | {"transport": {"model": "miniband"}}, small_ladder(1)])
def test_a_named_model_or_an_ideal_well_gets_no_such_line(spec):
    assert "default-model" not in codes(qwip_cli.sweep(spec))


def test_what_has_no_remedy_is_a_footnote_and_stays_in_the_json(qwip):
    finished = qwip("sweep", write(small_ladder()), "--set", "grid.bands=30", "--json")
    assert "note [out-of-band]" in finished.err and "warning [out-of-band]" not in finished.err
    assert "out-of-band" in [each["code"] for each in finished.json["warnings"]]


def test_one_cause_is_said_once_but_two_keys_are_two_causes():
    notices = [
        Notice("high-field", "The bias drops 12 meV. Lower it."),
        Notice("high-field", "The bias drops 14.5 meV. Lower it."),
        *(Notice("at-bound", f"layer.{n}.x ends at its bound.") for n in (1, 2)),
        *(Notice("table-skipped", f"Line {n} is left out.") for n in (3, 4)),
    ]
    run = replace(qwip_cli.load(algaas((30, 0.26), (5, 0))), import_notices=tuple(notices))
    *others, last = warnings_once([run])
    assert others == [notices[0], *notices[2:5]]
    assert last.message == f"Line 4 is left out. {warning_codes()['table-skipped'].remedy}"
