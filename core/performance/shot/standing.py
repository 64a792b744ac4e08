"""How a character stands when it has nothing to do, and what its in-betweens are learned from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, unit
from ...body.body_map import body_map
from ...body.limbs import figure_joints
from ...body.root_trajectory import hip_centres, root_trajectory
from ...body.two_bone_ik import solve_two_bone_ik
from ...jobs import Job
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, rate
from ...motion.kinematics import with_world_pose, world_pose, world_positions
from ...playback.changes.footfalls import walking_limbs
from ...playback.inbetween.carriers import at_origin
from ...playback.inbetween.examples import Examples, building_examples
from .stage import AT_REST, Stage

SAMPLE_SECONDS = 4.0  # Of each label, by which it is judged.
LEARNED_SECONDS = 12.0  # Of each label, where there are no takes to learn from.
UPRIGHT = 0.88  # Share of the hips' height in travel, from which a body is up on its feet.
STILLNESS_SMOOTHING = 0.1  # Seconds.


class Standing(NamedTuple):
    pose: Clip
    """One frame at the origin."""
    label: str
    """To wait in; empty if there is none."""


def examples_of(stage: Stage) -> Job[Examples | None]:
    repertoire = stage.repertoire

    def making() -> Job[Examples | None]:
        # A bow would show in a stop that was learned from it.
        names = {clip.name for clips in repertoire.one_shots.values() for clip in clips}
        takes = [take for take in repertoire.takes if take.name not in names]
        if library := getattr(repertoire.model, "library", None):
            like = library.clip
            stretches = [s for s in library.stretches if not s.mirrored]
            stretches = [
                s for s in stretches if library.takes[s.take].name not in names
            ] or stretches
            takes = takes or [like[stretch.start : stretch.stop] for stretch in stretches]
        else:
            like = yield from stage.generating(repertoire.labels[0], 0, SAMPLE_SECONDS)
            for label in () if takes else repertoire.labels:
                takes.append((yield from stage.generating(label, 0, LEARNED_SECONDS)))
        return (yield from building_examples(takes, like))

    return repertoire.memory.keeping("examples", making)


def gait_of(stage: Stage) -> Job[Clip]:
    """A few seconds of its first label that travels."""
    label = (stage.repertoire.travelling or stage.repertoire.labels)[0]
    return stage.generating(label, 0, SAMPLE_SECONDS)


def standing_of(stage: Stage) -> Job[Standing]:
    """From a label that stands; or the takes' stillest moment; or else the middle of a gait."""
    repertoire = stage.repertoire

    def making() -> Job[Standing]:
        gait = yield from gait_of(stage)
        lowest, idles = UPRIGHT * np.median(hip_centres(gait)[:, 2]), []
        for label in repertoire.resting:
            clip = yield from stage.generating(label, 0, SAMPLE_SECONDS)
            speeds = _speeds(clip) / stage.size
            if hip_centres(clip)[:, 2].min() > lowest and speeds.mean() < AT_REST:
                idles.append((speeds.mean(), label, clip[int(speeds.argmin()) :][:1]))
        if idles:
            _, label, pose = min(idles, key=lambda entry: entry[0])
            return Standing(_at_origin(pose), label)
        if (examples := (yield from examples_of(stage))) is not None:
            projection = examples.projections[2]
            motions = examples.motion_features[0, 1] + projection.mean @ projection.axes
            speeds = np.where(examples.heights > lowest, length(motions), np.inf)
            if speeds.min() < AT_REST:
                pose = examples.poses[int(speeds.argmin()) :][:1]
                return Standing(replace(pose, fps=stage.fps), "")
        return Standing(_at_origin(_middle_of(gait)), "")

    return repertoire.memory.keeping(("standing", stage.fps), making)


def _speeds(clip: Clip) -> Array:
    speeds = length(rate(world_positions(clip, figure_joints(clip.skeleton)), clip.fps))
    return average(speeds.mean(axis=1), STILLNESS_SMOOTHING * clip.fps)


def _at_origin(clip: Clip) -> Clip:
    return at_origin(clip, root_trajectory(clip))


def _middle_of(gait: Clip) -> Clip:
    """Its mean pose, with each foot set down as it is in the middle of its stance."""
    poses = _at_origin(gait)
    rotations = unit(quat.continuous(poses.rotations).mean(axis=0, keepdims=True))
    pose = replace(poses, rotations=rotations, translations=poses.translations.mean(axis=0)[None])
    if not (limbs := walking_limbs(gait)):
        return pose
    ends, columns = [limb.end for limb in limbs], np.arange(len(limbs))
    speeds = length(rate(world_positions(gait, ends), gait.fps))
    turns, places = world_pose(poses, ends)
    frames = average(speeds, STILLNESS_SMOOTHING * gait.fps / 2).argmin(axis=0)
    targets = np.c_[places[..., :2].mean(axis=0), places[frames, columns, 2]]
    targets[:, 0] -= targets[:2, 0].mean()  # Under the hips, which lean ahead in a gait.
    return solve_two_bone_ik(pose, limbs, targets[None], turns[frames, columns][None])


def squared(pose: Clip) -> Clip:
    """With the shoulders turned to lie over the hips, so that the whole body faces one way."""
    body = body_map(pose.skeleton)
    if not (body.legs and body.arms and body.spine) or body.four_legged:
        return pose
    points = world_positions(pose, [limb.upper for limb in body.legs + body.arms])[0]
    hips, shoulders = np.arctan2(*(points[0::2] - points[1::2])[:, 1::-1].T)
    waist = [
        joint for joint in body.spine if joint not in pose.skeleton.lineage(body.legs[0].upper)
    ][:1]
    rotations, positions = world_pose(pose, waist)
    turn = quat.about_z(np.array(hips - shoulders))
    return (
        with_world_pose(pose, waist, quat.multiply(turn, rotations), positions) if waist else pose
    )
