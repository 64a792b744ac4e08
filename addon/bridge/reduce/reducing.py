"""Reduce Keys on an action, in place."""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array, length
from ....core.body.finish.faults import centimetres
from ....core.body.loop_seam import seam_of
from ....core.errors import MotionLoomError, counted, warn
from ....core.formats.bvh_syntax import MAX_POSES
from ....core.jobs import Job, part
from ....core.playback.reduce.fitting import Fit, Fitting, distances, point_limits
from ....core.playback.reduce.holds import find_holds
from ....core.playback.reduce.landmarks import Landmarks, find_landmarks
from ....core.playback.reduce.levers import levers_of
from ....core.playback.reduce.linkage import CHANNELS, LOCATION, ROTATION
from ....core.playback.reduce.reduction import STILL, channel_limits
from ....core.playback.reduce.search import balancing, choosing_keys, with_limits_kept
from ....core.playback.reduce.settings import ReduceSettings
from ....core.settings import option
from ..actions import scene_fps, scene_frame, shown_action
from ..fcurves import (
    LINEAR,
    SAME_FRAME,
    Channel,
    by_channel,
    channel_of,
    interpolations,
    is_among,
    is_constant,
    set_hermite_keys,
)
from ..key_poses.link import play_instead
from ..key_poses.spans import remember_spans
from ..posing.controls import bones_behind
from ..read import clip_of, curves_suffice, playing_curves, reading, reading_frames
from ..rig import Rig, rotation_of
from ..shot.keys import plain_copy
from .channels import (
    channels_of,
    drop_idle_keys,
    keep_one_key,
    key_frames,
    sample_channels,
    without_flips,
)
from .model import RigModel, plain_model, played_model, playing, spot_positions

_HAND_KEYED_SHARE = 0.5  # Of the keys of the fullest curve. Shaped curves with fewer are kept.
_CHECKS = 7  # Times that a rig with constraints is played and mended.
_LAST_RESORTS = 2  # Of those, in which a frame that misses gets an exact key.
_TIGHTER = 0.85


@dataclass(frozen=True, kw_only=True)
class ReduceOutput(ReduceSettings):
    reduce_keys: bool = option(
        False,
        "Reduce Keys",
        "Give a tool's result a few key poses in place of a key on every frame",
    )


class Reduced(NamedTuple):
    key_poses: int
    seconds: float
    error: float | None
    """The metres by which the worst joint or tip strays; None if the poses were few already."""

    def __str__(self) -> str:
        if self.error is None:
            return f"{counted(self.key_poses, 'key pose')}, and none to spare"
        return (
            f"{counted(self.key_poses, 'key pose')}, {self.key_poses / self.seconds:.1f} a second, "
            f"within {centimetres(self.error)}"
        )


def reducing_copy(
    context: Any, obj: Any, source: Any, settings: ReduceSettings, exact: Iterable[float] = ()
) -> Job[tuple[Any, Reduced]]:
    """A reduced copy of `source`, which then plays in place of the action that was shown."""
    action = plain_copy(source, f"{source.name} (reduced)")
    try:
        reduced = yield from reducing_action(context, obj, action, settings, exact)
    except BaseException as error:
        name = action.name
        bpy.data.actions.remove(action)
        if isinstance(error, MotionLoomError):
            raise MotionLoomError(str(error).replace(name, source.name)) from None
        raise
    play_instead(obj, shown_action(obj), action)
    return action, reduced


def reducing_action(
    context: Any,
    obj: Any,
    action: Any,
    settings: ReduceSettings,
    exact: Iterable[float] = (),
    only: Container[Channel] | None = None,
) -> Job[Reduced]:
    """Gives `action` a few key poses in place of its keys. It need not be playing.

    The `exact` frames of the action get keys with just the pose that they have.
    With `only`, other channels stay as they are.
    """
    rig = Rig(obj)
    curves = playing_curves(rig, action)
    start, end = yield from part(_ends(context, rig, action, curves), 0.0, 0.0)
    frames = _frames(start, end, np.array(list(exact), float))
    if len(frames.all) * len(obj.pose.bones) > MAX_POSES:
        raise MotionLoomError(
            f"Action '{action.name}' spans too many frames to reduce. Shorten it."
        )
    owned = {channel for owner in (obj, *obj.pose.bones) for channel in channels_of(owner)}
    ours, error = [c for c in curves if only is None or channel_of(c) in only], None
    with _without_noise(curves):
        dense = _dense_curves(rig, [c for c in ours if channel_of(c) in owned], frames)
        if dense and len(frames.all) > 2:
            error = yield from _fitting(context, rig, action, dense, frames, settings)
    # With nothing that moves, the ends still say how long the action is.
    moves = [curve for curve in curves if not is_constant(curve, _still(rig, curve))]
    spans = bool(moves) and max(c.range()[1] for c in moves) >= frames.all[-1] - 1
    first = min(curve.range()[0] for curve in moves or curves)
    for curve in ours:
        if curve in moves or (curve == ours[0] and not spans):
            if channel_of(curve) not in dense:
                drop_idle_keys(curve)
        elif len(curve.keyframe_points) > 1:
            keep_one_key(curve, first)
    action.update_tag()
    obj.update_tag(refresh={"TIME"})
    poses = key_frames([c for c in curves if channel_of(c) in owned] or curves)
    if error is not None:
        remember_spans(action, curves, poses.astype(float))
    seconds = len(frames.all) / scene_fps(context.scene)
    return Reduced(len(poses), seconds, error)


