"""The speed and memory targets, each a ratio measured in this one run on one BLAS thread. Run by `make bench`."""

import os
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.path.append(str(Path(__file__).parents[1]))
    from detectors import commands, erwin, refusals, scaling
    from paper import scans, solver, start_up
    from whole_device import contacts, devices, library, stripes

    every = (solver, start_up, scans, commands, library, devices, stripes, contacts, erwin, scaling, refusals)
    parts = {part.__name__: part for part in every}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        met = [each for name in sys.argv[1:] or parts for each in parts[name]()]
    sys.exit(not all(met))
