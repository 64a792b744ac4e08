"""Motion from one body onto another: the steps in their order."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, length
from ...jobs import Job, Progress, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.skeleton import Skeleton
from ...settings import Settings, option
from ..acceleration import acceleration_ceiling
from ..body_map import body_map
from ..contacts import detect_contacts, foot_points
from ..finish.finishing import finishing
from ..glitches import calibration_frames, dejitter, despike
from ..root_trajectory import hip_centres, move_root
from ..t_pose import TPose, humanoid, posed_as, rest_clip, t_pose_of
from ..travel import is_in_place, travel_from_feet
from .pose_transfer import transfer_pose

TOE_SMOOTHING = 0.02  # Seconds.


@dataclass(frozen=True, kw_only=True)
class RetargetSettings(Settings):
    raw: bool = option(
        False, "Raw", "Skip the finishing: limbs point exactly as the source's, and feet may slide"
    )


def retarget(
    clip: Clip,
    rig: Clip | Skeleton,
    settings: RetargetSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """`clip` on the skeleton of `rig`, its stride scaled with the legs, without calibration pose.

    Give a clip as `rig` if its rest pose is no human pose; its motion then shows how it stands.
    """
    return run(retargeting(clip, rig, (settings or RetargetSettings()).raw), progress)


def retargeting(clip: Clip, rig: Clip | Skeleton, raw: bool = False) -> Job[Clip]:
    example = rest_clip(rig) if isinstance(rig, Skeleton) else rig[calibration_frames(rig) :]
    scale = (
        humanoid(example.skeleton, example.name).body.size
        / humanoid(clip.skeleton, clip.name).body.size
    )
    target_pose = t_pose_of(example, detect_contacts(example))
    clip = clip[calibration_frames(clip) :]
    clip = clip if raw else dejitter(despike(clip))
    restored_travel = travel_from_feet(clip) if not raw and is_in_place(clip) else None
    clip = clip if restored_travel is None else move_root(clip, restored_travel)
    yield 0.1
    feet = detect_contacts(clip)
    source_pose = t_pose_of(clip, feet)
    yield 0.2
    result = transfer_pose(clip, source_pose, example.skeleton, target_pose)
    yield 0.5
    # The source's own floor where it shows one; a jump or a climb keeps its height above zero.
    floor = feet.levels[:, 0].mean() if feet.contacts.any() else source_pose.ankle_height
    hips = (hip_centres(clip) - [0, 0, floor]) * scale + [0, 0, target_pose.ankle_height]
    top = humanoid(example.skeleton, example.name).trunk[:1]
    world_rotations, places = world_pose(result, top)
    result = with_world_pose(
        result, top, world_rotations, places + (hips - hip_centres(result))[:, None]
    )
    if not raw:
        flat = foot_points(posed_as(example.skeleton, target_pose.world_rotations))[0, :, :, 2]
        levels = flat - flat[:, :1] + target_pose.ankle_height
        result = _toes_on_floor(result, target_pose, levels)
        result = yield from part(
            finishing(result, acceleration_ceiling([clip]), feet.contacts, levels), 0.6, 1.0
        )
    result = result if restored_travel is None else move_root(result, -restored_travel * scale)
    return replace(result, rotations=quat.continuous(result.rotations), name=clip.name)


def _toes_on_floor(clip: Clip, reference: TPose, levels: Array) -> Clip:
    """Toes longer than the source's would dig in as the foot rolls off: bend them up instead."""
    points = foot_points(clip)
    for side, toe in enumerate(body_map(clip.skeleton).toes):
        ball, bones = points[:, side, 1], points[:, side, 2] - points[:, side, 1]
        if toe is None or length(bones[0]) < 1e-6:
            continue
        room = levels[side, 2] - ball[:, 2]
        pitch, lowest = (np.arcsin(np.clip(z / length(bones), -1, 1)) for z in (bones[:, 2], room))
        level = np.arcsin((levels[side, 2] - levels[side, 1]) / length(bones[0]))
        bend = smooth(np.maximum(np.minimum(lowest, level) - pitch, 0), TOE_SMOOTHING * clip.fps)
        world_rotations, places = world_pose(clip, [toe])
        flat_left = quat.rotate(quat.inverse(reference.world_rotations[toe]), np.array([1.0, 0, 0]))
        up = quat.from_vector(-quat.rotate(world_rotations, flat_left) * bend[:, None, None])
        clip = with_world_pose(clip, [toe], quat.multiply(up, world_rotations), places)
    return clip
