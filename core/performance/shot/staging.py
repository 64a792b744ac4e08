"""Playing a performance, beat by beat."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import Cancelled, MotionLoomError, warn
from ...generative.primitives.marks import warn_of_misses
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...motion.route import even_route, length_of
from ...playback.inbetween.carriers import flattened
from ...playback.planning.labels import parse_plan
from ...playback.planning.settings import LONGEST_SECONDS
from ..fixes.fixer import fix_clip
from ..fixes.kinds import PoseFix
from ..memory import gathering_warnings
from .beats import Beat, BeatError, Do, Go, Hit, Keep, Performance, Played, Shot, Stay
from .delivery import delivering, lowering_of, warn_of_missed_arrival
from .doing import action_of, doing, first_frame_of
from .going import Goal, going
from .keeping import keeping, on_floor, own_clip
from .marks import onto_marks, way_by_marks
from .repertoire import Repertoire
from .route import target_points
from .stage import Stage, TimingError, is_travelling, place_of
from .standing import examples_of, standing_of
from .staying import staying
from .styles import held

USUAL_STAY = 2.0  # Seconds.
LENT_SHARE, LENT_SECONDS = 0.6, 2.0  # The most of a stay that the way into the next beat may take.
SHORTEST_ONWARD = 2.0  # Leg lengths. For a next Go that ends nearer, it stops first.
LEAD_SECONDS = 0.5  # That a Go leaves for the way into a beat that is due after it.
GOING_ON_SECONDS = 1.5  # A beat that is due so soon after an arrival follows it at once.
ADVICE_TRIES, ADVICE_STEP = 6, 0.1  # Each try goes twice as many seconds further as the last.


def perform_shot(
    performance: Performance, repertoire: Repertoire, progress: Progress | None = None
) -> Shot:
    """The shot, checked against its beats. A beat that cannot be played raises `BeatError`."""
    return run(staging(performance, repertoire), progress)


def staging(performance: Performance, repertoire: Repertoire) -> Job[Shot]:
    if not performance.beats:
        raise MotionLoomError("The performance has no beats. Add one.")
    stage, played = (yield from part(_opening(performance, repertoire), 0.0, 0.2)), []
    count, messages = len(performance.beats), []
    for index in range(count):
        before, said = replace(stage, own=list(stage.own)), list[str]()
        job = gathering_warnings(_playing(stage, index), said)
        try:
            moment = yield from part(
                job, 0.2 + 0.7 * index / count, 0.2 + 0.7 * (index + 1) / count
            )
        except Cancelled:
            raise
        except MotionLoomError as error:
            advice = (
                (yield from _advice(before, index, error)) if isinstance(error, TimingError) else ""
            )
            raise BeatError(f"{performance.title_of(index)}: {error}{advice}", index) from None
        played.append(
            Played(before.now + 1 if index else performance.first_frame, stage.now, moment)
        )
        messages += [f"{performance.title_of(index)}: {message}" for message in dict.fromkeys(said)]
    shot = yield from part(delivering(stage, played), 0.9, 1.0)
    for message in messages:
        warn(message)
    for index, beat in enumerate(performance.beats):
        # Marks have a check of their own, and the animator's frames that follow have their way.
        leads_on = index + 1 < count and isinstance(performance.beats[index + 1], Keep | Hit)
        if isinstance(beat, Go) and not beat.marks and (beat.arrival or not leads_on):
            targets, facing, _ = _destination(stage, beat, stage.place)
            warn_of_missed_arrival(shot, performance, index, targets[-1], facing)
    return (yield from _with_fixes(stage, shot)) if performance.fixes else shot


def _with_fixes(stage: Stage, shot: Shot) -> Job[Shot]:
    fixes = []
    for fix in stage.performance.fixes:
        if isinstance(fix, PoseFix):
            used = slice(len(fix.pose) if fix.is_run else 1)
            base = fix.base and (yield from own_clip(stage, fix.base[used]))
            fix = replace(fix, pose=(yield from own_clip(stage, fix.pose[used])), base=base)
        fixes.append(fix)
    return shot._replace(clip=fix_clip(shot.clip, fixes, shot.first_frame))


def _opening(performance: Performance, repertoire: Repertoire) -> Job[Stage]:
    if not 0 <= performance.fps < np.inf:
        raise MotionLoomError(f"The frame rate is {performance.fps}. Give one above 0.")
    stage = Stage(performance, repertoire, performance.fps or repertoire.limits.fps, np.zeros(3))
    yield from part(examples_of(stage), 0.0, 0.8)
    if performance.start is None:
        stage.lowering = lowering_of(stage, None, None)
        given = performance.place
        stage.place = np.array(given, float) if given else (yield from _first_place(stage))
        return stage
    start = yield from own_clip(stage, performance.start)
    stage.lowering = lowering_of(stage, start, (yield from standing_of(stage)).pose)
    stage.clip, stage.own = on_floor(stage, start), [(performance.first_frame, start[-1:])]
    # The frames before the first only show how the character moves.
    stage.lead, stage.settled = len(start) - 1, len(start)
    return stage


def _first_place(stage: Stage) -> Job[Array]:
    """Where the first beat that has a place begins."""
    for beat in stage.performance.beats:
        if isinstance(beat, Go):
            with suppress(MotionLoomError):  # It is told of when its own turn comes.
                if beat.path is not None:
                    route = even_route(target_points(beat, stage.size), stage.size / 4)
                    return np.r_[route.points[0], route.directions[0]]
            break
        if isinstance(beat, Keep | Hit):
            return place_of((yield from own_clip(stage, _own_frames(beat))), 0)
    return np.array([0, 0, -np.pi / 2])


def _own_frames(beat: Keep | Hit) -> Clip:
    return beat.clip if isinstance(beat, Keep) else beat.pose[:1]


def _playing(stage: Stage, index: int) -> Job[int]:
    """Gives the beat's moment."""
    performance = stage.performance
    beat, seed = performance.beats[index], performance.seed + performance.beats[index].seed
    following = performance.beats[index + 1] if index + 1 < len(performance.beats) else None
    for field in ("until", "start", "arrival", "frame"):
        _check_frame(stage, getattr(beat, field, None))
    if isinstance(beat, Stay):
        since = stage.now
        yield from staying(stage, beat.label, (yield from _end_of(stage, beat, following)), seed)
        lent = min((stage.now - since) * LENT_SHARE, LENT_SECONDS * stage.fps)
        stage.settled = len(stage.played) - int(lent)
        return stage.now
    if isinstance(beat, Go):
        yield from _going(stage, beat, following, seed)
        moment = stage.now
    elif isinstance(beat, Do):
        moment = yield from doing(stage, beat)
    else:
        assert isinstance(beat, Keep | Hit)
        after_go = index > 0 and isinstance(performance.beats[index - 1], Go)
        moment = yield from keeping(stage, _own_frames(beat), beat.frame, seed, after_go)
    stage.settled = len(stage.played)
    return moment


