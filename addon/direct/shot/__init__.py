"""The Performance panel: a character's shot as a list of beats, and the action made from it."""

from . import auto_update, operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)


def start() -> None:
    auto_update.start()


def stop() -> None:
    auto_update.stop()
