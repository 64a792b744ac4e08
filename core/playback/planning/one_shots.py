"""One-shots: takes that are played whole and once, such as a bow, a kick or a jump."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import Array, length, unit
from ...body.contacts import foot_contacts
from ...body.finish.self_check import delivering_only
from ...body.glitches import calibration_frames
from ...body.limbs import leg_length, level_trunk_length
from ...body.root_trajectory import root_trajectory
from ...body.travel import is_in_place, travel_from_feet
from ...errors import MotionLoomError
from ...formats.archive import Archive, pack_clip, unpack_clip
from ...jobs import Job, part
from ...motion.clip import Clip
from ...motion.filters import rate, smooth
from ...motion.skeleton import Skeleton
from ..library import Library, on_skeleton_of
from ..pose_features import FeatureWeights, body_features
from .footwork import footwork_of, usual_piece
from .labels import DEFAULT_LABEL, Takes, check_label

LONGEST_SECONDS = 15.0  # A longer take is an activity, not one action,
LONGEST_BUSY_SECONDS = 8.0  # and so is one that keeps moving for longer, such as a dance.
SMOOTHING_SECONDS = 0.05
END_SECONDS = 0.15  # Over which an end is judged.
# In leg lengths, or leg lengths a second:
LEAST_EXCURSION = 0.14  # Of the pose, from where it starts and ends.
FARTHEST = 3.3  # That an action carries the body, unless it does so in one burst.
TRAVELLING = 0.25
MOST_TRAVELLING = 0.7  # Share of its time that an action travels.
BURST_SECONDS = 1.6
CALM = 0.35  # Share of its peak activity, below which an action has begun or ended.
ONE_OFF_SHARE = 0.75  # Of a label's takes.
SHOWN = 0.75  # Share of the way to its climax that a pose must come.
_CLIP_ARRAYS = ("rotations", "moving", "translations")
_GOES_ON = re.compile("idle|loop|wait|cycle|^stand(ing)?$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class OneShots:
    takes: Mapping[str, tuple[Clip, ...]] = field(default_factory=dict)
    """By label, on the model's skeleton."""
    found: tuple[str, ...] = ()
    """Those of the labels that were given as ordinary ones, and which the method has too."""
    footwork: tuple[Clip, ...] = ()
    """In a model that holds no takes: pieces of them, to learn the ways in and out from."""


def gathering_one_shots(
    takes: Takes, once: Mapping[str, Sequence[Clip]], skeleton: Skeleton, with_footwork: bool
) -> Job[OneShots]:
    """Those that are given, and the labels of `takes` that are plainly one-off actions."""
    given = {check_label(label): clips for label, clips in once.items()}
    groups = takes if isinstance(takes, Mapping) else {DEFAULT_LABEL: takes}
    by_label = {label.strip(): clips for label, clips in groups.items() if clips}
    found = one_off_labels({name: clips for name, clips in by_label.items() if name not in given})
    first, gathered = next(iter(by_label.values()))[0], {}

    def fitting(clips: Sequence[Clip]) -> Job[tuple[Clip, ...]]:
        fitted = []
        for clip in clips:
            own, _ = yield from part(on_skeleton_of(first, clip[calibration_frames(clip) :]), 0, 0)
            # At the precision of a file, so that saving does not change what a seed gives.
            fitted.append(replace(unpack_clip(pack_clip(own)), skeleton=skeleton, name=clip.name))
        return tuple(fitted)

    for label, clips in (given | found).items():
        if not clips:
            raise MotionLoomError(f"The one-shot '{label}' has no take. Give it at least one.")
        gathered[label] = yield from fitting(clips)
    going_on = [clips for name, clips in by_label.items() if with_footwork and name not in gathered]
    pieces = [piece for clips in going_on for piece in footwork_of(clips)]
    pieces += [usual_piece(clips) for clips in going_on if pieces]
    footwork = yield from delivering_only(fitting(pieces), 0, 0)
    return OneShots(gathered, tuple(found), footwork)


def one_shots_in(library: Library) -> OneShots:
    """For a graph that was stored before models kept any."""
    takes: dict[str, list[Clip]] = {}
    for stretch in library.stretches:
        take = library.takes[stretch.take]
        stop = (
            min(stretch.stop, stretch.start + stretch.period + 1)
            if stretch.period
            else stretch.stop
        )
        if not stretch.mirrored:
            clip = replace(library.clip[stretch.start : stop], name=take.name)
            takes.setdefault(library.labels[take.label], []).append(clip)
    long = {library.labels[take.label] for take in library.takes if take.seconds > LONGEST_SECONDS}
    found = one_off_labels({label: clips for label, clips in takes.items() if label not in long})
    return OneShots({label: tuple(clips) for label, clips in found.items()}, tuple(found))


def one_off_labels(takes: Mapping[str, Sequence[Clip]]) -> dict[str, list[Clip]]:
    """Those whose takes are one-off actions, with these takes."""
    found = {}
    for label, clips in takes.items():
        actions: list[Clip] = []
        for index, clip in enumerate(() if _GOES_ON.search(label) else clips):
            actions += [clip] * is_one_off(clip)
            if index + 1 - len(actions) > (1 - ONE_OFF_SHARE) * len(clips):
                break
        if actions and len(actions) >= ONE_OFF_SHARE * len(clips):
            found[label] = actions
    return found


