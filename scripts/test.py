#!/usr/bin/env python3
"""Set up a local environment and run the tests. Other arguments go to pytest."""

import argparse
import sys

from environment import PYTHON_OF_BLENDER, prepare, run

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--blender", choices=PYTHON_OF_BLENDER, help="the bpy to test on")
    given, rest = parser.parse_known_args()
    sys.exit(run(prepare(given.blender), "-m", "pytest", *rest))