class _Frames(NamedTuple):
    all: Array
    exact: Array
    """A bool for each."""


def _ends(context: Any, rig: Rig, action: Any, curves: list[Any]) -> Job[tuple[float, float]]:
    """On whole frames; but a loop keeps its length, even if that ends between two."""
    ranges = np.array([curve.range() for curve in curves])
    start, end = ranges.min(), ranges.max()
    whole = np.floor(start + SAME_FRAME), np.ceil(end - SAME_FRAME)
    if np.allclose(whole, (start, end), 0, SAME_FRAME):
        return whole
    is_loop = any(map(_is_cyclic, curves)) or seam_of((yield from reading(context, rig, action)))
    return (start, end) if is_loop else whole


def _frames(start: float, end: float, exact: Array) -> _Frames:
    exact = np.unique(np.r_[start, end, exact[(exact > start) & (exact < end)]].round(3))
    whole = np.arange(np.ceil(start), end)
    frames = np.union1d(exact, whole[~is_among(whole, exact)])
    return _Frames(frames, np.isin(frames, exact))


def _is_cyclic(curve: Any) -> bool:
    return any(modifier.type == "CYCLES" for modifier in curve.modifiers)


@contextmanager
def _without_noise(curves: list[Any]) -> Iterator[None]:
    """Modifiers stay on their curves, so the keys must not hold what they add."""
    muted = [m for curve in curves for m in curve.modifiers if m.type != "CYCLES" and not m.mute]
    for modifier in muted:
        modifier.mute = True
    try:
        yield
    finally:
        for modifier in muted:
            modifier.mute = False


def _still(rig: Rig, curve: Any) -> float:
    """The change below which a curve is constant."""
    if curve.data_path.endswith("].location"):
        return STILL / float(np.abs(rig.linear).max())
    return STILL / max(1.0, float(rig.skeleton.reach.max()))


def _dense_curves(rig: Rig, curves: list[Any], frames: _Frames) -> dict[Channel, Any]:
    """Those that get new keys: not a hand-keyed arm over a capture, nor a cycle of its own."""
    moving = [curve for curve in curves if not is_constant(curve, _still(rig, curve))]
    fullest = max((len(curve.keyframe_points) for curve in moving), default=0)

    def is_dense(curve: Any) -> bool:
        if _is_cyclic(curve) and np.abs(frames.all[[0, -1]] - curve.range()).max() > SAME_FRAME:
            return False
        is_shaped = (interpolations(curve)[:-1] != LINEAR).any()
        return not is_shaped or len(curve.keyframe_points) > _HAND_KEYED_SHARE * fullest

    return by_channel(filter(is_dense, moving))


def _fitting(
    context: Any,
    rig: Rig,
    action: Any,
    dense: dict[Channel, Any],
    frames: _Frames,
    settings: ReduceSettings,
) -> Job[float | None]:
    """Writes the new keys and returns the worst error; or None if they would be no fewer."""
    obj, fps, times = rig.obj, scene_fps(context.scene), frames.all
    curves = playing_curves(rig, action)
    is_plain = curves_suffice(rig, curves)
    moved = [bone for bone in obj.pose.bones if is_plain or dense.keys() & channels_of(bone)]
    keyed = by_channel(curves)
    channels = {owner: _sampled(owner, keyed, dense, times) for owner in (obj, *moved)}
    if is_plain:
        clip, _ = yield from part(reading_frames(context, rig, action, times, fps), 0.0, 0.1)
        model = plain_model(rig)
    else:
        source = yield from part(playing(context, obj, action, times), 0.0, 0.25)
        bones = source.bones[:, rig.order].astype(float)
        poses = rotation_of(bones[..., :3, :3]), bones[..., :3, 3]
        clip = clip_of(rig, poses, source.worlds, fps, action.name)
        model = played_model(rig, source, channels)
    landmarks = find_landmarks(clip)
    rows = {
        link * CHANNELS + place: dense[channel]
        for link, owner in enumerate(model.owners)
        for channel, place in channels_of(owner).items()
        if channel in dense
    }
    fitting = _problem(rig, model, channels, list(rows), frames, landmarks, settings)
    for link, joints in model.controls.items():
        fitting.holds += find_holds(fitting, link, landmarks.planted[:, joints].any(axis=1), fps)
    fitting.regroup()
    fitting.steady[model.overruled, ROTATION] = True
    choosing = choosing_keys(fitting, landmarks.keyed)
    fitting, keys = yield from part(choosing, *((0.1, 1.0) if is_plain else (0.25, 0.5)))
    keys, fit = with_limits_kept(fitting, keys)
    old = key_frames(list(dense.values()))
    if len(old) <= len(keys) and len(old) < len(times):
        return None
    if is_plain:
        _write(rows, times, fit)
        return float(distances(fit.apart).max())
    wanted = spot_positions(rig, model.spots, source)
    checking = _checking(context, rig, action, model, fitting, rows, keys, wanted)
    return (yield from part(checking, 0.5, 1.0))


