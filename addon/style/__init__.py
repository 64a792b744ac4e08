"""The Style panel: stacks of styles, painting, and styles that are learned from takes."""

from . import operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
