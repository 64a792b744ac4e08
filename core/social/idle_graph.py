"""A motion graph of listening takes, whose transitions respect their signals (6.2.3)."""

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
from .detect import detect_movements
from .head import Neck, neck_of
from .timeline import GESTURE, NOD, SHAKE

NODE_SECONDS = 0.125
MOST_NODES = 3000
SHORTEST_PIECE = 0.5  # Seconds.
SHORTEST_JUMP = 0.5  # Seconds that a transition skips or repeats.
SHORTEST_TAKE = 2.0  # Seconds; a shorter one is played forth and back,
LOOPED_SECONDS = 6.0  # for this long,
LOOPED_SLOWDOWN = 1.5  # and so many times as slowly.
GAP_SCALE = 0.05  # Leg lengths between two poses that cost 1 to join.
TRANSITION_COST = 0.5
HEAD_LEVER = 0.1  # Leg lengths for each radian of the head.
REWIND_COST, REWIND_SECONDS = 2.0, 2.5  # Of a transition that goes back in its take by less.
REPEAT_COST = 0.08  # For each recent playing of a node.
DRIFT_SECONDS = 8.0  # Transitions let the body drift; it comes back over this time.
COST_NOISE, NOISE_SECONDS = 0.05, 1.5  # A node's random cost, and how long that holds.


@dataclass(frozen=True, eq=False)
class IdleGraph:
    library: Library
    neck: Neck
    signals: Array
    """(library frames, signals)"""
    frames: Array
    """The library frame at which each node begins."""
    stride: int
    features: Array
    """(nodes, n): by which they are joined."""
    links: Links

    @property
    def node_seconds(self) -> float:
        return self.stride / self.library.clip.fps

    def by_node(self, values: Array) -> Array:
        """The mean over each node of a value for each library frame."""
        return values[self.frames[:, None] + np.arange(self.stride)].mean(axis=1)


def building_idle_graph(takes: Sequence[Clip], with_signals: bool = True) -> Job[IdleGraph]:
    library = yield from part(
        building_library(with_labels(list(map(_long_enough, takes)))), 0.0, 0.6
    )
    clip, neck = library.clip, neck_of(library.clip)
    signals = np.concatenate(
        [detect_movements(clip[s.start : s.stop], neck) for s in library.stretches]
    )
    signals &= with_signals
    stride = max(round(NODE_SECONDS * clip.fps), -(-len(clip) // MOST_NODES), 1)
    frames = np.concatenate(
        [np.arange(s.start, s.stop - stride, stride) for s in library.stretches]
    )
    space = yield from part(pose_space(library), 0.6, 0.8)
    features = np.c_[space.windows, HEAD_LEVER * neck.local_gaze(clip)][frames]
    kinds = np.where(signals[:, [NOD, SHAKE]].any(axis=1), -1, signals[:, GESTURE].astype(int))
    follows = np.diff(frames, prepend=frames[:1]) == stride
    follows &= np.diff(library.stretch_of(frames), prepend=-1) == 0
    shortest_jump = max(2, round(SHORTEST_JUMP * clip.fps / stride))
    job = linking(features, follows, kinds[frames], shortest_jump)
    links = yield from part(job, 0.8, 1.0)
    return IdleGraph(library, neck, signals, frames, stride, features, links)


def _long_enough(take: Clip) -> Clip:
    if take.seconds >= SHORTEST_TAKE:
        return take
    motion = take[calibration_frames(take) :]
    times = np.arange(round(LOOPED_SECONDS * take.fps)) / max(LOOPED_SLOWDOWN * len(motion), 1)
    return sample(motion, (len(motion) - 1) * (1 - np.cos(np.pi * times)) / 2)


def playing_idles(
    idles: IdleGraph,
    costs: Callable[[float], Array],
    count: int,
    raw: bool,
    rng: np.random.Generator,
    cut_costs: Array | None = None,
) -> Job[tuple[Clip, Array]]:
    """`count` frames, and which they are in the library. `costs` gives each node's at a second.

    `cut_costs` are added to a transition from or to each node.
    """
    links, seconds, steps = idles.links, idles.node_seconds, -(-count // idles.stride)
    spacing = max(round(NOISE_SECONDS / seconds), 1)
    shape = (steps // spacing + 1, len(idles.frames) // spacing + 1)
    noise = COST_NOISE * rng.normal(size=shape)
    blocks = np.arange(len(idles.frames)) // spacing
    gaps = links.gaps
    link_costs = np.where(gaps < FORBIDDEN, TRANSITION_COST + (gaps / GAP_SCALE) ** 2, gaps)
    rewind_seconds = (links.sources - np.arange(len(blocks))[:, None]) * seconds
    link_costs += REWIND_COST * ((rewind_seconds >= 0) & (rewind_seconds < REWIND_SECONDS))
    if cut_costs is not None:
        link_costs += cut_costs[:, None] + cut_costs[links.sources]
    job = wandering(
        links.edges(link_costs),
        lambda step: costs((step + 0.5) * seconds) + noise[step // spacing, blocks],
        steps,
        round(SHORTEST_PIECE / seconds),
        REPEAT_COST,
    )
    nodes = yield from part(job, 0.0, 0.6)
    return (yield from part(playing_nodes(idles, nodes, count, raw), 0.6, 1.0))


def playing_nodes(idles: IdleGraph, nodes: Array, count: int, raw: bool) -> Job[tuple[Clip, Array]]:
    """As `playing_idles`, for nodes that are chosen already."""
    library, starts = idles.library, idles.frames[nodes]
    pieces = Pieces(starts, starts + idles.stride).merged().cut_to(count)
    feet = standing_places(library.clip, library.trajectory, library.contacts)
    places = stitched_trajectory(
        library.trajectory, pieces, library.trajectory[pieces.starts[0]], feet
    )
    drift = average(places - places[0], DRIFT_SECONDS * library.clip.fps)
    places = steer_trajectory(places, drift[0, 2] - drift[:, 2])
    drift = average(places[:, :2], DRIFT_SECONDS * library.clip.fps)
    places[:, :2] -= drift - drift[0]
    clip = yield from replaying(library, Replay(pieces, places), raw)
    return clip, pieces.frames
