import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest
from devices import PROGRAM, ROOT, algaas, ladder_spec, small_detector, small_ladder, write

import qwip_cli


def test_the_stages_chain_through_files_and_print_their_json_keys(qwip):
    spec = write(small_ladder(), "two.toml")
    design = qwip("design", spec, "-o", "design.h5", "--json").json
    assert {"thickness_nm", "potential_meV"} <= set(design["layers"][0])
    assert design["barrier_meV"] - design["levels_meV"][1] == pytest.approx(12.407, abs=1e-3)
    bands = qwip("bands", "design.h5", "-o", "bands.h5", "--json").json
    assert bands["minibands"][0]["min_meV"] == pytest.approx(design["levels_meV"][0], abs=0.01)
    assert bands["minibands"][1]["max_meV"] < bands["barrier_meV"]
    fit = qwip("fit-tau", "bands.h5", "-o", "tau.h5", "--target-k", 20, "--json").json
    sweep = qwip("sweep", "bands.h5", "-o", "sweep.h5", "--tau-from", "tau.h5", "--json").json
    assert len(sweep["temperature_K"]) == len(sweep["total_A_per_cm2"]) == len(sweep["dark_A_per_cm2"]) == 3
    assert sweep["tau_ps"] == fit["tau_ps"]
    both = qwip("tblip", "sweep.h5", write(small_ladder(3), "three.toml"), "--json").json
    assert [device["name"] for device in both["devices"]] == ["two", "three"]
    assert both["devices"][0]["tblip_K"] == pytest.approx(fit["tblip_K"], abs=0.01) == pytest.approx(20, abs=0.02)
    assert {"code", "message"} == set(both["warnings"][0])
    assert qwip("tblip", "results/comparison/tblip.h5", "-o", "again.h5", "--json").json == both
    spectrum = qwip("spectrum", "bands.h5", "--json").json
    assert spectrum["peak_THz"] * spectrum["peak_um"] == pytest.approx(299.79, abs=0.01)
    assert Path("results/two/spectrum.h5").exists()


def test_set_lies_over_the_run_spec_which_lies_over_the_input(qwip):
    qwip("sweep", write(small_ladder(transport={"tau_ps": 10, "field_V_per_cm": 20})), "-o", "old.h5")
    run = write({"transport": {"tau_ps": 30, "field_V_per_cm": 40}}, "run.toml")
    found = qwip("sweep", "old.h5", "--run", run, "--set", "transport.tau_ps=50", "--json").json
    assert (found["tau_ps"], found["field_V_per_cm"]) == (50, 40)
    assert qwip("sweep", "old.h5", "--set", "transport.tau_ps=", "--json").json["tau_ps"] == 80
    assert qwip("sweep", "old.h5", "--set", "nonsense").code == 2


def test_set_lies_over_a_fitted_tau_whose_file_is_still_checked(qwip):
    spec, fitted = write(small_ladder()), ROOT / "tests/fixtures/format-1/fit-tau.h5"
    assert qwip("sweep", spec, "--tau-from", fitted, "--set", " Transport.tau_ps = 5", "--json").json["tau_ps"] == 5
    assert qwip("sweep", spec, "--tau-from", "missing.h5", "--set", "transport.tau_ps=5").code == 2


def test_designed_layers_can_be_edited_and_fed_back(qwip):
    first = qwip("design", write(ladder_spec(3, transport={"tau_ps": 40})), "--toml", "layers.toml", "--json").json
    assert qwip("design", "layers.toml", "--json").json["levels_meV"] == first["levels_meV"]
    assert qwip_cli.load("layers.toml").spec.transport.tau_ps == 40
    Path("layers.toml").write_text(Path("layers.toml").read_text().replace("14.72", "16.72"))
    assert qwip("design", "layers.toml", "--json").json["levels_meV"][0] < first["levels_meV"][0] - 0.3


def test_tables_show_a_current_below_the_noise_floor_only_as_a_bound(qwip):
    finished = qwip("sweep", write(ladder_spec(4, sweep={"temperature_K": [4, 30]})))
    cold, warm = (line for line in finished.out.splitlines() if line.startswith(("4 ", "30 ")))
    assert ("<" in cold, "<" in warm) == (True, False)
    assert "warning [below-noise-floor]" in finished.err
    assert finished.out.count("Bloch regime") == 1


