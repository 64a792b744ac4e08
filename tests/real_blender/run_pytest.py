"""Runs tests/blender inside the real program, on the installed extension and its wheels."""

import importlib.util
import sys
from pathlib import Path

installed = sys.modules["bl_ext.user_default.motionloom"]
installed.unregister()
spec = importlib.util.spec_from_file_location("motionloom", installed.__file__)
sys.modules["motionloom"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["motionloom"])

sys.path.append(sys.argv[-1])  # Last, so that only pytest comes from there.
tests = Path(__file__).parents[1] / "blender"
options = ["-q", "-m", "not once", "-p", "no:cacheprovider", "-p", "no:hypothesispytest"]
options += ["-p", "no:xdist", "-p", "no:xdist.looponfail"]
failed = importlib.import_module("pytest").main([str(tests), *options])
installed.register()
sys.exit(int(failed))
