#!/usr/bin/env python3
"""Set up a local environment and run the tests, on several cores.

Other arguments go to pytest, which then runs in one process unless they include -n. It leaves out
no slow test then, so that any test can be named.
"""

import argparse
import os
import sys

from environment import PYTHON_OF_BLENDER, prepare, run

# A file's tests share their models, so each file stays in one process. Every process loads bpy.
IN_PARALLEL = [
    "--numprocesses=auto",
    "--maxprocesses=4",
    "--dist=loadfile",
    "--no-loadscope-reorder",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--blender", choices=PYTHON_OF_BLENDER, help="the bpy to test on")
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument("--slow", action="store_true", help="the slow checks of quality too")
    chosen.add_argument("--only-slow", action="store_true", help="those alone")
    given, rest = parser.parse_known_args()
    # The matrices are small: more threads only take the other processes' cores.
    for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    pace = "slow and " if given.only_slow else "" if given.slow or rest else "not slow and "
    marks = ["-m", f"{pace}not real_blender"]
    sys.exit(run(prepare(given.blender), "-m", "pytest", *marks, *(rest or IN_PARALLEL)))
