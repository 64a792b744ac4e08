"""Laying a list of fixes over a clip."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, unit
from ...body.body_map import Limb
from ...body.limbs import leg_length
from ...body.loop_seam import seam_of
from ...body.supports import Supports, detect_supports, touching
from ...body.two_bone_ik import solve_two_bone_ik
from ...errors import MotionLoomError, warn
from ...jobs import Job, run
from ...motion import quaternions as quat
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import world_pose, world_positions
from ..memory import MOST_RESULTS, Memory, fingerprint, gathering_warnings
from .ends import limb_named, limbs_of, planted_ends, stands_on
from .fading import LONGEST_FADE, PLANTED, Holds, eased, fitting_fade, with_fades
from .kinds import Fix, Fixed, LookAt, Pin, PoseFix, for_each_frame, title_of
from .looking import gaze_misses, gaze_of, looking_at
from .misses import warn_of_gaze, warn_of_harm, warn_of_pin
from .posing import carried_over, is_same_pose, settled_pose
from .reaching import reached

FLIGHT_SECONDS = 0.2  # With no foot down for so long before and after, the legs go with the hips.
LEAST_YIELD_SECONDS = 0.3  # A pin's fade is not cut shorter for the sake of a pose.
LOOP_FADE_SECONDS = 0.25  # Nor any for the sake of a loop.
CHECK_MARGIN = 6  # Frames beside a fix that show what is usual there.


class _Laid(NamedTuple):
    """A fix that has been made. Frames count from the clip's first."""

    fix: Fix
    key: bytes
    first: int
    last: int
    """Of full strength."""
    fade_in: int
    fade_out: int
    start: int
    clip: Clip
    """The frames from `start` that it changed."""

    def weights(self, frames: Array) -> Array:
        before, after = (self.first - frames) / self.fade_in, (frames - self.last) / self.fade_out
        return eased(np.maximum(before, after))


def _overhang(reach: tuple[int, int], first: int, last: int) -> float:
    """How much of a fix that is under way lies outside these frames."""
    outside = max(first - reach[0], reach[1] - last)
    return outside / max(reach[1] - reach[0], 1) * (reach[0] < last and first < reach[1])


def fix_clip(clip: Clip, fixes: Sequence[Fix], first_frame: int = 1) -> Clip:
    """`clip` with the fixes, in their order. `first_frame` is the number of its first frame."""
    return Fixer(clip, first_frame).apply(fixes).clip


