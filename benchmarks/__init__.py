"""The figures of docs/figures.md. scripts/bench.py runs each part as a module of its own."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# The parts measure with the tests' helpers and with the yardstick, and neither is installed.
sys.path += [str(ROOT / "tests/support"), str(SHARED / "tools")]
