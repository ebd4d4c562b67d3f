"""A spec with contacts, through the commands, the studies, growth sheets and importers."""

import tomllib
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
from devices import PALAFERRI, ROOT, algaas, codes, model, small_ladder, write

import qwip_cli
from qwip_cli.errors import NoPotentialError
from qwip_cli.models.emission.model import EmissionModel
from qwip_cli.studies.goal import Goal
from qwip_cli.studies.wafers import Wafers

SHEET = """\
layer,material,x,thickness (nm),doping (cm-3),repeats
substrate,SI GaAs,,,,
bottom contact,GaAs,,600,2e18,
barrier,AlGaAs,0.25,35,,5
well,GaAs,,5.2,1.3e18,5
last barrier,AlGaAs,0.25,35,,
top contact,GaAs,,80,3e18,
cap,GaAs,,20,5e18,
"""


def small(layers=PALAFERRI, **tables):
    cheap = {"grid": {"fineness": 0.3}, "sweep": {"temperature_K": [60, 90]}, "contacts": {"doping_cm3": 2e18}}
    return algaas(*layers, **{"periods": 4} | cheap | tables)


def test_every_command_works_on_it(qwip):
    spec = write(small(response={"frequency_THz": 35, "intensity_W_per_cm2": [1e-5, 10]}))
    swept = qwip("sweep", spec, "--set", "sweep.bias_V=[-0.2,0,0.2]", "-o", "sweep.h5", "--json").json
    fields = np.array(swept["barrier_field_V_per_cm"])
    assert (fields.shape, np.shape(swept["well_electrons_cm2"])) == ((3, 2, 5), (3, 2, 4))
    assert fields[0, :, ::-1] == pytest.approx(-fields[2], rel=1e-4)
    assert swept["field_V_per_cm"][2] == pytest.approx(0.2 / ((4 * 40.2 + 35) * 1e-7))
    assert swept["dark_A_per_cm2"][2][1] == pytest.approx(model(spec, {"transport.bias_V": 0.2}).dark(90.0))
    assert not swept["warnings"]

    weak, strong = qwip("response", spec, "-o", "response.h5", "--json").json["responsivity_A_per_W"]
    assert strong < weak / 3
    fast = qwip("bandwidth", "sweep.h5", "--set", "bandwidth.frequency_Hz=[0,1e8]", "-o", "bandwidth.h5", "--json").json
    blip = qwip("tblip", spec, "-o", "tblip.h5", "--json").json["devices"][0]
    assert fast["responsivity_A_per_W"] == pytest.approx([blip["responsivity_A_per_W"], fast["plateau_A_per_W"]], 1e-3)
    assert fast["heterodyne_nep_W_per_Hz"] == [None, None]
    assert qwip("converge", spec, "--json").json["numerical_error_K"] < 0.3
    assert qwip("spectrum", spec, "-o", "spectrum.h5").code == 0
    for stage in ("sweep", "spectrum", "bandwidth"):
        assert [qwip(command, f"{stage}.h5").code for command in ("plot", "export", "show")] == [0, 0, 0]
    qwip("bandwidth", "bandwidth.h5", "--set", "circuit.load_ohm=1", "-o", "loaded.h5")
    assert [qwip("compare", "bandwidth.h5", each).code for each in ("bandwidth.h5", "loaded.h5")] == [0, 1]


def test_the_band_edge_runs_from_one_fermi_level_to_the_other():
    found = qwip_cli.spectrum(small(contacts={"doping_cm3": 1e17}, physics={"exchange_correlation": False})).spectrum
    volts, edge = 1e4 * (4 * 40.2 + 35) * 1e-7, found.dark_band_edge_meV
    assert found.device_z_nm[[0, -1]] == pytest.approx([-30, 4 * 40.2 + 35 + 30])
    assert edge[0] - edge[-1] == pytest.approx(1e3 * volts, abs=0.5)
    # The Fermi energy of 1e17 cm⁻³ is 11.7 meV when cold, and heat lowers it.
    assert -11.7 < edge[0] < -6
    assert np.sum((np.abs(np.diff(edge)) > 150) & (np.diff(found.device_z_nm) == 0)) == 2 * 4 + 2


def test_the_shipped_receiver_works_at_nine_microns_with_no_doubt():
    run = qwip_cli.bandwidth(qwip_cli.load(ROOT / "configs/examples/heterodyne.toml", settings={"grid.fineness": 0.5}))
    assert (run.spec.periods, run.warnings) == (5, ())
    assert run.bandwidth.peak_um == pytest.approx(9, abs=0.1)
    assert 3e10 < run.bandwidth.bandwidth_Hz < 6e10


