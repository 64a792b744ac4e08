import sys

import pytest
from motionloom.cli.shutdown import leave

_status = []


@pytest.fixture(autouse=True)
def own_presets(tmp_path, monkeypatch):
    """No test sees or touches the presets of whoever runs it."""
    monkeypatch.setenv("MOTIONLOOM_PRESETS", str(tmp_path / "presets"))


def pytest_sessionfinish(exitstatus):
    _status.append(int(exitstatus))


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    bpy = sys.modules.get("bpy")
    if _status and bpy is not None and not bpy.app.binary_path:
        leave(_status[0])
