"""From the stage to the world: the ground, the animator's own frames, and the last checks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array, length, runs
from ...body.body_map import body_map
from ...body.contacts import detect_contacts, foot_points
from ...body.finish.kept_frames import with_kept_frames
from ...body.ground.terrain import adapting_to_ground
from ...body.root_trajectory import hip_centres, root_trajectory
from ...body.t_pose import rest_clip
from ...errors import warn
from ...jobs import Job
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.root_motion import wrap_angle
from ...playback.inbetween.carriers import flattened, lifted, unflattened
from ...playback.inbetween.own_steps import lowest_heights
from .beats import Footprint, Performance, Played, Shot
from .stage import Stage, is_at_rest, place_of

OTHER_FLOOR = 0.08  # Leg lengths from the takes' floor, from which a standing start has its own.
GROUND_SMOOTHING = 0.2  # Seconds.
SHORTEST_STANCE = 0.06  # Seconds.
ARRIVAL_METRES, ARRIVAL_DEGREES = 0.05, 5.0


def lowering_of(stage: Stage, start: Clip | None, standing: Clip | None) -> Callable[[Clip], Array]:
    """`Stage.lowering`: by the ground, or else to the floor that the `start` stands on."""
    if (ground := stage.performance.ground) is not None:
        sigma = GROUND_SMOOTHING * stage.fps
        return lambda clip: smooth(np.nan_to_num(ground(hip_centres(clip)[:, :2])), sigma)
    height = 0.0
    if start is not None and standing is not None:
        height = float(lowest_heights(start).min() - lowest_heights(standing)[0])
        is_grounded = height < 0 or start.seconds > 1 or is_at_rest(start, -1)
        height *= is_grounded and abs(height) > OTHER_FLOOR * stage.size
    return lambda clip: np.full(len(clip), height)


def delivering(stage: Stage, played: list[Played]) -> Job[Shot]:
    performance, level = stage.performance, stage.played[stage.lead :]
    first, skeleton = performance.first_frame, level.skeleton
    kept, guide = np.zeros(len(level), bool), rest_clip(skeleton)[np.zeros(len(level), int)]
    rotations, translations = guide.rotations.copy(), guide.translations.copy()
    for number, (frame, own) in enumerate(stage.own):
        # What carries the figure stays as the animator last had it.
        span = slice(frame - first if number else 0, len(level))
        frames = (np.arange(len(level))[span] + first - frame).clip(0, len(own) - 1)
        rotations[span], translations[span] = own.rotations[frames], own.translations[frames]
        kept[frame - first :][: len(own)] = True
    guide = replace(level, rotations=rotations, translations=translations)
    if performance.ground is None:
        flat = lifted(level, stage.lowering(level))
    else:
        flat = flattened((yield from adapting_to_ground(level, performance.ground)))
        flat = with_kept_frames(flat, flattened(guide), kept)
    clip = unflattened(flat, guide, kept | ~kept.any(), np.ones(len(skeleton), bool))
    clip = replace(
        clip,
        rotations=quat.continuous(np.where(kept[:, None, None], rotations, clip.rotations)),
        translations=np.where(kept[:, None, None], translations, clip.translations),
        name="performance",
    )
    return Shot(clip, first, played, root_trajectory(clip), _footprints(level, clip, first))


def _footprints(level: Clip, clip: Clip, first_frame: int) -> list[Footprint]:
    """`level` shows when the feet are down, and `clip` where."""
    if body_map(clip.skeleton).legs is None or len(clip) < 2:
        return []
    down, points, prints = detect_contacts(level).contacts.max(axis=2) > 0.5, foot_points(clip), []
    for side in range(2):
        for start, stop in runs(down[:, side]):
            if stop - start >= SHORTEST_STANCE * clip.fps:
                heel, ball, _ = points[(start + stop) // 2, side]
                point = np.r_[(heel + ball)[:2] / 2, min(heel[2], ball[2])]
                heading = float(np.arctan2(*(ball - heel)[1::-1]))
                prints.append(Footprint(first_frame + start, side, point, heading))
    return sorted(prints, key=lambda footprint: footprint.frame)


def warn_of_missed_arrival(
    shot: Shot, performance: Performance, index: int, point: Array, facing: float | None
) -> None:
    frame = shot.played[index].moment
    place = place_of(shot.clip, frame - shot.first_frame)
    misses = []
    if (gap := float(length(place[:2] - point))) > ARRIVAL_METRES:
        misses.append(f"{100 * gap:.0f} cm from the end of its way")
    if (
        facing is not None
        and (turn := abs(np.degrees(wrap_angle(place[2] - facing)))) > ARRIVAL_DEGREES
    ):
        misses.append(f"turned {turn:.0f} degrees from its facing")
    if misses:
        warn(
            f"{performance.title_of(index)}: on frame {frame} it is {' and '.join(misses)}. "
            "Leave more time before the next beat, or bring the two closer together."
        )
