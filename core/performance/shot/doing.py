"""Do: one take, whole and once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs, unit
from ...body.acceleration import acceleration_ceiling
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.finish.finishing import finishing
from ...body.glitches import dejitter, despike
from ...body.limbs import figure_joints, leg_length
from ...body.root_trajectory import hip_centres, root_trajectory
from ...errors import MotionLoomError, suggest
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.filters import dilate
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space, rotate_2d
from ...playback.inbetween.carriers import flattened, lifted
from ...playback.inbetween.flights import GRAVITY
from ...stats.medoids import distances
from ..join.links import linking
from ..memory import gathering_warnings
from .beats import Do
from .bridges import Way, change_seconds, crossing
from .stage import Stage, TimingError, is_travelling, joint_speed, place_of, velocity_of
from .standing import examples_of, gait_of
from .staying import STOP_SHARES, staying
from .styles import in_style

COMPARED_POSES = 600  # Of the other takes, from which the climax stands out.
LONGEST_LEAD = 1.6  # Times the usual time of a change. With more to spare, the character waits.
SHORTEST_LEAD = 0.6  # The same, below which the take's own opening is used for it,
OPENING_SHARE = 0.4  # up to this share of the time to its climax.
SUDDEN = 2.0  # Leg lengths a second, of the joints on average.
AHEAD = 0.5  # The cosine between where a body faces and where it runs up.
ALOFT_SECONDS = 0.1  # From a take that ends in the air to the next.
# Of a jump that was keyed in place, in leg lengths and seconds.
ON_FLOOR, HANGING, HANGING_SHARE, UPRIGHT_HIPS, STRAYING = 0.04, 0.08, 0.25, 0.95, 0.12
SHORTEST_STANCE, SHORTEST_FLIGHT, HIGHEST_JUMP = 0.12, 0.3, 0.6


class Action(NamedTuple):
    clip: Clip
    climax: int
    ends_aloft: bool


def action_of(stage: Stage, beat: Do) -> Job[Action]:
    """Its take on the repertoire's skeleton and floor, cleaned and finished."""
    take, raw = _take_of(stage, beat), stage.performance.raw

    def making() -> Job[Action]:
        like = yield from gait_of(stage)  # Flat feet show the floor; a stance may be on its toes.
        _, link = yield from linking([like, dejitter(take)])
        clip, examples = flattened(link.whole.clip), (yield from examples_of(stage))
        supports, lifts = link.whole.supports, np.zeros(len(clip))
        if examples is not None and body_map(clip.skeleton).legs is not None:
            clip = _on_its_feet(clip, examples.foot_levels)
            if (lifts := _flight(clip, examples.foot_levels)).any():
                clip, supports = lifted(clip, lifts), None
        if not raw:
            clip = despike(clip)
            job = finishing(clip, acceleration_ceiling([clip]), supports=supports)
            clip = flattened((yield from gathering_warnings(job, [])))
        if _starts_suddenly(clip):
            clip = clip[np.r_[0, : len(clip)]]
        usual = [] if examples is None else [examples.poses[:: 1 + len(examples) // COMPARED_POSES]]
        return Action(
            clip, _climax(clip, [replace(poses, fps=clip.fps) for poses in usual]), bool(lifts[-1])
        )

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


def _starts_suddenly(clip: Clip) -> bool:
    """As a keyed leap or fall does, which no run-up leads into. Its first pose is held a frame."""
    if is_travelling(clip, 0):
        return bool(rotate_2d(unit(velocity_of(clip, 0)), -place_of(clip, 0)[2])[0] < AHEAD)
    return joint_speed(clip[:2], 0) > SUDDEN


def _on_its_feet(clip: Clip, levels: Array) -> Clip:
    """An end that stands flat on both feet shows the floor better than all that lies between."""
    heights = (foot_points(clip[np.array([0, -1])])[..., 2] - levels)[..., :2]
    stands = np.ptp(heights, axis=(1, 2)) < ON_FLOOR * leg_length(clip.skeleton)
    floor = heights[stands].mean(axis=(1, 2)).min() if stands.any() else 0.0
    return lifted(clip, np.full(len(clip), -floor))


def _flight(clip: Clip, levels: Array) -> Array:
    """(frames,): the arc that a jump lacks if it was keyed for a game engine to lift.

    Such a body stays at one height, with a foot hanging through the floor.
    """
    lifts, body = np.zeros(len(clip)), body_map(clip.skeleton)
    points = foot_points(clip)[..., 2]
    is_down = (np.abs((points - levels)[..., 1:].min(axis=2)) < ON_FLOOR * body.size).any(axis=1)
    depths, hips = levels[:, 1].min() - points.min(axis=(1, 2)), hip_centres(clip)
    hangs = (depths > HANGING * body.size) & (hips[:, 2] > UPRIGHT_HIPS * body.size)
    # A foot passes the floor's height on its way, which is no stance.
    brief = max(1, round(SHORTEST_STANCE * clip.fps / 2))
    for start, stop in runs(~dilate(~dilate(~is_down, brief), brief)):
        seconds = (stop - start) / clip.fps
        strays = length(hips[start:stop] - np.median(hips[start:stop], axis=0)) / body.size
        is_hung = hangs[start:stop].mean() > HANGING_SHARE and np.percentile(strays, 75) < STRAYING
        if is_hung and seconds > SHORTEST_FLIGHT:
            share = np.linspace(0, 1, stop - start + 2)[1:-1]
            height = min(GRAVITY * seconds**2 / 8, HIGHEST_JUMP * body.size)
            ends = depths[[start, stop - 1]].clip(0) * [start == 0, stop == len(clip)]
            lifts[start:stop] = 4 * height * share * (1 - share) + np.interp(share, [0, 1], ends)
    return lifts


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
    clip, climax, ends_aloft = yield from action_of(stage, beat)
    due, moment = (yield from first_frame_of(stage, beat)), beat.at_climax * climax
    first, seed = stage.performance.first_frame, stage.performance.seed + beat.seed
    if stage.clip is None and (due is None or due == first):
        stage.begin_with((yield from in_style(stage, clip, first, 0.0)))
        stage.aloft_on = stage.now if ends_aloft else None
        return first + moment
    if stage.clip is None:
        yield from staying(stage, "", first, seed)
    usual = stage.frames(
        ALOFT_SECONDS if stage.aloft_on == stage.now else change_seconds(stage, clip)
    )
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
    stage.aloft_on = stage.now if ends_aloft else None
    return stage.now + 1 - len(clip) + moment
