"""The Edit panel: filling in between poses, and joining clips."""

from . import join_panel, operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES, *join_panel.CLASSES)
