"""A material of the user's: what it lacks is named, and nothing is claimed about it."""

import csv
from pathlib import Path

import pytest
from devices import codes, write

import qwip_cli

KANE = {"split_off_eV": 0.017, "kane_energy_eV": 14}
# Two names that became built in after specs had defined them.
NITRIDE = {
    "material": {
        "GaN": {"potential_meV": 0, "mass": 0.2, "gap_eV": 3.51, "permittivity": 9.5} | KANE,
        "AlGaN": {"potential_meV": 450, "mass": 0.23, "gap_eV": 4.1, "permittivity": 9.2} | KANE,
    },
    "layer": [{"thickness_nm": 10, "material": "AlGaN"}, {"thickness_nm": 2.0, "material": "GaN", "doping_cm3": 2e18}],
    "transport": {"model": "emission-capture"},
    "physics": {"temperature_K": 77},
}
PHONON = {"material.GaN.phonon_meV": 92, "material.GaN.optical_permittivity": 5.35}


def test_it_stays_the_users_and_what_it_takes_from_gaas_is_named_once(qwip):
    finished = qwip("states", write(NITRIDE), "--json")
    assert finished.json["lifetime_ps"][1] == pytest.approx(0.81, rel=0.02)
    assert finished.err.count("GaAs's") == 1
    assert all(words in finished.err for words in ("material.GaN.phonon_meV", "No polarisation"))


def test_with_its_own_phonon_it_decays_as_one_given_under_scattering_does():
    own = qwip_cli.states(qwip_cli.load(NITRIDE, settings=PHONON | {"physics.polar": False}))
    given = {"scattering": {"phonon_meV": 92, "static_permittivity": 9.5, "optical_permittivity": 5.35}}
    assert own.states.lifetime_ps[1] == pytest.approx(qwip_cli.states(NITRIDE | given).states.lifetime_ps[1], rel=1e-3)
    assert own.states.lifetime_ps[1] == pytest.approx(0.115, rel=0.1)
    assert "assumed-acoustics" in codes(own) and "assumed-material" not in codes(own)


def test_a_phonon_needs_both_permittivities():
    with pytest.raises(qwip_cli.InputError, match=r"material\.GaN: .*optical_permittivity"):
        qwip_cli.load(NITRIDE, settings={"material.GaN.phonon_meV": 92})


def test_its_polarisation_gives_the_fields_of_two_capacitors_in_series():
    polar = {"material.GaN.polarisation_C_per_m2": -0.03, "material.AlGaN.polarisation_C_per_m2": -0.05}
    barrier, well = qwip_cli.design(qwip_cli.load(NITRIDE, settings=polar)).design.built_in_field_V_per_cm
    assert well == pytest.approx(-0.02 * 10 / (8.854188e-12 * (9.5 * 10 + 9.2 * 2)) / 100, rel=1e-5)
    assert 10 * barrier == pytest.approx(-2 * well)


def period_rows():
    return [row for row in csv.reader(Path("sheet.csv").read_text("utf-8").splitlines()) if row[0] == "period"]


def test_its_sheet_claims_no_substrate_strain_or_monolayers(qwip):
    finished = qwip("export", write(NITRIDE), "--growth-sheet", "sheet.csv")
    assert "Net strain" not in finished.out and "semi-insulating" not in Path("sheet.csv").read_text("utf-8")
    assert [(row[4], row[5], row[7]) for row in period_rows()] == [("10.0", "", ""), ("2.0", "", "")]
    assert qwip_cli.design("sheet.csv").design.levels_meV == pytest.approx(qwip_cli.design(NITRIDE).design.levels_meV)


def test_with_a_lattice_and_a_substrate_it_has_them(qwip):
    known = [
        "--set",
        "substrate=InP",
        "--set",
        "material.GaN.lattice_nm=0.5928",
        "--set",
        "material.AlGaN.lattice_nm=0.58697",
    ]
    qwip("design", write(NITRIDE), *known, "-o", "design.h5")
    assert "Net strain: +0.1" in qwip("export", "design.h5", "--growth-sheet", "sheet.csv").out
    assert [(row[5], row[7]) for row in period_rows()] == [("34", "0.0"), ("7", "0.993")]


def test_freeze_out_follows_the_material_and_the_temperature():
    def warned(temperature):
        run = qwip_cli.spectrum(qwip_cli.load(NITRIDE, settings={"physics.temperature_K": temperature}))
        return [each.message for each in run.warnings if each.code == "freeze-out"]

    assert warned(77)[0].startswith("At 77 K") and not warned(450)
