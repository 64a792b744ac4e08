"""A partner for a leader whose whole take is known."""

import numpy as np

from ..arrays import Array, length, runs, smoothstep, unit
from ..body.finish import finishing
from ..body.root_trajectory import move_root
from ..body.t_pose import humanoid
from ..body.two_bone_ik import solve_two_bone_ik
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import average, envelope, smooth
from ..motion.root_motion import rotate_2d, wrap_angle
from ..playback.transitions import inertialization_offsets, pose_offsets, with_offsets
from .figure import WRISTS, Figure, figure_of
from .model import LEADER_COMPONENTS, Responder
from .placing import EASING, Answer, making_room, opening_costs, palm_goals, wanted_places
from .trellis import BLOCK, best_frames, leader_distances, likeliest_states, strangeness

RETIMING = 0.12  # Seconds over which a held or skipped frame is spread.
STEERING = 0.3  # Seconds of stepping over which the partner's way is bent.
BENDING = (1.2, 4.0)  # Leg lengths and radians a second of stepping; more would be gliding.
ON_ONE_FOOT = 0.3  # Seconds of that. More would leave the foot out of the leg's reach.
CATCHING_UP = 0.7  # Leg lengths a second of stepping, from a start that is off.


def baking(
    model: Responder, leader: Figure, grips: Array, start: Array | None, raw: bool
) -> Job[Answer]:
    """At the model's rate."""
    fps, hmm = model.clip.fps, model.hmm
    features = leader.features(fps)
    blocks = [features[first : first + BLOCK] for first in range(0, len(features), BLOCK)]
    strange = np.concatenate([strangeness(leader_distances(model, own)[1]) for own in blocks])
    strange = average(strange, 0.2 * fps)
    known = model.leader_space.project(features)[:, :LEADER_COMPONENTS]
    states = likeliest_states(model, hmm.log_start, hmm.leader.log_densities(known))
    opening = opening_costs(model, leader, start)
    frames, joins = yield from part(
        best_frames(model, features, states, strange, opening), 0.1, 0.6
    )

    pieces = np.split(frames.astype(float), np.flatnonzero(joins))
    times = np.concatenate(
        [smooth(own, RETIMING * fps).clip(own.min(), own.max()) for own in pieces]
    )
    frames = times.round().astype(int)
    grip = average(grips[frames], EASING * fps / 2) * (1 - strange)[:, None, None]
    wanted = wanted_places(model, leader, frames, grip)
    surest = int((grip.sum(axis=(1, 2)).round(1) - strange.round(1)).argmax())
    places = _placed(model, leader, times, joins, wanted, start, 1 - strange, surest)
    clip = move_root(_joined(model, times, joins, raw), places, joints=model.root_joints)
    yield 0.7
    if not raw:
        contacts = np.clip(smooth(model.contacts[frames], 0.02 * fps), 0, 1)
        # Arms reach first, so that finishing calms them too, and again for what it has moved.
        job = finishing(_touching(clip, leader, grip), model.ceiling, contacts, model.levels)
        clip = _touching((yield from part(job, 0.7, 1)), leader, grip**8)
    return Answer(clip, strange, length((wanted - places)[:, :2]))


def _joined(model: Responder, times: Array, joins: Array, raw: bool) -> Clip:
    """The poses at the origin, each join's difference spread over the frames around it."""
    at_join = np.flatnonzero(joins)
    clip = _poses(model, times)
    if raw or not len(at_join):
        return clip
    old = np.minimum(
        times[at_join - 1] + 1, model.ends[model.take_of[times[at_join - 1].astype(int)]] - 1
    )
    jumps, lengths = (
        pose_offsets(clip[at_join], _poses(model, old)),
        np.diff([0, *at_join, len(times)]),
    )
    return with_offsets(clip, inertialization_offsets(jumps, lengths, clip.fps))


