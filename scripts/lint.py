#!/usr/bin/env python3
"""Set up a local environment, then run ruff on all code and mypy on the source."""

import sys
import tempfile
from pathlib import Path

from environment import ROOT, prepare, run

if __name__ == "__main__":
    python = prepare()
    failed = run(python, "-m", "ruff", "check") | run(python, "-m", "ruff", "format", "--check")
    with tempfile.TemporaryDirectory() as folder:
        # mypy names the package after its folder, which a checkout may call anything.
        package = Path(folder) / "motionloom"
        package.symlink_to(ROOT, target_is_directory=True)
        parts = ("__init__.py", "__main__.py", "core", "addon", "cli")
        failed |= run(python, "-m", "mypy", *(str(package / part) for part in parts))
        for name in ("scripts", "benchmarks"):
            (link := Path(folder) / name).symlink_to(ROOT / name, target_is_directory=True)
            failed |= run(python, "-m", "mypy", "--ignore-missing-imports", str(link))
    sys.exit(failed)
