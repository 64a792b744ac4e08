"""The Fixes panel: poses, pins and look-ats laid over an action that stays as it is."""

from . import auto_refresh, dragging, handles, handles_viewport, layer, operators, panel, properties

CLASSES = (
    *properties.CLASSES,
    *operators.CLASSES,
    *dragging.CLASSES,
    *handles.CLASSES,
    *layer.CLASSES,
    *panel.CLASSES,
)


def start() -> None:
    for part in (auto_refresh, dragging, handles, handles_viewport):
        part.start()


def stop() -> None:
    for part in (handles_viewport, handles, dragging, auto_refresh):
        part.stop()
