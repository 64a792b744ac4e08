"""From drawn motion of one label to that of the next, by a captured change or a made one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length
from ..body.supports import detect_supports, stands_on_feet
from ..motion.filters import rate
from ..motion.root_motion import compose, relative, root_velocity
from ..playback.changes.making import change_between
from ..playback.changes.passage import Passage
from ..playback.changes.sides import LONGEST_CYCLE
from ..playback.transitions import BLEND_SECONDS, inertialization_offsets
from ..stats.medoids import distances
from .base_model import CONTACT_COLUMNS, CapturedChange, CaptureProfile
from .draft import CONTACT_WEIGHT, MIN_LABEL_SHARE, Draft, contacts_of

CONTEXT_SECONDS = LONGEST_CYCLE  # Drawn on both sides of what is played, to show the gait.
HALF_CHANGE_SECONDS = 0.5  # From the start of a usual change to its middle.
ANTICIPATION_SECONDS = 0.15  # From its middle to its time, by which the new label should show.
HEAD_STARTS = (1.0, 1.5, 0.5)  # Times that: how early a made change is tried,
ON_TIME_SECONDS = 0.15  # until its middle is this near its time.
ENTRY_SECONDS = 1.5  # Of the next label, in which a captured change looks for its like.
VELOCITY_SECONDS = 0.1  # A difference in velocity counts as the gap that it opens in this time.
# In leg lengths between the poses at a captured change's seams:
LATE_COST = 0.3  # for a second off its time, squared,
TURN_COST = 0.05  # and for each radian that it turns.


class Bridge(NamedTuple):
    """Played instead of the earlier draft from `leaves` on, and of the later one up to `enters`."""

    leaves: int
    draft: Draft
    """Its last frame stands for `enters`, and is not played."""
    switch: int
    """Its frame from which the later label counts."""
    enters: int


def next_change(wanted: Array, label: int, now: int, fps: float) -> tuple[int, int] | None:
    """Its middle and its label, if `label` is played at `now`. A beat that is over is lost."""
    earliest = min(now + round(HALF_CHANGE_SECONDS * fps), len(wanted) - 1)
    others = earliest + np.flatnonzero(wanted[earliest:] != label)
    if not len(others):
        return None
    return max(int(others[0]) - round(ANTICIPATION_SECONDS * fps), earliest), int(wanted[others[0]])


def bridge(
    profile: CaptureProfile, before: Draft, free: int, due: int, after: Draft, entry: int
) -> Bridge:
    """It leaves `before` at `free` or later, to switch at its frame `due`.

    It enters `after` at `entry` or soon after. Each draft is of one label, and reaches
    `CONTEXT_SECONDS` to both sides of these frames.
    """
    labels = (int(before.shares[0].argmax()), int(after.shares[0].argmax()))
    options = [
        _captured(profile, captured, before, free, due, after, entry)
        for captured in profile.changes or ()
        if captured.frames[:2] == labels
    ]
    if options:
        return min(options, key=lambda option: option[0])[1]
    return _made(profile, before, free, due, after, entry)


def end_to_end(drafts: Sequence[Draft]) -> Draft:
    """Each begins at the place of the last frame of the one before, which it replaces."""
    place, parts = drafts[0].trajectory[0], []
    for number, draft in enumerate(drafts, 1):
        trajectory = compose(place, relative(draft.trajectory, draft.trajectory[0]))
        place, played = trajectory[-1], slice(None if number == len(drafts) else -1)
        parts.append(draft._replace(trajectory=trajectory).at(played))
    return Draft(*map(np.concatenate, zip(*parts, strict=True)))


def _changing_shares(before: Draft, after: Draft, frames: int, switch: int, reach: int) -> Array:
    """They change within `reach` of `switch`, but both labels are present in all the frames.

    So finishing lets all of them be as lively as the livelier.
    """
    least = 2 * MIN_LABEL_SHARE
    later = np.clip(0.5 + (np.arange(frames) + 0.5 - switch) / (2 * reach), least, 1 - least)
    return np.outer(1 - later, before.shares[0]) + np.outer(later, after.shares[0])


def _made(
    profile: CaptureProfile, before: Draft, free: int, due: int, after: Draft, entry: int
) -> Bridge:
    fps = profile.limits.fps
    context = round(CONTEXT_SECONDS * fps)
    second = _passage(profile, after.at(slice(entry, entry + context)))
    starts = (max(due - round(share * HALF_CHANGE_SECONDS * fps), free) for share in HEAD_STARTS)
    tries = []
    for leaves in dict.fromkeys(starts):
        first = _passage(profile, before.at(slice(max(leaves - context, 0), leaves + 1)))
        if bool(first.supports) != bool(second.supports):
            first, second = (_with_supports(profile, side) for side in (first, second))
        change, move = change_between(first, second)
        tries.append((abs(leaves + 1 + len(change.clip) // 2 - due), leaves, change, move))
        if tries[-1][0] <= ON_TIME_SECONDS * fps:
            break
    _, leaves, change, move = min(tries, key=lambda tried: tried[0])
    poses = profile.coding.encode(change.clip, change.trajectory)
    codes = np.c_[poses, CONTACT_WEIGHT * change.contacts.reshape(-1, CONTACT_COLUMNS)]
    switch = 1 + len(codes) // 2
    draft = Draft(
        np.vstack([before.codes[leaves], codes, after.codes[entry]]),
        np.vstack(
            [before.trajectory[leaves], change.trajectory, compose(move, after.trajectory[entry])]
        ),
        _changing_shares(before, after, len(codes) + 2, switch, switch),
    )
    return Bridge(leaves, draft, switch, entry)


def _passage(profile: CaptureProfile, draft: Draft) -> Passage:
    clip, joints = profile.coding.decode(draft.codes, draft.trajectory), profile.coding.root_joints
    passage = Passage(clip, draft.trajectory, contacts_of(draft.codes), None, joints)
    if profile.resting is None or stands_on_feet(clip, profile.resting):
        return passage
    return _with_supports(profile, passage)


def _with_supports(profile: CaptureProfile, passage: Passage) -> Passage:
    supports = passage.supports or detect_supports(passage.clip, profile.resting)
    return passage._replace(supports=supports)


def _captured(
    profile: CaptureProfile,
    captured: CapturedChange,
    before: Draft,
    free: int,
    due: int,
    after: Draft,
    entry: int,
) -> tuple[float, Bridge]:
    """Its cost, and the change with its lead-in and lead-out cut where they fit the drafts best."""
    fps, frames = profile.limits.fps, captured.frames
    blend = max(1, round(BLEND_SECONDS * fps))
    change = Draft(captured.codes, captured.trajectory, before.shares[[0] * len(captured.codes)])
    states, context = _states(profile, change), round(CONTEXT_SECONDS * fps)
    sides = (
        before.at(slice(max(due - context, 0), due + 1)),
        after.at(slice(entry, entry + context)),
    )
    left, ahead = (distances(states, _states(profile, side)).min(axis=1) for side in sides)
    # It is timed by what was drawn, which may be quicker or slower than its own two ends.
    middle, reach = int((left < ahead).sum()), max(frames.end - frames.begin, 2) // 2
    frames = frames._replace(
        begin=min(frames.begin, middle), switch=middle, end=max(frames.end, middle)
    )

    first = max(free + blend, due - frames.switch - round(fps))
    near = slice(first, min(max(first, due) + round(fps), len(before.codes) - 1))
    lead_in = np.arange(1, np.clip(frames.begin, 1, max(len(states) - 2, 1)) + 1)
    late = (np.arange(near.start, near.stop)[:, None] + frames.switch - lead_in - due) / fps
    costs = distances(_states(profile, before.at(near)), states[lead_in]) + LATE_COST * late**2
    leaves, start = np.add(np.unravel_index(costs.argmin(), costs.shape), (first, 1)).tolist()
    cost = costs.min()

    lead_out = np.arange(min(frames.end, len(states) - 2), len(states) - 1)
    near = slice(entry, entry + round(ENTRY_SECONDS * fps))
    costs = distances(_states(profile, after.at(near)), states[lead_out])
    best = np.unravel_index(costs.argmin(), costs.shape)
    enters, stop = entry + int(best[0]), max(int(lead_out[best[1]]), start + 1)
    cost += costs.min() + TURN_COST * abs(np.diff(change.trajectory[[start, stop], 2])[0])

    seams = np.array([_seam(before, leaves, change, start), _seam(change, stop, after, enters)])
    draft = end_to_end(
        [
            before.at(slice(leaves - blend, leaves + 1)),
            change.at(slice(start, stop + 1)),
            after.at(slice(enters, enters + blend + 1)),
        ]
    )
    lengths, switch = np.array([blend, stop - start, blend + 1]), blend + frames.switch - start
    offsets = inertialization_offsets(seams[:, 0], lengths, fps, seams[:, 1])
    steps = relative(draft.trajectory[1:], draft.trajectory[:-1]) + offsets[:-1, -3:]
    trajectory = [draft.trajectory[0]]
    for step in steps:
        trajectory.append(compose(trajectory[-1], step))
    draft = Draft(
        draft.codes + offsets[:, :-3],
        np.array(trajectory),
        _changing_shares(before, after, len(offsets), switch, reach),
    )
    return float(cost), Bridge(leaves - blend, draft, switch, enters + blend)


def _states(profile: CaptureProfile, draft: Draft) -> Array:
    """Rows whose distance tells how unlike two frames are, in leg lengths."""
    fps, poses = profile.limits.fps, draft.codes[:, : profile.coding.width]
    speeds = length(root_velocity(draft.trajectory, fps)[:, :2]) / profile.limits.size
    return np.c_[draft.codes, VELOCITY_SECONDS * np.c_[rate(poses, fps), speeds]]


def _seam(earlier: Draft, leaves: int, later: Draft, enters: int) -> Array:
    """(2, n): the jump in the code and in the root's step, and in the code's change in a frame."""
    sides = []
    for draft, frame in ((earlier, leaves), (later, enters)):
        codes, places, _ = draft.at(np.clip(frame + np.arange(-1, 2), 0, len(draft.codes) - 1))
        step = relative(places[2], places[1])
        sides.append(np.array([np.r_[codes[1], step], np.r_[(codes[2] - codes[0]) / 2, 0, 0, 0]]))
    jumps = sides[1] - sides[0]
    jumps[:, -3 - CONTACT_COLUMNS : -3] = 0  # Contacts change at once.
    return np.asarray(jumps)
