import importlib.util

import motionloom
import pytest
from helpers import missing

if importlib.util.find_spec("bpy") is None:
    missing("needs bpy: install the 'blender' extra on Python 3.11 or 3.13")


@pytest.fixture(scope="package", autouse=True)
def extension():
    motionloom.register()
    yield
    motionloom.unregister()


@pytest.fixture(autouse=True)
def scene(extension):
    import bpy
    from motionloom.addon.bridge.files import start_empty_file

    start_empty_file(24)
    return bpy.context.scene
