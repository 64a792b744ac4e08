#!/usr/bin/env python3
"""Set up a local environment, run the main job on the samples, and write the results to demo/."""

import sys

from environment import prepare, run

if __name__ == "__main__":
    sys.exit(run(prepare(), "-m", "motionloom", "demo", *sys.argv[1:]))
