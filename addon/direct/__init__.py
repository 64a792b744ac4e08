"""The Direct panel: new takes from the ticked ones, directed by paths, plans and marks."""

from . import operators, panel, properties, shot

CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES, *shot.CLASSES)