class Fixer:
    """Keep it between calls, and only the fixes that changed are made again."""

    def __init__(self, clip: Clip, first_frame: int = 1) -> None:
        self.clip, self.first_frame = clip, first_frame
        self._limbs, self._memory = list(limbs_of(clip.skeleton)), Memory()

    @cached_property
    def _supports(self) -> Supports:
        return detect_supports(self.clip)

    @cached_property
    def _planted(self) -> Array:
        return planted_ends(self.clip, self._supports)

    @cached_property
    def _grounded(self) -> Array:
        """(frames,). The feet of a hand-keyed walk may skim the floor and never hold still."""
        near = touching(self._supports.clearance.min(axis=1), leg_length(self.clip.skeleton))
        return (near > 0) | (self._planted > PLANTED).any(axis=1)

    @cached_property
    def _gaze(self) -> Array:
        return gaze_of(self.clip)

    @cached_property
    def _is_loop(self) -> bool:
        return seam_of(self.clip) is not None

    def settled(self, pose: Clip, shown: Clip, frame: int) -> Clip:
        """The `pose` to store for a new fix. The animator began from `shown`, with other fixes.

        A leg that was not touched keeps its foot where `shown` has it.
        """
        row = int(np.clip(frame - self.first_frame, 0, len(self.clip) - 1))
        return settled_pose(pose[:1], shown[:1], self._standing(row))

    def apply(self, fixes: Sequence[Fix]) -> Fixed:
        """Each changes only its own range, and leaves the frames of earlier poses as they are."""
        self._memory.most = max(MOST_RESULTS, 3 * len(fixes))
        canvas = (self.clip.rotations.copy(), self.clip.translations.copy())
        changed, ranges, laid = np.zeros(len(self.clip), bool), [], list[_Laid]()
        for index, fix in enumerate(fixes):
            if fix.last < self.first_frame or fix.frame >= self.first_frame + len(self.clip):
                warn(
                    f"{title_of(fix, index)} is on frame {fix.frame}, outside the motion's frames "
                    f"{self.first_frame} to {self.first_frame + len(self.clip) - 1}, and does "
                    "nothing. Move it, or make the motion longer."
                )
                ranges.append((fix.frame - (fix.fade_in or 0), fix.last + (fix.fade_out or 0)))
                continue
            new = self._laying(fix, title_of(fix, index), canvas, laid)
            ranges.append(
                (
                    fix.frame - (fix.fade_in or new.fade_in),
                    fix.last + (fix.fade_out or new.fade_out),
                )
            )
            # A lean would take the head off its target.
            for look in self._near(laid, new.start, new.start + len(new.clip)):
                if isinstance(fix, Pin) and isinstance(look.fix, LookAt):
                    again = replace(look.fix, fade_in=look.fade_in, fade_out=look.fade_out)
                    self._laying(again, "", canvas, laid)
        for made in laid:
            changed[made.start : made.start + len(made.clip)] = True
        if not laid:
            return Fixed(self.clip, ranges, changed)
        for values in canvas:
            values.flags.writeable = False  # So that they are not copied.
        clip = replace(self.clip, rotations=canvas[0], translations=canvas[1])
        if changed[[0, -1]].any() and self._is_loop and seam_of(clip) is None:
            last = self.first_frame + len(clip) - 1
            index = max(
                range(len(fixes)), key=lambda i: _overhang(ranges[i], self.first_frame, last)
            )
            end = last if ranges[index][1] > last else self.first_frame
            warn(
                f"{title_of(fixes[index], index)} reaches frame {end}, so the loop no longer "
                "closes. Keep its fades within the loop, or give it the loop's whole range."
            )
        for index, fix in enumerate(fixes):
            self._check(clip, fix, title_of(fix, index), laid)
        return Fixed(clip, ranges, changed)

    def _laying(
        self, fix: Fix, title: str, canvas: tuple[Array, Array], laid: list[_Laid]
    ) -> _Laid:
        first, last = self._rows(fix)
        longest = round(LONGEST_FADE * self.clip.fps)
        reaches = [
            max(longest if fade is None else fade, 1) for fade in (fix.fade_in, fix.fade_out)
        ]
        start = max(first - reaches[0] - CHECK_MARGIN, 0)
        stop = min(last + reaches[1] + CHECK_MARGIN + 1, len(self.clip))
        near = self._near(laid, start, stop)
        values = [getattr(fix, field.name) for field in fields(fix) if field.name != "name"]
        key = fingerprint(fix.kind, *values, *(other.key for other in near))
        window = replace(
            self.clip, rotations=canvas[0][start:stop], translations=canvas[1][start:stop]
        )
        messages: list[str] = []
        try:
            making = partial(self._making, fix, key, window, start, near)
            made = run(gathering_warnings(self._memory.recalling(key, making), messages))
        except MotionLoomError as error:
            raise MotionLoomError(f"{title}: {error}") from None
        for message in messages if title else ():
            warn(f"{title}: {message}")
        span = slice(made.start, made.start + len(made.clip))
        signs = np.sign((made.clip.rotations * canvas[0][span]).sum(axis=-1, keepdims=True) + 1e-12)
        canvas[0][span], canvas[1][span] = signs * made.clip.rotations, made.clip.translations
        laid.append(made._replace(fix=fix))
        return made

    def _rows(self, fix: Fix) -> tuple[int, int]:
        rows = np.clip(np.array([fix.frame, fix.last]) - self.first_frame, 0, len(self.clip) - 1)
        return int(rows[0]), int(rows[1])

    @staticmethod
    def _near(laid: list[_Laid], start: int, stop: int) -> list[_Laid]:
        return [made for made in laid if made.start < stop and start < made.start + len(made.clip)]

    def _standing(self, row: int) -> list[Limb]:
        """The limbs that would keep their place if the body moved on this frame."""
        reach = round(FLIGHT_SECONDS * self.clip.fps)
        rows = slice(max(row - reach, 0), row + reach + 1)
        down, is_low = self._planted[rows].max(axis=0) > PLANTED, self._grounded[rows].any()
        return [
            limb
            for limb, is_down in zip(self._limbs, down, strict=True)
            if is_down or (is_low and stands_on(self.clip.skeleton, limb))
        ]

    def _holds(self, fix: Fix, rows: Array, near: list[_Laid]) -> Holds:
        skeleton, pinned = self.clip.skeleton, np.zeros((len(rows), len(self._limbs)))
        own = limb_named(skeleton, fix.part) if isinstance(fix, Pin) else None
        for made in near:
            if isinstance(made.fix, Pin) and (limb := limb_named(skeleton, made.fix.part)) != own:
                column = pinned[:, self._limbs.index(limb)]
                np.maximum(column, made.weights(rows), out=column)
        plants = not isinstance(fix, PoseFix) or fix.plant_feet
        planted = self._planted[rows] * plants
        held = (planted > PLANTED).any(axis=0)
        if plants and self._limbs and self._grounded[rows].any():
            held |= [stands_on(skeleton, limb) for limb in self._limbs]
        columns = np.flatnonzero(held | (pinned > 0).any(axis=0))
        return Holds([self._limbs[i] for i in columns], planted[:, columns], pinned[:, columns])

    def _making(
        self, fix: Fix, key: bytes, window: Clip, start: int, near: list[_Laid]
    ) -> Job[_Laid]:
        yield from ()
        first, last = (row - start for row in self._rows(fix))
        holds = self._holds(fix, start + np.arange(len(window)), near)
        if isinstance(fix, PoseFix):
            rows = range(first, last + 1 if fix.is_run else first + 1)
            core = concatenate(
                [
                    self._posed(fix, window[at : at + 1], start + at, holds.at(slice(at, at + 1)))
                    for at in rows
                ]
            )
        else:
            core = self._aimed(fix, window[first : last + 1], start + first, holds)
        edge = first + len(core) - 1
        fades = [
            self._fade(fix.fade_in, core[:1], window[first:], start + first),
            self._fade(fix.fade_out, core[-1:], window[edge:], len(self.clip) - 1 - start - last),
        ]
        least = 1 if isinstance(fix, PoseFix) else round(LEAST_YIELD_SECONDS * window.fps)
        fade_in, fade_out = fades
        for pose in (made for made in near if isinstance(made.fix, PoseFix)):
            if (gap := start + first - pose.last) >= least:
                fade_in = min(fade_in, gap)
            if (gap := pose.first - start - last) >= least:
                fade_out = min(fade_out, gap)

        limb = limb_named(window.skeleton, fix.part) if isinstance(fix, Pin) else None
        begin, changed = with_fades(
            window,
            core,
            first,
            last,
            (fade_in, fade_out),
            holds,
            limb,
            not isinstance(fix, PoseFix),
        )
        around = slice(max(begin - CHECK_MARGIN, 0), begin + len(changed) + CHECK_MARGIN)
        frames = np.arange(len(window))
        frames[begin : begin + len(changed)] = len(window) + np.arange(len(changed))
        warn_of_harm(
            concatenate([window, changed])[frames[around]],
            window[around],
            self.first_frame + start + around.start,
            holds.at(around),
            self._supports.levels,
        )
        return _Laid(
            fix, key, start + first, start + last, fades[0], fades[1], start + begin, changed
        )

    def _fade(self, given: int | None, changed: Clip, unchanged: Clip, room: int) -> int:
        """`room` is the frames to the clip's end, where a loop should be as it was."""
        if given is not None:
            return max(given, 1)
        fade = fitting_fade(changed, unchanged[:1])
        fits = LOOP_FADE_SECONDS * self.clip.fps <= room < fade
        return room if fits and self._is_loop else fade

    def _posed(self, fix: PoseFix, shown: Clip, row: int, holds: Holds) -> Clip:
        present = self.clip[row : row + 1]
        step = (self.first_frame + row - fix.frame) * fix.is_run
        pose, base = (self._own(clip or present, step) for clip in (fix.pose, fix.base))
        standing = self._standing(row) if fix.plant_feet else []
        # Only on the motion that it was made for can a pose have begun from the earlier fixes.
        for began_from in (shown, base) if is_same_pose(present, base) else (base,):
            pose = settled_pose(pose, began_from, standing)
        pose = carried_over(pose, base, present, standing)
        if pinned := [
            a for a, weight in zip(holds.limbs, holds.pinned[0], strict=True) if weight == 1
        ]:
            pose = solve_two_bone_ik(pose, pinned, world_positions(shown, [a.end for a in pinned]))
        return pose

    def _own(self, pose: Clip, step: int) -> Clip:
        if pose.skeleton.names != self.clip.skeleton.names:
            raise MotionLoomError("its pose is of other bones than the motion. Pose it again.")
        pose = pose[min(step, len(pose) - 1) :][:1]
        return replace(self.clip, rotations=pose.rotations, translations=pose.translations)

    def _aimed(self, fix: Fix, clip: Clip, row: int, holds: Holds) -> Clip:
        assert isinstance(fix, Pin | LookAt)
        frames = self.first_frame + row + np.arange(len(clip))
        points = for_each_frame(fix, fix.points, 3, frames)
        if isinstance(fix, LookAt):
            turned = looking_at(clip, self._gaze, points)
            if not holds.limbs:
                return turned
            turns, places = world_pose(clip, [limb.end for limb in holds.limbs])
            return solve_two_bone_ik(turned, holds.limbs, places, turns)
        limb = limb_named(clip.skeleton, fix.part)
        held = [other for other in holds.limbs if other != limb]
        planted = self._supports.planted[row : row + len(clip)]
        middle = slice(len(clip) // 2, len(clip) // 2 + 1)
        grip = clip[:1]
        if not stands_on(clip.skeleton, limb):  # The wrist is at ease half way through.
            grip = reached(clip[middle], limb, points[middle], None, held, planted[middle])
        turns = np.broadcast_to(world_pose(grip, [limb.end])[0][0], (len(clip), 4))
        if fix.rotations is not None:
            spins = unit(for_each_frame(fix, fix.rotations, 4, frames))
            since = spins[:1] if stands_on(clip.skeleton, limb) else spins[middle]
            turns = quat.multiply(quat.multiply(spins, quat.inverse(since)), turns)
        return reached(clip, limb, points, turns, held, planted)

    def _check(self, clip: Clip, fix: Fix, title: str, laid: list[_Laid]) -> None:
        if not isinstance(fix, Pin | LookAt) or not any(made.fix is fix for made in laid):
            return
        first, last = self._rows(fix)
        clip, frames = clip[first : last + 1], self.first_frame + np.arange(first, last + 1)
        points = for_each_frame(fix, fix.points, 3, frames)
        if isinstance(fix, LookAt):
            later = laid[max(i for i, made in enumerate(laid) if made.fix is fix) + 1 :]
            misses = gaze_misses(clip, self._gaze, points)
            for made in (made for made in later if not isinstance(made.fix, Pin)):
                misses *= made.weights(frames - self.first_frame) == 0  # There, that one wins.
            warn_of_gaze(title, frames, misses)
            return
        end = limb_named(clip.skeleton, fix.part).end
        gaps = length(world_positions(clip, [end])[:, 0] - points)
        warn_of_pin(title, clip.skeleton.names[end], frames, gaps)