def _sampled(
    owner: Any, keyed: dict[Channel, Any], dense: dict[Channel, Any], frames: Array
) -> Array:
    channels = sample_channels(owner, keyed, frames)
    turning = [
        c for c, place in channels_of(owner).items() if ROTATION.start <= place < ROTATION.stop
    ]
    smooth = without_flips(owner, channels[ROTATION])
    # A flip can only be undone in curves that are written anew.
    changed = np.abs(smooth - channels[ROTATION]).max(axis=1) > STILL
    if all(channel in dense for channel, differs in zip(turning, changed, strict=False) if differs):
        channels[ROTATION] = smooth
    return channels


def _problem(
    rig: Rig,
    model: RigModel,
    channels: dict[Any, Array],
    rows: list[int],
    frames: _Frames,
    landmarks: Landmarks,
    settings: ReduceSettings,
) -> Fitting:
    free = np.zeros((len(model.owners), CHANNELS), bool)
    free.ravel()[rows] = True
    limits = np.full((len(model.linkage.points), len(frames.all)), np.inf, np.float32)
    planted = landmarks.planted.T[[joint for joint, _ in model.spots]]
    limits[: len(planted)] = point_limits(planted, settings.tolerance)
    joints = {name: joint for joint, name in enumerate(rig.skeleton.names)}
    body = bones_behind(rig.obj, joints)
    kinds = [
        -2 if owner == rig.obj else joints.get(owner.name, -2 if owner.name in body else -1)
        for owner in model.owners
    ]
    own_limits = channel_limits(rig.skeleton, settings.tolerance)[kinds]
    own_limits[:, LOCATION] /= np.abs(rig.linear).max()
    # An angle changes twice as fast as a quaternion's components.
    own_limits[[owner.rotation_mode != "QUATERNION" for owner in model.owners], ROTATION] *= 2
    values = np.array([channels[owner] for owner in model.owners])
    return Fitting(
        model.linkage,
        frames.all,
        values,
        free,
        limits,
        own_limits,
        frames.exact.copy(),
        landmarks.is_loop,
    )


def _write(curves: dict[int, Any], times: Array, fit: Fit) -> None:
    for rows, splines in fit.curves:
        for row, values, slopes in zip(rows, splines.values.T, splines.slopes.T, strict=True):
            set_hermite_keys(curves[row], np.c_[times[splines.keys], values], slopes)


def _checking(
    context: Any,
    rig: Rig,
    action: Any,
    model: RigModel,
    fitting: Fitting,
    curves: dict[int, Any],
    keys: Array,
    wanted: Array,
) -> Job[float]:
    """Constraints have the last word: the keys are played, and mended where they miss."""
    limits = fitting.limits[: len(wanted)].copy()
    for check in range(_CHECKS):
        keys, fit = with_limits_kept(fitting, keys)
        _write(curves, fitting.times, fit)
        action.update_tag()
        playback = playing(context, rig.obj, action, fitting.times)
        played = yield from part(playback, 1 - 0.5**check, done := 1 - 0.5 ** (check + 1))
        apart = spot_positions(rig, model.spots, played) - wanted
        errors = length(apart)
        if not (off := (excess := (errors / limits).max(axis=0)) > 1).any():
            return float(errors.max())
        fitting.bias[: len(wanted)] += apart.swapaxes(1, 2) - fit.apart[: len(wanted)]
        fitting.limits[:, off] *= _TIGHTER
        if check < _CHECKS - _LAST_RESORTS - 1:
            keys = yield from part(balancing(fitting, keys, levers_of(fitting)), done, done)
        else:
            fitting.make_exact(np.flatnonzero(off))
    frame = int(excess.argmax())
    spot = int((errors / limits)[:, frame].argmax())
    warn(
        f"The constraints of {rig.obj.name} put '{rig.bones[model.spots[spot][0]].name}' "
        f"{centimetres(errors[spot, frame])} off in frame "
        f"{round(scene_frame(rig.obj, action, fitting.times[frame]))}. "
        "Look at that frame, or try a lower tolerance."
    )
    return float(errors.max())
