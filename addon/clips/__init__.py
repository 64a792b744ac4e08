"""The Clips panel: takes in and out, the clip tools and retargeting."""

from . import operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
