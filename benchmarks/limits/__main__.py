"""Each refusal as a command of its own, beside one that has nothing to read."""

import subprocess
import sys
import tempfile
from pathlib import Path

import oversized

from ..tables import row, table

# A process inherits the peak memory of its parent, so a small one starts the command.
MEASURING = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "motionloom", *sys.argv[1:]], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, megabytes)
"""


def measure(name: str, words: list[str], refusal: str) -> None:
    command = [sys.executable, "-c", MEASURING, *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, processor, megabytes = map(float, done.stdout.split())
    name += "" if refusal in done.stderr else ": NOT REFUSED FOR THAT"
    row(name, f"{seconds:.1f} s", f"{processor:.1f} s", f"{megabytes:.0f} MB")


if __name__ == "__main__":
    table("input", "time", "processor time", "peak memory")
    measure("A file that is not there", ["info", "gone.bvh"], "no such file")
    for case in oversized.CASES:
        with tempfile.TemporaryDirectory() as scratch:
            measure(case.name, case.prepared(Path(scratch)), case.refusal)
