"""The paper's model, start-up and scans."""

import sys
import time
from pathlib import Path

import numpy as np
import oracles
from scipy.linalg import lu_factor, lu_solve
from timing import QWIP, ROOT, V266, allocated, fastest, in_imports, megabytes, process, report, turns

import qwip_cli
from qwip_cli.models.table import model_of
from qwip_cli.stages.tblip import find_tblip

LADDERS = sorted(map(str, ROOT.glob("configs/paper/ladder-*.toml")))


def solver():
    run = qwip_cli.bands(LADDERS[1])
    model = model_of(run)
    matrix, velocity, _ = oracles.dense_equations(run.bands, 17.0, kp=16)
    matrix = np.asfortranarray(matrix)
    start = time.perf_counter()
    occupations = lu_solve(lu_factor(matrix, overwrite_a=True, check_finite=False), np.eye(1, len(matrix))[0])
    dense = time.perf_counter() - start
    del matrix
    miss = abs(model.total(17.0) / oracles.dense_current(velocity, occupations) - 1)
    if miss > 1e-4:
        sys.exit(f"the two solvers differ by {miss:.1e}")
    (fast,) = fastest(lambda: model.total(17.0), repeats=30)
    yield report(
        "Steady state, times faster than dense LU",
        f"{1e3 * fast:.1f} ms, {dense:.0f} s; equal to {miss:.0e}",
        dense / fast,
        3000,
        False,
    )

    for key, size in (("grid.kp", 160), ("grid.kz", 320)):
        large = model_of(qwip_cli.bands(run.changed({key: size})))
        actions = [lambda each=each: each.total(17.0) for each in (model, large)]
        small_time, large_time = fastest(*actions, repeats=20)
        small_memory, large_memory = map(allocated, actions)
        yield report(f"10× {key}, time", f"{1e3 * large_time:.0f} ms", large_time / small_time, 13)
        yield report(f"10× {key}, memory", f"{large_memory / 2**20:.0f} MB", large_memory / small_memory, 13)

    ratios = []
    for ladder in LADDERS:
        each = model_of(qwip_cli.bands(ladder))
        steady, whole = fastest(lambda each=each: each.total(17.0), lambda each=each: find_tblip(each.at()), repeats=15)
        ratios.append(whole / steady)
    yield report(
        "T_blip, in steady states (worst ladder)",
        ", ".join(f"{each:.1f}" for each in ratios),
        max(ratios),
        12,
    )


def has_squares(spec):
    coupler = qwip_cli.load(spec).spec.coupler
    return bool(coupler and coupler.patterned and coupler.shape == "squares")


def start_up():
    commands = {
        "qwip --help": (["--help"], 1),
        "qwip tblip, four ladders": (["tblip", *LADDERS], 6),
        "qwip tblip, V266": (["tblip", V266], 10),
    }
    for what, (arguments, target) in commands.items():
        yield in_imports(what, arguments, target, repeats=25)
    # Not every device has a T_blip; `validate` finds one for each device that has.
    runs = [("validate", spec) for spec in ROOT.glob("configs/devices/*.toml")]
    runs += [
        ("tblip", spec)
        for spec in (*ROOT.glob("qwip_cli/examples/*.toml"), *ROOT.glob("configs/examples/*.toml"), *map(Path, LADDERS))
    ]
    runs = [(command, spec) for command, spec in runs if not has_squares(spec)]
    peak, worst = max((megabytes(command, str(spec)), spec.stem) for command, spec in runs)
    yield report("Peak memory of an example without squares, MB", worst, peak, 300)


def scans():
    scan = [*QWIP, "scan", V266, "--vary", "layer.well.thickness_nm=13:18:240"]
    one, two = np.median(turns(process(*scan), process(*scan, "--jobs", "2"), repeats=7), axis=0)
    yield report(
        "Scan with --jobs 2, times faster",
        f"240 devices: {one:.0f} s, {two:.0f} s",
        one / two,
        1.7,
        False,
    )
    small, large = (
        megabytes("scan", V266, "--vary", f"transport.tau_ps=1:50:{count}", "--set", 'scan.outputs=["currents"]')
        for count in (1000, 10000)
    )
    yield report("Scan memory, 10,000 over 1,000 points", f"{small:.0f} MB, {large:.0f} MB", large / small, 1.1)
