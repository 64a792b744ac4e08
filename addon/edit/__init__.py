"""The Edit panel: filling in between poses, and joining clips."""

from . import join_panel, operators, panel, properties, reduce_panel

CLASSES = (
    *properties.CLASSES,
    *operators.CLASSES,
    *panel.CLASSES,
    *reduce_panel.CLASSES,
    *join_panel.CLASSES,
)
