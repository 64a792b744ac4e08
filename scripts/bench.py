#!/usr/bin/env python3
"""Set up a local environment and print the figures of docs/figures.md.

Name parts to print only those: speed, quality, align, style, learn, respond, generative, duet,
social, video, batch, limits, contacts, animals, ground, check, retargeting, joining.plans,
joining.loops, joining.loop_doors, joining.join, joining.inbetween, joining.inbetween_button,
joining.shots, joining.shot_button, joining.variety, editing.reduce, editing.reduce_round_trip,
editing.fix_button, joining.transitions, filmed.methods, filmed.people, shipping.
The real takes are read from ../shared.
"""

import os
import sys

from environment import ROOT, prepare, run

PARTS = ["speed", "quality", "align", "style", "learn", "respond", "generative", "duet", "social"]
PARTS += ["video", "batch", "limits", "contacts", "animals", "ground", "check"]
PARTS += ["retargeting", "joining.plans", "joining.loops", "joining.join"]
PARTS += ["joining.loop_doors", "joining.inbetween", "joining.inbetween_button"]
PARTS += ["joining.shots", "joining.shot_button", "joining.variety", "joining.transitions"]
PARTS += ["filmed.methods", "filmed.people", "shipping"]
PARTS += ["editing.reduce", "editing.reduce_round_trip"]
PARTS += ["editing.fix_button"]

if __name__ == "__main__":
    if not (ROOT.parent / "shared" / "mocap").is_dir():
        sys.exit("The benchmark needs the real takes in ../shared/mocap; see docs/development.md.")
    parts = sys.argv[1:] or PARTS
    if not set(parts) <= set(PARTS):
        sys.exit(__doc__)
    # An installed program keeps its byte code, so compiling is no part of its times.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.exit(max(run(prepare(), "-m", f"benchmarks.{part}") for part in parts))