def is_one_off(clip: Clip) -> bool:
    """Whether it leaves a pose, does something and comes to rest, without walking anywhere."""
    if clip.seconds > LONGEST_SECONDS or _GOES_ON.search(clip.name):
        return False
    clip = clip[calibration_frames(clip) :]
    if len(clip) < 5:
        return False
    trajectory, end = root_trajectory(clip), max(1, round(END_SECONDS * clip.fps))
    if is_in_place(clip):
        trajectory[:, :2] += travel_from_feet(clip)[:, :2]
    ground = trajectory[:, :2] / leg_length(clip.skeleton)
    velocities = smooth(rate(ground, clip.fps), END_SECONDS * clip.fps)
    travels = velocities @ unit(ground[-1] - ground[0]) > TRAVELLING
    walks_far = length(np.ptp(ground, axis=0)) > FARTHEST and clip.seconds > BURST_SECONDS
    if walks_far or travels.mean() > MOST_TRAVELLING:
        return False
    poses = _poses(clip)
    activity = _activity(poses, clip.fps)
    if (activity > CALM).sum() > LONGEST_BUSY_SECONDS * clip.fps:
        return False
    calm = np.sort([activity[:end].min(), activity[-end:].min()]) < CALM
    # A game's action starts at once; a long take that does so was cut out of an activity.
    rests = calm[0] if clip.seconds < 2 * BURST_SECONDS else calm[1]
    excursion = _excursions(poses).max()
    returns = calm[0] and length(poses[-1] - poses[0]) < (1 - SHOWN) * excursion
    # An animal's head and tail sweep far while it only stands and looks about.
    least = LEAST_EXCURSION * (
        1 + 2 * level_trunk_length(clip.skeleton) / leg_length(clip.skeleton)
    )
    return bool((rests or returns) and excursion > least)


def _poses(clip: Clip) -> Array:
    return body_features(clip, root_trajectory(clip), FeatureWeights())


def _activity(poses: Array, fps: float) -> Array:
    """(frames,): how fast the pose changes, as a share of the fastest."""
    speeds = smooth(length(rate(poses, fps)), SMOOTHING_SECONDS * fps)
    return np.asarray(speeds / max(np.percentile(speeds, 95), 1e-9))


def _excursions(poses: Array) -> Array:
    return np.minimum(length(poses - poses[0]), length(poses - poses[-1]))


def around_climax(clip: Clip, seconds: float) -> Clip:
    """The most of a take that fits into `seconds`, cut where it is calm and on its feet.

    It is longer if the action itself is.
    """
    poses, frames = _poses(clip), round(seconds * clip.fps)
    excursions, activity = _excursions(poses), _activity(poses, clip.fps)
    climax, grounded = int(excursions.argmax()), foot_contacts(clip).all(axis=1)
    can_cut = grounded & (activity < CALM) & (excursions < (1 - SHOWN) * 2 * excursions[climax])
    can_cut[[0, -1]] = True
    firsts = np.flatnonzero(can_cut[: climax + 1])[:, None]
    lasts = climax + np.flatnonzero(can_cut[climax:])
    unrest = activity + excursions / max(excursions[climax], 1e-9)
    costs = np.where(lasts - firsts < frames, unrest[firsts] + unrest[lasts], np.inf)
    costs -= (lasts - firsts) / max(frames, 1)
    first, last = (
        np.unravel_index(costs.argmin(), costs.shape) if np.isfinite(costs).any() else (-1, 0)
    )
    return clip[firsts[first, 0] : lasts[last] + 1]


def shows_whole(result: Clip, takes: Sequence[Clip]) -> bool:
    """Whether it comes to the climax of one of `takes`, and neither begins nor ends in one."""
    played, shown, cut_off = _poses(result), False, False
    for poses in map(_poses, takes):
        excursions = _excursions(poses)
        shown |= length(played - poses[excursions.argmax()]).min() < (1 - SHOWN) * excursions.max()
    rests = np.concatenate([_poses(take)[[0, -1]] for take in takes])
    farthest = np.median([_excursions(_poses(take)).max() for take in takes])
    for end in played[[0, -1]]:
        cut_off |= length(rests - end).min() > farthest / 2
    return bool(shown and not cut_off)


def describe_one_shots(once: OneShots) -> dict[str, Any]:
    return {"once": {label: [clip.name for clip in clips] for label, clips in once.takes.items()}}


def one_shot_lines(description: Mapping[str, Any]) -> list[str]:
    labels = ", ".join(description.get("once", ()))
    return [f"Played once, where a plan names them: {labels}"] if labels else []


def pack_one_shots(once: OneShots) -> Archive:
    """Entries for a model's archive; none if there is nothing to keep. Footwork has no label."""
    records: list[dict[str, Any]] = []
    arrays: dict[str, Array] = {}
    for label, clips in {**once.takes, "": once.footwork}.items():
        for clip in clips:
            packed = pack_clip(clip).arrays
            arrays |= {f"once_{name}_{len(records)}": packed[name] for name in _CLIP_ARRAYS}
            records.append({"label": label, "name": clip.name, "fps": clip.fps})
    return Archive({"once": records, "once_found": once.found} if records else {}, arrays)


def unpack_one_shots(archive: Archive, skeleton: Skeleton) -> OneShots:
    header, arrays = archive
    takes: dict[str, tuple[Clip, ...]] = {}
    for index, record in enumerate(header.get("once", ())):
        own = {name: arrays[f"once_{name}_{index}"] for name in _CLIP_ARRAYS}
        clip = unpack_clip(Archive(header | {"fps": record["fps"]}, {**arrays, **own}))
        label, clip = str(record["label"]), replace(clip, skeleton=skeleton, name=record["name"])
        takes[label] = (*takes.get(label, ()), clip)
    footwork = takes.pop("", ())
    return OneShots(takes, tuple(header.get("once_found", ())), footwork)
