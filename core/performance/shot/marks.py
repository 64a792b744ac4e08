"""Marks for feet and hands on a finished clip, whichever method made it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, length, runs, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import detect_contacts
from ...body.finish.finishing import lock_contacts
from ...body.root_trajectory import hip_centres, move_root
from ...body.supports import detect_supports, resting_levels, stands_on_feet
from ...generative.primitives.mark_route import MIN_WAYPOINT_GAP, curve_through, waypoints
from ...generative.primitives.marks import EASY_REACH, STANCE_CONTACT, Mark, solve_marks
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.root_motion import rotate_2d, wrap_angle
from ...motion.sampling import sample
from ...motion.skeleton import Skeleton
from ...playback.transitions import pose_offsets, with_offsets

# In leg lengths:
FOOT_ASIDE, HAND_ASIDE = 0.11, 0.3  # From the hips.
HAND_AHEAD = 0.4  # Of the hips, where a standing figure reaches easily.
ONE_STAND = 0.9  # Marks this near each other, or the end of a way, are met from one place.
FARTHEST_FOOT = 0.3  # That a foot is moved without the body.
SHORTEST_LEAD = 2.0  # Walked while the body drifts to a mark, and back.
SAME_PLACE = 0.25

STRAIN = 0.1  # Share by which strides grow or shrink to come to a mark,
MOST_STRAIN = 0.3  # and the most where the way is short.
SQUARE_STANCE = 0.6  # Radians. Feet that are more askew to the way show another facing.
FIRM = 0.9  # Of a contact.
RETIMING_SECONDS = 1.5  # Before and after a footfall that is moved in time.
MOST_RETIMING = 0.25  # Share by which the tempo changes for that.
KEPT_MARGIN_SECONDS = 0.15  # In which a change sets in beside frames that are kept.
SWAY_SECONDS = 0.2


class MarkedWay(NamedTuple):
    path: Array
    """(points, 2). It has one point if the character is there already."""
    facing: float | None
    """At its end, if marks for both feet show one."""
    stands: bool
    """Whether it ends on marks for the feet."""


def way_by_marks(
    marks: Sequence[Mark], skeleton: Skeleton, start: ArrayLike, path: ArrayLike | None = None
) -> MarkedWay:
    """`path`, ending where the character meets the marks at its end; or a way by all in turn."""
    size, start = body_map(skeleton).size, np.asarray(start, float)[:2]
    points = None if path is None else np.asarray(path, float)
    end = np.array(marks[-1].point[:2]) if points is None else points[-1]
    last = [mark for mark in marks if length(mark.point[:2] - end) < ONE_STAND * size]
    feet = {mark.side: mark for mark in last if mark.is_foot}
    if points is None:
        others = [mark for mark in marks if mark not in last]
        passed = waypoints(start, others, [_aside(mark) * size for mark in others], size)
    elif feet:
        is_near = length(points - end) < MIN_WAYPOINT_GAP * size
        passed = list(points[: max(1, len(points) - int(is_near[::-1].argmin() or len(points)))])
    else:
        return MarkedWay(points, None, False)

    onward, facing = end - passed[-1], None
    heading = float(np.arctan2(onward[1], onward[0]))
    if len(feet) == 2:
        across = np.subtract(feet[0].point, feet[1].point)
        square = float(np.arctan2(-across[0], across[1]))
        is_astride = length(across[:2]) > FOOT_ASIDE * size
        facing = (
            square
            if is_astride and abs(wrap_angle(np.array(square - heading))) > SQUARE_STANCE
            else None
        )
    met = list(feet.values()) or last
    reaches = np.array([[HAND_AHEAD * (not mark.is_foot), _aside(mark)] for mark in met]) * size
    place = np.mean([mark.point[:2] for mark in met], axis=0)
    place -= rotate_2d(reaches.mean(axis=0), heading if facing is None else facing)
    passed += [place] * bool(length(place - passed[-1]) > 1e-6)
    is_drawn = points is None and len(passed) > 1
    return MarkedWay(
        curve_through(passed, size) if is_drawn else np.array(passed), facing, bool(feet)
    )


def _aside(mark: Mark) -> float:
    return (FOOT_ASIDE if mark.is_foot else HAND_ASIDE) * (1 - 2 * mark.side)


def onto_marks(clip: Clip, marks: Sequence[Mark], kept: Array | None = None) -> Clip:
    """Each foot's nearest stance, or the hand, on its mark as far as it can be brought there.

    The marks' seconds count from the clip's first frame. Frames that are `kept` do not change.
    Strides before and after a mark grow or shrink, so the body follows. A foot that stands on its
    mark in the last frame stays there, unless that frame is kept.
    """
    if not marks:
        return clip
    kept = np.zeros(len(clip), bool) if kept is None else kept
    moved = _retimed(clip, marks, kept)
    feet, resting = detect_contacts(moved), resting_levels(moved)
    frames = _frames_of(moved, marks, feet.contacts.max(axis=2), kept)
    marks = [mark for mark, frame in zip(marks, frames, strict=True) if frame is not None]
    met = [frame for frame in frames if frame is not None]
    if not met:
        return clip
    shifts = _drift(moved, marks, met, kept)
    if (drifts := length(np.gradient(shifts, axis=0)) > 1e-6).any():
        supports = None if stands_on_feet(moved, resting) else detect_supports(moved, resting)
        moved = move_root(moved, np.c_[shifts, np.zeros(len(clip))])
        still = kept | (_frames_from(drifts) > clip.fps)
        moved = lock_contacts(moved, feet.contacts, feet.levels, supports, resting, kept=still)
    # Feet first, since the hips sink for them.
    order = sorted(range(len(marks)), key=lambda index: not marks[index].is_foot)
    in_order, at = [marks[index] for index in order], [met[index] for index in order]
    solved = solve_marks(moved, feet.contacts, in_order, at, FARTHEST_FOOT)
    undone = smoothstep(_frames_from(kept), KEPT_MARGIN_SECONDS * clip.fps, 0)
    return with_offsets(solved, undone[:, None, None] * pose_offsets(clip, solved))


def _frames_from(mask: Array) -> Array:
    """For each frame, how many lie between it and the nearest of `mask`."""
    frames = np.arange(len(mask))
    before = np.maximum.accumulate(np.where(mask, frames, -np.inf))
    after = np.minimum.accumulate(np.where(mask, frames, np.inf)[::-1])[::-1]
    return np.asarray(np.minimum(frames - before, after - frames))


def _due(mark: Mark, clip: Clip) -> int | None:
    return None if mark.seconds is None else min(round(mark.seconds * clip.fps), len(clip) - 1)


def _retimed(clip: Clip, marks: Sequence[Mark], kept: Array) -> Clip:
    """A little sooner or later, so that a foot is down when its mark is due."""
    timed = [
        (mark, due) for mark in marks if mark.is_foot and (due := _due(mark, clip)) is not None
    ]
    if not timed:
        return clip
    down, frames = detect_contacts(clip).contacts.max(axis=2) > FIRM, np.arange(len(clip))
    fixed, delays = kept | (frames == 0) | (frames == frames[-1]), np.zeros(len(clip))
    for mark, due in sorted(timed, key=lambda pair: pair[1]):
        planted = frames[down[:, mark.side]]
        late = planted[np.abs(planted - due - delays[due]).argmin()] - due if len(planted) else 0
        bump = smoothstep(np.abs(frames - due), RETIMING_SECONDS * clip.fps, 0)
        room = _frames_from(fixed)
        bump *= smoothstep(room, 0, max(min(room[due], RETIMING_SECONDS * clip.fps), 1))
        most = MOST_RETIMING * min(room[due], RETIMING_SECONDS * clip.fps)
        delays += bump * np.clip(late - delays[due], -most, most)
        fixed[due] = True
    return sample(clip, frames + delays) if delays.any() else clip


def _frames_of(clip: Clip, marks: Sequence[Mark], planted: Array, kept: Array) -> list[int | None]:
    """When each mark is met; None if only kept frames could meet it."""
    free = [~kept, ~kept]  # For each foot.
    for side in range(2):
        for start, stop in runs(planted[:, side] > STANCE_CONTACT):
            free[side][start:stop] = not kept[start:stop].any()
    frames: list[int | None] = []
    for mark in marks:
        distances, due = length(mark.gaps(clip)), _due(mark, clip)
        if mark.is_foot:
            possible = free[mark.side] & (planted[:, mark.side] > FIRM)
        else:
            possible = _frames_from(kept) >= KEPT_MARGIN_SECONDS * clip.fps
        costs = distances if due is None else np.abs(np.arange(len(clip)) - due)
        frame = int(np.where(possible, costs, np.inf).argmin())
        is_last = distances[-1] < distances[frame] + ONE_STAND / 2 * body_map(clip.skeleton).size
        if mark.is_foot and due is None and possible[-1] and is_last:
            frame = len(clip) - 1
        frames.append(frame if possible[frame] else None)
        for start, stop in runs(planted[:, mark.side] > STANCE_CONTACT) if mark.is_foot else ():
            free[mark.side][start:stop] &= not start <= frame < stop
    return frames


def _drift(clip: Clip, marks: Sequence[Mark], frames: Sequence[int], kept: Array) -> Array:
    """(frames, 2): how far the body is moved. It changes only as the body walks."""
    from scipy.interpolate import PchipInterpolator

    size = body_map(clip.skeleton).size
    ground = smooth(hip_centres(clip)[:, :2], SWAY_SECONDS * clip.fps)
    walked = np.r_[0, np.cumsum(length(np.diff(ground, axis=0)))]
    groups: list[tuple[float, list[Array], list[Array]]] = []  # Where, and for feet and hands.
    for frame, mark in sorted(zip(frames, marks, strict=True), key=lambda pair: pair[0]):
        gap = mark.gaps(clip[frame : frame + 1])[0, :2]
        gap -= unit(gap) * min(EASY_REACH * size * (not mark.is_foot), float(length(gap)))
        if not groups or walked[frame] - groups[-1][0] > SAME_PLACE * size:
            groups.append((float(walked[frame]), [], []))
        (groups[-1][1] if mark.is_foot else groups[-1][2]).append(gap)

    knots = {float(way): np.zeros(2) for way in walked[kept]}
    for way, feet, hands in groups:
        wanted = np.mean(feet or hands, axis=0)
        if knots:
            nearest = min(knots, key=lambda knot: abs(knot - way))
            change, most = wanted - knots[nearest], MOST_STRAIN * abs(nearest - way)
            wanted = knots[nearest] + unit(change) * min(float(length(change)), most)
        knots[way] = wanted
    for way, *_ in groups:
        lead = max(SHORTEST_LEAD * size, float(length(knots[way])) / STRAIN)
        for end in (way - lead, way + lead):
            if not any(0 < (knot - way) / (end - way) < 1 + 1 / 2 for knot in knots):
                knots[end] = np.zeros(2)
    ways = sorted(knots)
    curve = PchipInterpolator(ways, [knots[way] for way in ways])
    return np.asarray(curve(walked.clip(ways[0], ways[-1]))) * ~kept[:, None]
