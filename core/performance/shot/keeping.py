"""Keep and Hit: the animator's own frames, and the way to them."""

from dataclasses import replace

import numpy as np

from ...arrays import length, unit
from ...body.resampling import resample
from ...jobs import Job
from ...motion.clip import Clip
from ...motion.root_motion import wrap_angle
from ...playback.inbetween.carriers import flattened, lifted
from ...playback.library import on_skeleton_of
from .bridges import Way, change_seconds, crossing
from .going import QUICKEST_SHARE, SECONDS_PER_RADIAN, Goal, going, natural_frames
from .route import speeds_of
from .stage import Stage, TimingError, is_travelling, place_of, velocity_of
from .standing import standing_of
from .staying import STOP_SHARES, staying

WALKING_DISTANCE = 2.0  # Leg lengths. What is further away is gone to as a Go would.
STEPPING_SPEED = 1.0  # Leg lengths a second, for what is nearer.
RUN_UP_SECONDS = 0.5  # For which a clip that starts on its way is approached in its direction.
LONGEST_LEAD = 2.0  # Times the usual time. With more to spare, the character waits.
LONGEST_POSE_TO_POSE = 4.0  # Seconds between own frames, that are one in-between in any case.
TAKEN_BACK_SECONDS = 1.0  # Of a Go that ends where own frames begin.


def own_clip(stage: Stage, clip: Clip) -> Job[Clip]:
    """On the repertoire's skeleton and at the performance's rate; as it is, if it has both."""
    if clip.skeleton.difference_from(stage.repertoire.skeleton):
        like = (yield from standing_of(stage)).pose
        clip, _ = yield from on_skeleton_of(like, clip)
    clip = replace(clip, skeleton=stage.repertoire.skeleton)
    return replace(resample(clip, stage.fps), fps=stage.fps)


def on_floor(stage: Stage, own: Clip) -> Clip:
    return lifted(flattened(own), -stage.lowering(own))


def keeping(stage: Stage, given: Clip, due: int | None, seed: int, after_go: bool) -> Job[int]:
    """Gives the frame on which `given` begins."""
    own, first = (yield from own_clip(stage, given)), stage.performance.first_frame
    clip = on_floor(stage, own)
    if (stage.clip is None and due is None) or (due == first and stage.now <= first):
        stage.clip, stage.own, stage.lead = clip, [], 0
    else:
        if stage.clip is None:
            yield from staying(stage, "", first, seed)
        yield from _getting_to(stage, clip, due, seed, after_go)
    stage.own.append((stage.now + 1 - len(own), own))
    return stage.own[-1][0]


def _getting_to(stage: Stage, clip: Clip, due: int | None, seed: int, after_go: bool) -> Job[None]:
    goal, usual = _plan(stage, clip, seed)
    is_pose_to_pose = (
        due is not None
        and any(frame + len(own) - 1 == stage.now for frame, own in stage.own)
        and due - stage.now < LONGEST_POSE_TO_POSE * stage.fps
        and stage.now > stage.performance.first_frame
    )
    if due is not None and not (goal or is_pose_to_pose) and due - stage.now > LONGEST_LEAD * usual:
        yield from staying(stage, "", due - 1, seed)
        goal, usual = _plan(stage, clip, seed)
    spare = len(stage.played) - max(stage.settled, 1)
    spare = min(max(spare, after_go * stage.frames(TAKEN_BACK_SECONDS)), len(stage.played) - 1)
    if goal and due is not None and not is_pose_to_pose:
        stage.cut_at(max(min(due - usual, stage.now), stage.now - spare))
        goal, _ = _plan(stage, clip, seed)
    if goal and not is_pose_to_pose:
        try:
            yield from going(stage, goal._replace(arrival=due))
        except TimingError as error:
            cause = f"the takes' speed does not bring it there on frame {due}."
            raise TimingError(cause, "frame", error.likely, error.later) from None
        return
    is_moving = is_travelling(stage.played, -1) or is_travelling(clip, 0)
    counts = sorted({round(share * usual) for share in (STOP_SHARES if is_moving else [1])})
    if due is None:
        ways = [Way(0, count) for count in counts]
    else:
        free = due - stage.now - 1
        if is_pose_to_pose and free == 0:
            stage.add(clip)
            return
        if free + spare < (1 if is_pose_to_pose else QUICKEST_SHARE * usual / 2):
            raise TimingError(
                f"it is due on frame {due}, which leaves no time to get there from the beat "
                f"before, which ends on frame {stage.now}.",
                "frame",
                stage.now - spare + 1 + round(QUICKEST_SHARE * usual),
            )
        rewinds = sorted({int(np.clip(count - free, 0, spare)) for count in counts})
        ways = [Way(rewind, free + rewind) for rewind in rewinds if free + rewind > 0]
    yield from crossing(stage, clip, ways, is_placed=True, is_own=True)


def _plan(stage: Stage, clip: Clip, seed: int) -> tuple[Goal | None, int]:
    """The Go that leads to `clip`, if it is far enough for one, and the frames that it needs."""
    here, there = place_of(stage.played, -1), place_of(clip, 0)
    distance = float(length(there[:2] - here[:2])) / stage.size
    if distance > WALKING_DISTANCE and stage.repertoire.travelling:
        run_up = velocity_of(clip, 0) * is_travelling(clip, 0) * RUN_UP_SECONDS
        speed, labels = length(run_up) / RUN_UP_SECONDS, stage.repertoire.travelling
        label = (
            min(labels, key=lambda name: abs(speeds_of(stage, name)[1] - speed)) if speed else ""
        )
        run_up = unit(run_up) * min(float(length(run_up)), distance * stage.size / 2)
        goal = Goal(
            np.array([there[:2] - run_up, there[:2]]), label, seed, may_wait=True, clip=clip
        )
        return goal, natural_frames(stage, goal)
    turning = SECONDS_PER_RADIAN * abs(float(wrap_angle(there[2] - here[2])))
    seconds = change_seconds(stage, clip) + turning + distance / STEPPING_SPEED
    return None, stage.frames(seconds)
