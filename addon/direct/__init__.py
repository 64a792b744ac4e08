"""The Synthesize panel: new takes from the ticked ones, directed by paths, plans and marks."""

from . import operators, panel, properties

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
