"""Motion Loom: new animation from a few motion-capture clips.

This folder is both the Blender extension and the Python package. Importing it loads neither
Blender nor SciPy.
"""

__version__ = "0.1.0"


def register() -> None:
    from .addon import registration

    registration.register()


def unregister() -> None:
    from .addon import registration

    registration.unregister()
