"""Carrying the curves of the animator's own actions into a performance's keys."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from mathutils import Matrix, Quaternion

from ....core.arrays import Array
from ....core.motion.clip import Clip
from .. import rigify
from ..actions import curves_of, playing_alone, set_frame
from ..bake import channel_values
from ..fcurves import Channel, by_channel, channel_of, split_path, values_at
from ..key_poses.refill import is_plain
from ..posing.carrying import against_carriers, holding_keys
from ..posing.controls import SETTLING_SECONDS, bones_behind, eased_through, fade_between
from ..read import playing_curves
from ..rig import Rig, rotation_of
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions
from ..saved_pose import TRANSFORMS, SavedPose, restore_pose
from ..scene.movers import is_carried
from ..scene.units import in_metres


class OwnSpan(NamedTuple):
    """Frames of an own action that a performance plays."""

    action: Any
    first: int
    last: int
    played_from: int
    """The scene's frame for `first`."""
    is_kept: bool = True
    """The start is not: its body may give only a place."""


class OwnWork(NamedTuple):
    spans: Sequence[OwnSpan]
    actions: Sequence[Any]
    """All that the character may have played since the last update."""
    pose: SavedPose
    """For what they leave unkeyed."""
    root_motion: bool


def _remembered(pose: SavedPose, channel: Channel) -> Any:
    """A channel's value in the pose, or None."""
    bone, name = split_path(channel[0])
    transforms, switches = pose.get(bone, ({}, {}))
    return transforms[name][channel[1]] if name in transforms else switches.get(name[2:-2])


def _put_back(obj: Any, pose: SavedPose, channels: Iterable[Channel]) -> bool:
    """Or they stay as on the frame that was last shown. Gives whether a switch changed."""
    switched = False
    for channel in channels:
        bone_name, name = split_path(channel[0])
        bone, value = obj.pose.bones.get(bone_name), _remembered(pose, channel)
        if bone is None or value is None:
            continue
        if name in TRANSFORMS:
            getattr(bone, name)[channel[1]] = value
        elif bone.get(name[2:-2], value) != value:
            bone[name[2:-2]], switched = value, True
    return switched


class _Source:
    """The own actions' values on the performance's frames."""

    def __init__(self, rig: Rig, own: OwnWork, frames: Array) -> None:
        self.obj, self.own, self.frames = rig.obj, own, frames
        actions = dict.fromkeys(span.action for span in own.spans)
        self.curves = {action: by_channel(playing_curves(rig, action)) for action in actions}
        self.channels = dict.fromkeys(c for curves in self.curves.values() for c in curves)
        self.converted: dict[Channel, Array] = {}
        """Columns for the controls that have another parent in the performance."""

    def posed(self, channel: Channel) -> Any:
        """None for what the rig does not have."""
        try:
            value = self.obj.path_resolve(channel[0])
            return value[channel[1]] if hasattr(value, "__len__") else value
        except (ValueError, IndexError):
            return None

    def column(self, channel: Channel, with_start: bool = False) -> Array:
        """NaN in the frames that are not the animator's."""
        if channel in self.converted:
            return self.converted[channel]
        column, unkeyed = np.full(len(self.frames), np.nan), _remembered(self.own.pose, channel)
        for action, first, last, played_from, is_kept in self.own.spans:
            frames = self.frames + first - played_from
            inside = (first <= frames) & (frames <= last) & (is_kept or with_start)
            if (curve := self.curves[action].get(channel)) is not None:
                column[inside] = values_at(curve, frames[inside])
            elif unkeyed is not None:
                column[inside] = unkeyed
        return column


def values_with_own(
    context: Any, rig: Rig, clip: Clip, frames: Array, own: OwnWork, carried_before: list[Channel]
) -> tuple[dict[Channel, Array], list[Channel]]:
    """The keys of `clip` and of the own actions, and the channels that come from those.

    The clip holds what a control does to the body, so such a control plays only on the own
    frames, where all others have the animator's values too. Any other is held between them.
    """
    source = _Source(rig, own, frames)
    placed = _placed_controls(context, rig, source)
    keyed = [channel_of(curve) for action in own.actions for curve in curves_of(action, rig.obj)]
    if _put_back(rig.obj, own.pose, [*keyed, *carried_before]):
        rig.obj.update_tag()
        context.view_layer.update()  # The bake goes by what the switches drive.
    values = channel_values(rig, against_carriers(rig, clip, frames))
    values = holding_keys(rig, values, len(frames)) | values
    for name, matrices in placed.items():
        source.converted |= _under_baked_root(rig.obj.pose.bones[name], matrices, values)
    reach, carried = SETTLING_SECONDS * clip.fps, []
    for channel, wanted in _space_switches(rig).items():
        if channel in source.channels:
            values[channel] = np.full(len(frames), wanted)
    body = bones_behind(rig.obj, rig.skeleton.names)
    if not all(is_plain(rig, span.action) for span in own.spans if span.is_kept):
        _through_own_controls(rig, source, values, body - _baked_only(rig, source), reach)
    for channel in source.channels:
        bone, name = split_path(channel[0])
        posed = source.posed(channel)
        is_travel = not bone and name.removeprefix("delta_") in TRANSFORMS  # It is in the clip.
        if posed is None or is_travel or (channel in values and name != "scale"):
            continue
        is_setting = rig.is_rigify and rigify.is_baked_with(name)
        moves_body = is_setting or (bone in body and name in TRANSFORMS)
        column = source.column(channel, with_start=not moves_body)
        exact, is_stepped = ~np.isnan(column), not isinstance(posed, float)
        if moves_body:
            usual = posed if is_setting else _at_rest(name, channel[1])
            made = values.get(channel, np.full(len(frames), float(usual)))[:, None]
            if exact.any():
                frames_eased = 0 if is_stepped else reach
                made = eased_through(made, column[exact, None], frames, exact, frames_eased)
            values[channel] = made[:, 0]
        elif not exact.any():
            continue
        elif is_stepped:
            values[channel] = column[exact][np.maximum(np.cumsum(exact) - 1, 0)]
        else:
            values[channel] = fade_between(column[exact, None], frames[exact], frames)[:, 0]
        carried.append(channel)
    return values, carried


