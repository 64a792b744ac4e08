"""The Interact panel: a partner who answers a leader, duets, and conversations."""

from . import operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
