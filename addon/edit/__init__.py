"""The Edit panel: fixing and filling in poses, reducing keys, and joining clips."""

from . import fixes, join_panel, operators, panel, properties, reduce_panel

CLASSES = (
    *properties.CLASSES,
    *operators.CLASSES,
    panel.MOTIONLOOM_PT_edit,
    *fixes.CLASSES,
    *panel.CLASSES,
    *reduce_panel.CLASSES,
    *join_panel.CLASSES,
)