def test_compare_forgives_another_grid_along_z_in_bands_alone(qwip):
    ladder, layers = write(small_ladder(), "ladder.toml"), [(40, 0.3), (5, 0, 1e17)]
    for count in (1, 2):
        qwip("bands", ladder, "-o", f"bands{count}.h5", "--set", f"grid.plane_waves={100 * count + 61}")
        spec = algaas(*layers, *[(30, 0.3), (4, 0, 1e17)] * (count - 1), grid={"fineness": 0.3})
        qwip("spectrum", write(spec), "-o", f"spectrum{count}.h5", "--set", "grid.plane_waves=61")
    assert qwip_cli.load("bands1.h5").bands.z_nm.size != qwip_cli.load("bands2.h5").bands.z_nm.size
    assert qwip("compare", "bands1.h5", "bands2.h5").code == 0
    assert "spectrum/z_nm: shape" in qwip("compare", "spectrum1.h5", "spectrum2.h5").out


def test_compare_passes_equal_results_and_names_what_differs(qwip):
    spec = write(small_ladder())
    for name, tau in (("a", 80), ("b", 80.001), ("c", 90)):
        qwip("tblip", spec, "-o", f"{name}.h5", "--set", f"transport.tau_ps={tau}")
    qwip("export", "a.h5", "-o", "a.json")
    for baseline in ("a.h5", "a.json"):
        assert qwip("compare", "b.h5", baseline).code == 0
        different = qwip("compare", baseline, "c.h5")
        assert different.code == 1
        assert "tblip/tblip_K" in different.out
        assert "sweep/dark_A_per_cm2" in different.out
    assert qwip("compare", "a.h5", "c.h5", "--rtol", 0.5).code == 0
    assert qwip("compare", "a.h5", "b.h5", "--rtol", 1e-9).code == 1
    qwip("bands", spec, "-o", "bands.h5")
    assert qwip("compare", "bands.h5", "a.json").code == 1
    assert qwip("compare", "a.h5", spec).code == 2


def test_exported_tables_hold_the_results_values(qwip):
    found = qwip("sweep", write(small_ladder()), "-o", "sweep.h5", "--json").json
    qwip("export", "sweep.h5", "-o", "main.csv")
    with Path("main.csv").open() as table:
        rows = list(csv.DictReader(table))
    for name in ("temperature_K", "total_A_per_cm2"):
        assert [float(row[name]) for row in rows] == found[name]


def test_the_thz_examples_run_and_every_side_by_side_figure_draws(qwip):
    qwip("init")
    examples = ["detector.toml", "ladder.toml", "target.toml"]
    assert (
        len(qwip("tblip", *examples, "--set", "sweep.temperature_K=[6,12]", "-o", "all.h5", "--json").json["devices"])
        == 3
    )
    for figure in ("tblip", "profile", "sweep", "currents", "comparison"):
        assert qwip("plot", "all.h5", "--figure", figure).code == 0
        assert Path(f"all-{figure}.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_spec_loads_no_other_model_and_no_importer():
    script = "import sys, qwip_cli; qwip_cli.tblip(qwip_cli.load(sys.argv[1], settings={'sweep.temperature_K': 9}));"
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{script} print(*sys.modules)", ROOT / "configs/paper/ladder-4.toml"], text=True
    ).split()
    assert "qwip_cli.models.miniband" in loaded
    assert not {"qwip_cli.models.emission", "qwip_cli.models.rates", "qwip_cli.formats.importers"} & set(loaded)


def test_help_and_version_load_no_numerics():
    script = "import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules))\n"
    script += "from qwip_cli.cli.main import main; main()"
    text = subprocess.check_output([sys.executable, "-c", script, "--help"], text=True)
    assert text.endswith("False\n")
    assert [line.split()[0] for line in text.split("The five stages:\n")[1].splitlines()[:5]] == [
        "design",
        "bands",
        "sweep",
        "fit-tau",
        "tblip",
    ]
    assert subprocess.check_output([*PROGRAM, "--version"], text=True) == f"qwip {qwip_cli.__version__}\n"


