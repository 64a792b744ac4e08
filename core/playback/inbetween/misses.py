"""What the keys ask that cannot be done well, in words."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array, runs
from ...body.finish.faults import frame_span
from ...body.finish.self_check import shown_fps
from ...body.limbs import leg_length
from ...errors import warn
from .examples import Examples
from .gaps import Gap
from .jumps import Jumps
from .routes import RAMP_SECONDS
from .windows import pose_distance

STRANGE_POSE = 0.22  # Leg lengths from the nearest pose of the takes, as a root mean square.
HURRY = 1.3  # Times the speed that suits the steps, from which they cannot keep up.
FASTEST_OWN_STEPS = 3.0  # Leg lengths a second, of steps that no take has a part in.
LEAST_HURRY = 1.2  # Leg lengths a second. Slower travel always finds its steps.
LISTED = 5


def warn_of_keys(kept: Array, flows: Array, numbers: list[int]) -> None:
    """`numbers` are what the user calls each frame."""
    keys = np.flatnonzero(kept)

    def span(start: int, stop: int) -> str:
        return frame_span(numbers[start], numbers[stop - 1])

    if len(keys) == 1:
        warn(
            f"Only {span(keys[0], keys[0] + 1)} is kept, so its pose is held. Keep a second pose "
            f"to fill between."
        )
    elif kept.all():
        warn(
            f"All of {span(0, len(kept))} are kept, so there is nothing to fill. Leave frames free "
            f"between the keys."
        )
    elif outside := [span(a, b) for a, b in runs(~kept) if a == 0 or b == len(kept)]:
        warn(
            f"The pose is held in {' and '.join(outside)}, as there is a key on one side only. "
            f"Keep the first and the last frame too."
        )
    if len(leaps := np.flatnonzero(kept[:-1] & kept[1:] & ~flows[:-1])):
        where = _listed(leaps.tolist(), lambda frame: span(frame, frame + 2))
        warn(
            f"The pose leaps in {where}: the keys are one frame apart. Move them apart to fill "
            f"between them."
        )


def warn_of_gaps(gaps: Sequence[Gap], examples: Examples | None, numbers: list[int]) -> None:
    if not gaps:
        return
    size = leg_length(gaps[0].start.pose.skeleton)
    fastest = FASTEST_OWN_STEPS * size
    if examples is not None:
        fastest = max(examples.top_speed, LEAST_HURRY * size)
        ends = {end.frame: end for gap in gaps for end in gap}
        if strange := [
            frame for frame, end in ends.items() if pose_distance(examples, end) > STRANGE_POSE
        ]:
            where = _listed(strange, lambda frame: f"frame {numbers[frame]}")
            warn(
                f"The takes hold nothing like the pose on {where}, so the motion beside it is "
                f"mostly interpolated. Add a take with such a pose."
            )
    for gap in gaps:
        # Setting off and stopping each lose half of their time.
        lost = RAMP_SECONDS / 2 * sum(end.rests for end in gap)
        if gap.distance > HURRY * fastest * max(gap.seconds - lost, gap.seconds / 2) + size / 2:
            frames = frame_span(numbers[gap.start.frame], numbers[gap.stop.frame])
            lost = RAMP_SECONDS / 2 * sum(end.rests or not end.motions for end in gap)
            needed = int(np.ceil((gap.distance / fastest + lost) * shown_fps(gap.start.pose.fps)))
            source = "steps without takes" if examples is None else "the takes' steps"
            warn(
                f"In {frames} the body has {gap.distance:.1f} m to cover in {gap.seconds:.2g} s, "
                f"too fast for {source}, so the feet slide. Give it {needed} frames or more, or "
                f"add a faster take."
            )


def warn_of_jumps(jumps: Jumps, numbers: list[int]) -> None:
    def span(first: Gap, last: Gap) -> str:
        return frame_span(numbers[first.start.frame], numbers[last.stop.frame])

    for gaps in jumps.floating:
        warn(
            f"In {span(gaps[0], gaps[-1])} the body stays above the ground for longer than a jump "
            f"would, so it floats unless it stands on something. Move those keys closer in time, "
            f"or key a landing between them."
        )
    for gap, seconds in jumps.hurried:
        needed = int(np.ceil(seconds * shown_fps(jumps.clip.fps)))
        warn(
            f"In {span(gap, gap)} the body rises or falls faster than gravity allows. Give it "
            f"{needed} frames or more, or lower the key in the air."
        )


def _listed(frames: list[int], words: Callable[[int], str]) -> str:
    more = f" and {len(frames) - LISTED} more" if len(frames) > LISTED else ""
    return ", ".join(map(words, frames[:LISTED])) + more
