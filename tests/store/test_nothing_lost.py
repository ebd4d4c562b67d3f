import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from devices import ROOT, small_ladder, write

import qwip_cli


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_failed_run_leaves_the_previous_output_and_nothing_else(qwip, monkeypatch):
    qwip("tblip", write(small_ladder()), "-o", "out.h5")
    before = files()
    assert qwip("tblip", "device.toml", "-o", "out.h5", "--set", "background.fov_deg=0").code == 3

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    finished = qwip("design", "device.toml", "-o", "out.h5")
    assert (finished.code, "No space left" in finished.err) == (2, True)
    assert files() == before


def test_a_run_killed_while_writing_leaves_no_file_under_the_outputs_name(qwip):
    qwip("design", write(small_ladder()), "-o", "old.h5")
    before = Path("old.h5").read_bytes()
    dying = "import os; os.fsync = lambda _: os._exit(9); from qwip_cli.cli.main import main; main()"
    for name in ("old.h5", "new.h5"):
        command = [sys.executable, "-c", dying, "bands", "device.toml", "-o", name]
        assert subprocess.run(command, check=False).returncode == 9
    assert Path("old.h5").read_bytes() == before
    assert list(Path().glob("*.h5")) == [Path("old.h5")]


@pytest.mark.parametrize(
    "command",
    [
        "design device.toml -o device.toml",
        "design device.toml --toml device.toml",
        "design device.toml -o link.h5",
        "design device.toml -o notes.csv",
        "bands design.h5 -o design.h5",
        "export design.h5 -o notes.csv",
        "export design.h5 -o notes.json",
        "plot design.h5 -o notes.png",
        "init",
    ],
)
def test_an_input_or_a_foreign_file_is_replaced_only_by_force(qwip, command):
    qwip("design", write(small_ladder()), "-o", "design.h5")
    Path("link.h5").symlink_to("device.toml")
    for name in ("notes.csv", "notes.json", "notes.png", "target.toml"):
        Path(name).write_text("mine")
    before = files()
    finished = qwip(*command.split())
    assert (finished.code, "--force" in finished.err) == (2, True)
    assert files() == before
    assert qwip(*command.split(), "--force").code == 0
    assert files() != before


def test_our_own_outputs_are_replaced_until_the_user_edits_them(qwip):
    commands = ["design device.toml -o a.h5 --toml b.toml", "export a.h5", "export a.h5 -o a.json", "init"]
    commands += [f"plot a.h5 -o a.{kind}" for kind in ("png", "svg", "pdf")]
    write(small_ladder())
    assert [qwip(*command.split()).code for command in commands * 2] == [0] * 14
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    Path("b.toml").write_bytes(Path("b.toml").read_bytes() + b"# my note\n")
    assert qwip(*commands[0].split()).code == 2
    assert qwip("design", "device.toml", "-o", ".", "--force").code == 2


def test_writers_that_share_a_path_leave_one_whole_file(tmp_path):
    runs = [qwip_cli.bands(small_ladder(levels)) for levels in (1, 2)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: qwip_cli.save(run, tmp_path / "new" / "shared.h5"), runs * 6))
    found = qwip_cli.load(tmp_path / "new" / "shared.h5")
    assert (found.bands.energy_meV == runs[found.spec.design.levels - 1].bands.energy_meV).all()
    assert len(list((tmp_path / "new").iterdir())) == 1


@pytest.mark.parametrize("name", ["[bold]x[/nope]", r"$\frac{$ 5$", "../../escape", "=1+1", "\x1b[2Jred", "CON"])
def test_a_devices_name_stays_text_everywhere(qwip, name):
    spec = write(small_ladder(name=name))
    finished = qwip("tblip", spec)
    assert name.replace("\x1b", "?") in finished.out
    (output,) = Path().glob("results/*/tblip.h5")
    assert output.parent.name not in ("CON", "..")
    assert qwip("plot", output, "-o", "plot.svg").code == qwip("export", output, "-o", "table.csv").code == 0
    with Path("table.csv").open(encoding="utf-8") as table:
        assert next(csv.DictReader(table))["name"] == ("'=1+1" if name == "=1+1" else name.replace("\x1b", "?"))


def test_a_new_result_never_stands_beside_an_older_versions_sweep(qwip):
    old = ROOT / "tests/fixtures/format-1/sweep.h5"
    assert qwip("tblip", old, "-o", "new.h5").code == 0
    stored = qwip_cli.load("new.h5").sweep.total_A_per_cm2
    assert stored == pytest.approx(qwip_cli.sweep(qwip_cli.load(old).given).sweep.total_A_per_cm2, rel=1e-9)
    assert stored != pytest.approx(qwip_cli.load(old).sweep.total_A_per_cm2, rel=0.1)


def test_a_name_that_the_font_lacks_gives_one_warning_and_a_control_code_reaches_no_table(qwip):
    assert qwip("design", write(small_ladder(name="量子阱\x1b[31m")), "-o", "a.h5").code == 0
    plotted = qwip("plot", "a.h5", "-o", "a.png")
    assert (plotted.code, plotted.err.count("warning"), "Glyph" in plotted.err) == (0, 1, False)
    assert qwip("tblip", "a.h5", "-o", "b.h5").code == qwip("export", "b.h5", "-o", "b.csv").code == 0
    assert "量子阱?[31m" in Path("b.csv").read_text(encoding="utf-8")


def test_a_list_may_be_set_as_it_is_varied(qwip):
    assert qwip("design", write(small_ladder()), "--set", "sweep.bias_V=0.1,0.5", "-o", "a.h5").code == 0
    assert qwip_cli.load("a.h5").spec.sweep.bias_V == (0.1, 0.5)
