"""Which frames of an action are poses to keep, and at which frames it is filled."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ..fcurves import SAME_FRAME, is_among, is_pose_curve, keys_of, split_path
from ..posing.controls import carrying_bones
from ..read import SLOWEST_CAPTURE_FPS, playing_curves
from ..rig import Rig
from .spans import unedited_spans

FEWEST_CAPTURED_KEYS = 10  # Fewer keys are poses, however close.


class Timing(NamedTuple):
    frames: Array
    """The action's frame for each frame of the clip that is filled. Every pose is one of them."""
    kept: Array
    """A bool for each."""
    step: float
    """Their usual distance. Beside a pose on a subframe they lie a little closer or wider."""
    keyed: Array
    """The action's frames at which the result gets keys."""
    bone_keys: dict[str, Array]
    """The keys that the result must pass through, by bone, whether or not they are poses."""

    @property
    def poses(self) -> Array:
        """The kept frames beside a gap."""
        padded = np.r_[True, self.kept, True]
        return self.frames[self.kept & ~(padded[:-2] & padded[2:])]


def is_dense(rig: Rig, action: Any, fps: float) -> bool:
    """Whether the body is captured or baked, and not keyed pose by pose."""
    curves = playing_curves(rig, action)
    return bool(_capture_step(curves, fps) and _capture_step(_body_curves(rig, curves), fps))


def _capture_step(curves: list[Any], fps: float) -> float:
    """The frames between the keys of dense motion; 0 for a hand-keyed action."""
    densest = max(curves, key=lambda curve: len(curve.keyframe_points))
    if len(densest.keyframe_points) < FEWEST_CAPTURED_KEYS:
        return 0.0
    gaps = np.diff(keys_of(densest)[:, 0].astype(float))
    usual = np.median(gaps)
    first = densest.keyframe_points[0]
    if first.interpolation == "BEZIER" and first.handle_right_type == "ALIGNED":
        return 0.0  # Reduced keys of a quick motion, however close. A bake shapes no handles.
    linear = first.interpolation == "LINEAR"
    if not SAME_FRAME < usual <= max(1.0, linear * fps / SLOWEST_CAPTURE_FPS) + SAME_FRAME:
        return 0.0
    return float(gaps[np.abs(gaps - usual) < 0.1 * usual].mean() if usual in gaps else usual)


def _body_curves(rig: Rig, curves: list[Any]) -> list[Any]:
    """Those whose keys are poses: of the object, hips and legs, or else of whatever is keyed."""
    carrying = carrying_bones(rig) | {""}
    posing = [curve for curve in curves if is_pose_curve(curve)]
    if not posing:
        raise MotionLoomError(
            f"The action of {rig.obj.name} moves and turns no bone. Key two poses first."
        )
    body = [curve for curve in posing if split_path(curve.data_path)[0] in carrying]
    # A body that is keyed once only stands there for the keys of its arms.
    return body if any(len(curve.keyframe_points) > 1 for curve in body) else posing


def between_keys(rig: Rig, curves: list[Any], fps: float, selected_only: bool) -> Timing:
    """With `selected_only`, all before the first selected pose and after the last is kept too."""
    body = _body_curves(rig, curves)
    posing = [curve for curve in curves if is_pose_curve(curve)]
    by_bone: dict[str, list[Any]] = {}
    for curve in posing:
        by_bone.setdefault(split_path(curve.data_path)[0], []).append(curve)
    bone_keys = {name: _key_frames(group, selected_only) for name, group in by_bone.items()}
    poses = _distinct(*(bone_keys[name] for name in {split_path(c.data_path)[0] for c in body}))
    if selected_only and len(poses) < 2:
        poses = _distinct(*bone_keys.values())
        if len(poses) < 2:
            raise MotionLoomError(
                "Fewer than two poses are selected. Select their keys in the Timeline, "
                "or fill between all keys."
            )
    step = _capture_step(body, fps) or 1.0
    # The first and last key of any bone end the action, and the body holds its pose until then.
    every_key = _key_frames(posing, False) if selected_only else _distinct(*bone_keys.values())
    outside = every_key[(every_key < poses[0]) | (every_key > poses[-1])]
    anchors = _distinct(poses, outside if selected_only else every_key[[0, -1]])
    frames = _frames_through(anchors, step)
    kept = is_among(frames, poses) | (frames < poses[0]) | (frames > poses[-1])
    keyed = _with_whole_frames(_distinct(anchors, *bone_keys.values())) if step == 1 else frames
    return Timing(frames, kept, step, keyed, bone_keys)


def with_unedited_spans(rig: Rig, action: Any, timing: Timing) -> Timing:
    """Of a reduced action, all is kept that still plays the motion which it was reduced from."""
    poses = np.flatnonzero(timing.kept)
    unedited = unedited_spans(action, playing_curves(rig, action), timing.frames[poses])
    return timing._replace(kept=timing.kept | np.r_[np.repeat(unedited, np.diff(poses)), True])


def within_range(rig: Rig, curves: list[Any], fps: float, first: float, last: float) -> Timing:
    """All is kept but the frames from `first` to `last`, and the action's two ends always are."""
    ends = np.array([curve.range() for curve in curves])
    step = _capture_step(_body_curves(rig, curves), fps)
    frames = keyed = _frames_through(_distinct([ends.min(), ends.max()]), step or 1.0)
    if not step:  # Hand-set keys may lie on subframes.
        keyed = _with_whole_frames(_key_frames(curves, False))
    kept = (frames < first - SAME_FRAME) | (frames > last + SAME_FRAME)
    kept[[0, -1]] = True
    return Timing(frames, kept, step or 1.0, keyed, {})


def _key_frames(curves: list[Any], selected_only: bool) -> Array:
    frames = []
    for curve in curves:
        frames.append(keys_of(curve)[:, 0])
        if selected_only:
            chosen = np.empty(len(frames[-1]), bool)
            curve.keyframe_points.foreach_get("select_control_point", chosen)
            frames[-1] = frames[-1][chosen]
    return _distinct(*frames)


def _distinct(*groups: Any) -> Array:
    """Sorted. Of frames that Blender takes for one, the last: a stepped key has then happened."""
    frames = np.unique(np.concatenate(groups)).astype(float)
    return frames[np.diff(frames, append=np.inf) > SAME_FRAME]


def _with_whole_frames(keys: Array) -> Array:
    whole = np.arange(np.ceil(keys[0]), keys[-1])
    return _distinct(keys, whole[~is_among(whole, keys)])


def _frames_through(anchors: Array, step: float) -> Array:
    stretches = (
        np.linspace(start, end, max(1, round((end - start) / step)), endpoint=False)
        for start, end in pairwise(anchors.tolist())
    )
    return np.concatenate([*stretches, anchors[-1:]])
