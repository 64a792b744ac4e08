"""Each job runs as a process of its own, on this checkout and on the first release."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from .. import ROOT, SHARED
from ..data import files
from ..tables import row, table
from ..timing import seconds

FIRST_RELEASE = "787346dc3463c817b12795e7c585f89c02157439"
WALKS = SHARED / "mocap/cmu/walk"
MANNEQUIN = files("rigs/mannequin/*.gltf")[0]
RUNS = 3


def python(home: Path, *arguments: object) -> str:
    """With the `motionloom` that lies in `home`, which is also where files are written."""
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(home)}
    done = subprocess.run(command, cwd=home, env=environment, capture_output=True, check=True)
    return done.stdout.decode()


def generating(home: Path, *arguments: object) -> float:
    command = "-m", "motionloom", "graph", "generate", "walk.npz", *arguments
    return seconds(partial(python, home, *command), runs=RUNS)


def first_generate(home: Path) -> list[float]:
    script = Path(__file__).with_name("first_generate.py")
    printed = [python(home, script, WALKS, MANNEQUIN) for _ in range(RUNS)]
    times = [text.rpartition("seconds")[2].split()[:2] for text in printed]
    return list(np.median(np.array(times, float), axis=0))


def compare(now: Path, then: Path) -> None:
    table("job", "time", "beside")
    plain = generating(now, "--seconds", 60, "-o", "minute.bvh")
    for name, extra in {"as .glb": (), "on the mannequin as .glb": ("--to", MANNEQUIN)}.items():
        took = generating(now, "--seconds", 60, "-o", "minute.glb", *extra)
        beside = f"as .bvh: {plain:.1f} s; {took / plain:.1f} times that"
        row(f"A minute of `cmu/walk` {name}", f"{took:.1f} s", beside)
    (first, later), (old, _) = first_generate(now), first_generate(then)
    beside = f"the first release: {old:.1f} s; {first / old:.2f} of that. Later: {later:.2f} s"
    row("The first Generate on the mannequin, model included", f"{first:.1f} s", beside)
    many = "--path", files("paths/figure-eight.csv")[0], "--variations", 50, "-o", "many/walk.bvh"
    took, old = generating(now, *many), generating(then, *many)
    beside = f"the first release: {old:.1f} s; {took / old:.2f} of that"
    row("50 variations along `figure-eight`, as BVH", f"{took:.1f} s", beside)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        homes = Path(scratch) / "now", Path(scratch) / "then"
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as release:
            release.extractall(homes[1] / "motionloom", filter="data")
        homes[0].mkdir()
        (homes[0] / "motionloom").symlink_to(ROOT)
        for home in homes:
            python(home, "-m", "motionloom", "graph", "build", WALKS, "-o", "walk.npz")
        compare(*homes)
