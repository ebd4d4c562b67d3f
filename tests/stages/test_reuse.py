import numpy as np
import pytest
from devices import ideal_cascade, small_detector, small_ladder

import qwip_cli

ALL = ["design", "bands", "sweep", "tblip"]


@pytest.fixture(scope="module")
def finished():
    return qwip_cli.tblip(small_ladder())


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"design.levels": 3}, 0),
        ({"design.wavelength_um": 80}, 0),
        ({"grid.kz": 12}, 1),
        ({"grid.bands": 20}, 1),
        ({"grid.plane_waves": None}, 1),
        ({"grid.kp": 8}, 2),
        ({"transport.tau_ps": 50}, 2),
        ({"transport.normalisation": "lifetime"}, 2),
        ({"transport.permittivity": 10}, 2),
        ({"background.fov_deg": 60}, 2),
        ({"signal.frequency_THz": 3, "signal.intensity_W_per_cm2": 1e-3}, 2),
        ({"sweep.temperature_K": [5]}, 2),
        ({"tblip.criterion": "dark-equals-photo"}, 3),
        ({"design.levels": 2.0}, 4),
    ],
)
def test_an_override_drops_exactly_the_stale_stages(finished, settings, kept):
    changed = finished.changed(settings)
    assert list(changed.records) == ALL[:kept]
    again, fresh = qwip_cli.tblip(changed), qwip_cli.tblip(qwip_cli.load(small_ladder(), settings=settings))
    assert again.tblip.tblip_K == fresh.tblip.tblip_K
    assert np.array_equal(again.sweep.total_A_per_cm2, fresh.sweep.total_A_per_cm2)


def test_permittivity_screens_a_doped_structures_bands():
    assert list(qwip_cli.bands(small_detector()).changed({"transport.permittivity": 10}).records) == ["design"]


@pytest.mark.parametrize(("levels", "steps", "kept"), [(1, "bare", []), (2, "optical", []), (2, "bare", ["design"])])
def test_bias_changes_a_doped_design_only_if_it_is_aimed_at_its_lines(levels, steps, kept):
    request = {"levels": levels, "frequency_THz": 4, "material": "AlGaAs", "doping_cm2": 4e10, "steps": steps}
    run = qwip_cli.design({"design": request | {"barrier_nm": 40}})
    assert list(run.changed({"transport.field_V_per_cm": 99}).records) == kept


def test_the_api_round_trips_through_a_file(finished, tmp_path):
    qwip_cli.save(finished, tmp_path / "run.h5")
    loaded = qwip_cli.load(tmp_path / "run.h5")
    assert loaded.spec == finished.spec
    assert loaded.tblip.tblip_K == finished.tblip.tblip_K
    assert loaded.warnings == finished.warnings != ()
    assert list(qwip_cli.bands(loaded).records) == ["design", "sweep", "tblip", "bands"]
    with pytest.raises(qwip_cli.InputError, match="holds no spectrum"):
        _ = loaded.spectrum


def test_every_public_name_resolves():
    assert all(callable(getattr(qwip_cli, name)) for name in qwip_cli.__all__)


def arrays_of(run):
    variables = {(stage, name): each for stage in run.records for name, each in run.records[stage].variables().items()}
    return {place: each.values for place, each in variables.items() if each.dims and each.values.dtype.kind in "fc"}


@pytest.mark.parametrize(
    ("stage", "spec"),
    [
        (qwip_cli.spectrum, small_detector()),
        (qwip_cli.states, ideal_cascade()),
        (qwip_cli.spectrum, ideal_cascade(transport={"model": "rate-equations"}, grid={"kz": 4, "fineness": 0.3})),
        (qwip_cli.sweep, small_ladder()),
    ],
)
def test_editing_a_result_changes_neither_an_earlier_run_nor_a_later_one(stage, spec):
    earlier = stage(spec)
    expected = {place: values.copy() for place, values in arrays_of(earlier).items()}
    for edited in (stage(spec), stage(earlier), earlier.changed({"name": "other"})):
        for values in arrays_of(edited).values():
            values /= 1000
    for run in (earlier, stage(spec)):
        np.testing.assert_equal(arrays_of(run), expected)
