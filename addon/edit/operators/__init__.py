"""What the panel's buttons do."""

from . import inbetween, join, reduce

CLASSES = (*inbetween.CLASSES, *join.CLASSES, *reduce.CLASSES)
