"""Motion from one body onto another: the steps in their order."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...jobs import Job, Progress, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.skeleton import Skeleton
from ...settings import Settings, option
from ..acceleration import ceiling_below_jolt
from ..contacts import FootContacts, detect_contacts, foot_points
from ..finish.finishing import finishing
from ..finish.keeping_loop import keeping_loop
from ..glitches import calibration_frames, dejitter, despike, without_calibration
from ..limbs import contact_points
from ..rigs.loose_limbs import rehung, with_limbs_attached
from ..rigs.standing import with_level_toes
from ..root_trajectory import hip_centres, move_root
from ..supports import ever_stands
from ..t_pose import TPose, humanoid, posed_as, rest_clip, t_pose_of
from ..travel import is_in_place, travel_from_feet
from .body_shape import Skin, body_shape
from .floor_clearance import lift_off_floor, toes_on_floor
from .four_legged import is_four_legged_pair, onto_four_legs, stride_scale
from .ground_work import place_on_supports, set_hands_down
from .large_head import limit_head_tilt
from .pose_transfer import transfer_pose
from .self_contact import keep_self_contacts
from .stout_source import settle_trunk, trunk_rest
from .support_map import GroundWork, ground_work_of, planted_arms, settled_ground_work, within_reach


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


def retargeting(
    clip: Clip, rig: Clip | Skeleton, raw: bool = False, skin: Skin | None = None
) -> Job[Clip]:
    """Without the rig's `skin`, its girth is estimated from its skeleton."""
    example = rest_clip(rig) if isinstance(rig, Skeleton) else rig
    skeleton, clip = example.skeleton, rehung(clip, with_limbs_attached(clip.skeleton))
    example, attached = _tidied(example), with_limbs_attached(skeleton)
    if skin is not None and attached is not skeleton:
        joints = np.array([attached.names.index(name) for name in skeleton.names])
        skin = Skin(joints[skin[0]], skin[1])
    four_legged = is_four_legged_pair(clip.skeleton, clip.name, example.skeleton, example.name)
    scale = travel_scale(clip, example)
    result = yield from keeping_loop(
        without_calibration(clip),
        lambda motion: _onto(motion, example, four_legged, scale, raw, skin),
    )
    return rehung(result, skeleton)


@lru_cache(maxsize=2)  # Many takes go onto one rig in a row.
def _tidied(example: Clip) -> Clip:
    example = rehung(example, with_level_toes(with_limbs_attached(example.skeleton)))
    return example[calibration_frames(example) :]


@lru_cache(maxsize=2)
def _t_pose_of_rig(example: Clip) -> TPose:
    return t_pose_of(example, detect_contacts(example))


def travel_scale(clip: Clip, example: Clip) -> float:
    """By which all that `clip` travels from the origin grows on the skeleton of `example`."""
    if is_four_legged_pair(clip.skeleton, clip.name, example.skeleton, example.name):
        return stride_scale(clip, example)
    target, source = (humanoid(take.skeleton, take.name) for take in (example, clip))
    return target.body.size / source.body.size


def _onto(
    clip: Clip, example: Clip, four_legged: bool, scale: float, raw: bool, skin: Skin | None
) -> Job[Clip]:
    clip = clip if raw else dejitter(despike(clip))
    feet, restored_travel = detect_contacts(clip), None
    if not raw and is_in_place(clip, feet):
        clip = move_root(clip, restored_travel := travel_from_feet(clip))
        feet = detect_contacts(clip)
    yield 0.1
    if four_legged:
        result = yield from part(onto_four_legs(clip, example, raw, skin), 0.1, 1.0)
    else:
        result = yield from part(_onto_humanoid(clip, feet, example, scale, raw, skin), 0.1, 1.0)
    result = result if restored_travel is None else move_root(result, -restored_travel * scale)
    return replace(result, rotations=quat.continuous(result.rotations), name=clip.name)


def _onto_humanoid(
    clip: Clip, feet: FootContacts, example: Clip, scale: float, raw: bool, skin: Skin | None
) -> Job[Clip]:
    skeleton = example.skeleton
    target_pose, source_pose = _t_pose_of_rig(example), t_pose_of(clip, feet)
    source_shape = body_shape(clip.skeleton, source_pose)
    shape = body_shape(skeleton, target_pose, None if raw else skin)
    yield 0.1
    ground = ground_work_of(clip, source_shape, skeleton, shape)
    result = replace(transfer_pose(clip, source_pose, skeleton, target_pose), name=clip.name)
    hips = (hip_centres(clip) - [0, 0, _ankle_level(clip, feet, source_pose, ground)]) * scale
    result = _with_hips_at(result, hips + np.array([0, 0, target_pose.ankle_height]))
    result = result if raw else limit_head_tilt(result, shape)
    yield 0.3
    performed = clip
    if not raw and (rest := trunk_rest(clip, source_shape, result, shape)) is not None:
        # The source's joints do not show what touches the floor; those of the settled body do.
        performed = result = settle_trunk(result, shape, rest)
        ground = settled_ground_work(result, shape)
        feet = feet._replace(contacts=feet.contacts * ground.standing[..., None])
    result = place_on_supports(result, shape, ground) if ground else result
    if raw:
        return result

    flat = foot_points(posed_as(skeleton, target_pose.world_rotations))[0, :, :, 2]
    levels, supports = flat - flat[:, :1] + target_pose.ankle_height, None
    result = toes_on_floor(result, target_pose, levels)
    if ground:
        result = lift_off_floor(set_hands_down(performed, result, ground), shape, ground.standing)
        supports = within_reach(result, shape, ground.supports)
    ceiling, resting = ceiling_below_jolt(clip), contact_points(skeleton).thickness
    result = replace(result, name=clip.name)
    job = finishing(result, ceiling, feet.contacts, levels, supports, resting)
    result = yield from part(job, 0.5, 0.8)
    yield 0.8
    planted = None if supports is None else planted_arms(skeleton, supports)
    result = keep_self_contacts(clip, source_shape, result, shape, planted)
    return lift_off_floor(result, shape, ground.standing) if ground else result


def _ankle_level(clip: Clip, feet: FootContacts, t_pose: TPose, ground: GroundWork | None) -> float:
    """The height of a standing ankle. A jump or a climb keeps its height above zero."""
    if ground and not ever_stands(clip):
        return ground.floor + t_pose.ankle_height
    return float(feet.levels[:, 0].mean()) if feet.contacts.any() else t_pose.ankle_height


def _with_hips_at(clip: Clip, hips: Array) -> Clip:
    top = humanoid(clip.skeleton, clip.name).trunk[:1]
    rotations, places = world_pose(clip, top)
    return with_world_pose(clip, top, rotations, places + (hips - hip_centres(clip))[:, None])
