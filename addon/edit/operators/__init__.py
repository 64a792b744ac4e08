"""What the panel's buttons do."""

from . import inbetween

CLASSES = (*inbetween.CLASSES,)
