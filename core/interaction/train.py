"""Learning how a partner answers a leader."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..align.splitting import activities_of
from ..arrays import Array
from ..body.acceleration import acceleration_ceiling, limit_acceleration
from ..body.contacts import detect_contacts
from ..body.finish import HEADROOM
from ..body.retarget import retargeting
from ..body.root_trajectory import root_trajectory
from ..errors import MotionLoomError, warn
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip, concatenate
from ..motion.root_motion import relative
from ..playback.library import with_still_dummies
from ..playback.nearest_frames import nearest_frames
from ..playback.pose_features import FeatureWeights
from ..settings import Settings, option
from ..stats.hmm import FRAMES_A_STATE, state_count, training_hmm
from ..stats.pca import Eigenspace, fit_eigenspace
from .figure import POINT_WEIGHTS, figure_of
from .model import LEADER_COMPONENTS, PARTNER_COMPONENTS, Responder
from .pairs import matched, working_rate
from .touches import SIDES, Touch, find_touches

LEADER_KEPT, PARTNER_KEPT = 28, 24  # Principal components.
PARTNER_FEATURES = FeatureWeights(points=POINT_WEIGHTS, velocity_seconds=0.13)
LINKS = 10
NEIGHBOURS = 0.5  # Seconds around a frame that hold no link of it.
FEW_STATES = 8
LONGEST = 30_000  # Frames; the trellis has a row for each.


@dataclass(frozen=True, kw_only=True)
class TrainSettings(Settings):
    split: bool = option(
        True, "Split Activities", "Learn each activity in the takes by itself, then join the models"
    )


def train_responder(
    pairs: Sequence[tuple[Clip, Clip]],
    settings: TrainSettings | None = None,
    progress: Progress | None = None,
) -> Responder:
    """From (leader, partner) takes that were captured together, in one world."""
    return run(training(pairs, settings or TrainSettings()), progress)


def training(given: Sequence[tuple[Clip, Clip]], settings: TrainSettings) -> Job[Responder]:
    if not given:
        raise MotionLoomError(
            "There are no paired takes. Give at least one leader with its partner."
        )
    fps, pairs = working_rate(given), []
    for leader, partner in given:
        pairs.append(matched(leader, partner, fps))
        yield 0.15 * len(pairs) / len(given)
    lengths = [len(pair.partner) for pair in pairs]
    if sum(lengths) > LONGEST:
        raise MotionLoomError(
            f"The takes last {sum(lengths) / fps:.0f} s. Train on {LONGEST / fps:.0f} s or less."
        )
    ends, leaders, offsets, rows = np.cumsum(lengths), [], [], []
    touches: list[Touch] = []
    touching = np.full((ends[-1], 2), -1)
    for number, pair in enumerate(pairs):
        ours, theirs = figure_of(pair.leader), figure_of(pair.partner)
        trajectory, size = root_trajectory(pair.partner), (ours.size + theirs.size) / 2
        offsets.append(offset := relative(trajectory, ours.places) / [size, size, 1])
        if np.abs(offset[:, :2]).max() < 0.1:
            raise MotionLoomError(
                f"{pair.leader.name} and {pair.partner.name} stay in one spot. "
                "Pair two actors who were captured together, in one world."
            )
        leaders.append(ours.features(fps))
        pose, facing = (
            theirs.features(fps, PARTNER_FEATURES, trajectory),
            np.c_[np.cos(offset[:, 2]), np.sin(offset[:, 2])],
        )
        rows.append(np.c_[pose, 0.4 * offset[:, :2], 0.15 * facing])
        for start, stop, hand, own in find_touches(ours, theirs, fps):
            touching[ends[number] - lengths[number] :][start:stop, own] = len(touches)
            seconds = pair.start + start / fps, pair.start + stop / fps
            touches.append(Touch(number, *seconds, SIDES[hand], SIDES[own]))
    space = _space(np.concatenate(leaders), LEADER_KEPT)
    known = space.project(np.concatenate(leaders))
    partners = _space(np.concatenate(rows), PARTNER_KEPT).project(np.concatenate(rows))
    takes = np.split(partners[:, :PARTNER_COMPONENTS], ends[:-1])
    if (states := state_count(len(partners))) < FEW_STATES:
        warn(
            f"With only {len(partners) / fps:.1f} s the model has at most {states} states. "
            f"Add takes for a richer partner: {FEW_STATES * FRAMES_A_STATE / fps:.0f} s or more."
        )
    activities = (
        activities_of([pair.partner for pair in pairs], takes) if settings.split else [takes]
    )
    hmm = yield from part(training_hmm(takes, known[:, :LEADER_COMPONENTS], activities), 0.25, 0.7)
    job = nearest_frames(partners.astype(np.float32), LINKS, NEIGHBOURS * fps, one_per_pass=True)
    links = (yield from part(job, 0.7, 0.85))[0].T.astype(np.int32)
    motion = yield from part(_motion([pair.partner for pair in pairs], pairs[0].partner), 0.85, 1)
    return Responder(
        ends=ends,
        names=tuple((pair.leader.name, pair.partner.name) for pair in pairs),
        broken=np.concatenate([pair.broken for pair in pairs]),
        offsets=np.concatenate(offsets),
        leader_space=space,
        leaders=known.astype(np.float32),
        partners=partners.astype(np.float32),
        links=links,
        hmm=hmm,
        touches=tuple(touches),
        touching=touching,
        **motion,
    )


def on_rig(model: Responder, example: Clip) -> Job[Responder]:
    """The model with the partner's takes on another skeleton."""
    if not example.skeleton.difference_from(model.clip.skeleton):
        return model
    takes = [model.clip[start:stop] for start, stop in pairwise([0, *model.ends])]
    return replace(model, **(yield from _motion(takes, example)))


def _motion(takes: Sequence[Clip], example: Clip) -> Job[dict[str, Any]]:
    """The fields of a model that depend on the partner's skeleton."""
    fitted: list[Clip] = []
    for take in takes:
        if take.skeleton.difference_from(example.skeleton):
            done = len(fitted) / len(takes)
            carried = yield from part(retargeting(take, example, raw=True), done, done)
            take = carried[np.maximum(np.arange(-len(take), 0) + len(carried), 0)]
        fitted.append(replace(take, skeleton=example.skeleton))
    ceiling = acceleration_ceiling(fitted)
    fitted = [limit_acceleration(take, HEADROOM * ceiling) for take in fitted]
    feet = list(map(detect_contacts, fitted))
    return {
        "clip": replace(with_still_dummies(concatenate(fitted))[0], name="partner"),
        "trajectory": np.concatenate(list(map(root_trajectory, fitted))),
        "contacts": np.concatenate([own.contacts for own in feet]),
        "levels": np.median([own.levels for own in feet], axis=0),
        "ceiling": ceiling,
    }


def _space(samples: Array, count: int) -> Eigenspace:
    """With exactly `count` axes, so that a small take needs no case of its own."""
    mean, axes, variances = fit_eigenspace(samples, 1.0)
    missing = max(count - len(variances), 0)
    padded = np.pad(axes, [(0, 0), (0, missing)])
    return Eigenspace(mean, padded[:, :count], np.pad(variances, (0, missing))[:count])