def _poses(model: Responder, times: Array) -> Clip:
    frames, source = times.astype(int), model.at_origin
    before, after = source[frames], source[np.minimum(frames + 1, len(source) - 1)]
    return with_offsets(before, (times - frames)[:, None, None] * pose_offsets(after, before))


def _placed(
    model: Responder,
    leader: Figure,
    times: Array,
    joins: Array,
    wanted: Array,
    start: Array | None,
    familiar: Array,
    surest: int,
) -> Array:
    """The captured steps, bent towards `wanted` while the feet move, and there at `surest`."""
    fps, frames = model.clip.fps, times.round().astype(int)
    pace = np.where(joins, 1, np.diff(times, prepend=times[0]))
    steps = model.steps[frames] * pace[:, None]
    near = envelope(joins.astype(float), 0.06 * fps)[:, None]
    steps += near * (average(steps, 0.08 * fps) - steps)
    stepped = np.cumsum(model.mobility[frames] * np.clip(pace, 0.1, 1))
    stepped -= stepped[0]
    even = np.linspace(0, stepped[-1], len(stepped))

    def gently(errors: Array) -> Array:
        errors = np.transpose([np.interp(even, stepped, own) for own in errors.T])
        width = STEERING * fps * (len(even) - 1) / max(stepped[-1], 1e-9)
        errors = average(errors, min(width, len(even)))
        return np.transpose([np.interp(stepped, even, own) for own in errors.T])

    heading = np.cumsum(steps[:, 2])
    freedom = _freedom(model.contacts[frames], np.diff(stepped) / fps) * familiar[1:]
    turns = gently(np.unwrap(wrap_angle(wanted[:, 2] - heading))[:, None])
    heading += _slowed(turns, BENDING[1] * freedom, surest)[:, 0]
    ground = np.cumsum(rotate_2d(steps[:, :2], heading - steps[:, 2]), axis=0)
    ground += _slowed(gently(wanted[:, :2] - ground), BENDING[0] * model.size * freedom, surest)
    if start is not None:
        off = start - ground[0]
        needed = max(float(length(off)) / (CATCHING_UP * model.size), 0.5) * 1.5 * fps
        ground += off * smoothstep(stepped, needed, 0)[:, None]
    for _ in range(3):
        room = making_room(model, leader, ground)
        ground += unit(average(room, 0.15 * fps)) * envelope(length(room), 0.15 * fps)[:, None]
    return np.c_[ground, heading]


def _freedom(contacts: Array, stepping: Array) -> Array:
    """The seconds of `stepping` between frames, of which one planted foot allows only so many."""
    shares = np.ones(len(stepping))
    for planted in contacts[1:].max(axis=2).T > 0.5:
        for start, stop in runs(planted):
            share = ON_ONE_FOOT / (stepping[start:stop].sum() + 1e-9)
            shares[start:stop] = np.minimum(shares[start:stop], share)
    return stepping * shares


def _slowed(values: Array, most: Array, anchor: int) -> Array:
    """Following `values` both ways from `anchor`, by at most `most[n]` between n and n + 1."""
    slowed = values.copy()
    for way, frames in ((1, range(anchor + 1, len(values))), (-1, range(anchor - 1, -1, -1))):
        for frame in frames:
            change = values[frame] - slowed[frame - way]
            share = most[min(frame, frame - way)] / (np.linalg.norm(change) + 1e-12)
            slowed[frame] = slowed[frame - way] + change * min(share, 1)
    return slowed


def _touching(clip: Clip, leader: Figure, grip: Array) -> Clip:
    if not grip.any():
        return clip
    arms, figure = humanoid(clip.skeleton, clip.name).arms, figure_of(clip)
    ways, firmness = palm_goals(leader, grip, figure.palms)
    goals = figure.points[:, WRISTS] + smooth(ways * firmness[..., None], 0.03 * clip.fps)
    return solve_two_bone_ik(clip, arms, goals, damping=0.04)
