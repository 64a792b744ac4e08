"""What the panel's buttons do."""

from . import align, takes

CLASSES = (*takes.CLASSES, *align.CLASSES)
