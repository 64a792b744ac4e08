"""The built zip in the real program, from a clean profile."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, missing, samples, shared
from motionloom.core.formats import write_bvh

pytestmark = pytest.mark.real_blender
HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def blender(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profile")
    program = os.environ.get("BLENDER") or shared("tools/real-blender")
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(folder)}

    def blender(*arguments, before=(), code=0):
        command = [*before, program, *map(str, arguments)]
        done = subprocess.run(
            command, env=environment, cwd=ROOT, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == code, done.stdout[-6000:] + done.stderr[-3000:]
        return done

    subprocess.run([sys.executable, ROOT / "scripts/build.py", "-o", folder], check=True)
    (archive,) = folder.glob("*.zip")
    blender("--command", "extension", "validate", archive)
    blender("--command", "extension", "install-file", "-r", "user_default", "--enable", archive)
    return blender


def test_the_command_line(blender, tmp_path):
    loom = ("--background", "--command", "motionloom")
    for clip in samples()["walk"][:3]:
        write_bvh(clip, tmp_path / f"samples/walk/{clip.name}.bvh")
    blender(*loom, "graph", "build", tmp_path / "samples/walk", "-o", tmp_path / "m.npz")
    (tmp_path / "jobs.toml").write_text(
        '[[job]]\nrun = "graph generate m.npz --plan walk:5 -o new.{ending}"\n'
        'each = { ending = ["bvh", "glb"] }'
    )
    assert "2 done" in blender(*loom, "batch", tmp_path / "jobs.toml", "--jobs", 2).stdout
    assert (tmp_path / "new.glb").read_bytes().startswith(b"glTF")
    facts = blender("--command", "motionloom", "info", tmp_path / "new.bvh", "--json").stdout
    assert json.loads(facts)["frames"] == 150
    assert "no such file" in blender(*loom, "info", tmp_path / "gone.bvh", code=1).stderr
    blender(*loom, "info", code=2)


def test_the_scene_tests(blender):
    libraries = Path(pytest.__file__).parents[1]
    done = blender(
        "--background", "--python-exit-code", 1, "--python", HERE / "run_pytest.py", "--", libraries
    )
    # Blender also exits with 0 when the script never ran, and pytest when it skipped everything.
    counts = {outcome: int(n) for n, outcome in re.findall(r"(\d+) (passed|skipped)", done.stdout)}
    assert counts.get("passed", 0) > 3 * counts.get("skipped", 0), done.stdout[-2000:]


def test_first_steps_in_the_window(blender):
    if not shutil.which("xvfb-run"):
        missing("needs xvfb-run")
    display = ("xvfb-run", "-a", "-s", "-screen 0 1280x800x24")
    done = blender("--enable-event-simulate", "--python", HERE / "in_the_window.py", before=display)
    assert "All steps done" in done.stdout
    assert "Traceback" not in done.stdout + done.stderr
