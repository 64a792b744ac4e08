"""What the panel's buttons do."""

from . import shots, texture, track

CLASSES = (*shots.CLASSES, *track.CLASSES, *texture.CLASSES)
