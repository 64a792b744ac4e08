"""A partner for a leader whose whole take is known."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, length, runs, smoothstep, unit
from ..body.finish.finishing import finishing
from ..body.finish.self_check import Delivery
from ..body.root_trajectory import move_root
from ..body.t_pose import humanoid
from ..body.two_bone_ik import solve_two_bone_ik
from ..jobs import Job, part
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average, envelope, smooth
from ..motion.root_motion import rotate_2d, wrap_angle
from ..playback.transitions import inertialization_offsets, pose_offsets, with_offsets
from .expectation import expecting, reckoned
from .figure import WRISTS, Figure, figure_of
from .frame_selection import BLOCK_FRAMES, best_frames, leader_distances, novelty_of
from .model import Responder
from .published import AVERAGING_SECONDS, Trellis
from .targets import (
    SEPARATION_PASSES,
    TOUCH_EASE_SECONDS,
    Answer,
    first_frame_costs,
    palm_gaps,
    separation,
    smooth_push,
    target_places,
)

NOVELTY_SMOOTHING_SECONDS = 0.2
CONTACT_SMOOTHING_SECONDS = 0.02
RETIMING_SECONDS = 0.12  # Over which a held or skipped frame is spread.
JOIN_SECONDS = 0.06  # Around a join, the root's steps
STEP_SMOOTHING_SECONDS = 0.08  # are smoothed by this much.
MIN_PACE = 0.1  # The share of a frame's stepping that a held frame counts for.
STEERING_SECONDS = 0.3  # Of stepping, over which the partner's trajectory is warped.
MAX_WARP_SPEED = 1.2  # Leg lengths a second of stepping; more would be gliding.
MAX_WARP_TURN_RATE = 4.0  # Radians a second of stepping.
ONE_FOOT_SECONDS = 0.3  # Of warping over a planted foot; more would put it out of the leg's reach.
CATCH_UP_SPEED = 0.7  # Leg lengths a second of stepping, from a start that is off.
MIN_CATCH_UP_SECONDS = 0.5
SEPARATION_SMOOTHING_SECONDS = 0.15
HAND_SMOOTHING_SECONDS = 0.03
IK_DAMPING_SECONDS = 0.04
FULL_TOUCH_POWER = 8  # Of the touch weights, so that the second IK pass spares the approach.


def responding_offline(
    model: Responder,
    leader: Figure,
    touch_weights: Array,
    start: Array | None,
    raw: bool,
    result_fps: float = 0.0,
    method: str = "expected",
) -> Job[Answer]:
    """At the model's rate."""
    fps = model.clip.fps
    features = leader.features(fps)
    blocks = np.split(features, range(BLOCK_FRAMES, len(features), BLOCK_FRAMES))
    novelty = np.concatenate([novelty_of(leader_distances(model, block)[1]) for block in blocks])
    novelty = average(novelty, NOVELTY_SMOOTHING_SECONDS * fps)
    if method == "published":
        frames = Trellis(model).frames(model.leader_space.project(features), len(features))
        touch = _eased_touch(touch_weights[frames], novelty, fps)
        places = targets = _averaged_places(
            model, target_places(model, leader, frames, touch), start
        )
        poses = _averaged_poses(model.at_origin[frames])
    else:
        start_costs, partners, offsets = first_frame_costs(model, leader, start), None, None
        if method == "expected":
            expected = yield from part(expecting(model, features, start_costs), 0.1, 0.3)
            partners, offsets, *_ = reckoned(model, leader, expected)
        search = best_frames(model, features, partners, novelty, start_costs)
        frames, joins = yield from part(search, 0.3, 0.6)
        times = _retimed(frames, joins, fps)
        frames = times.round().astype(int)
        touch = _eased_touch(touch_weights[frames], novelty, fps)
        targets = target_places(model, leader, frames, touch, offsets)
        anchor = int((touch.sum(axis=(1, 2)).round(1) - novelty.round(1)).argmax())
        places = _warped_trajectory(
            model, leader, times, joins, targets, start, 1 - novelty, anchor
        )
        poses = _inertialized(model, times, joins, raw)
    clip = move_root(poses, places, joints=model.root_joints)
    yield 0.7
    if not raw:
        contacts = np.clip(smooth(model.contacts[frames], CONTACT_SMOOTHING_SECONDS * fps), 0, 1)
        # Arms reach first, so that finishing calms them too, and again for what it has moved.
        clip, delivery = _with_hand_ik(clip, leader, touch), Delivery(fps=result_fps)
        job = finishing(clip, model.ceiling, contacts, model.levels, delivery=delivery)
        clip = _with_hand_ik((yield from part(job, 0.7, 1)), leader, touch**FULL_TOUCH_POWER)
    return Answer(clip, novelty, length((targets - places)[:, :2]))


