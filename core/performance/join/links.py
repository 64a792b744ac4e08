"""The clips of a join, brought to one skeleton, rate and floor."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...body.contacts import detect_contacts
from ...body.glitches import calibration_frames
from ...body.limbs import figure_joints, leg_length
from ...body.loop_seam import closed, played_on, seam_of, with_margins
from ...body.resampling import resample
from ...body.root_trajectory import move_root
from ...body.supports import ever_stands, floor_of
from ...body.travel import is_in_place, travel_from_feet
from ...jobs import Job, part
from ...motion.clip import Clip
from ...motion.kinematics import world_positions
from ...playback.changes.making import mean_heights
from ...playback.changes.passage import Passage, passages_of
from ...playback.changes.sides import Side, closing_side, opening_side
from ...playback.library import floors_of, on_skeleton_of
from ...playback.loops import loop_trajectory
from .meeting import seam_between
from .packs import facing_its_axis, keyed_on_the_spot

END_SECONDS = 0.2  # Over which an end is judged.
FEWEST_IN_PLACE = 3  # Frames, above which a clip can be seen to walk in place.
AT_REST = 0.15  # Leg lengths a second that the joints move at most, on average.
SLOWEST_SHARE = 0.12  # Of its mean speed, below which a gait never falls.
HIGHEST_BOUNCE = 0.55  # Leg lengths by which the body rises and falls in a gait.
SAME_FLOOR = 0.03  # Leg lengths. Floors that seem nearer are one, under feet that stand otherwise.


class Link(NamedTuple):
    whole: Passage
    opening: Passage
    """It starts as `whole` does, and shows how that would go on before its start."""
    closing: Passage
    """The same for its end."""


def linking(clips: Sequence[Clip]) -> Job[list[Link]]:
    """Without calibration poses, and travelling if they were made in place."""
    motions, keyed = [], keyed_on_the_spot(clips)
    for index, clip in enumerate(clips):
        done = index / len(clips)
        motion = clip[calibration_frames(clip) :]
        motion = closed(motion, seam) if (seam := seam_of(motion)) else motion
        motion, _ = yield from part(on_skeleton_of(clips[0], motion), done, done)
        motion = replace(resample(motion, clips[0].fps), fps=clips[0].fps)
        if len(motion) > FEWEST_IN_PLACE and is_in_place(motion):
            motion = move_root(motion, travel_from_feet(motion))
        motions.append(motion)
        yield done
    # A gait's ends are judged with the cycles around them.
    seams = [
        seam if (seam := seam_of(m)) and seam.move.any() and not _rests(m) else None
        for m in motions
    ]
    played = [
        with_margins(motion, seam) if seam else (motion, 0)
        for motion, seam in zip(motions, seams, strict=True)
    ]
    links = []
    own_rig = [not clip.skeleton.difference_from(clips[0].skeleton) for clip in clips]
    lifts = _lifts(motions, np.logical_and(keyed, own_rig))
    passages = passages_of(
        [move_root(c, lift=lift) if lift else c for (c, _), lift in zip(played, lifts, strict=True)]
    )
    for passage, (_, margin), motion, seam, is_keyed in zip(
        passages, played, motions, seams, keyed, strict=True
    ):
        if seam:
            passage = passage._replace(trajectory=loop_trajectory(passage.clip, seam.period))
        if is_keyed:
            passage = passage._replace(trajectory=facing_its_axis(passage))
        passage = passage._replace(clip=replace(passage.clip, name=motion.name))
        links.append(_link(passage, margin, len(motion)))
    return links


def playings_of(clip: Clip, playings: list[Array], scale: float) -> list[Clip]:
    """For each of `playings` those frames, `scale` times as long. All but the last are the same.

    Part of a cycle, or a slowed one, hardly shows how it travels, so the whole clip is asked.
    """
    is_changed = scale != 1 or len(playings[-1]) < len(clip)
    if is_changed and len(clip) > FEWEST_IN_PLACE and is_in_place(clip):
        travel = travel_from_feet(clip)
        clip = move_root(clip, travel - travel[playings[0][0]])
    whole, last = (replace(clip[playings[end]], fps=clip.fps / scale) for end in (0, -1))
    if len(last) == len(whole):
        return [whole] * len(playings)
    if seam := seam_of(whole):  # With a cycle before it, the last part is known for a gait.
        last = played_on(whole, seam, np.arange(seam.period + len(last)))
        return [whole] * (len(playings) - 2) + [last]
    return [whole] * (len(playings) - 1) + [last]


def _link(passage: Passage, margin: int, frames: int) -> Link:
    """An end that is no gait is cut short, or the change would play the clip's action again."""
    opening, closing = passage.at(slice(margin, None)), passage.at(slice(margin + frames))
    whole, end = opening.at(slice(frames)), max(2, round(END_SECONDS * passage.clip.fps))
    if _rests(whole.clip) or not _is_gait(opening_side(opening)):
        opening = opening.at(slice(end))
    if _rests(whole.clip[::-1]) or not _is_gait(closing_side(closing)):
        closing = closing.at(slice(-end, None))
    return Link(whole, opening, closing)


def _is_gait(side: Side) -> bool:
    """A roll, a jump or a lunge also travels and comes back to its first pose."""
    speeds = length(side.steps[:, :2])
    is_steady = speeds.min() > SLOWEST_SHARE * speeds.mean()
    return bool(side.period and is_steady and np.ptp(mean_heights(side.poses)) < HIGHEST_BOUNCE)


def _rests(clip: Clip) -> bool:
    """At its start."""
    start = clip[: max(2, round(END_SECONDS * clip.fps))]
    points = world_positions(start, figure_joints(clip.skeleton))
    moved = length(points[-1] - points[0]).mean()
    return bool(moved < AT_REST * leg_length(clip.skeleton) * start.seconds)


def _lifts(clips: list[Clip], of_one_pack: Array) -> Array:
    """What brings each onto the floor of the first."""
    floors = floors_of(clips, [detect_contacts(clip) for clip in clips])
    on_zero = np.array([floor_of(clip) == 0 for clip in clips])
    if of_one_pack.any():
        telling = of_one_pack & on_zero
        floors[of_one_pack] = np.median(floors[telling if telling.any() else of_one_pack])
    for index, (before, clip) in enumerate(pairwise(clips), 1):
        if on_zero[0] and on_zero[index] and not (ever_stands(clips[0]) and ever_stands(clip)):
            floors[index] = floors[0]  # Knees and elbows are no measure of a few centimetres.
        elif seam_between(before, clip):
            floors[index] = floors[index - 1]
    lifts = floors[0] - floors
    return np.where(np.abs(lifts) < SAME_FLOOR * leg_length(clips[0].skeleton), 0, lifts)
