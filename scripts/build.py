#!/usr/bin/env python3
"""Write the installable extension to dist/: one zip a platform, with its wheels inside."""

import argparse
import json
import platform
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from environment import PYTHON_OF_BLENDER, ROOT

# Blender brings numpy. This SciPy is the newest that runs on the numpy 1.24 of Blender 4.2.
WHEELS = (
    "scipy==1.15.3",
    "pillow==12.0.0",
    "scikit-learn==1.7.2",
    "hmmlearn==0.3.3",
    "joblib==1.5.2",
    "threadpoolctl==3.6.0",
)
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_12_0_arm64",),
    "macos-x64": ("macosx_12_0_x86_64",),
}
SHIPPED = (
    "__init__.py",
    "LICENSE",
    "core/**/*.py",
    "addon/**/*.py",
    "cli/**/*.py",
    "presets/**/*.toml",
)


def this_platform() -> str:
    system = {"Darwin": "macos"}.get(platform.system(), platform.system().lower())
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def download_wheels(target: str) -> list[Path]:
    folder = ROOT / "build" / "wheels" / target / "_".join(WHEELS).replace("==", "-")
    for python in PYTHON_OF_BLENDER.values():
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", *WHEELS]
        command += ["--only-binary=:all:", f"--python-version={python}", f"--dest={folder}"]
        command += [f"--platform={tag}" for tag in PLATFORMS[target]]
        if subprocess.run(command, check=False).returncode:
            sys.exit(f"pip could not fetch the wheels for {target}. See its message above.")
    return sorted(folder.glob("*.whl"))


def shipped_name(wheel: str) -> str:
    """Early Blender 4.2 ignores a wheel's Python, and of two takes that whose name sorts last.

    A build number puts those of newer Pythons first; later versions go by the tags.
    """
    package, version, *tags = wheel.split("-")
    oldest = "cp" + min(PYTHON_OF_BLENDER.values()).replace(".", "")
    is_newer = len(tags) == 3 and tags[0].startswith("cp") and tags[0] != oldest
    return "-".join([package, version, "0", *tags]) if is_newer else wheel


def build(target: str, folder: Path) -> Path:
    wheels = download_wheels(target)
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    added = {
        "platforms": [target],
        "wheels": [f"./wheels/{shipped_name(wheel.name)}" for wheel in wheels],
    }
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in added.items())
    path = folder / f"motionloom-{tomllib.loads(manifest)['version']}-{target}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", lines + manifest)
        for file in sorted(file for pattern in SHIPPED for file in ROOT.glob(pattern)):
            archive.write(file, file.relative_to(ROOT))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{shipped_name(wheel.name)}", zipfile.ZIP_STORED)
    return partial.replace(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=[*PLATFORMS, "all"], default=this_platform())
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="the folder")
    given = parser.parse_args()
    if given.platform not in (*PLATFORMS, "all"):
        parser.error(f"there is no build for {given.platform}; name one with --platform")
    for name in PLATFORMS if given.platform == "all" else [given.platform]:
        print(build(name, given.output))