def _eased_touch(weights: Array, novelty: Array, fps: float) -> Array:
    return average(weights, TOUCH_EASE_SECONDS * fps / 2) * (1 - novelty)[:, None, None]


def _averaged_poses(clip: Clip) -> Clip:
    width = AVERAGING_SECONDS * clip.fps
    rotations = unit(average(quat.continuous(clip.rotations), width))
    return replace(clip, rotations=rotations, translations=average(clip.translations, width))


def _averaged_places(model: Responder, targets: Array, start: Array | None) -> Array:
    vectors = np.c_[targets[:, :2], np.cos(targets[:, 2]), np.sin(targets[:, 2])]
    x, y, cos, sin = average(vectors, AVERAGING_SECONDS * model.clip.fps).T
    ground = np.c_[x, y]
    if start is not None:
        ground += _catching_up(model, start - ground[0], np.arange(len(ground)))
    return np.c_[ground, np.unwrap(np.arctan2(sin, cos))]


def _catching_up(model: Responder, error: Array, stepped: Array) -> Array:
    """(frames, 2): what is left of the `error` at the start after so many frames of stepping."""
    seconds = max(float(length(error)) / (CATCH_UP_SPEED * model.size), MIN_CATCH_UP_SECONDS)
    frames = 1.5 * seconds * model.clip.fps  # 1.5: smoothstep's slope.
    return error * smoothstep(stepped, frames, 0)[:, None]


def _retimed(frames: Array, joins: Array, fps: float) -> Array:
    """Fractional frames, so that no hold or skip is sudden."""
    pieces = np.split(frames.astype(float), np.flatnonzero(joins))
    return np.concatenate(
        [smooth(piece, RETIMING_SECONDS * fps).clip(piece.min(), piece.max()) for piece in pieces]
    )


def _inertialized(model: Responder, times: Array, joins: Array, raw: bool) -> Clip:
    """The poses at the origin, each join's difference spread over the frames around it."""
    join_frames = np.flatnonzero(joins)
    clip = _poses(model, times)
    if raw or not len(join_frames):
        return clip
    before = times[join_frames - 1]
    outgoing = np.minimum(before + 1, model.ends[model.take_of[before.astype(int)]] - 1)
    jumps = pose_offsets(clip[join_frames], _poses(model, outgoing))
    lengths = np.diff([0, *join_frames, len(times)])
    return with_offsets(clip, inertialization_offsets(jumps, lengths, clip.fps))


def _poses(model: Responder, times: Array) -> Clip:
    frames, source = times.astype(int), model.at_origin
    before, after = source[frames], source[np.minimum(frames + 1, len(source) - 1)]
    return with_offsets(before, (times - frames)[:, None, None] * pose_offsets(after, before))


