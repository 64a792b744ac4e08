"""The link table: for each frame, those so like it that a transition can be made between them."""

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..stats.medoids import distances

FORBIDDEN = 1e4  # Added to the distance of a frame that is listed only for want of any other.
SAME_PASS = 1e3  # And to that of one whose neighbour is nearer.
BLOCK_CELLS = 4_000_000  # Distances that are held at a time.


def nearest_frames(
    features: Array,
    count: int,
    shortest_jump: float,
    *,
    follows: Array | None = None,
    kinds: Array | None = None,
    one_per_pass: bool = False,
    spread: bool = False,
) -> Job[tuple[Array, Array]]:
    """(frames, count): the frames whose `features` are nearest to each frame's, and how near.

    Those within `shortest_jump` of it in its own take are `FORBIDDEN`. `follows` says which frames
    go on from the one before; the others are infinitely far. Without it, all are of one take. With
    `kinds`, frames of another kind or of a negative one are forbidden. `one_per_pass` prefers the
    nearest frame of each visit to a pose. `spread` adds the nearest of each of `count` equal parts,
    so that a frame can be reached from far away too.
    """
    frames, nearest, gaps = np.arange(len(features)), [], []
    takes = np.zeros(len(frames), int) if follows is None else np.cumsum(~follows)
    for block in np.array_split(frames, 1 + len(frames) ** 2 // BLOCK_CELLS):
        table = distances(features[block], features)
        if one_per_pass:
            padded = np.pad(table, [(0, 0), (1, 1)], constant_values=np.inf)
            table += np.float32(SAME_PASS) * (table > np.minimum(padded[:, :-2], padded[:, 2:]))
        forbidden = np.zeros(table.shape, bool)
        if kinds is not None:
            forbidden = (kinds[block, None] != kinds) | (kinds < 0)
        radius = int(np.ceil(shortest_jump)) - 1
        around = (block[:, None] + np.arange(-radius, radius + 1)).clip(0, len(frames) - 1)
        forbidden[np.arange(len(block))[:, None], around] |= takes[around] == takes[block, None]
        np.add(table, FORBIDDEN, out=table, where=forbidden)
        if follows is not None:
            table[:, ~follows] = np.inf
        columns = [np.argpartition(table, count - 1, axis=1)[:, :count]]
        if spread:
            columns += [
                part[table[:, part].argmin(axis=1)] for part in np.array_split(frames, count)
            ]
        nearest.append(np.column_stack(columns))
        gaps.append(np.take_along_axis(table, nearest[-1], axis=1))
        yield block[-1] / len(frames)
    return np.concatenate(nearest), np.concatenate(gaps)