def test_contacts_that_are_not_finite_leave_the_stack_endless_and_a_change_of_them_is_not_missed():
    endless, swept = model(small(contacts={"finite": False})), qwip_cli.sweep(small())
    assert endless.currents(77.0) == model(small(), {"contacts": None}).currents(77.0)
    for key, value in (("contacts.top_doping_cm3", 1e18), ("contacts.finite", False), ("circuit.series_ohm", 5)):
        assert "sweep" not in swept.changed({key: value}).records
    assert "sweep" in swept.changed({"circuit.load_ohm": 50}).records


def test_a_contacts_material_sets_its_barrier():
    usual, raised = (model(small(), {"contacts.material": each}) for each in ("gaas", "Al0.02Ga0.98As"))
    assert usual.dark(77.0) == model(small()).dark(77.0)
    assert 1.5 < raised.dark(77.0) / usual.dark(77.0) < 3


def test_a_contact_that_spills_or_is_depleted_through_warns():
    terahertz = small(((60, 0.04), (13, 0, 5e16)), field=300, temperature=12.0)
    for spec in (terahertz, small(contacts={"bottom_doping_cm3": 3e18, "top_doping_cm3": 1e17, "top_nm": 1})):
        assert "contact-limit" in codes(qwip_cli.spectrum(spec))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (small(contacts={"material": "AlGaAs"}), r"contacts.material: the alloy needs its fractions"),
        (small(contacts={"material": "Gold"}), r"contacts.material: unknown material"),
        (small(contacts={"doping_cm3": 18}), r"contacts.doping_cm3: 18 will not do"),
        (small_ladder(contacts={"finite": True}), r'contacts.finite: only transport.model = "emission-capture"'),
        (small_ladder(circuit={"series_ohm": 5}), r"circuit: applies only to"),
        (small_ladder(), r'`bandwidth` has no meaning .*emission-capture", or .*rate-equations'),
    ],
)
def test_bad_requests_name_the_key_and_the_remedy(spec, message):
    with pytest.raises(qwip_cli.InputError, match=message):
        qwip_cli.bandwidth(spec)


def test_a_scan_varies_the_wells_and_the_contacts_and_gives_the_bandwidth():
    vary = {"periods": [3, 30], "contacts.doping_cm3": [1e18, 3e18]}
    found = qwip_cli.scan(small(scan={"vary": vary, "outputs": ["bandwidth", "currents"]})).scan
    assert np.all(found["bandwidth_Hz"][0] > 1.3 * found["bandwidth_Hz"][1])
    assert np.all(found["dark_A_per_cm2"][:, 1] > 1.2 * found["dark_A_per_cm2"][:, 0])


def test_the_optimiser_adds_whole_wells_until_the_bandwidth_stops_it(monkeypatch):
    """One real candidate shows that the bandwidth is measured. The rest follow laws, with a known best of 17 wells."""
    request = {"objective": "detectivity", "vary": {"periods": [2, 60]}, "budget": 25, "min_bandwidth_Hz": 6e10}
    run = qwip_cli.design(small(optimize=request))
    values, notices = Goal(run.spec.optimize, 144.0, None)(run)
    assert 1e11 < values["bandwidth_Hz"] < 2e11

    def by_laws(_, candidate):
        wells = candidate.spec.periods
        return values | {"detectivity_jones": 1e9 * wells**0.5, "bandwidth_Hz": 6e10 * 17.5 / wells}, notices

    monkeypatch.setattr(Goal, "__call__", by_laws)
    periods = tomllib.loads(qwip_cli.optimize(run).optimize.best_spec)["periods"]
    assert (periods, type(periods)) == (17, int)


def test_a_fit_finds_the_contacts_doping_from_a_dark_current():
    truth = model(small())
    rows = [f"{kelvin},{truth.dark(kelvin)}" for kelvin in (70.0, 80.0, 90.0)]
    Path("dark.csv").write_text("\n".join(["T (K),J (A/cm2)", *rows]))
    spec = small(contacts={"doping_cm3": 1.2e18})
    found = qwip_cli.fit(spec, {"contacts.doping_cm3": (1e18, 3e18)}, data="dark.csv").fit
    assert found.value == pytest.approx([2e18], rel=0.01)


def test_a_wafers_contacts_share_its_error_in_doping():
    wafers = Wafers(qwip_cli.design(small(tolerance={"doping_layer_percent": 0})))
    spec = wafers.base.changed(wafers.sample(0)).spec
    assert spec.contacts.top_doping_cm3 / 2e18 == pytest.approx(spec.layer[1].doping_cm3 / PALAFERRI[1][2])
    assert spec.contacts.top_doping_cm3 != 2e18


