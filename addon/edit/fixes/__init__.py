"""The Fixes panel: poses, pins and look-ats laid over an action that stays as it is."""

from . import operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
