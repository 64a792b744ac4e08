"""The curves by which two takes are compared, and how much each of them counts.

They are positions of joints as seen from the body's place and heading. Unlike Euler angles these
never wrap round, and a joint counts as far as it is seen to move.
"""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map, named_parts
from ..body.glitches import calibration_frames
from ..body.root_trajectory import root_trajectory
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from ..motion.skeleton import Skeleton
from ..playback.pose_features import FeatureWeights, pose_features

SPINE_WEIGHT_FOR_ARMS = 0.5  # Etemad's Table 4.2.
STILL_SPREAD = 1e-5  # Leg lengths.
TYPO_SIMILARITY = 0.8  # From which a bone's name is offered in place of a wrong one.


def shared_channels(clips: Sequence[Clip], focus: str, bones: Sequence[str] = ()) -> list[Array]:
    """For each clip (frames, n), with columns of one meaning. `bones` are of the first clip.

    Calibration frames repeat the first real pose.
    """
    skeleton = clips[0].skeleton
    joints = _matched_joints(clips, bones)
    weights = _bone_weights(clips[0], focus, bones)
    matched = joints[0].tolist()
    row_of = {joint: row for row, joint in enumerate(matched)}
    hips = skeleton.lineage(body_map(skeleton).hips)
    # A point is a joint or a bone's tip. It counts as the bones do that lead to it from the last
    # matched joint, and is measured from where those chosen bones begin.
    points: list[tuple[int, bool, int, float]] = []
    for row, joint in enumerate(matched):
        ancestors = skeleton.lineage(joint)[1:]
        depth = next((i + 1 for i, j in enumerate(ancestors) if j in row_of), 0)
        movers = ancestors[:depth] or [joint]
        ends = [(False, movers[int(weights[movers].argmax())])]
        if not any(child in row_of for child in skeleton.subtree(joint)[1:]):
            ends.append((True, joint))
        for is_tip, mover in ends:
            if weights[mover]:
                top = mover
                while skeleton.parents[top] >= 0 and weights[skeleton.parents[top]]:
                    top = skeleton.parents[top]
                base = next((row_of[j] for j in skeleton.lineage(top) if j in row_of), -1)
                points.append((row, is_tip, -1 if top in hips else base, weights[mover]))
    tips = [_tips(clip.skeleton, indices) for clip, indices in zip(clips, joints, strict=True)]
    has_tip = np.all([length(tip) > 0 for tip in tips], axis=0)
    points = [point for point in points if has_tip[point[0]] or not point[1]]
    if not points:
        raise MotionLoomError(
            f"{clips[0].name}: the chosen bones have no counterpart in the other skeleton. "
            "Choose bones of the arms, legs or spine."
        )
    rows, is_tips, bases, point_weights = map(np.array, zip(*points, strict=True))
    return [
        _channels(clip, indices, rows, tip[rows] * is_tips[:, None], bases, point_weights)
        for clip, indices, tip in zip(clips, joints, tips, strict=True)
    ]


def _channels(
    clip: Clip, joints: Array, rows: Array, offsets: Array, bases: Array, weights: Array
) -> Array:
    skipped = calibration_frames(clip)
    clip = clip[skipped:] if skipped else clip
    trajectory = root_trajectory(clip)
    rotations, heads = world_pose(clip, joints.tolist())
    points, tips = heads[:, rows], offsets.any(axis=1)
    points[:, tips] += quat.rotate(rotations[:, rows[tips]], offsets[tips])
    # A point that is measured from another joint keeps that offset, from the root instead.
    ground = np.pad(trajectory[:, None, :2], [(0, 0), (0, 0), (0, 1)])
    points[:, bases >= 0] += ground - heads[:, bases[bases >= 0]]
    shares = FeatureWeights(points=np.sqrt(weights / weights.sum()))
    features = pose_features(points, trajectory, body_map(clip.skeleton).size, clip.fps, shares)
    return np.pad(features, [(skipped, 0), (0, 0)], mode="edge")


def _tips(skeleton: Skeleton, joints: Array) -> Array:
    """Where each bone ends, from its joint; zero if that is unknown."""
    ends = [[skeleton.tips[j], *skeleton.offsets[list(skeleton.children[j])]] for j in joints]
    return np.array([np.mean(end[1:] or end, axis=0) for end in ends])


def _matched_joints(clips: Sequence[Clip], bones: Sequence[str]) -> Array:
    """(clips, n): joints that are the same part of each body, by name or else by the body map."""
    skeleton = clips[0].skeleton
    for bone in bones:
        if bone not in skeleton.names:
            close = get_close_matches(bone, skeleton.names, 1, TYPO_SIMILARITY)
            listed = ", ".join(skeleton.names)
            hint = f"Did you mean '{close[0]}'?" if close else f"Use one of: {listed}."
            raise MotionLoomError(f"{clips[0].name}: it has no bone '{bone}'. {hint}")
    chosen = {skeleton.names.index(bone) for bone in bones}
    chosen |= {child for joint in chosen for child in skeleton.children[joint]}
    chosen |= set(body_map(skeleton).major.tolist())
    wanted = [skeleton.names[joint] for joint in sorted(chosen)]
    common = [name for name in wanted if all(name in clip.skeleton.names for clip in clips)]
    names = [common] * len(clips)
    if common != wanted and all(body_map(clip.skeleton).legs for clip in clips):
        part_maps = [named_parts(clip.skeleton) for clip in clips]
        parts = [part for part in part_maps[0] if all(part in bone_of for bone_of in part_maps)]
        names = [[bone_of[part] for part in parts] for bone_of in part_maps]
    elif 2 * len(common) < len(wanted):
        least_alike = min(clips, key=lambda clip: len(set(wanted) & set(clip.skeleton.names)))
        raise MotionLoomError(
            f"{clips[0].name} and {least_alike.name}: their skeletons have too little in common. "
            "Use two humanoids, or two rigs with the same bone names."
        )
    return np.array(
        [list(map(clip.skeleton.names.index, row)) for clip, row in zip(clips, names, strict=True)]
    )


def _bone_weights(clip: Clip, focus: str, bones: Sequence[str]) -> Array:
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    weights = np.zeros(len(skeleton))
    if bones:
        weights[[skeleton.names.index(bone) for bone in bones]] = 1
        return weights
    if focus == "full":
        return weights + 1
    limbs = body.legs if focus == "legs" else body.arms
    if limbs is None:
        raise MotionLoomError(
            f"{clip.name}: its skeleton has no pair of {focus} to focus on. "
            "Use the whole body, or choose bones."
        )
    trunk = skeleton.lineage(body.hips)
    for limb in limbs:
        weights[[joint for joint in skeleton.lineage(limb.end) if joint not in trunk]] = 1
    if focus == "legs":
        weights[trunk] = 1
    else:
        weights[list(body.spine)] *= SPINE_WEIGHT_FOR_ARMS
    return weights


def standardised(channels: Array, part: Array | None = None) -> Array:
    """Without the offset and the size of the motion, or of its `part`; zero if nothing moves."""
    part = channels if part is None else part
    size = np.sqrt(part.var(axis=0).sum())
    return (channels - part.mean(axis=0)) / size if size > STILL_SPREAD else 0 * channels


def correlation(a: Array, b: Array) -> float:
    """Pearson's, pooled over the channels. 0 if either is motionless."""
    return float(np.vdot(standardised(a), standardised(b)) / len(a))
