"""Designs in each pair of alloys."""

import re

import numpy as np
import pytest
from devices import EMISSION, ROOT, codes

import qwip_cli


def request(material, wavelength, levels=1, doping=None, **tables):
    design = {"levels": levels, "wavelength_um": wavelength, "material": material}
    return {"design": design | ({"doping_cm3": doping} if doping else {}), "transport": EMISSION} | tables


@pytest.mark.parametrize(
    ("material", "wavelength", "levels", "substrate"),
    [
        ("InGaAs/InAlAs", 3.0, 1, "InP"),
        ("GaInAs / AlInAs", 4.2, 1, "InP"),
        ("InGaAs/InAlAs", 8.0, 3, "InP"),
        ("InGaAlAs", 5.0, 1, "InP"),
        ("InGaAs/InGaAlAs", 20.0, 1, "InP"),
        ("InGaAlAs/InAlAs", 12.0, 2, "InP"),
        ("InGaAs/AlGaAs", 4.3, 1, "GaAs"),
        ("GaAs/AlGaAs", 9.0, 1, "GaAs"),
    ],
)
def test_a_design_has_its_steps_and_can_be_grown(material, wavelength, levels, substrate):
    run = qwip_cli.design(request(material, wavelength, levels))
    as_layers = qwip_cli.design(run.as_layers()).design
    assert np.diff([*as_layers.levels_meV[:levels], as_layers.barrier_meV]) == pytest.approx(
        1239.842 / wavelength, 1e-4
    )
    assert as_layers.substrate == substrate
    assert codes(run) <= {"side-valley"}


def test_a_strained_design_is_balanced_and_responds_at_its_target():
    run = qwip_cli.design(ROOT / "configs/examples/mid-wave.toml")
    barrier, well = run.design.mismatch_percent
    assert well > 0.5
    assert barrier * run.design.thickness_nm[0] == pytest.approx(-well * run.design.thickness_nm[1])
    assert qwip_cli.spectrum(run.as_layers()).spectrum.peak_um == pytest.approx(3.6, rel=0.002)
    assert qwip_cli.tblip(run).tblip.tblip_K > 120


@pytest.mark.parametrize(("material", "wavelength"), [("InGaAs/InAlAs", 10), ("InGaAlAs", 3.2), ("InGaAs/AlGaAs", 3)])
def test_a_target_out_of_reach_names_a_system_that_reaches_it(material, wavelength):
    with pytest.raises(qwip_cli.NoAnswerError) as refusal:
        qwip_cli.design(request(material, wavelength))
    named = re.search('design.material = "(.*)"', str(refusal.value))[1]
    assert codes(qwip_cli.design(request(named, wavelength))) <= {"side-valley"}


def test_an_indirect_algaas_design_is_given_with_advice():
    warnings = {each.code: each.message for each in qwip_cli.design(request("AlGaAs", 3.5)).warnings}
    assert '"InGaAs/InAlAs" reaches' in warnings["indirect-gap"]


def test_a_barrier_that_the_user_chose_is_kept_with_a_warning():
    spec = request("InGaAs/AlGaAs", 4.5)
    spec["design"]["barrier_nm"] = 25
    assert "unbalanced-strain" in codes(qwip_cli.design(spec))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (request("InGaAs", 4), 'design.material: .*"InGaAs/InAlAs"'),
        (request("InGaAs/InAlAs", 4, substrate="GaAs"), 'substrate: .*grown on InP.*"InGaAs/AlGaAs"'),
        (request("InGaAs/InAlAs", 4, substrate="GaSb"), 'substrate: .*design in "InAs/AlSb"'),
        (request("InGaAs/InAlAs", 4, substrate="AlN"), 'substrate: .*design in "GaN/AlGaN"'),
    ],
)
def test_an_unknown_system_or_a_wrong_substrate_lists_the_choices(spec, words):
    with pytest.raises(qwip_cli.InputError, match=words):
        qwip_cli.load(spec)


@pytest.mark.parametrize(("system", "holds"), [("InGaAs/InAlAs", True), ("GaN/AlGaN", False)])
def test_a_spec_says_whether_it_holds_indium(system, holds):
    assert qwip_cli.load({"design": {"levels": 1, "wavelength_um": 4, "material": system}}).spec.holds_indium is holds
