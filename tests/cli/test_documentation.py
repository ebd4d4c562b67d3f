"""The commands and code that the documentation shows are run as they stand, on coarse grids."""

import itertools
import re
import runpy
import shlex
from functools import partial
from pathlib import Path

import pytest
from devices import PLAIN_RATES, ROOT, write

import qwip_cli
from qwip_cli.cli.main import app
from qwip_cli.records.reference import markdown

COARSE = {
    "ladder.toml": {
        "grid": {"bands": 18, "kz": 8, "kp": 6, "plane_waves": 61, "fineness": 0.25},
        "sweep.temperature_K": [4, 17, 30],
    },
    "detector.toml": {
        "grid": {"kz": 4, "plane_waves": 61, "fineness": 0.25},
        "transport.relaxation_ps": 5,
        "sweep.temperature_K": [8, 14],
    },
    "camera.toml": {
        "grid": {"kz": 4, "fineness": 0.25},
        "periods": 4,
        "coupler.order": 2,
        "coupler.shape": "lines",
        "background": {"fov_deg": 10},
        "transport": {"model": "emission-capture", "relaxation_ps": 5, "bias_V": 0.3},
        "sweep.temperature_K": [65],
        "contacts.finite": False,
    },
    "target.toml": {"grid": {"kz": 4, "fineness": 0.25}, "transport.relaxation_ps": 5},
}


def run_all(qwip, lines):
    commands = [shlex.split(part.split(">")[0]) for line in lines for part in line.split("&&")]
    assert commands
    for program, *arguments in commands:
        finished = qwip(*arguments)
        assert (program, finished.code) == ("qwip", 0), (arguments, finished.err)
        if arguments == ["init"]:
            for name, settings in COARSE.items():
                write(qwip_cli.load(name, settings=settings).given, name)
    return finished


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("command", [each.name for each in app.registered_commands])
def test_each_commands_help_has_an_example_that_runs(qwip, command):
    example = re.findall(r"^ +(qwip .*)", qwip(command, "--help").out.split("Example:")[1], re.MULTILINE)
    assert f"qwip {command}" in "\n".join(example)
    Path("layers.csv").write_text("material,d (nm)\nAl0.3Ga0.7As,30\nGaAs,5\n")
    Path("dark.csv").write_text("T (K),I (µA)\n14,1.1\n16,7.5\n18,33\n")
    Path("noise.csv").write_text("T (K),V (V),noise (pA/rtHz)\n14,0.04,0.2\n14,0.08,0.5\n16,0.08,1.2\n")
    makers = {
        "design.h5": "qwip design ladder.toml -o design.h5",
        "bands.h5": "qwip bands ladder.toml -o bands.h5 --set design.levels=1 --set grid.kp=6",
        "tblip.h5": "qwip tblip ladder.toml",
    }
    run_all(
        qwip,
        [
            "qwip init",
            *(maker for name, maker in makers.items() if name in example[0].split(" -o")[0]),
            *example,
        ],
    )


def test_the_tutorial_runs(qwip, quick_designers):
    Path("receiver.toml").write_text(blocks("tutorial.md", "toml")[0] + "grid.fineness = 0.25\n", encoding="utf-8")
    for name, text in zip(("thin.csv", "thick.csv"), blocks("tutorial.md", "text"), strict=True):
        Path(name).write_text(text)
    run_all(qwip, "".join(blocks("tutorial.md", "sh")).splitlines())
    for code in blocks("tutorial.md", "python"):
        exec(code, {})


def test_the_readmes_commands_make_its_picture(qwip, quick_designers):
    first, *others = (line.partition("#")[0] for line in blocks("../README.md", "sh")[0].splitlines()[1:])
    run_all(qwip, [first])
    cheap = {"transport": PLAIN_RATES, "grid.fineness": 0.25, "scattering.mechanisms": ["lo_phonon", "roughness"]}
    write(qwip_cli.load("cascade.toml", settings=cheap).given, "cascade.toml")
    run_all(qwip, others)
    picture = re.search(r"!\[.*\]\(docs/(.*)\)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    assert Path(picture).exists() and (ROOT / "docs" / picture).exists()


@pytest.mark.parametrize("page", ["contacts.md", "couplers.md", "materials.md"])
def test_the_commands_of_a_page_run(qwip, page):
    run_all(qwip, blocks(page, "sh")[0].splitlines())


def test_the_way_from_a_target_to_a_second_wafer_ends_at_the_target(qwip):
    def peak(finished):
        return float(re.search(r"response peak +([\d.]+)", finished.out)[1])

    *shell, with_mask, with_stop = [each.replace("\\\n", "").splitlines() for each in blocks("wafer.md", "sh")]
    assert peak(run_all(qwip, itertools.chain(*shell[:-3]))) == pytest.approx(4, rel=0.025)
    lab = {}
    exec(blocks("wafer.md", "python")[0], lab)
    assert lab["spectrum"].peak_THz > 4.25
    assert peak(run_all(qwip, itertools.chain(*shell[-3:-1]))) == pytest.approx(4, rel=0.025)
    for each in qwip("show", "fit.h5", "--json").json["parameters"]:
        assert abs(each["value"] - lab["truth"][each["key"]]) < 2 * each["error"] < 0.3 * each["value"]
    # A narrow cone needs fewer directions on the grating.
    write(qwip_cli.load("second.toml", settings={"background.fov_deg": 25}).given, "second.toml")
    assert float(re.search(r"Bandwidth ([\d.]+) GHz", run_all(qwip, shell[-1]).out)[1]) == pytest.approx(0.5, rel=0.4)
    mask = re.findall("Mask: a grating.*", run_all(qwip, with_mask).out)
    exec(blocks("wafer.md", "python")[1], {})
    assert re.findall("Mask: a grating.*", run_all(qwip, with_stop).out) == mask != []
    assert qwip_cli.load("final.csv").spec.section[0].layer[0].x == 0.55


def test_the_whole_wafer_of_the_manual_runs(qwip):
    Path("whole.toml").write_text(blocks("sections.md", "toml")[0] + "[grid]\nfineness = 0.25\n", encoding="utf-8")
    run_all(qwip, blocks("sections.md", "sh")[0].splitlines())


@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/gallery/*.py")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("error::qwip_cli.QwipWarning")
def test_each_script_of_the_gallery_draws_its_figure_with_no_doubt(script, monkeypatch):
    monkeypatch.setitem(vars(qwip_cli), "Spec", partial(qwip_cli.Spec, grid={"kz": 4, "fineness": 0.4}))
    runpy.run_path(str(script))
    assert Path(f"{script.stem}.png").stat().st_size > 10_000
    assert script.with_suffix(".png").exists()


def test_the_page_of_result_fields_is_the_one_that_the_records_make():
    assert (ROOT / "docs/results.md").read_text(encoding="utf-8") == markdown(), "run make docs"


def test_the_code_names_each_equation_of_the_formulation_and_no_other():
    def found(pattern, files):
        return [each for path in ROOT.glob(files) for each in re.findall(pattern, path.read_text(encoding="utf-8"))]

    numbered = found(r"\\tag\{(\w+)\}", "docs/formulation/*.md")
    assert len(set(numbered)) == len(numbered) > 50
    assert set(found(r"\(([SORENMCK]\d+)\)", "qwip_cli/**/*.py")) == set(numbered)
    assert set(found(r"\(([SORENMCK]\d+)\)", "docs/**/*.md")) <= set(numbered)
