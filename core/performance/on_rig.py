"""A take on another rig than its model's, such that it is the rig which meets what was asked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import length, smoothstep
from ..body.body_map import body_map
from ..body.finish.finishing import lock_contacts
from ..body.ground.terrain import adapting_to_ground
from ..body.retarget.retargeting import retargeting, travel_scale
from ..body.root_trajectory import hip_centres, move_root
from ..formats.space import in_unit_of
from ..jobs import Job, part
from ..motion.clip import Clip, concatenate
from ..motion.filters import smooth
from ..motion.offsets import pose_offsets, with_offsets
from ..playback.library import on_skeleton_of
from ..playback.planning.settings import has_set_time
from .model_kinds import example_of
from .request import Request

SETTLING_SECONDS = 0.5  # In which what retargeting changed of the last given pose fades.
GROUND_SMOOTHING = 0.2  # Seconds.


def on_rig(request: Request, model: Any, making: Callable[[Request], Job[Clip]]) -> Job[Clip]:
    """`making` is asked for the same at the model's size and on level ground, without a rig."""
    rig, like, ground, raw = request.rig, example_of(model), request.ground, request.settings.raw
    assert rig is not None
    like = replace(like, name="the model")
    if not rig.skeleton.difference_from(like.skeleton):
        return replace((yield from making(replace(request, rig=None))), skeleton=rig.skeleton)
    scale, given, after = travel_scale(like, rig), request.after, None
    if given is not None:
        given, _ = yield from part(on_skeleton_of(rig, in_unit_of(given, rig.skeleton)), 0.0, 0.1)
        heights = 0.0 if ground is None else ground(hip_centres(given)[:, :2])
        lift = -smooth(np.broadcast_to(heights, len(given)), GROUND_SMOOTHING * given.fps)
        after, _ = yield from part(on_skeleton_of(like, move_root(given, lift=lift)), 0.1, 0.2)
    own = replace(
        request,
        rig=None,
        ground=None,
        after=after,
        path=None if request.path is None else np.divide(request.path, scale),
        face=request.face and tuple(np.divide(request.face, scale)),
        marks=[replace(mark, point=tuple(np.divide(mark.point, scale))) for mark in request.marks],
    )
    made = yield from part(making(own), 0.2, 0.7)
    if own.path is not None and body_map(rig.skeleton).four_legged:
        # Another animal stands on the same paws with its hips elsewhere, so it aims off by that.
        trial = yield from part(retargeting(made, rig, True), 0.7, 0.7)
        miss = (hip_centres(trial)[-1] / scale - hip_centres(made)[-1])[:2]
        along = np.r_[0, np.cumsum(length(np.diff(own.path, axis=0)))]
        path = own.path - np.outer(along / max(along[-1], 1e-9), miss)
        face = own.face and tuple(own.face - miss)
        made = yield from part(making(replace(own, path=path, face=face)), 0.7, 0.7)
    clip = yield from part(retargeting(made, rig, raw, request.skin), 0.7, 0.9)
    if ground is not None:
        timed = has_set_time(request.settings, request.path is not None)
        job = adapting_to_ground(clip, ground, timed, given is None and not request.marks)
        clip = yield from part(job, 0.9, 1.0)
    if given is None or after is None:
        return clip
    return _going_on_from(given[len(given) - len(after) :], clip, raw)


def _going_on_from(given: Clip, clip: Clip, raw: bool) -> Clip:
    """`clip` begins with `given` itself, instead of with what retargeting twice made of it."""
    count = len(given)
    fade = smoothstep(np.arange(1, len(clip) - count + 1), SETTLING_SECONDS * clip.fps, 0)
    jump = pose_offsets(given[-1:], clip[count - 1 : count])
    rest = with_offsets(clip[count:], fade[:, None, None] * jump)
    whole = replace(concatenate([given, rest]), name=clip.name)
    return whole if raw else lock_contacts(whole, kept=np.arange(len(whole)) < count)
