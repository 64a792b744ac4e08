"""The takes as in-betweening learns from them: each frame's pose, place and contacts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import jobs
from ...arrays import Array, dot, length, smoothstep
from ...body.acceleration import CEILING_PERCENTILE, acceleration_of
from ...body.body_map import body_map
from ...body.contacts import PLANTED_SPEED, FootContacts, detect_contacts, standing_levels
from ...body.finish.self_check import delivering_only
from ...body.limbs import figure_joints, leg_length
from ...body.mirror import mirror
from ...body.retarget.in_bulk import is_two_legged, retargeting_in_bulk
from ...body.root_trajectory import root_trajectory
from ...body.supports import glance, resting_levels, stands_on_feet
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.filters import dilate, rate, smooth
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space
from ...motion.skeleton import Skeleton
from ..library import SHORTEST_SECONDS, clean_parts, floors_of, on_skeleton_of
from .carriers import STILL, adopting, at_origin, flattened, lifted

HIGHEST_RATE = 30.0  # Frames a second. Faster captures add only work.
FINISHED_SECONDS = 60.0  # Takes of other skeletons that last longer are retargeted in bulk.
LAGS = (1 / 30, 0.2)  # Seconds over which the way into a pose, and out of it, is described.
COMPONENTS = 24  # Of each description.
FITTED_FRAMES = 3000  # Most from which the components are found.
WHEELING = 0.2  # The cosine of half the angle from a joint's usual rotation.
SPEED_SMOOTHING, SHORTEST_PERCH, STRIDE_SECONDS = 0.25, 0.1, 1.0  # Seconds.


class Projection(NamedTuple):
    """From the positions of the figure's joints to their main components."""

    mean: Array
    axes: Array
    """(joints * 3, components)"""

    def __call__(self, points: Array) -> Array:
        return (points.reshape(len(points), -1).astype(np.float32) - self.mean) @ self.axes


@dataclass(frozen=True, eq=False)
class Examples:
    """All stretches of the takes end to end. Features are root mean squares in leg lengths."""

    poses: Clip
    """Flat, each at the origin. Each joint's quaternions have the sign of its usual one."""
    wheeling: Array
    """The joints that turn so far from it that no sign suits all frames."""
    trajectory: Array
    """(frames, 3), with the hips' own heading, as a single pose shows it."""
    heights: Array
    """(frames,): of the hips."""
    contacts: Array
    """(frames, 2, 3), as in `FootContacts`."""
    perched: Array
    """(frames, 2): how firmly each foot stands on something that is not the floor."""
    frames_left: Array
    """(frames,): after each, in its stretch."""
    speeds: Array
    """(frames,): of travel, in metres a second."""
    pose_features: Array
    motion_features: Array
    """(past/future, lags, frames, components): how the joints come to each pose, and leave it."""
    projections: tuple[Projection, ...]
    """Of the pose, and of the motion at each of the `LAGS`."""
    driven: Array
    """(joints,): which the takes move."""
    foot_levels: Array
    resting: Array
    ceiling: float
    filled: dict[bytes, Any] = field(default_factory=dict)
    """The latest gaps, so that after moving a key only those beside it are made again."""

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def fps(self) -> float:
        return self.poses.fps

    def velocities(self, frames: Array) -> Array:
        """Of the joints, as features that are zero at rest."""
        projection = self.projections[1]
        return self.motion_features[1, 0, frames] + projection.mean @ projection.axes

    @cached_property
    def top_speed(self) -> float:
        """The highest that the takes hold for a stride, in metres a second."""
        frames = np.minimum(self.frames_left, round(STRIDE_SECONDS * self.fps))
        ways = length((self.trajectory[np.arange(len(self)) + frames] - self.trajectory)[:, :2])
        return float((ways * self.fps / np.maximum(frames, SHORTEST_SECONDS * self.fps)).max())

    @cached_property
    def squares(self) -> list[list[Array]]:
        """For the past and the future: the squared size of the pose's features and each lag's."""
        pose = dot(self.pose_features, self.pose_features)
        return [[pose, *dot(lags, lags)] for lags in self.motion_features]


