"""What the panel's buttons do."""

from . import bvh, check, edit_clip, engine, labels, retarget, split, takes

CLASSES = (
    *bvh.CLASSES,
    *engine.CLASSES,
    *takes.CLASSES,
    *labels.CLASSES,
    *edit_clip.CLASSES,
    *check.CLASSES,
    *split.CLASSES,
    *retarget.CLASSES,
)
