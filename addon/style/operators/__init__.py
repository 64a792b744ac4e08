"""What the panel's buttons do."""

from . import learn, paint, presets, stack

CLASSES = (*stack.CLASSES, *presets.CLASSES, *paint.CLASSES, *learn.CLASSES)
