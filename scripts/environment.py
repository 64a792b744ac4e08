"""A local Python environment for the other scripts, set up on first use."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON_OF_BLENDER = {"4.5": "3.11", "5.2": "3.13"}  # Each bpy is built for one Python.
_RUNNING = f"{sys.version_info.major}.{sys.version_info.minor}"


def find_python(version: str) -> str | None:
    if version == _RUNNING:
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    commands = [[shutil.which(f"python{version}")], [shutil.which("py"), f"-{version}"]]
    commands += [[str(path)] for path in pyenv.glob(f"versions/{version}.*/bin/python")]
    for command in commands:
        if command[0]:
            asking = [*map(str, command), "-c", "import sys; print(sys.executable)"]
            answer = subprocess.run(asking, capture_output=True, text=True, check=False)
            if answer.returncode == 0:
                return answer.stdout.strip()
    return None


def prepare(blender: str | None = None) -> Path:
    """The Python of an environment with the project, its tools, and bpy if it can be had."""
    wanted = [PYTHON_OF_BLENDER[blender]] if blender else list(PYTHON_OF_BLENDER.values())
    wanted.sort(key=lambda version: version != _RUNNING)
    found = next(((v, path) for v in wanted if (path := find_python(v))), None)
    if found is None and (blender or sys.version_info < (3, 11)):
        sys.exit(f"Python {' or '.join(wanted)} was not found. Install it and run this again.")
    if found is None:
        print(f"Going on without Blender: bpy needs Python {' or '.join(wanted)}.", file=sys.stderr)
    version, base = found or (_RUNNING, sys.executable)

    folder = ROOT / f".venv-{version}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed-from"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == state):
        print(f"Setting up {folder.name}; this downloads about 500 MB once.", file=sys.stderr)
        _set_up(base, "-m", "venv", "--clear", str(folder))
        _set_up(
            str(python), "-m", "pip", "install", "--quiet", "-e", ".[blender,video,test,lint,bench]"
        )
        stamp.write_text(state)
    return python


def _set_up(*command: str) -> None:
    if subprocess.run(command, cwd=ROOT, check=False).returncode:
        sys.exit(f"Setting up failed at '{' '.join(command[1:4])}'. See the message above.")


def run(python: Path, *arguments: str) -> int:
    return subprocess.run([python, *arguments], cwd=ROOT, check=False).returncode
