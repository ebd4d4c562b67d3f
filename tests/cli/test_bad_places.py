"""Closed pipes, full disks and bad paths end in one line and a right exit code, before any work."""

import os
import stat
import subprocess
from pathlib import Path

import pytest
from devices import PROGRAM, ROOT, small_ladder, write

from qwip_cli.stages import design

RESULT = ROOT / "tests/fixtures/format-1/sweep.h5"
pytestmark = pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs Linux's /proc and /dev/full")


@pytest.mark.parametrize("arguments", [["--help"], ["schema"], ["show", RESULT]])
def test_a_closed_pipe_is_no_traceback(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    closed = subprocess.run([*PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert (closed.returncode, closed.stderr) == (141, "")


@pytest.mark.parametrize("arguments", [["--help"], ["schema"], ["compare", RESULT, RESULT]])
def test_a_full_output_is_no_difference_and_no_traceback(arguments):
    with Path("/dev/full").open("w") as device:
        full = subprocess.run([*PROGRAM, *arguments], stdout=device, stderr=subprocess.PIPE, text=True, check=False)
    assert (full.returncode, full.stderr.count("\n"), "No space left" in full.stderr) == (2, 1, True)


def test_a_full_standard_error_costs_no_result(tmp_path):
    command = [*PROGRAM, "design", write(small_ladder(), tmp_path / "a.toml"), "-o", tmp_path / "a.h5"]
    with Path("/dev/full").open("w") as device:
        assert subprocess.run(command, stdout=subprocess.DEVNULL, stderr=device, check=False).returncode == 0


@pytest.mark.parametrize("place", ["/proc/out", "loop", "loop/out", "device.toml/out", "new/" + "x" * 300])
@pytest.mark.parametrize(
    "command", ["design -o", "design --toml", "scan --vary periods=1,2 -o", "export --growth-sheet"]
)
def test_an_output_that_cannot_be_written_is_found_before_the_work(qwip, monkeypatch, place, command):
    Path("loop").symlink_to("loop")
    monkeypatch.setattr(design, "layers_for", lambda _: pytest.fail("the work began"))
    name, *options = command.split()
    finished = qwip(name, write(small_ladder()), *options, place)
    assert (finished.code, finished.err.count("\n")) == (2, 1)


@pytest.mark.parametrize("command", ["design loop", "show loop/a.h5", "import loop", "init loop", "plot ."])
def test_an_input_behind_a_loop_of_links_is_one_line(qwip, command):
    Path("loop").symlink_to("loop")
    finished = qwip(*command.split())
    assert (finished.code, finished.err.count("\n")) == (2, 1)


def test_a_folder_that_cannot_be_entered_is_one_line(qwip, monkeypatch):
    """Root enters any folder, so the refusal is staged."""
    real = os.stat

    def refusing(path, **options):
        if "locked/" in str(path):
            raise PermissionError(13, "Permission denied", str(path))
        return real(path, **options)

    write(small_ladder())
    monkeypatch.setattr(os, "stat", refusing)
    for command in ("design locked/a.toml", "design device.toml -o locked/a.h5"):
        finished = qwip(*command.split())
        assert (finished.code, finished.err.count("\n"), "Permission denied" in finished.err) == (2, 1, True)


def test_a_replaced_output_keeps_its_mode(qwip):
    qwip("design", write(small_ladder()), "-o", "a.h5")
    Path("a.h5").chmod(0o600)
    assert qwip("bands", "device.toml", "-o", "a.h5").code == 0
    assert stat.S_IMODE(Path("a.h5").stat().st_mode) == 0o600


def test_a_printed_spec_is_utf8_whatever_the_pipes_encoding(qwip):
    qwip("design", write(small_ladder(name="αβ")), "-o", "a.h5")
    printed = subprocess.check_output(
        [*PROGRAM, "show", "a.h5", "--spec"], env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert 'name = "αβ"' in printed.decode()
