"""What the panel's buttons do."""

from . import bvh, edit_clip, retarget, split, takes

CLASSES = (*bvh.CLASSES, *takes.CLASSES, *edit_clip.CLASSES, *split.CLASSES, *retarget.CLASSES)
