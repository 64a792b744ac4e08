"""The Performance panel: a character's shot as a list of beats, and the action made from it."""

from . import auto_update, handles, operators, overlay, panel, properties

CLASSES = (
    *properties.CLASSES,
    *auto_update.CLASSES,
    *operators.CLASSES,
    *handles.CLASSES,
    *panel.CLASSES,
)


def start() -> None:
    auto_update.start()
    overlay.start()
    handles.start()


def stop() -> None:
    handles.stop()
    overlay.stop()
    auto_update.stop()
