"""The takes that a character is filled in from, read and prepared once until they change."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bpy.app import handlers

from ...core.jobs import Job, part
from ...core.motion.skeleton import Skeleton
from ...core.playback.inbetween.examples import Examples, building_examples
from ..bridge.actions import scene_fps
from ..bridge.read import action_frames, reading
from ..bridge.rig import Rig
from ..bridge.target_rig import example_of, move_to_origin
from ..common.takes import Take, keys_fingerprint

_READING_SHARE = 0.5  # Of the progress.


@dataclass
class _Cache:
    """Holds nothing of Blender's, so it outlives undo."""

    made_from: object = None
    skeletons: list[Skeleton] = field(default_factory=list)
    examples: Examples | None = None


_cache = _Cache()


def examples_for(
    context: Any,
    rig: Rig,
    takes: list[Take],
    mirrored: bool,
    left_out: dict[str, tuple[float, float]],
) -> Job[Examples | None]:
    """`left_out` has, by an action's name, the first and last frame that is not learned from."""
    if not takes:
        return None
    context.view_layer.update()  # Tells the digests of what a script has just edited.
    rigs = {obj: Rig(obj) for obj in dict.fromkeys(take.obj for take in takes)}
    skeletons = [other.skeleton for other in (rig, *rigs.values())]
    made_from = (
        [(keys_fingerprint(take), left_out.get(take.action.name)) for take in takes],
        [skeleton.parts for skeleton in skeletons],
        (scene_fps(context.scene), mirrored),
    )
    if (
        _cache.examples is not None
        and _cache.made_from == made_from
        and len(skeletons) == len(_cache.skeletons)
        and not any(map(Skeleton.difference_from, skeletons, _cache.skeletons))
    ):
        return _cache.examples
    clips = []
    for index, (_, obj, action) in enumerate(takes):
        start, end = _READING_SHARE * index / len(takes), _READING_SHARE * (index + 1) / len(takes)
        clip = yield from part(reading(context, rigs[obj], action), start, end)
        clip = move_to_origin(rigs[obj], clip)
        if action.name in left_out:
            frames = action_frames(context.scene, rigs[obj], action)
            first, last = left_out[action.name]
            clips += [clip[side] for side in (frames < first, frames > last) if np.sum(side) > 1]
        else:
            clips.append(clip)
        yield end
    like = yield from part(example_of(context, rig), _READING_SHARE, _READING_SHARE)
    examples = yield from part(building_examples(clips, like, mirrored), _READING_SHARE, 1.0)
    _cache.made_from, _cache.skeletons, _cache.examples = made_from, skeletons, examples
    return examples


@handlers.persistent
def _forget(*_: Any) -> None:
    _cache.examples = None


def start() -> None:
    handlers.load_post.append(_forget)


def stop() -> None:
    if _forget in handlers.load_post:
        handlers.load_post.remove(_forget)
    _forget()
