"""Motion that follows sound (Okwechime 2011, 4.4.1 and 4.5.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body.acceleration import limit_acceleration
from ..formats.audio import Sound
from ..jobs import Job, Progress, part, run
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average, smooth
from ..settings import LARGEST_SEED, Settings, option
from .idle_graph import IdleGraph, building_idle_graph, playing_idles, playing_nodes
from .listening import LEAST_CEILING
from .published import as_published_option, published_walk
from .sound_mapping import check_sounds, hear, mapping_sound

SOUND_WEIGHT = 0.5  # The cost of a node that is one standard deviation from what is foretold.
CUT_WEIGHT = 1.0  # And that of a transition in the middle of such a movement.
CEILING_SHARE = 0.75  # Of the take's ceiling on acceleration.
JITTER_SECONDS, SPEED_SECONDS = 0.03, 0.1  # Of smoothing, before and after speeds are taken.
LEAST_SPEED = 0.02  # Radians a second by which a joint's speed must vary to count.


@dataclass(frozen=True, kw_only=True)
class FollowSettings(Settings):
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, LARGEST_SEED))
    raw: bool = option(False, "Raw", "Skip the finishing: joins show, feet slide")
    as_published: bool = as_published_option()


def follow_sound(
    take: Clip,
    heard: Sound,
    sound: Sound,
    settings: FollowSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """Motion that answers `sound` as `take` answers `heard`, with which it starts together."""
    return run(following(take, heard, sound, settings or FollowSettings()), progress)


def following(take: Clip, heard: Sound, sound: Sound, settings: FollowSettings) -> Job[Clip]:
    check_sounds(take.name, take.seconds, heard, sound)
    overlap = take[: round(heard.seconds * take.fps)]
    idles = yield from part(building_idle_graph([overlap], with_signals=False), 0.0, 0.4)
    seconds, rng = idles.node_seconds, np.random.default_rng(settings.seed)
    (old, new), times = hear(heard, sound, seconds), node_times(idles)
    count = max(round(sound.seconds * idles.library.clip.fps), 2)
    if settings.as_published:
        walk = published_walk(
            idles.features,
            idles.links.follows,
            seconds,
            old.symbols_at(times),
            lambda step: new.symbols_at(step * seconds),
            -(-count // idles.stride),
            rng,
        )
        job = playing_nodes(idles, (yield from part(walk, 0.4, 0.5)), count, settings.raw)
    else:
        mapping = mapping_sound(old, new, times, _movement(idles), take.name)
        costs, activity = yield from part(mapping, 0.4, 0.5)
        job = playing_idles(
            idles,
            lambda at: SOUND_WEIGHT * costs(at),
            count,
            settings.raw,
            rng,
            CUT_WEIGHT * activity,
        )
    clip, _ = yield from part(job, 0.5, 1.0)
    if not settings.raw:  # Sound may pick only the liveliest moments.
        ceiling = max(CEILING_SHARE * idles.library.ceilings[0], LEAST_CEILING)
        clip = limit_acceleration(clip, ceiling)
    return replace(clip, name=f"{take.name} to {sound.name}")


def node_times(idles: IdleGraph) -> Array:
    """The second of its take at which each node is half played."""
    return (idles.library.take_frame_of(idles.frames) + idles.stride / 2) / idles.library.clip.fps


def _movement(idles: IdleGraph) -> Array:
    """(nodes, n): how fast each joint turns about each of its axes."""
    clip = idles.library.clip
    turns = quat.to_vector(quat.multiply(quat.inverse(clip.rotations[:-1]), clip.rotations[1:]))
    turns = np.concatenate([turns, turns[-1:]]).reshape(len(clip), -1)
    for stretch in idles.library.stretches:
        turns[stretch.stop - 1] = turns[max(stretch.stop - 2, 0)]
    speeds = np.abs(smooth(turns, JITTER_SECONDS * clip.fps)) * clip.fps
    speeds = idles.by_node(average(speeds, SPEED_SECONDS * clip.fps))
    return speeds[:, speeds.std(axis=0) > LEAST_SPEED]