def _at_rest(name: str, index: int) -> float:
    ones = ("rotation_quaternion", 0), ("rotation_axis_angle", 2)
    return float(name == "scale" or (name, index) in ones)


def _space_switches(rig: Rig) -> dict[Channel, int]:
    switches = rigify.space_switches(rig.obj) if rig.is_rigify else ()
    return {(f'{bone.path_from_id()}["{name}"]', 0): value for bone, name, value in switches}


def _placed_controls(context: Any, rig: Rig, source: _Source) -> dict[str, Array]:
    """(frames, 4, 4), or NaN: the pose of each Rigify control that is kept in another space."""
    obj, own, placed = rig.obj, source.own, {}
    for channel, wanted in _space_switches(rig).items():
        column = source.column(channel)
        if own.root_motion or np.any(column[~np.isnan(column)] != wanted):
            name = rigify.placed_control(*split_path(channel[0]))
            placed[name] = np.full((len(column), 4, 4), np.nan)
    to_armature = np.linalg.inv(rig.matrix)
    for span in (span for span in own.spans if span.is_kept and placed):
        with playing_alone(obj, span.action, context.scene):
            restore_pose(obj, own.pose)
            for frame in range(span.first, span.last + 1):
                set_frame(context.scene, frame)
                played = obj.evaluated_get(context.evaluated_depsgraph_get())
                row = source.frames == frame - span.first + span.played_from
                if is_carried(obj):  # It will be carried in the performance too.
                    to_armature = np.linalg.inv(in_metres(played.matrix_world, rig.unit))
                for name, matrices in placed.items():
                    world = played.matrix_world @ played.pose.bones[name].matrix
                    matrices[row] = to_armature @ in_metres(world, rig.unit)
    return placed


def _under_baked_root(
    control: Any, matrices: Array, values: dict[Channel, Array]
) -> dict[Channel, Array]:
    """The channels that give a control these poses as a child of the root in `values`."""
    root, bone = control.id_data.pose.bones["root"], control.bone
    rows = np.flatnonzero(~np.isnan(matrices[:, 0, 0]))
    if not len(rows):
        return {}
    places, turns = (
        np.column_stack([values[channel] for channel in _channels(root, name)])[rows]
        for name in ("location", rotation_property(root.rotation_mode))
    )
    root_rest, parent_rest = root.bone.matrix_local, bone.parent.matrix_local
    bases = []
    for row, place, turn in zip(
        rows, places, to_quaternions(turns, root.rotation_mode), strict=True
    ):
        move = root_rest @ Matrix.LocRotScale(place, Quaternion(turn), None) @ root_rest.inverted()
        bases.append(
            bone.convert_local_to_pose(
                Matrix(matrices[row]),
                bone.matrix_local,
                parent_matrix=move @ parent_rest,
                parent_matrix_local=parent_rest,
                invert=True,
            )
        )
    mode, basis = control.rotation_mode, np.array(bases)
    channels = _channels(control, "location") + _channels(control, rotation_property(mode))
    columns = np.full((len(matrices), len(channels)), np.nan)
    columns[rows] = np.c_[basis[:, :3, 3], from_quaternions(rotation_of(basis[:, :3, :3]), mode)]
    return dict(zip(channels, columns.T, strict=True))


def _channels(bone: Any, name: str) -> list[Channel]:
    return [(bone.path_from_id(name), index) for index in range(len(getattr(bone, name)))]


def _baked_only(rig: Rig, source: _Source) -> set[str]:
    """The bones whose own keys would mean another place in the performance."""
    skeleton, names = rig.skeleton, set[str]()
    moves_object = any(path.removeprefix("delta_") in TRANSFORMS for path, _ in source.channels)
    for root in skeleton.roots if moves_object or source.own.root_motion else ():
        below = skeleton.children[root] if source.own.root_motion else ()
        names.update(skeleton.names[joint] for joint in (root, *below))
    return names


def _through_own_controls(
    rig: Rig, source: _Source, values: dict[Channel, Array], names: set[str], reach: float
) -> None:
    """Gives these bones the animator's values on the kept frames, in place."""
    for bone in (rig.obj.pose.bones[name] for name in names):
        mode, in_use = bone.rotation_mode, np.ones(len(source.frames), bool)
        if rig.is_rigify and (idle := rigify.idle_when(bone.name)):
            in_use = source.column((idle[0], 0)) != idle[1]  # Baked, it can be switched to.
        for name in ("location", rotation_property(mode)):
            channels = _channels(bone, name)
            if channels[0] not in values:
                continue
            own = np.column_stack([source.column(channel) for channel in channels])
            if not (exact := in_use & ~np.isnan(own).any(axis=1)).any():
                continue
            made, own = np.column_stack([values[channel] for channel in channels]), own[exact]
            if name == "location":
                made = eased_through(made, own, source.frames, exact, reach)
            else:
                made, own = to_quaternions(made, mode), to_quaternions(own, mode)
                made = eased_through(made, own, source.frames, exact, reach, rotations=True)
                made = from_quaternions(made, mode)
            values.update(zip(channels, made.T, strict=True))
