"""Primitives for a dance or a fight.

Du's primitives hold segments that are alike. Between two footfalls of a dance anything may happen,
and the mean of all that is a glide with neither steps nor jumps. So each segment is a primitive of
its own, cut where the motion can be joined, and it varies towards the passages most like it.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...arrays import Array, length, runs
from ...body.body_map import body_map
from ...body.pose_coding import PoseCoding
from ...body.supports import beside_feet
from ...motion.filters import dilate, interpolate
from ...motion.root_motion import relative
from ...playback.library import Library
from ...playback.pose_space import PoseSpace, thinned
from ...playback.variety.free_form import FreeForm
from ...playback.variety.moves import SHORTEST_PIECE_SECONDS, Joins, cycling
from ...playback.variety.tour import LEAST_TOURED, Tour
from ...stats.mixture import Mixture
from ..draft import contacts_of
from .alignment import MAX_SAMPLE_RATE
from .keyframes import FEET
from .model import MARGIN, SPANS, Kind, Primitive

HOP_SHARE = 0.2  # Of the steps: those that end on the foot that they began on.
MUDDLED_SPREAD = 0.2  # Leg lengths a joint. Walks have under 0.1, and runs of any speed 0.16.
CLEAN_JOINS_WORTH = 0.1  # Share of a dance that may be lost for them.
SNAP_SECONDS = 0.07  # By which a join is moved to meet a keyframe.
SHORTEST_FLIGHT_SECONDS = 0.15
FLIGHT_MARGIN_SECONDS = 0.1  # Around a flight, in which a join would bend its arc.
LOOK_ALIKES = 4
SPREAD_SHARE = 0.5  # Of the way to a look-alike: one standard deviation, over all of them,
WIDEST_SPREAD = 0.04  # and the most that this may be, in leg lengths a joint.
SAME_FOOTWORK = 0.1  # Share of the frames in which a look-alike may stand otherwise.


def is_muddled(steps: Sequence[Primitive]) -> bool:
    """Whether a label's steps hop and differ widely, as when a figure of several steps repeats."""
    counts = [step.segments for step in steps]
    hops = [step.kind.start == step.kind.end and step.kind.end in FEET for step in steps]
    spreads = [np.sqrt((step.shape_axes[:, :-3] ** 2).sum(axis=(1, 2)).mean()) for step in steps]
    hop_share, spread = np.average([hops, spreads], axis=1, weights=counts)
    return bool(hop_share > HOP_SHARE and spread > MUDDLED_SPREAD)


def dance_tour(library: Library, space: PoseSpace, free: FreeForm, playable: Array) -> Tour | None:
    """Its cut points are the keyframes. None if too few of the `playable` frames lie on it."""
    fps, tours = library.clip.fps, []
    near_flight = dilate(_flights(library), round(FLIGHT_MARGIN_SECONDS * fps))
    narrowest = np.argsort(free.joins.cost, kind="stable")
    orders = (narrowest, np.r_[_ways_round(free.joins, fps), narrowest])
    # From the cleanest to the most connected: a dance of hops has to be joined among them.
    for unfit, order in product((~space.cuttable | near_flight, ~space.cuttable), orders):
        joins = _spaced_joins(Joins(*(column[order] for column in free.joins)), unfit, fps)
        if len(cuts := np.unique(joins.start)):
            tours.append(Tour(cuts, cycling(library, cuts, joins, ~playable)[1]))
    shares = np.array([np.diff(tour.cuts)[tour.segments].sum() for tour in tours]) / playable.sum()
    if shares.max(initial=0) < LEAST_TOURED:
        return None
    return tours[int((shares >= shares.max() - CLEAN_JOINS_WORTH).argmax())]


def _flights(library: Library) -> Array:
    aloft = library.contacts.max(axis=(1, 2)) < 0.5
    for start, stop in runs(aloft):
        aloft[start:stop] = stop - start > SHORTEST_FLIGHT_SECONDS * library.clip.fps
    return np.asarray(aloft)


def _spaced_joins(joins: Joins, unfit: Array, fps: float) -> Joins:
    """The first of `joins`, both ways, whose ends coincide or leave room for a blend."""
    snap, room = round(SNAP_SECONDS * fps), SHORTEST_PIECE_SECONDS * fps
    keys, kept = np.zeros(0, int), dict[tuple[int, int], float]()
    for *ends, cost in zip(*joins, strict=True):
        for shift in sorted(range(-snap, snap + 1), key=abs):
            moved = np.clip(np.add(ends, shift), 0, len(unfit) - 1)
            gaps = np.abs(moved[:, None] - keys)
            if not unfit[moved].any() and ((gaps == 0) | (gaps >= room)).all():
                keys = np.union1d(keys, moved)
                for pair in (moved, moved[::-1]):
                    kept.setdefault((int(pair[0]), int(pair[1])), cost)
                break
    start, to = np.array(list(kept), int).reshape(-1, 2).T
    return Joins(start, to, np.array(list(kept.values())))


