"""Bringing a draft to the two ends of its gap."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, dot, length, smoothstep
from ...body.limbs import leg_length
from ...motion.clip import Clip, concatenate
from ...motion.filters import interpolate, smooth
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import wrap_angle
from ...motion.sampling import sample
from .carriers import moved
from .gaps import Draft, Gap

POSE_FADING = 1.2  # Seconds in which what only one end has beyond the draft fades, at most.
SWAY_SECONDS = 0.3
CREEP = 0.1  # Leg lengths a second at which a draft that stands still counts as travelling.


def plain_draft(gap: Gap) -> Draft:
    """The first pose, held. Meeting the ends makes an interpolation of it."""
    count = gap.frames + 1
    places = np.tile(gap.start.place, (count, 1)) if gap.route is None else gap.route
    poses = gap.start.pose[np.zeros(count, int)]
    return Draft(poses, places, np.ones((count, 2, 3)), np.zeros((count, 2)), True)


def at_rate_of(gap: Gap, draft: Draft) -> Draft:
    if len(draft.poses) == gap.frames + 1:
        return draft._replace(poses=replace(draft.poses, fps=gap.start.pose.fps))
    times = np.linspace(0, len(draft.poses) - 1, gap.frames + 1)
    return Draft(
        replace(sample(draft.poses, times), fps=gap.start.pose.fps),
        interpolate(draft.places, times),
        interpolate(draft.contacts, times).clip(0, 1),
        interpolate(draft.perched, times).clip(0, 1),
    )


def met(gap: Gap, draft: Draft) -> Clip:
    """The draft in the world, flat, changed just enough to begin and end as the gap does."""
    ends = concatenate([gap.start.pose, gap.stop.pose])
    first, last = pose_offsets(ends, draft.poses[np.array([0, -1])]).reshape(2, -1, 3)
    offsets = spread(first, last, gap, gap.seconds if draft.is_plain else POSE_FADING)
    poses = with_offsets(draft.poses, offsets.reshape(len(offsets), -1, 6))
    return moved(poses, _places(gap, draft))


def spread(first: Array, last: Array, gap: Gap, fading: float) -> Array:
    """(frames, n, 3). What both ends have beyond the draft, such as a raised arm, stays."""
    seconds = np.linspace(0, gap.seconds, gap.frames + 1)[:, None, None]
    if gap.seconds <= fading:
        return first + (last - first) * seconds / gap.seconds
    alike = 2 * dot(first, last) / (dot(first, first) + dot(last, last) + 1e-12)
    shared = (first + last) / 2 * alike.clip(0, 1)[:, None] ** 2
    leaving = smoothstep(seconds, fading, 0)
    arriving = smoothstep(seconds, gap.seconds - fading, gap.seconds)
    return shared + (first - shared) * leaving + (last - shared) * arriving


def _places(gap: Gap, draft: Draft) -> Array:
    """What the draft's way misses is made up while it travels, and not while it stands."""
    size, places = leg_length(draft.poses.skeleton), draft.places
    if gap.route is not None:
        # Of the draft's own way, only the sway of its steps stays.
        sway = places - gap.route
        sway -= smooth(sway, SWAY_SECONDS * draft.poses.fps)
        return gap.route + sway
    steps = length(np.diff(places[:, :2], axis=0)) + CREEP * size / draft.poses.fps
    progress = np.r_[0, np.cumsum(steps)][:, None] / steps.sum()
    first, last = gap.start.place - places[0], gap.stop.place - places[-1]
    first[2] = wrap_angle(first[2])
    last[2] = first[2] + wrap_angle(last[2] - first[2])
    return places + first + (last - first) * progress