def _warped_trajectory(
    model: Responder,
    leader: Figure,
    times: Array,
    joins: Array,
    targets: Array,
    start: Array | None,
    familiarity: Array,
    anchor: int,
) -> Array:
    """The captured steps, warped towards `targets` while the feet move, and there at `anchor`."""
    fps, frames = model.clip.fps, times.round().astype(int)
    pace = np.where(joins, 1, np.diff(times, prepend=times[0]))
    steps = model.steps[frames] * pace[:, None]
    near_join = envelope(joins.astype(float), JOIN_SECONDS * fps)[:, None]
    steps += near_join * (average(steps, STEP_SMOOTHING_SECONDS * fps) - steps)
    stepped = np.cumsum(model.mobility[frames] * np.clip(pace, MIN_PACE, 1))
    stepped -= stepped[0]
    even_steps = np.linspace(0, stepped[-1], len(stepped))

    def smoothed(errors: Array) -> Array:
        errors = np.transpose([np.interp(even_steps, stepped, column) for column in errors.T])
        width = STEERING_SECONDS * fps * (len(even_steps) - 1) / max(stepped[-1], 1e-9)
        errors = average(errors, min(width, len(even_steps)))
        return np.transpose([np.interp(stepped, even_steps, column) for column in errors.T])

    heading = np.cumsum(steps[:, 2])
    warp_seconds = _warp_seconds(model.contacts[frames], np.diff(stepped) / fps) * familiarity[1:]
    # As directions, so that a spin which only the target makes leaves no turn to be made up.
    turns = targets[:, 2] - heading
    cos, sin = smoothed(np.c_[np.cos(turns), np.sin(turns)]).T
    heading_errors = np.arctan2(sin, cos)[:, None]
    heading += _rate_limited(
        heading_errors, MAX_WARP_TURN_RATE * warp_seconds, anchor, is_angle=True
    )[:, 0]
    ground = np.cumsum(rotate_2d(steps[:, :2], heading - steps[:, 2]), axis=0)
    ground_errors = smoothed(targets[:, :2] - ground)
    ground += _rate_limited(ground_errors, MAX_WARP_SPEED * model.size * warp_seconds, anchor)
    if start is not None:
        ground += _catching_up(model, start - ground[0], stepped)
    for _ in range(SEPARATION_PASSES):
        ground += smooth_push(separation(model, leader, ground), SEPARATION_SMOOTHING_SECONDS * fps)
    return np.c_[ground, heading]


def _warp_seconds(contacts: Array, stepping: Array) -> Array:
    """The seconds of `stepping` between frames, of which one planted foot allows only so many."""
    shares = np.ones(len(stepping))
    for planted in contacts[1:].max(axis=2).T > 0.5:
        for start, stop in runs(planted):
            share = ONE_FOOT_SECONDS / (stepping[start:stop].sum() + 1e-9)
            shares[start:stop] = np.minimum(shares[start:stop], share)
    return stepping * shares


def _rate_limited(values: Array, max_steps: Array, anchor: int, is_angle: bool = False) -> Array:
    """Following `values` both ways from `anchor`, by at most `max_steps[n]` from n to n + 1."""
    limited = values.copy()
    for direction, frames in ((1, range(anchor + 1, len(values))), (-1, range(anchor - 1, -1, -1))):
        for frame in frames:
            change = values[frame] - limited[frame - direction]
            change = wrap_angle(change) if is_angle else change
            share = max_steps[min(frame, frame - direction)] / (np.linalg.norm(change) + 1e-12)
            limited[frame] = limited[frame - direction] + change * min(share, 1)
    return limited


def _with_hand_ik(clip: Clip, leader: Figure, touch: Array) -> Clip:
    if not touch.any():
        return clip
    arms, figure = humanoid(clip.skeleton, clip.name).arms, figure_of(clip)
    gaps, weights = palm_gaps(leader, touch, figure.palms)
    offsets = smooth(gaps * weights[..., None], HAND_SMOOTHING_SECONDS * clip.fps)
    targets = figure.points[:, WRISTS] + offsets
    return solve_two_bone_ik(clip, arms, targets, damping=IK_DAMPING_SECONDS)
