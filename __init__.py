"""Motion Loom: new animation from a few motion-capture clips.

This folder is both the Blender extension and the Python package. Importing it loads neither
Blender nor SciPy.
"""

__version__ = "0.1.0"


def register() -> None:
    import gc

    # Importing makes no garbage, and looking for some takes a sixth of the time to enable.
    collecting = gc.isenabled()
    gc.disable()
    try:
        from .addon import registration
    finally:
        if collecting:
            gc.enable()
    registration.register()


def unregister() -> None:
    from .addon import registration

    registration.unregister()
