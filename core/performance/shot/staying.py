"""Stay: going on in a label, or standing."""

import numpy as np

from ...body.root_trajectory import hip_centres
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip
from ...playback.planning.labels import parse_plan
from .bridges import Way, change_seconds, crossing
from .stage import Stage, is_at_rest, is_travelling
from .standing import standing_of
from .styles import gait_from, held, in_style, weights_from

# A label is generated in whole multiples of this, so that a longer stay begins as a shorter one.
BLOCK_SECONDS = 8.0
SPARE_SECONDS = 3.5  # For the way into it.
CHANGE_SHARES = (1.0, 1.3)  # Of the usual time of a change, that are tried,
ENTRY_SECONDS = (0.0, 0.25, 0.5, 0.75)  # with these shifts of the label's steps.
LEADING_SHARE, HURRIED_SHARE = 0.6, 0.6  # Of a stay, and of the usual time of the way into it.
DOWN = 0.25  # Leg lengths below their standing height, at which the hips sit or lie.
STOP_SHARES = (0.85, 1.0, 1.15, 1.3, 1.5)


def staying(stage: Stage, label: str, until: int, seed: int) -> Job[None]:
    """Up to and including frame `until`. An empty `label` stands."""
    count, first = until - stage.now, stage.now + 1
    standing = None if label else (yield from standing_of(stage))
    spare = count + stage.frames(SPARE_SECONDS)
    can_hold = standing is not None and _can_hold(stage, count)
    if can_hold and standing and (not standing.label or is_down(stage, standing.pose)):
        stage.add(stage.played[np.full(count, -1)])
        return
    if standing is not None and not standing.label:
        clip, is_plan = (yield from held(stage, standing.pose, first, spare)), True
    else:
        label = standing.label if standing else label
        steps = parse_plan(label, stage.repertoire.labels)
        is_plan = len(steps) > 1
        for name in {name for name, _ in steps} & set(stage.repertoire.one_shots):
            warn(f"'{name}' happens once, so a stay may not show it whole. Make this beat a Do.")
        seconds = gait_from(stage, first, spare).tempo.sum() / stage.fps
        if is_plan:
            label = _lengthened(steps, count / stage.fps, seconds)
        else:
            label, seconds = steps[0][0], BLOCK_SECONDS * np.ceil(seconds / BLOCK_SECONDS)
        clip = yield from stage.generating(label, seed, float(seconds), frame=first)
        clip = yield from in_style(stage, clip, first)
    if stage.clip is None:
        stage.begin_with(clip)
    else:
        ways = _ways_into(stage, clip, is_plan, count)
        way = yield from crossing(stage, clip, ways, is_placed=False)
        if way.frames >= count and standing is None:
            warn(f"it is over before '{label}' shows. Give it {2 * way.frames} frames or more.")
    stage.cut_at(until)


def halting(stage: Stage) -> Job[None]:
    """Comes to stand, wherever that takes it."""
    pose = yield from held(stage, (yield from standing_of(stage)).pose, stage.now, 2)
    usual = change_seconds(stage, pose)
    ways = [Way(0, count) for count in sorted({stage.frames(s * usual) for s in STOP_SHARES})]
    yield from crossing(stage, pose, ways, is_placed=False)


def is_down(stage: Stage, standing: Clip) -> bool:
    """Whether it now sits, kneels or lies, as it does not in its `standing` pose."""
    drop = hip_centres(standing)[0, 2] - hip_centres(stage.played[-1:])[0, 2]
    return bool(drop > DOWN * stage.size)


def _can_hold(stage: Stage, count: int) -> bool:
    """Whether the last pose itself can wait, with no style that it lacks."""
    if stage.clip is None or not is_at_rest(stage.clip, -1):
        return False
    weights = weights_from(stage, stage.now, count + 1)
    is_own = any(frame + len(clip) - 1 == stage.now for frame, clip in stage.own)
    return bool(np.array_equal(weights, (not is_own) * weights[:, :1] + 0 * weights))


def _lengthened(steps: list[tuple[str, float | None]], length: float, seconds: float) -> str:
    """A plan of `length` seconds that goes on in its last label until `seconds`."""
    timed, open_ended = (
        sum(given or 0 for _, given in steps),
        sum(given is None for _, given in steps),
    )
    share = max((length - timed) / max(open_ended, 1), 1.0)
    steps = [(name, given or share) for name, given in steps]
    steps *= int(np.ceil(length / (timed + share * open_ended) - 0.01)) or 1
    return ",".join(f"{name}:{given}" for name, given in [*steps, (steps[-1][0], seconds)])


def _ways_into(stage: Stage, clip: Clip, keeps_time: bool, length: int) -> list[Way]:
    """A stay of a short `length` is hurried into."""
    seconds = change_seconds(stage, clip)
    seconds = float(np.clip(LEADING_SHARE * length / stage.fps, HURRIED_SHARE * seconds, seconds))
    moving = is_travelling(stage.played, -1), is_travelling(clip, 0)
    shares = (STOP_SHARES if keeps_time or not moving[1] else CHANGE_SHARES) if any(moving) else [1]
    shifts = ENTRY_SECONDS if moving[1] and not keeps_time else [0.0]
    counts = sorted({stage.frames(share * seconds) for share in shares})
    entries = [(count, count + round(shift * stage.fps)) for count in counts for shift in shifts]
    return [Way(0, count, min(entry, len(clip) - 1)) for count, entry in entries]