def joint_points(flat: Clip) -> tuple[Array, Array]:
    """Where the figure's joints are in the world, and how high the hips are."""
    points = world_positions(flat, figure_joints(flat.skeleton))
    return points, hip_heights(flat, points)


def hip_heights(clip: Clip, points: Array) -> Array:
    body, joints = body_map(clip.skeleton), figure_joints(clip.skeleton)
    hips = [body.hips] if body.legs is None else [leg.upper for leg in body.legs]
    return points[:, [joints.index(j) if j in joints else 0 for j in hips], 2].mean(axis=1)


def pose_points(points: Array, trajectory: Array, heights: Array, size: float) -> Array:
    """(frames, joints, 3): world `points` as seen from the hips, scaled to give a feature."""
    local = in_root_space(points, trajectory)
    local[..., 2] -= heights[:, None]
    return local / (size * np.sqrt(points.shape[1]))


def motion_points(steps: Array, trajectory: Array, size: float) -> Array:
    """The same for the joints' velocities in the world."""
    return in_root_space(steps, trajectory * [0, 0, 1]) / (size * np.sqrt(steps.shape[1]))


def building_examples(
    takes: Sequence[Clip], like: Clip, mirrored: bool = True
) -> Job[Examples | None]:
    """On the skeleton of `like`. None if there is no take to learn from."""
    fps = min(max((take.fps for take in takes), default=HIGHEST_RATE), HIGHEST_RATE)
    if not (fitted := (yield from jobs.part(_fitting(takes, like, fps), 0, 0.7))):
        return None
    parts, feet = zip(*fitted, strict=True)
    floors, lengths = floors_of(parts, feet), np.array([len(part) for part in parts])
    lifts = np.repeat(np.median(floors) - floors, lengths)
    clip, contacts = concatenate(parts), np.concatenate([part.contacts for part in feet])
    flat = lifted(flattened(clip), lifts)
    if mirrored:
        flat = concatenate([flat, lifted(flattened(mirror(clip)), lifts)])
        contacts, lengths = np.concatenate([contacts, contacts[:, ::-1]]), np.tile(lengths, 2)
    yield 0.8
    return _examples(flat, contacts, lengths, _driven(clip))


def _fitting(takes: Sequence[Clip], like: Clip, fps: float) -> Job[list[tuple[Clip, FootContacts]]]:
    """The clean parts of the takes on the skeleton of `like`, with their contacts."""
    in_bulk = np.array([_suits_bulk(take, like) for take in takes], bool)
    in_bulk &= in_bulk @ [take.seconds for take in takes] > FINISHED_SECONDS
    fitted: list[tuple[Clip, FootContacts]] = []
    waiting: dict[Skeleton, list[Clip]] = {}
    for index, (take, waits) in enumerate(zip(takes, in_bulk, strict=True)):
        done = 0.7 * index / len(takes)
        # None of a take is delivered, so the faults of its retargeting are not warned of.
        fitting = delivering_only(on_skeleton_of(take if waits else like, take), 0, 0)
        clip, _ = yield from jobs.part(fitting, done, done)
        parts = [replace(part, fps=fps) for _, part in clean_parts(clip, fps, level_only=False)[0]]
        if not parts:
            warn(f"{take.name}: left out, as it holds under {SHORTEST_SECONDS} s of clean motion.")
        elif waits:
            alike = (other for other in waiting if not other.difference_from(take.skeleton))
            waiting.setdefault(next(alike, take.skeleton), []).extend(parts)
        else:
            fitted += [(part, detect_contacts(part)) for part in parts]
        yield 0.7 * (index + 1) / len(takes)
    for index, parts in enumerate(waiting.values()):
        shares = 0.7 + 0.3 * index / len(waiting), 0.7 + 0.3 * (index + 1) / len(waiting)
        fitted += yield from jobs.part(retargeting_in_bulk(parts, like), *shares)
    return fitted


def _suits_bulk(take: Clip, like: Clip) -> bool:
    """Whether it has to be retargeted, and nothing but its two feet bears on the floor."""
    if not take.skeleton.difference_from(like.skeleton):
        return False
    if not is_two_legged(take.skeleton) or not is_two_legged(like.skeleton):
        return False
    sampled = take[:: max(1, round(take.fps / 4))]
    return stands_on_feet(sampled, resting_levels(sampled))


