"""A foot or a hand on a mark: the lean towards it, and the last centimetres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...body.body_map import Limb, body_map
from ...body.contacts import foot_contacts
from ...body.finish.contact_lock import place_feet
from ...body.two_bone_ik import solve_two_bone_ik
from ...errors import MotionLoomError, suggest, warn
from ...motion.clip import Clip
from ...motion.kinematics import world_pose, world_positions
from ...motion.skeleton import Skeleton
from ...playback.planning.settings import LONGEST_SECONDS
from ..base_model import CaptureProfile
from ..draft import Draft

PARTS = ("left_foot", "right_foot", "left_hand", "right_hand")
OUT_OF_REACH = "is out of reach"
MARK_TOLERANCE = 0.02  # Metres.
WRONG_UNIT_ERROR = 3  # Metres. So large a miss suggests another unit.
MAX_COORDINATE = 1e9  # Metres.
LEAN_SECONDS = 1.5  # In which the whole body drifts towards a mark, and back.
REACH_SECONDS = 0.6  # In which a hand goes out, and comes back.
FOOT_SHIFT_SECONDS = 0.3  # Before and after its stance, in which a foot's shift fades.
STANCE_CONTACT = 0.1  # With more contact than this a foot is in its stance.
ARM_DAMPING_SECONDS = 0.02
# In leg lengths:
MAX_LEAN = 0.35
MAX_FOOT_SHIFT = 0.15
MAX_HAND_SHIFT = 1.2
EASY_REACH = 0.3


@dataclass(frozen=True)
class Mark:
    """Where an ankle or a wrist is to be. A foot stands over the point, whatever its height."""

    part: str
    point: tuple[float, float, float]
    seconds: float | None = None
    """None lets it come when the steps bring it there."""

    def __post_init__(self) -> None:
        if self.part not in PARTS:
            raise MotionLoomError(
                f"A mark cannot be for '{self.part}'. {suggest(self.part, PARTS)}"
            )
        if np.shape(self.point) != (3,) or not np.abs(self.point).max() < MAX_COORDINATE:
            raise MotionLoomError("A mark's point is not three numbers. Give x, y and z.")
        if self.seconds is not None and not 0 <= self.seconds < LONGEST_SECONDS:
            raise MotionLoomError(
                f"A mark's time is {self.seconds:g} s. Give one from 0 to {LONGEST_SECONDS:g} s."
            )

    @property
    def is_foot(self) -> bool:
        return self.part.endswith("foot")

    @property
    def side(self) -> int:
        return int(self.part.startswith("right"))

    def limb(self, skeleton: Skeleton) -> Limb:
        body = body_map(skeleton)
        if (pair := body.legs if self.is_foot else body.arms) is None:
            raise MotionLoomError(
                f"The skeleton has no {self.part.replace('_', ' ')} to put on a mark. "
                "Name it in the body map, or remove the mark."
            )
        return pair[self.side]

    def gaps(self, clip: Clip) -> Array:
        """(frames, 3): from the part to the mark."""
        gaps = self.point - world_positions(clip, [self.limb(clip.skeleton).end])[:, 0]
        return gaps * [1, 1, not self.is_foot]


def mark_errors(clip: Clip, marks: Sequence[Mark]) -> list[float]:
    """Metres from each mark: at its time, or else at the nearest; a foot counts when planted."""
    errors = []
    for mark in marks:
        distances = length(mark.gaps(clip))
        if mark.seconds is not None:
            distances = distances[[min(round(mark.seconds * clip.fps), len(clip) - 1)]]
        elif mark.is_foot and (planted := foot_contacts(clip)[:, mark.side]).any():
            distances = distances[planted]
        errors.append(float(distances.min()))
    return errors


def lean_to_marks(
    profile: CaptureProfile, draft: Draft, marks: Sequence[Mark], frames: list[int]
) -> Draft:
    """The body drifts sideways as far as the marks lie beside its route."""
    from scipy.interpolate import PchipInterpolator

    limits, shifts = profile.limits, {}
    for mark, frame in zip(marks, frames, strict=True):
        pose = profile.coding.decode(draft.codes[[frame]], draft.trajectory[frame])
        gap = mark.gaps(pose)[0, :2]
        distance = length(gap) / limits.size + 1e-12
        lean = np.clip(distance - EASY_REACH * (not mark.is_foot), 0, MAX_LEAN)
        shifts[frame] = gap * lean / distance
    ease = round(LEAN_SECONDS * limits.fps)
    for frame in (np.array(frames)[:, None] + [-ease, ease]).ravel().tolist():
        if np.abs(np.subtract(frames, frame)).min() >= ease:
            shifts[frame] = np.zeros(2)
    knots = sorted(shifts)
    curve = PchipInterpolator(knots, [shifts[frame] for frame in knots])
    trajectory = draft.trajectory.copy()
    trajectory[:, :2] += curve(np.arange(len(trajectory)).clip(knots[0], knots[-1]))
    return draft._replace(trajectory=trajectory)


def solve_marks(
    clip: Clip,
    contacts: Array,
    marks: Sequence[Mark],
    frames: list[int],
    farthest: float = MAX_FOOT_SHIFT,
) -> Clip:
    """Each part moved onto its mark by IK: a foot for its whole stance, a hand in passing."""
    body, all_frames = body_map(clip.skeleton), np.arange(len(clip))
    planted = contacts.max(axis=2)
    for mark, frame in zip(marks, frames, strict=True):
        gap = mark.gaps(clip[frame : frame + 1])[0]
        limbs = body.legs if body.legs and mark.is_foot else [mark.limb(clip.skeleton)]
        rotations, targets = world_pose(clip, [limb.end for limb in limbs])
        if mark.is_foot:
            stances = runs(planted[:, mark.side] > STANCE_CONTACT)
            start, stop = next((s for s in stances if s[0] <= frame < s[1]), (frame, frame + 1))
            frames_away = np.maximum(start - all_frames, all_frames - stop)
            gap *= min(1, farthest * body.size / (length(gap) + 1e-12))
            fade = smoothstep(frames_away, FOOT_SHIFT_SECONDS * clip.fps, 0)
            targets[:, mark.side] += np.outer(fade, gap)
            clip = place_feet(clip, targets, rotations, planted)
        else:
            gap *= min(1, MAX_HAND_SHIFT * body.size / (length(gap) + 1e-12))
            effort = np.maximum(length(gap) / EASY_REACH / body.size, 1)
            ease = REACH_SECONDS * clip.fps * np.sqrt(effort)
            targets[:, 0] += np.outer(smoothstep(np.abs(all_frames - frame), ease, 0), gap)
            clip = solve_two_bone_ik(clip, limbs, targets, rotations, ARM_DAMPING_SECONDS)
    return clip


def final_foot_marks(profile: CaptureProfile, draft: Draft) -> list[Mark]:
    """Marks where the draft's feet end."""
    last = profile.coding.decode(draft.codes[-1:], draft.trajectory[-1])
    legs = body_map(last.skeleton).legs or ()
    return [
        Mark(part, tuple(world_positions(last, [leg.end])[0, 0]))
        for part, leg in zip(PARTS, legs, strict=False)
    ]


def warn_of_misses(clip: Clip, marks: Sequence[Mark]) -> None:
    for number, (mark, error) in enumerate(zip(marks, mark_errors(clip, marks), strict=True), 1):
        if error > MARK_TOLERANCE:
            remedy = "Move it" + ", or change its time" * (mark.seconds is not None)
            remedy += "; check that it is in the takes' unit" * (error > WRONG_UNIT_ERROR)
            warn(
                f"Mark {number} {OUT_OF_REACH}: the {mark.part.replace('_', ' ')} comes within "
                f"{error * 100:.0f} cm of it. {remedy}."
            )