def _ways_round(joins: Joins, fps: float) -> Array:
    """For each moment the narrowest join that leads from after it to before it; the widest first.

    These keep the take in one piece, if no other join takes their room.
    """
    room = round(SHORTEST_PIECE_SECONDS * fps)
    moments = np.arange(0, joins.start.max(initial=0), room)[:, None]
    spans = (joins.to < moments - room / 2) & (joins.start > moments + room / 2)
    costs = np.where(spans, joins.cost, np.inf)[spans.any(axis=1)]
    found = np.unique(costs.argmin(axis=1)) if costs.size else np.zeros(0, int)
    return found[np.argsort(-joins.cost[found], kind="stable")]


def dance_primitives(
    library: Library, coding: PoseCoding, codes: Array, label: int, tour: Tour
) -> list[Primitive]:
    """One for each of the tour's `segments`."""
    fps, primitives = library.clip.fps, []
    rows, footwork = np.c_[codes, library.trajectory], _footwork_columns(coding, codes.shape[1] + 3)
    for cut in tour.segments:
        start, stop = tour.cuts[cut : cut + 2].tolist()
        intervals = max(round((stop - start) * min(1, MAX_SAMPLE_RATE / fps)), SPANS)
        offsets = np.arange(-MARGIN, intervals + 1 + MARGIN) * (stop - start) / intervals
        shape, axes = _passage(rows, start + offsets), []
        for other in _look_alikes(library, codes, label, start, stop):
            axis = _passage(rows, other + offsets) - shape
            # Steps that fall otherwise cannot be mixed: the feet would slide, and a jump float.
            if not _same_footwork(codes, start, other, stop - start):
                axis[:, footwork] = 0
            spread = SPREAD_SHARE * length(axis[:, : coding.width]).max() + 1e-9
            axes.append(axis * SPREAD_SHARE * min(1, WIDEST_SPREAD / spread))
        values = len(axes)
        stacked = np.reshape(axes, (values, *shape.shape)) / np.sqrt(max(values, 1))
        primitives.append(
            Primitive(
                Kind(label, f"pose {cut}", f"pose {cut + 1}"),
                1,
                shape,
                np.moveaxis(stacked, 0, -1).astype(np.float32),
                np.full(SPANS, np.log((stop - start) / fps / SPANS)),  # The beat is kept.
                np.zeros((SPANS, values)),
                Mixture(np.ones(1), np.zeros((1, values)), np.eye(values)[None], 0.0),
                True,
                {},
            )
        )
    return primitives


def _passage(rows: Array, frames: Array) -> Array:
    """As a primitive's shape."""
    low = max(int(frames[0]) - 2, 0)
    shape = interpolate(rows[low : int(frames[-1]) + 3], frames - low)
    return np.c_[shape[:, :-3], relative(shape[:, -3:], shape[MARGIN, -3:])]


def _look_alikes(library: Library, codes: Array, label: int, start: int, stop: int) -> list[int]:
    """Where the label's other passages begin that are most like this one."""
    frames, fps = stop - start, library.clip.fps
    if _is_propped(library, start, stop):
        return []
    margin = round(SNAP_SECONDS * fps) + 1
    starts = np.concatenate(
        [
            np.arange(stretch.start + margin, stretch.stop - frames - margin)
            for stretch in library.stretches
            if library.takes[stretch.take].label == label
        ]
    )
    starts = thinned(starts, fps)
    gaps = np.zeros(len(starts))
    for offset in np.linspace(0, frames, SPANS + 1).astype(int):
        gaps += length(codes[starts + offset] - codes[start + offset]) ** 2
    found = [start]
    while len(found) <= LOOK_ALIKES:
        gaps[np.abs(starts - found[-1]) < frames] = np.inf
        if not np.isfinite(gaps).any():
            break
        found.append(int(starts[gaps.argmin()]))
    return found[1:]


def _is_propped(library: Library, start: int, stop: int) -> bool:
    if library.supports is None:
        return False
    planted = library.supports.planted[start:stop, beside_feet(library.clip.skeleton)]
    return bool(planted.max(initial=0) > 0.5)


def _same_footwork(codes: Array, start: int, other: int, frames: int) -> bool:
    own, theirs = (contacts_of(codes[at : at + frames]).max(axis=2) for at in (start, other))
    return bool(np.abs(own - theirs).max(axis=1).mean() < SAME_FOOTWORK)


def _footwork_columns(coding: PoseCoding, width: int) -> Array:
    """Of a shape: the legs and all that carries them, the contacts and the place."""
    skeleton, legs = coding.mean.skeleton, body_map(coding.mean.skeleton).legs
    if legs is None:
        return np.arange(width)
    joints = [j for leg in legs for j in (*skeleton.lineage(leg.end), *skeleton.subtree(leg.end))]
    return np.r_[coding.columns_of(joints), coding.width : width]