def _check_frame(stage: Stage, frame: int | None) -> None:
    first = stage.performance.first_frame
    if frame is not None and frame < first:
        raise MotionLoomError(f"frame {frame} is before the first, {first}. Give a later one.")
    if frame is not None and frame > first + LONGEST_SECONDS * stage.fps:
        raise MotionLoomError(f"frame {frame} is over an hour away. Give an earlier one.")


def _due(stage: Stage, beat: Beat | None) -> Job[int | None]:
    """The first frame that `beat` needs for itself, if it has a set one."""
    if isinstance(beat, Do):
        try:
            return (yield from first_frame_of(stage, beat))
        except MotionLoomError:  # It is told of when its own turn comes.
            return None
    return beat.start if isinstance(beat, Go) else getattr(beat, "frame", None)


def _end_of(stage: Stage, beat: Stay, following: Beat | None) -> Job[int]:
    if beat.until is not None:
        if beat.until <= stage.now:
            cause = f"it ends on frame {beat.until}, but the beat before lasts until {stage.now}."
            raise TimingError(cause, "until", stage.now + 1)
        return beat.until
    if beat.frames is not None:
        if not 0 < beat.frames < LONGEST_SECONDS * stage.fps:
            raise MotionLoomError(f"it lasts {beat.frames} frames. Give 1 or more, up to an hour.")
        return stage.now + beat.frames
    if (due := (yield from _due(stage, following))) is not None:
        return max(due - 1, stage.now + 1)
    return stage.now + stage.frames(USUAL_STAY)


