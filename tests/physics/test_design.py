import numpy as np
import pytest
from devices import EMISSION, gaas_well, ladder_spec
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import finite_difference_levels
from scipy import constants as si

import qwip_cli
from qwip_cli.physics.structure.well.nested import ladder_functional

MEV_PER_THZ = si.h * 1e15 / si.e


@pytest.mark.parametrize(
    ("levels", "outer_nm", "outer_meV", "inner_nm", "inner_meV"),
    [
        (1, 17.1003, 19.1929, 17.1003, 0),
        (2, 26.4920, 29.2550, 26.4920, 0),
        (3, 36.3033, 34.0139, 14.7271, 9.0269),
        (4, 42.2073, 41.2354, 19.5550, 13.5535),
    ],
)
def test_the_papers_wells_match_an_independent_design(levels, outer_nm, outer_meV, inner_nm, inner_meV):
    found = qwip_cli.design(ladder_spec(levels)).design
    assert found.thickness_nm[1:].sum() == pytest.approx(outer_nm, abs=2e-4)
    assert found.thickness_nm[found.potential_meV.argmin()] == pytest.approx(inner_nm, abs=2e-4)
    assert found.potential_meV[1] == pytest.approx(inner_meV, abs=2e-4)
    assert found.barrier_meV == pytest.approx(outer_meV + inner_meV, abs=2e-4)
    assert found.functional < 1e-6


@pytest.mark.parametrize("levels", range(1, 9))
@settings(max_examples=2)
@given(frequency=st.floats(1, 60), mass=st.floats(0.03, 0.2))
def test_designs_hold_the_ladder_and_no_other_state(levels, frequency, mass):
    found = qwip_cli.design({"design": {"levels": levels, "frequency_THz": frequency, "mass": mass}}).design
    width = found.thickness_nm[1:].sum()
    wall = (4 * width, found.barrier_meV, mass)
    layers = [wall, *zip(found.thickness_nm[1:], found.potential_meV[1:], found.mass[1:], strict=True), wall]
    coarse, fine = (finite_difference_levels(layers, levels + 1, step=width / count) for count in (1500, 3000))
    exact = (4 * fine - coarse) / 3
    rungs = found.barrier_meV - frequency * MEV_PER_THZ * np.arange(levels, 0, -1)
    assert exact[:-1] == pytest.approx(rungs, abs=1e-3)
    assert found.levels_meV == pytest.approx(rungs, abs=1e-6)
    assert exact[-1] > found.barrier_meV


@pytest.mark.parametrize(
    "step", [{"wavelength_um": 99.930819}, {"energy_meV": 12.407003}, {"wavenumber_per_cm": 100.069229}]
)
def test_every_unit_of_the_step_gives_the_same_design(step):
    assert qwip_cli.design({"design": {"levels": 2} | step}).design.barrier_meV == pytest.approx(29.2550, abs=1e-4)


def test_the_functional_counts_a_wrong_number_of_levels_and_uneven_gaps():
    assert ladder_functional([0, 9], 20, 3, 12) == pytest.approx(1 + 1 + 2)


@pytest.mark.parametrize(("levels", "frequency"), [(1, 30), (3, 3), (4, 5), (2, 30), (6, 3)])
def test_an_alloy_design_makes_the_ladder_with_real_masses(levels, frequency):
    run = qwip_cli.design(
        {"design": {"levels": levels, "frequency_THz": frequency, "material": "AlGaAs", "barrier_nm": 60}}
    )
    x = np.nan_to_num(run.design.x)
    assert run.design.potential_meV == pytest.approx(570 * (1.594 * x + x * (1 - x) * (0.127 - 1.31 * x)))
    bands = qwip_cli.bands(qwip_cli.load(run.as_layers(), settings={"grid.bands": 8, "grid.kz": 4})).bands
    centres = (bands.min_meV + bands.max_meV)[:levels] / 2
    assert np.diff(centres, append=bands.barrier_meV) == pytest.approx(frequency * MEV_PER_THZ, abs=0.01)
    assert run.design.levels_meV.size == levels


def test_a_doped_design_aims_the_shifted_peak_and_not_the_bare_level():
    request = {"levels": 1, "frequency_THz": 4.0, "material": "AlGaAs", "doping_cm2": 5e10}
    run = qwip_cli.spectrum({"design": request, "transport": EMISSION})
    assert run.spectrum.peak_THz == pytest.approx(4.0, rel=2e-3)
    assert qwip_cli.tblip(run).tblip.tblip_K > 8
    assert run.design.steps_meV[0] < 0.9 * 4.0 * MEV_PER_THZ


def test_a_doped_ladder_has_each_step_on_target_as_the_light_sees_it():
    request = {"levels": 3, "frequency_THz": 3.0, "material": "AlGaAs", "doping_cm2": 1e11, "barrier_nm": 62}
    transport = EMISSION | {"lifetimes": "computed", "field_V_per_cm": 300}
    run = qwip_cli.spectrum(
        {"design": request, "transport": transport, "physics": {"temperature_K": 10}, "grid": {"fineness": 0.5}}
    )
    assert run.spectrum.absorption_peak_THz == pytest.approx(3.0, rel=0.005)
    assert run.spectrum.state_meV[2] - run.spectrum.state_meV[1] == pytest.approx(3.0 * MEV_PER_THZ, rel=0.01)
    assert run.design.optical_steps_meV == pytest.approx([3.0 * MEV_PER_THZ] * 3, rel=0.002)
    assert run.design.steps_meV[0] < 0.8 * 3.0 * MEV_PER_THZ
    # A laser that is strong enough to climb all three steps does best at the target.
    tuned = {"response.frequency_THz": [2.85, 3.0, 3.15], "response.intensity_W_per_cm2": 1, "signal.frequency_THz": 3}
    laser = {"signal.intensity_W_per_cm2": 1e3, "signal.linewidth_THz": 0.01}
    assert qwip_cli.response(run.changed(tuned | laser)).response.spectrum_A_per_cm2.argmax() == 1


def test_a_ladder_that_cannot_be_aimed_says_so():
    request = {"levels": 2, "frequency_THz": 1.5, "material": "AlGaAs", "doping_cm2": 3e11, "barrier_nm": 30}
    run = qwip_cli.design({"design": request})
    assert "off-target" in {notice.code for notice in run.warnings}
    assert run.design.optical_steps_meV[0] > 1.01 * 1.5 * MEV_PER_THZ


def test_a_ladder_deeper_than_the_alloy_allows_has_no_answer():
    with pytest.raises(qwip_cli.NoAnswerError, match="deeper well than AlGaAs"):
        qwip_cli.design({"design": {"levels": 8, "frequency_THz": 60, "material": "AlGaAs"}})


def test_an_alloy_ladder_with_a_state_too_many_is_refused():
    with pytest.raises(qwip_cli.NoAnswerError, match="just 2 levels"):
        qwip_cli.design(
            {"design": {"levels": 2, "frequency_THz": 60, "material": "AlGaAs"}, "physics": {"band_offset": "qwip"}}
        )


def test_levels_do_not_depend_on_where_the_period_starts():
    spec = gaas_well(20, 30, 0.3)
    barrier, well = spec["layer"]
    split = {"layer": [well | {"thickness_nm": 7}, barrier, well | {"thickness_nm": 13}]}
    assert qwip_cli.design(split).design.levels_meV == pytest.approx(qwip_cli.design(spec).design.levels_meV)
