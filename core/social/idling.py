"""A motion graph of listening takes, whose joins respect their signals (6.2.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..body.contacts import standing_places
from ..body.glitches import calibration_frames
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import average
from ..motion.root_motion import steer_trajectory
from ..motion.sampling import sample
from ..playback.frame_graph import Links, linking, wandering
from ..playback.library import Library, building_library
from ..playback.nearest_frames import FORBIDDEN
from ..playback.planning.labels import with_labels
from ..playback.pose_space import pose_space
from ..playback.replay import Replay, replaying
from ..playback.stitch import Pieces, stitched_trajectory
from .detect import movements
from .head import Neck, neck_of
from .timeline import GESTURE, NOD, SHAKE

NODE_SECONDS = 0.125
MOST_NODES = 3000
SHORTEST_PIECE = 0.5  # Seconds.
SHORTEST_TAKE = 2.0  # Seconds; a shorter one is played forth and back.
GAP = 0.05  # Leg lengths between two poses that cost 1 to join.
JOIN = 0.5  # What any join costs.
HEAD_LEVER = 0.1  # Leg lengths for each radian of the head.
ECHO = (2.0, 2.5)  # What a join costs more if it goes back in its take by under so many seconds.
WEAR = 0.08
HOMING = 8.0  # Seconds. Joins let the body drift; it comes back over this time.
WHIM = (0.05, 1.5)  # A node's random cost, and the seconds over which that changes.


@dataclass(frozen=True, eq=False)
class Idles:
    library: Library
    neck: Neck
    signals: Array
    """(library frames, signals)"""
    frames: Array
    """The library frame at which each node begins."""
    stride: int
    links: Links

    def by_node(self, values: Array) -> Array:
        """The mean over each node of a value for each library frame."""
        return values[self.frames[:, None] + np.arange(self.stride)].mean(axis=1)


def gathering(takes: Sequence[Clip]) -> Job[Idles]:
    library = yield from part(
        building_library(with_labels(list(map(_long_enough, takes)))), 0.0, 0.6
    )
    clip, neck = library.clip, neck_of(library.clip)
    signals = np.concatenate([movements(clip[s.start : s.stop], neck) for s in library.stretches])
    stride = max(round(NODE_SECONDS * clip.fps), -(-len(clip) // MOST_NODES), 1)
    frames = np.concatenate(
        [np.arange(s.start, s.stop - stride, stride) for s in library.stretches]
    )
    space = yield from part(pose_space(library), 0.6, 0.8)
    features = np.c_[space.windows, HEAD_LEVER * neck.carriage(clip)][frames]
    kinds = np.where(signals[:, [NOD, SHAKE]].any(axis=1), -1, signals[:, GESTURE].astype(int))
    follows = np.diff(frames, prepend=-9) == stride
    follows &= np.diff(library.stretch_of(frames), prepend=-1) == 0
    job = linking(features, follows, kinds[frames], max(2, round(0.5 * clip.fps / stride)))
    return Idles(library, neck, signals, frames, stride, (yield from part(job, 0.8, 1.0)))


def _long_enough(take: Clip) -> Clip:
    if take.seconds >= SHORTEST_TAKE:
        return take
    own = take[calibration_frames(take) :]
    times = np.arange(round(3 * SHORTEST_TAKE * take.fps)) / max(1.5 * len(own), 1)
    return sample(own, (len(own) - 1) * (1 - np.cos(np.pi * times)) / 2)


def playing(
    idles: Idles, costs: Callable[[float], Array], count: int, raw: bool, rng: np.random.Generator
) -> Job[tuple[Clip, Array]]:
    """`count` frames for which `costs`, of each node at a time in seconds, are low; and theirs."""
    library, stride, links = idles.library, idles.stride, idles.links
    seconds, steps = stride / library.clip.fps, -(-count // stride)
    spacing = max(round(WHIM[1] / seconds), 1)
    whims = WHIM[0] * rng.normal(size=(steps // spacing + 1, len(idles.frames) // spacing + 1))
    blocks = np.arange(len(idles.frames)) // spacing
    prices = np.where(links.gaps < FORBIDDEN, JOIN + (links.gaps / GAP) ** 2, links.gaps)
    back = (links.sources - np.arange(len(blocks))[:, None]) * seconds
    prices += ECHO[0] * ((back >= 0) & (back < ECHO[1]))
    job = wandering(
        links.edges(prices),
        lambda step: costs((step + 0.5) * seconds) + whims[step // spacing, blocks],
        steps,
        round(SHORTEST_PIECE / seconds),
        WEAR,
    )
    starts = idles.frames[(yield from part(job, 0.0, 0.6))]
    pieces = Pieces(starts, starts + stride).merged().cut_to(count)
    feet = standing_places(library.clip, library.trajectory, library.contacts)
    places = stitched_trajectory(
        library.trajectory, pieces, library.trajectory[pieces.starts[0]], feet
    )
    drift = average(places - places[0], HOMING * library.clip.fps)
    places = steer_trajectory(places, drift[0, 2] - drift[:, 2])
    drift = average(places[:, :2], HOMING * library.clip.fps)
    places[:, :2] -= drift - drift[0]
    clip = yield from part(replaying(library, Replay(pieces, places), raw), 0.6, 1.0)
    return clip, pieces.frames