def test_progress_shows_only_on_a_terminal(tmp_path):
    pty = pytest.importorskip("pty")
    command = [*PROGRAM, "sweep", write(small_ladder(), tmp_path / "spec.toml")]
    assert "\x1b" not in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    screen, terminal = pty.openpty()
    subprocess.run(
        command,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert "━" in os.read(screen, 4096).decode(errors="replace")
    os.close(screen)
    os.close(terminal)


def test_touching_one_config_rebuilds_only_what_follows_from_it(tmp_path):
    def make(*arguments):
        command = ["make", "-C", ROOT, f"OUT={tmp_path}", f"VENV={tmp_path}", *arguments, "paper"]
        return subprocess.check_output(command, text=True, env={"PATH": os.environ["PATH"]})

    for folder in ("paper", *(f"ladder-{n}" for n in range(1, 5))):
        (tmp_path / folder).mkdir()
    make("--touch")
    assert " -o " not in make("--dry-run")
    rebuilt = {
        line.split(" -o ")[1].split()[0]
        for line in make("--dry-run", "--what-if=configs/paper/ladder-3.toml").splitlines()
        if " -o " in line
    }
    devices = {str(Path(path).relative_to(tmp_path)) for path in rebuilt if "ladder" in Path(path).parent.name}
    assert devices == {"ladder-3/design.h5", "ladder-3/bands.h5", "ladder-3/sweep.h5"}
    assert f"{tmp_path}/paper/tblip.h5" in rebuilt
    assert f"{tmp_path}/paper/2-tau.png" not in rebuilt


def test_a_warning_of_several_devices_is_said_once_and_a_tiny_share_keeps_its_digits(qwip):
    specs = [write(small_ladder(levels), f"ladder-{levels}.toml") for levels in (2, 3)]
    finished = qwip("tblip", *specs, "--json")
    assert finished.err.count("[out-of-band]") == 1 and "Likewise ladder-3." in finished.err
    messages = [each["message"] for each in finished.json["warnings"] if each["code"] == "out-of-band"]
    assert len(messages) == 2 and all(float(each.split("only ")[1].split("%")[0]) > 0 for each in messages)


def test_tblip_gives_a_real_detectors_figures_and_its_datasheet_and_older_baselines_still_agree(qwip):
    spec = write(small_detector(sweep={"temperature_K": 9.0}, physics={"temperature_K": 9.0}))
    shown = qwip("tblip", spec, "-o", "t.h5").out
    swept, peak = qwip("sweep", spec, "--json").json, qwip("spectrum", spec, "-o", "s.h5", "--json").json["peak_um"]
    wanted = (
        (swept["dark_A_per_cm2"][0], ".2e"),
        (swept["detectivity_jones"][0], ".2e"),
        (swept["bias_V"], ".3g"),
        (peak, ".4g"),
    )
    assert all(format(*each) in shown.replace("(", " ").split() for each in wanted)
    assert qwip("plot", "t.h5").code == qwip("plot", "s.h5", "--figure", "datasheet").code == 0
    qwip("export", "t.h5", "-o", "old.json")
    lines = Path("old.json").read_text().splitlines()
    for missing, code in (("tblip/peak_um", 0), ("tblip/gain", 1)):
        Path("old.json").write_text("\n".join(line for line in lines if missing not in line))
        assert qwip("compare", "t.h5", "old.json").code == code


@pytest.mark.parametrize(
    ("layers", "first"), [([(40, 0.26), (5, 0, 5e17)], "µm"), ([(60, 0.03), (15, 0, 5e16)], "THz")]
)
def test_tables_and_plots_lead_with_the_wavelength_above_15_terahertz_and_round_their_defaults(qwip, layers, first):
    spec = write(algaas(*layers, field=None, temperature=None, grid={"plane_waves": 61, "fineness": 0.25}))
    shown = qwip("spectrum", spec, "-o", "found.h5").out
    assert shown.splitlines()[1].split()[0] == first
    assert all(first in axes.get_xlabel() for axes in qwip_cli.plot("found.h5").axes[1:3])
    found = qwip_cli.load("found.h5").spectrum
    assert f"{found.temperature_K:.3g} K, {float(f'{found.field_V_per_cm:.3g}'):g} V/cm" in shown
    assert "2345 V/cm" in qwip("spectrum", spec, "--set", "transport.field_V_per_cm=2345").out
    heading, row = qwip("scan", spec, "--vary", "periods=20,30").out.splitlines()[1:4:2]
    name = f"peak_{first.replace('µ', 'u')}"
    assert heading.split()[2] == name
    assert float(row.split()[2]) == pytest.approx(getattr(found, name), rel=1e-3)


def test_a_sweep_in_volts_shows_them_beside_the_fields(qwip):
    spec = write(small_ladder(sweep={"temperature_K": [10], "bias_V": [0.01, 0.025]}))
    heading, _, *rows = (row.split() for row in qwip("sweep", spec).out.split("A/cm².\n")[1].splitlines()[:4])
    assert (heading[2:4], [row[1] for row in rows]) == (["V", "V/cm"], ["0.01", "0.025"])
    assert float(rows[1][2]) == pytest.approx(2.5 * float(rows[0][2]), rel=0.01)
