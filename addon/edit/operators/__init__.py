"""What the panel's buttons do."""

from . import inbetween, join

CLASSES = (*inbetween.CLASSES, *join.CLASSES)
