"""The speed of `batch`, and of enabling the extension."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import ROOT, SHARED
from .tables import row, table
from .timing import seconds

JOBS = """
[[job]]
run = "graph generate walk.npz --seconds 120 --seed {seed} -o out/{seed}.bvh"
each = { seed = SEEDS }
"""
ENABLING = """
import os, time, bpy, numpy
start = time.perf_counter()
import motionloom
motionloom.register()
print(time.perf_counter() - start, flush=True)
os._exit(0)
"""


def batches(folder: Path) -> None:
    def loom(*words: str) -> None:
        command = [sys.executable, "-m", "motionloom", *words]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    def batch(*flags: str) -> None:
        for flag in flags:
            loom("batch", "jobs.toml", flag)

    def from_scratch(*flags: str) -> tuple[float, dict[str, bytes]]:
        shutil.rmtree(folder / "out", ignore_errors=True)
        elapsed = seconds(lambda: batch(*flags), runs=1)
        return elapsed, {file.name: file.read_bytes() for file in folder.glob("out/*.bvh")}

    loom("graph", "build", str(SHARED / "mocap/cmu/walk"), "-o", "walk.npz")
    (folder / "jobs.toml").write_text(JOBS.replace("SEEDS", str(list(range(40)))))
    serial, serial_files = from_scratch("--jobs=1")
    row("40 walks of two minutes, `--jobs 1`", f"{serial:.1f} s", "")
    for name, runs in (
        ("`--jobs 2`", ["--jobs=2"]),
        ("Three shards in turn", [f"--shard={number}/3" for number in (1, 2, 3)]),
    ):
        elapsed, files = from_scratch(*runs)
        same = "the same files" if files == serial_files else "OTHER FILES"
        row(name, f"{elapsed:.1f} s", f"{serial / elapsed:.2f} times as fast; {same}")
    row("Again, all up to date", f"{seconds(lambda: batch('--jobs=1')):.1f} s", "")


def enabling() -> None:
    for package in ("core", "addon", "cli"):
        for cache in list((ROOT / package).rglob("__pycache__")):
            shutil.rmtree(cache)
    runs = (subprocess.check_output([sys.executable, "-c", ENABLING]) for _ in range(6))
    first, *later = (float(output.split()[-1]) for output in runs)
    importing = seconds(
        lambda: subprocess.run([sys.executable, "-c", "import sklearn"], check=True)
    )
    beside = f"importing scikit-learn: {importing:.2f} s"
    row("Import and enable the extension", f"{sorted(later)[2]:.2f} s", beside)
    row("The first time, when Python compiles it", f"{first:.2f} s", "")


if __name__ == "__main__":
    table("job", "time", "beside")
    with tempfile.TemporaryDirectory() as scratch:
        batches(Path(scratch))
    enabling()
