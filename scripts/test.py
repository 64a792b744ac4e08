#!/usr/bin/env python3
"""Set up a local environment and run the tests, on several cores.

Other arguments go to pytest, which then runs in one process unless they include -n.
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
    given, rest = parser.parse_known_args()
    # The matrices are small: more threads only take the other processes' cores.
    for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    sys.exit(run(prepare(given.blender), "-m", "pytest", *(rest or IN_PARALLEL)))
