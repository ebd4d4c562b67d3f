"""How the benchmarks measure and report."""

import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
QWIP = [str(Path(sys.executable).with_name("qwip"))]
IMPORT = [sys.executable, "-c", "import numpy, scipy.linalg"]
V266 = str(ROOT / "configs/devices/v266.toml")
# A child's peak memory starts from its parent's, so a small process stands between this one and qwip.
METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def turns(*actions, repeats):
    """The times (turn, action). The actions take turns, so that a busy moment slows them alike."""
    times = np.zeros((repeats, len(actions)))
    for place in np.ndindex(times.shape):
        start = time.perf_counter()
        actions[place[1]]()
        times[place] = time.perf_counter() - start
    return times


def fastest(*actions, repeats):
    return turns(*actions, repeats=repeats).min(axis=0)


def process(*command):
    return lambda: subprocess.run(command, check=True, capture_output=True)


def in_imports(what, arguments, target, repeats, devices=1):
    """A whole command over the import, which runs around it.

    It is the ratio of their medians. On a shared machine a short run finds a quiet moment that no long run does, so
    their least times would not be alike.
    """
    bare, command = process(*IMPORT), process(*QWIP, *arguments)
    times = turns(bare, command, bare, repeats=repeats)
    unit, whole = np.median(times[:, ::2]), np.median(times[:, 1]) / devices
    return report(f"{what}, in imports", f"{whole:.2f} s, {unit:.2f} s", whole / unit, target)


def megabytes(*arguments):
    return int(subprocess.check_output([sys.executable, "-c", METER, *QWIP, *arguments])) / 1024


def report(what, detail, value, target, at_most=True):
    met = value <= target if at_most else value >= target
    print(
        f"{what:46}{value:9.4g}  {'≤' if at_most else '≥'} {target:<6g}{'ok  ' if met else 'MISS'}  {detail}",
        flush=True,
    )
    return met


def allocated(action):
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
