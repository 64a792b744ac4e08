"""The Performance panel: a character's shot as a list of beats, and the action made from it."""

from . import properties

CLASSES = (*properties.CLASSES,)
