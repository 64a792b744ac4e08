"""Between local and world space."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, sealed
from . import quaternions as quat
from .clip import Clip
from .skeleton import Skeleton

SHORT_FRAMES = 150
MOST_REMEMBERED_POSES = 1_000_000  # Frames times joints: 56 MB.
_last: WeakKeyDictionary[Clip, tuple[dict[int, Array], dict[int, Array]]] = WeakKeyDictionary()
"""What is known of the clip that was asked about last. A step's measures mostly ask of one."""


def world_pose(clip: Clip, joints: Sequence[int] | None = None) -> tuple[Array, Array]:
    """World rotations (frames, n, 4) and positions (frames, n, 3) of `joints`, or of all.

    Joint -1 is the world itself.
    """
    wanted = range(len(clip.skeleton)) if joints is None else joints
    if _is_short(clip):
        return _forward_by_depth(clip, wanted)
    turns, places = _forward(clip, wanted, set(wanted))
    return _stacked(turns, wanted, 4, len(clip)), _stacked(places, wanted, 3, len(clip))


def world_positions(clip: Clip, joints: Sequence[int] | None = None) -> Array:
    """(frames, n, 3): where `joints`, or all joints, are in the world."""
    wanted = range(len(clip.skeleton)) if joints is None else joints
    if _is_short(clip):
        return _forward_by_depth(clip, wanted)[1]
    return _stacked(_forward(clip, wanted, set())[1], wanted, 3, len(clip))


def _forward(
    clip: Clip, placed: Sequence[int], turned: set[int]
) -> tuple[dict[int, Array], dict[int, Array]]:
    """By joint: the world rotations of `turned` and positions of `placed`, and of those above."""
    parents, needed = clip.skeleton.parents, set(placed)
    for joint in reversed(range(len(parents))):
        if joint in needed:
            needed.add(parents[joint])
            turned.add(parents[joint])
    frames = 0 if len(clip) == 1 else slice(None)
    if (known := _last.get(clip)) is None:
        origin = np.tile(quat.IDENTITY, (len(clip), 1))[frames], np.zeros((len(clip), 3))[frames]
        known = {-1: origin[0]}, {-1: origin[1]}
        _last.clear()
        if len(clip) * len(parents) <= MOST_REMEMBERED_POSES:
            _last[clip] = known
    turns, places = known
    for joint in sorted(needed - {-1}):
        parent = parents[joint]
        if joint not in places:
            place = np.asfortranarray(clip.translations[frames, joint])
            moved = places[parent] + quat.rotate(turns[parent], place) if parent >= 0 else place
            places[joint] = moved
        if joint in turned and joint not in turns:
            turn = np.asfortranarray(clip.rotations[frames, joint])
            turns[joint] = quat.multiply(turns[parent], turn) if parent >= 0 else turn
    return turns, places


def _is_short(clip: Clip) -> bool:
    return 1 < len(clip) <= SHORT_FRAMES


def _forward_by_depth(clip: Clip, wanted: Sequence[int]) -> tuple[Array, Array]:
    """For few frames it is the number of steps that takes the time, so siblings go together."""
    joints, levels, rows = _levels(clip.skeleton.parents, tuple(wanted))
    turns, places = (
        np.empty((4, len(joints) + 1, len(clip))).T,
        np.zeros((3, len(joints) + 1, len(clip))).T,
    )
    turns[:, :-1], places[:, :-1] = clip.rotations[:, joints], clip.translations[:, joints]
    turns[:, -1] = quat.IDENTITY
    for level, parents in levels:
        above = turns[:, parents]
        places[:, level] = places[:, parents] + quat.rotate(above, places[:, level])
        turns[:, level] = quat.multiply(above, turns[:, level])
    return turns[:, rows], places[:, rows]


@lru_cache(maxsize=256)
def _levels(
    parents: tuple[int, ...], wanted: tuple[int, ...]
) -> tuple[list[int], list[tuple[slice, list[int]]], list[int]]:
    """The joints that are needed, by depth; each depth's rows with its parents'; those wanted."""
    depths = {-1: -1}
    for joint, parent in enumerate(parents):
        depths[joint] = depths[parent] + 1
    needed = set(wanted)
    for joint in reversed(range(len(parents))):
        if joint in needed:
            needed.add(parents[joint])
    joints = sorted(needed - {-1}, key=depths.__getitem__)
    rows, levels = {joint: row for row, joint in enumerate([*joints, -1])}, []
    for depth, group in groupby(joints, depths.__getitem__):
        members = list(group)
        if depth:
            level = slice(rows[members[0]], rows[members[-1]] + 1)
            levels.append((level, [rows[parents[joint]] for joint in members]))
    return joints, levels, [rows[joint] for joint in wanted]


def _stacked(values: dict[int, Array], joints: Sequence[int], width: int, frames: int) -> Array:
    stacked = np.array([values[joint].T for joint in joints])
    return stacked.reshape(-1, width, frames).transpose(2, 0, 1)


def with_world_pose(clip: Clip, joints: Sequence[int], rotations: Array, positions: Array) -> Clip:
    """`clip` with `joints` put where the world poses say. None may be above another."""
    above, origins = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])
    undo = quat.inverse(above)
    local_rotations, translations = clip.rotations.copy(), clip.translations.copy()
    local_rotations[:, list(joints)] = quat.multiply(undo, rotations)
    translations[:, list(joints)] = quat.rotate(undo, positions - origins)
    return replace(clip, rotations=sealed(local_rotations), translations=sealed(translations))


def to_local(skeleton: Skeleton, rotations: Array, positions: Array) -> tuple[Array, Array]:
    """Local rotations and translations from the world poses of all joints."""
    parents, roots = list(skeleton.parents), list(skeleton.roots)
    undo = quat.inverse(rotations[:, parents])
    origins = positions[:, parents]
    undo[:, roots], origins[:, roots] = quat.IDENTITY, 0.0
    return quat.multiply(undo, rotations), quat.rotate(undo, positions - origins)
