"""The action under a stack, read once and kept ready for as long as it does not change."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jobs import Job
from ...core.style.styler import Styler
from ..bridge.actions import curves_of, scene_fps
from ..bridge.fcurves import is_pose_curve, keys_of
from ..bridge.read import playing_curves, reading, sample_frames, world_matrix_at
from ..bridge.rig import Rig
from ..bridge.scene.movers import modifiers_of
from ..common.action_digests import surroundings_of
from .stacks import restore_unstyled_pose

_FEWEST_CAPTURED_KEYS = 100  # A curve with fewer is hand-keyed, so its handles matter too.


class Source(NamedTuple):
    fingerprint: str
    styler: Styler
    frames: Array
    """The action's frame for each of the clip's."""
    span: tuple[float, float] | None
    matrix: Array
    """Where the object stood as the clip was read."""

    @property
    def step(self) -> float:
        return float(np.ptp(self.frames[:2])) or 1.0


_latest: list[Source] = []
_verified: list[str] = []


def object_curves(stack: Any) -> list[Any]:
    curves = curves_of(stack.source, stack.rig)
    return [
        curve for curve in curves if not curve.data_path.startswith("pose") and is_pose_curve(curve)
    ]


def invalidate_source() -> None:
    """A source may have been edited, so its keys are compared again before it is used."""
    _verified.clear()


def source_of(context: Any, stack: Any, rig: Rig, skip_keys: bool) -> Job[Source]:
    """Also gives `rig` the matrix that goes with the clip.

    Reading all keys takes as long as styling them, so a slider asks to `skip_keys`.
    """
    fps = scene_fps(context.scene)
    frame_range = (stack.frame_start, stack.frame_end) if stack.use_range else None
    facts = (
        fps,
        frame_range,
        rig.skeleton.names,
        rig.skeleton.parts,
        stack.pose,
        stack.source.name,
    )
    digest = hashlib.sha1(
        repr((facts, stack.source.frame_range[:])).encode(), usedforsecurity=False
    )
    digest.update(rig.rest_matrices.tobytes() + rig.tilt.round(3).tobytes())
    if skip_keys and _verified == [digest.hexdigest()]:
        rig.matrix = _latest[0].matrix
        return _latest[0]
    outline, curves = digest.hexdigest(), playing_curves(rig, stack.source)
    digest.update(repr((modifiers_of(curves), surroundings_of(rig.obj, [stack.source]))).encode())
    for curve in curves:
        digest.update(keys_of(curve).data)
        if len(curve.keyframe_points) < _FEWEST_CAPTURED_KEYS:
            digest.update(keys_of(curve, "handle_left").data)
    if not _latest or _latest[0].fingerprint != digest.hexdigest():
        restore_unstyled_pose(stack)
        clip = yield from reading(context, rig, stack.source)
        frames, matrix = sample_frames(stack.source, curves, fps)[0], rig.matrix
        if object_curves(stack):  # Travel on the object goes onto the hips, from where it starts.
            matrix = world_matrix_at(context, rig, stack.source, frames[0])
        step = float(np.ptp(frames[:2])) or 1.0
        span = frame_range and (
            (frame_range[0] - frames[0]) / step,
            (frame_range[1] - frames[0]) / step,
        )
        _latest[:] = [Source(digest.hexdigest(), Styler(clip, span), frames, span, matrix)]
    rig.matrix, _verified[:] = _latest[0].matrix, [outline]
    return _latest[0]