def test_a_growth_sheet_carries_the_contacts_and_keeps_the_order_of_unlike_wells(qwip):
    layers = ((10, 0.26), (4.8, 0, 8e17), (35, 0.26), (5.5, 0.06, 2e17), (20, 0.26))
    contacts = {"bottom_doping_cm3": 2e18, "top_doping_cm3": 1e18, "top_nm": 100}
    spec = small(layers, periods=2, contacts=contacts, circuit={"load_ohm": 50}, background={"fov_deg": 0})
    qwip("export", write(spec), "--growth-sheet", "sheet.csv")
    back = qwip_cli.load("sheet.csv").spec
    assert [round(each.thickness_nm) for each in back.layer] == [10, 5, 35, 5, 20]
    assert [each.x for each in back.layer] == [0.26, None, 0.26, 0.06, 0.26]
    assert (back.finite, back.contacts.bottom_doping_cm3, back.contacts.top_doping_cm3) == (True, 2e18, 1e18)
    assert (back.contacts.top_nm, back.circuit.load_ohm) == (pytest.approx(100, abs=0.15), 50)
    assert Path("sheet.csv").read_text().count("closing barrier") == 2

    Path("endless.csv").write_text(Path("sheet.csv").read_text().replace("# set contacts.finite = true\n", ""))
    assert qwip_cli.load("endless.csv").spec.contacts is None


def test_a_growers_table_brings_its_contacts():
    Path("layers.csv").write_text(SHEET)
    assert [len(each.layer) for each in qwip_cli.load("layers.csv").spec.section if each.contact] == [1, 2]
    Path("no-cap.csv").write_text(SHEET.partition("cap")[0])
    run = qwip_cli.load("no-cap.csv")
    expected = {"bottom_nm": 600, "top_nm": 80, "bottom_doping_cm3": 2e18, "top_doping_cm3": 3e18, "material": "GaAs"}
    assert (run.spec.periods, run.given["contacts"]) == (5, expected)
    assert any("contacts.finite = false" in each.message for each in run.warnings)

    Path("one-side.csv").write_text(SHEET.partition("top contact")[0])
    assert qwip_cli.load("one-side.csv").spec.contacts is None


def test_one_written_out_well_between_contacts_keeps_its_two_barriers():
    Path("s.r").write_text("4000 0 1e18\n300 0.26 0\n48 0 8e17\n300 0.26 0\n2000 0 1e18\n")
    settings = qwip_cli.load("s.r").settings
    assert (settings.spec.periods, settings.spec.contacts.top_nm) == (1, 200)
    assert settings.biased_length == pytest.approx(64.8)


def test_a_sweep_keeps_the_points_that_settle_and_names_the_others(qwip, monkeypatch):
    spec = small(sweep={"temperature_K": [60, 90], "bias_V": [0.1, 0.3]})
    whole, currents = qwip_cli.sweep(spec).sweep, EmissionModel.currents

    def failing(self, temperature):
        if temperature == 90 and self.force > self.settings.force_at_bias(0.2):
            raise qwip_cli.NoAnswerError("the wells do not settle")
        return currents(self, temperature)

    monkeypatch.setattr(EmissionModel, "currents", failing)
    found = qwip("sweep", write(spec), "-o", "iv.h5", "--json").json
    assert found["dark_A_per_cm2"] == [pytest.approx(whole.dark_A_per_cm2[0]), [ANY, None]]
    assert found["dark_A_per_cm2"][1][0] == pytest.approx(whole.dark_A_per_cm2[1, 0])
    assert found["well_electrons_cm2"][1][1] == [None] * 4
    (told,) = [each["message"] for each in found["warnings"] if each["code"] == "failed-points"]
    assert "1 of 4 points have no result: 90 K and 0.3 V" in told
    assert [qwip(command, "iv.h5").code for command in ("show", "plot", "export")] == [0, 0, 0]

    alone = qwip("sweep", "device.toml", "--set", "sweep.temperature_K=90", "--set", "sweep.bias_V=0.3")
    assert alone.code == 3
    assert "device.toml: the wells do not settle" in alone.err


def test_a_sweep_tries_a_potential_that_does_not_converge_only_once(monkeypatch):
    tried, currents = [], EmissionModel.currents

    def failing(self, temperature):
        if self.force > self.settings.force_at_bias(0.2):
            tried.append(temperature)
            raise NoPotentialError("the self-consistent potential did not converge")
        return currents(self, temperature)

    monkeypatch.setattr(EmissionModel, "currents", failing)
    spec = small(sweep={"temperature_K": [60, 70, 80], "bias_V": [0.3, 0.1]}, contacts={"finite": False})
    assert np.isnan(qwip_cli.sweep(spec).sweep.dark_A_per_cm2).tolist() == [[True] * 3, [False] * 3]
    assert tried == [60]