def _destination(stage: Stage, beat: Go, start: Array) -> tuple[Array, float | None, bool]:
    """The points to go by, the facing at their end, and whether marks for the feet are there."""
    facing, stands = beat.facing, False
    if beat.marks:
        given = None if beat.path is None and beat.to is None else target_points(beat, stage.size)
        targets, shown, stands = way_by_marks(beat.marks, stage.repertoire.skeleton, start, given)
        facing = shown if facing is None else facing
    else:
        targets = target_points(beat, stage.size)
    if beat.face is not None:
        x, y = np.asarray(beat.face, float) - targets[-1]
        facing = float(np.arctan2(y, x)) if np.hypot(x, y) > 1e-3 else facing
    return targets, facing, stands


def _going(stage: Stage, beat: Go, following: Beat | None, seed: int) -> Job[None]:
    first, due = stage.performance.first_frame, (yield from _due(stage, following))
    start = stage.place if stage.clip is None else place_of(stage.played, -1)
    targets, facing, stands = _destination(stage, beat, start)
    if not np.isfinite(facing or 0):
        raise MotionLoomError("Its facing is no number. Give an angle, or a point to face.")
    if beat.start is not None and beat.start - 1 > stage.now:
        yield from staying(stage, "", beat.start - 1, seed)
    elif stage.clip is None:
        stage.begin_with((yield from held(stage, (yield from standing_of(stage)).pose, first, 1)))
    elif beat.start is not None and max(beat.start, first + 1) <= stage.now:
        cause = f"it sets off on frame {beat.start}, but the beat before lasts until {stage.now}."
        raise TimingError(cause, "start", stage.now + 1)
    at_once = due is None or due - (beat.arrival or -np.inf) < GOING_ON_SECONDS * stage.fps
    goes_on = at_once and (yield from _starts_travelling(stage, following, targets[-1]))
    since = 0 if stage.clip is None else len(stage.played)
    stops = stands or facing is not None or (not goes_on if beat.stop is None else beat.stop)
    may_wait = beat.start is None
    goal = Goal(targets, beat.label, seed, beat.arrival, facing, stops, may_wait)
    if beat.arrival is None and due is not None:
        latest = due - 1 - stage.frames(LEAD_SECONDS)
        trial = replace(stage)
        yield from going(trial, goal)
        if trial.now > latest:
            try:  # It hurries. If it cannot, the next beat says which frame would do.
                yield from going(hurried := replace(stage), goal._replace(arrival=latest))
                trial = hurried
            except TimingError:
                pass
        stage.clip = trial.clip
    else:
        yield from going(stage, goal)
    if beat.marks:
        # The marks' seconds count from the first frame, which the lead comes before.
        lead = stage.lead / stage.fps
        marks = [
            replace(m, seconds=None if m.seconds is None else m.seconds + lead) for m in beat.marks
        ]
        stage.clip = flattened(
            onto_marks(stage.played, marks, np.arange(len(stage.played)) < since)
        )
        warn_of_misses(stage.played, marks)


def _starts_travelling(stage: Stage, beat: Beat | None, place: Array) -> Job[bool]:
    try:
        if isinstance(beat, Go):
            onward = np.vstack([place, _destination(stage, beat, place)[0]])
            return length_of(onward) > SHORTEST_ONWARD * stage.size
        if isinstance(beat, Stay):
            label = beat.label and parse_plan(beat.label, stage.repertoire.labels)[0][0]
            return label in stage.repertoire.travelling
        if isinstance(beat, Do):
            return is_travelling((yield from action_of(stage, beat)).clip, 0)
    except MotionLoomError:  # It is told of when its own turn comes.
        return False
    return isinstance(beat, Keep) and is_travelling(beat.clip, 0)


def _advice(before: Stage, index: int, error: TimingError) -> Job[str]:
    """A frame with which the beat has been played."""
    frame, step, beats = error.likely, before.frames(ADVICE_STEP), list(before.performance.beats)
    for _ in range(ADVICE_TRIES):
        beats[index] = replace(beats[index], **{error.field: frame})  # type: ignore[arg-type]
        performance = replace(before.performance, beats=beats)
        stage = replace(before, performance=performance, own=list(before.own))
        try:
            yield from part(gathering_warnings(_playing(stage, index), []), 1.0, 1.0)
            return f" Frame {frame} would work."
        except TimingError:
            frame, step = frame + (step if error.later else -step), 2 * step
        except MotionLoomError:
            break
    return " Give it more time, or change the beats around it."
