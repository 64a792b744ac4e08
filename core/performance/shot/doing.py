"""Do: one take, whole and once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...body.acceleration import acceleration_ceiling
from ...body.finish.finishing import finishing
from ...body.glitches import dejitter, despike
from ...body.limbs import figure_joints
from ...body.root_trajectory import root_trajectory
from ...errors import MotionLoomError, suggest
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space
from ...playback.inbetween.carriers import flattened
from ...stats.medoids import distances
from ..join.links import linking
from .beats import Do
from .bridges import Way, change_seconds, crossing
from .memory import gathering_warnings
from .stage import Stage, TimingError, is_travelling
from .standing import examples_of, gait_of
from .staying import STOP_SHARES, staying
from .styles import in_style

COMPARED_POSES = 600  # Of the other takes, from which the climax stands out.
LONGEST_LEAD = 1.6  # Times the usual time of a change. With more to spare, the character waits.
SHORTEST_LEAD = 0.6  # The same, below which the take's own opening is used for it,
OPENING_SHARE = 0.4  # up to this share of the time to its climax.


class Action(NamedTuple):
    clip: Clip
    climax: int


def action_of(stage: Stage, beat: Do) -> Job[Action]:
    """Its take on the repertoire's skeleton and floor, cleaned and finished."""
    take, raw = _take_of(stage, beat), stage.performance.raw

    def making() -> Job[Action]:
        like = yield from gait_of(stage)  # Flat feet show the floor; a stance may be on its toes.
        _, link = yield from linking([like, dejitter(take)])
        clip = flattened(link.whole.clip)
        if not raw:
            clip = despike(clip)
            job = finishing(clip, acceleration_ceiling([clip]), supports=link.whole.supports)
            clip = flattened((yield from gathering_warnings(job, [])))
        examples = yield from examples_of(stage)
        usual = [] if examples is None else [examples.poses[:: 1 + len(examples) // COMPARED_POSES]]
        return Action(clip, _climax(clip, [replace(poses, fps=clip.fps) for poses in usual]))

    return stage.repertoire.memory.recalling((take, stage.fps, raw), making)


def _take_of(stage: Stage, beat: Do) -> Clip:
    if isinstance(beat.take, Clip):
        return beat.take
    once = stage.repertoire.one_shots
    label = next((name for name in once if name.casefold() == beat.take.casefold()), beat.take)
    if not (takes := once.get(beat.take) or once.get(label)):
        remedy = suggest(beat.take, once) if once else "Give a take as a one-shot."
        raise MotionLoomError(f"There is no one-shot '{beat.take}'. {remedy}")
    return takes[(stage.performance.seed + beat.seed) % len(takes)]


def _climax(clip: Clip, usual: list[Clip]) -> int:
    """The frame that is least like its first, its last, and any of the `usual` poses."""
    poses = concatenate([clip, clip[np.array([0, -1])], *usual])
    points = world_positions(poses, figure_joints(clip.skeleton))
    rows = in_root_space(points, root_trajectory(poses, 0.0)).reshape(len(poses), -1)
    return int(distances(rows[: len(clip)], rows[len(clip) :]).min(axis=1).argmax())


def first_frame_of(stage: Stage, beat: Do) -> Job[int | None]:
    action = yield from action_of(stage, beat)
    return None if beat.frame is None else beat.frame - beat.at_climax * action.climax


def doing(stage: Stage, beat: Do) -> Job[int]:
    """Gives the frame of its start or its climax."""
    clip, climax = yield from action_of(stage, beat)
    due, moment = (yield from first_frame_of(stage, beat)), beat.at_climax * climax
    first, seed = stage.performance.first_frame, stage.performance.seed + beat.seed
    if stage.clip is None and (due is None or due == first):
        stage.begin_with((yield from in_style(stage, clip, first, 0.0)))
        return first + moment
    if stage.clip is None:
        yield from staying(stage, "", first, seed)
    usual = stage.frames(change_seconds(stage, clip))
    if due is not None and due - stage.now > LONGEST_LEAD * usual:
        yield from staying(stage, "", due - 1, seed)
        usual = stage.frames(change_seconds(stage, clip))
    is_moving = is_travelling(stage.played, -1) or is_travelling(clip, 0)
    counts = sorted({round(share * usual) for share in (STOP_SHARES if is_moving else [1])})
    if due is None:
        ways = [Way(0, count) for count in counts]
    else:
        free, spare = due - stage.now - 1, len(stage.played) - max(stage.settled, 1)
        entry = max(round(SHORTEST_LEAD * usual) - free - spare, 0)
        if entry > OPENING_SHARE * climax or free + spare < 0:
            raise TimingError(
                f"it is due on frame {beat.frame}, which leaves no time to get there from the beat "
                f"before, which ends on frame {stage.now}.",
                "frame",
                stage.now - spare + 1 + round(SHORTEST_LEAD * usual) + moment,
            )
        rewinds = sorted({int(np.clip(count - free, 0, spare)) for count in counts})
        ways = [Way(rewind, free + rewind + entry, entry) for rewind in rewinds]
    clip = yield from in_style(stage, clip, stage.now + usual if due is None else due, 0.0)
    yield from crossing(stage, clip, ways, is_placed=False)
    return stage.now + 1 - len(clip) + moment
