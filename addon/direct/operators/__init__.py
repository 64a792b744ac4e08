"""What the panel's buttons do."""

from . import drive, generate, marks, model

CLASSES = (*model.CLASSES, *generate.CLASSES, *marks.CLASSES, *drive.CLASSES)
