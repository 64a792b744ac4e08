#!/usr/bin/env python3
"""Set up a local environment and print the figures of docs/figures.md.

Give 'speed' or 'quality' to print one part. The real takes are read from ../shared.
"""

import sys

from environment import ROOT, prepare, run

if __name__ == "__main__":
    if not (ROOT.parent / "shared" / "mocap").is_dir():
        sys.exit("The benchmark needs the real takes in ../shared/mocap; see docs/development.md.")
    parts = sys.argv[1:] or ["speed", "quality"]
    if not set(parts) <= {"speed", "quality"}:
        sys.exit(__doc__)
    sys.exit(max(run(prepare(), f"scripts/bench_{part}.py") for part in parts))