def _driven(clip: Clip) -> Array:
    clip = glance(clip)
    return (np.ptp(clip.rotations, axis=0).max(axis=1) > STILL) | (
        np.ptp(clip.translations, axis=0).max(axis=1) > STILL
    )


def _examples(flat: Clip, contacts: Array, lengths: Array, driven: Array) -> Examples:
    skeleton, size, fps = flat.skeleton, leg_length(flat.skeleton), flat.fps
    trajectory = root_trajectory(flat, smoothing=0.0)
    points, heights = joint_points(flat)
    points = np.ascontiguousarray(points, np.float32)
    frames, stops = np.arange(len(flat)), np.cumsum(lengths)
    first, last = np.repeat(stops - lengths, lengths), np.repeat(stops - 1, lengths)

    posed = pose_points(points, trajectory, heights, size)
    projections, motions = [_projection(posed)], []
    for lag in LAGS:
        reach = max(1, round(lag * fps))
        # At the end of a stretch, the way out of a pose stands in for the way into it.
        starts = (np.maximum(frames - reach, first), np.minimum(frames, last - reach))
        ways = [
            motion_points(
                (points[np.minimum(start + reach, last)] - points[start]) * np.float32(fps / reach),
                trajectory,
                size,
            )
            for start in (start.clip(first) for start in starts)
        ]
        projections.append(_projection(ways[0]))
        motions.append([projections[-1](way) for way in ways])

    speeds, perched = np.zeros(len(flat)), np.zeros((len(flat), 2))
    body, joints = body_map(skeleton), figure_joints(skeleton)
    major = [joints.index(joint) for joint in body.major if joint in joints] or [0]
    accelerations, brief = [], round(SHORTEST_PERCH * fps / 2)
    for part in map(slice, stops - lengths, stops):
        speeds[part] = length(smooth(rate(trajectory[part, :2], fps), SPEED_SMOOTHING * fps))
        accelerations.append(acceleration_of(points[part][:, major], fps).mean(axis=1))
        if body.legs:
            ankles = points[part][:, [joints.index(leg.end) for leg in body.legs]]
            still = smoothstep(length(rate(ankles, fps)) / size, 2 * PLANTED_SPEED, PLANTED_SPEED)
            still = dilate(
                -dilate(-still, brief), brief
            )  # A foot is also still where it turns back.
            perched[part] = still * (contacts[part].max(axis=(1, 2)) < 0.5)[:, None]
    stride = max(1, len(flat) // FITTED_FRAMES)
    sampled = flat[::stride]
    return Examples(
        *_with_like_signs(at_origin(flat, trajectory)),
        trajectory,
        heights,
        np.ascontiguousarray(contacts),
        perched,
        last - frames,
        speeds,
        projections[0](posed),
        np.ascontiguousarray(np.swapaxes(motions, 0, 1)),
        tuple(projections),
        driven,
        standing_levels(sampled, contacts[::stride]) if body.legs else np.zeros((2, 3)),
        resting_levels(sampled),
        float(np.percentile(np.concatenate(accelerations), CEILING_PERCENTILE)) / body.size,
    )


def _with_like_signs(clip: Clip) -> tuple[Clip, Array]:
    sampled = clip.rotations[:: max(1, len(clip) // FITTED_FRAMES)]
    usual = np.linalg.eigh(np.einsum("fja,fjb->jab", sampled, sampled))[1][..., -1]
    likeness = dot(clip.rotations, usual)
    rotations = np.multiply(clip.rotations, np.copysign(1, likeness)[..., None], order="C")
    aligned = adopting(clip, rotations, np.ascontiguousarray(clip.translations))
    return aligned, np.flatnonzero(np.abs(likeness).min(axis=0) < WHEELING)


def _projection(points: Array) -> Projection:
    rows = points[:: max(1, len(points) // FITTED_FRAMES)].reshape(-1, points[0].size)
    mean = rows.mean(axis=0)
    axes = np.linalg.eigh((rows - mean).T @ (rows - mean))[1][:, ::-1][:, :COMPONENTS]
    return Projection(mean.astype(np.float32), np.ascontiguousarray(axes, np.float32))
