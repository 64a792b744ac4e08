"""Learning how a partner answers a leader."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..align.splitting import group_by_activity
from ..arrays import Array
from ..body.acceleration import acceleration_ceiling, limit_acceleration
from ..body.contacts import detect_contacts
from ..body.finish.finishing import HEADROOM
from ..body.retarget.retargeting import retargeting
from ..body.root_trajectory import root_trajectory
from ..errors import MotionLoomError, warn
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip, concatenate
from ..motion.root_motion import relative
from ..playback.library import with_still_dummies
from ..playback.nearest_frames import nearest_frames
from ..playback.pose_features import FeatureWeights
from ..settings import Settings, option
from ..stats.hmm import MIN_FRAMES_PER_STATE, state_count, training_hmm
from ..stats.pca import Eigenspace, fit_eigenspace
from .figure import POINT_WEIGHTS, figure_of
from .model import LEADER_COMPONENTS, PARTNER_COMPONENTS, Responder
from .pairs import MIN_ACTOR_DISTANCE, match_pair, working_rate
from .touches import SIDES, Touch, find_touches

LEADER_AXES, PARTNER_AXES = 28, 24  # Principal components.
PARTNER_FEATURES = FeatureWeights(points=POINT_WEIGHTS, velocity_seconds=0.13)
OFFSET_WEIGHT, FACING_WEIGHT = 0.4, 0.15  # Of the partner's place, beside their pose features.
LINKS_PER_FRAME = 10
MIN_LINK_SECONDS = 0.5  # No frame is linked to one that is nearer in time.
FEW_STATES = 8
MAX_FRAMES = 30_000  # The frame search has a node for each.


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


def training(captures: Sequence[tuple[Clip, Clip]], settings: TrainSettings) -> Job[Responder]:
    if not captures:
        raise MotionLoomError(
            "There are no paired takes. Give at least one leader with its partner."
        )
    fps, pairs = working_rate(captures), []
    for leader, partner in captures:
        pairs.append(match_pair(leader, partner, fps))
        yield 0.15 * len(pairs) / len(captures)
    lengths = [len(pair.partner) for pair in pairs]
    if sum(lengths) > MAX_FRAMES:
        raise MotionLoomError(
            f"The takes last {sum(lengths) / fps:.0f} s. Train on {MAX_FRAMES / fps:.0f} s or less."
        )
    ends, leaders, offsets, partner_features = np.cumsum(lengths), [], [], []
    touches: list[Touch] = []
    touching = np.full((ends[-1], 2), -1)
    for number, pair in enumerate(pairs):
        leader_figure, partner_figure = figure_of(pair.leader), figure_of(pair.partner)
        trajectory = root_trajectory(pair.partner)
        size = (leader_figure.size + partner_figure.size) / 2
        offsets.append(offset := relative(trajectory, leader_figure.places) / [size, size, 1])
        if np.abs(offset[:, :2]).max() < MIN_ACTOR_DISTANCE:
            raise MotionLoomError(
                f"{pair.leader.name} and {pair.partner.name} stay in one spot. "
                "Pair two actors who were captured together, in one world."
            )
        leaders.append(leader_figure.features(fps))
        pose = partner_figure.features(fps, PARTNER_FEATURES, trajectory)
        facing = np.c_[np.cos(offset[:, 2]), np.sin(offset[:, 2])]
        partner_features.append(np.c_[pose, OFFSET_WEIGHT * offset[:, :2], FACING_WEIGHT * facing])
        for start, stop, hand, partner_hand in find_touches(leader_figure, partner_figure, fps):
            touching[ends[number] - lengths[number] :][start:stop, partner_hand] = len(touches)
            seconds = pair.start + start / fps, pair.start + stop / fps
            touches.append(Touch(number, *seconds, SIDES[hand], SIDES[partner_hand]))
    space = _padded_eigenspace(np.concatenate(leaders), LEADER_AXES)
    projected = space.project(np.concatenate(leaders))
    samples = np.concatenate(partner_features)
    partners = _padded_eigenspace(samples, PARTNER_AXES).project(samples)
    takes = np.split(partners[:, :PARTNER_COMPONENTS], ends[:-1])
    if (states := state_count(len(partners))) < FEW_STATES:
        warn(
            f"With only {len(partners) / fps:.1f} s the model has at most {states} states. "
            f"Add takes for a richer partner: "
            f"{FEW_STATES * MIN_FRAMES_PER_STATE / fps:.0f} s or more."
        )
    clips = [pair.partner for pair in pairs]
    activities = group_by_activity(clips, takes) if settings.split else [takes]
    fitting = training_hmm(takes, projected[:, :LEADER_COMPONENTS], activities)
    hmm = yield from part(fitting, 0.25, 0.7)
    partners = partners.astype(np.float32)
    search = nearest_frames(partners, LINKS_PER_FRAME, MIN_LINK_SECONDS * fps, one_per_pass=True)
    links = (yield from part(search, 0.7, 0.85))[0].T.astype(np.int32)
    motion = yield from part(_fitting_motion(clips, clips[0]), 0.85, 1)
    return Responder(
        ends=ends,
        names=tuple((pair.leader.name, pair.partner.name) for pair in pairs),
        broken=np.concatenate([pair.broken for pair in pairs]),
        offsets=np.concatenate(offsets),
        leader_space=space,
        leaders=projected.astype(np.float32),
        partners=partners,
        links=links,
        hmm=hmm,
        touches=tuple(touches),
        touching=touching,
        **motion,
    )


def retargeting_model(model: Responder, example: Clip) -> Job[Responder]:
    """The model with the partner's takes on another skeleton."""
    if not example.skeleton.difference_from(model.clip.skeleton):
        return model
    takes = [model.clip[start:stop] for start, stop in pairwise([0, *model.ends])]
    return replace(model, **(yield from _fitting_motion(takes, example)))


def _fitting_motion(takes: Sequence[Clip], example: Clip) -> Job[dict[str, Any]]:
    """The fields of a model that depend on the partner's skeleton."""
    fitted: list[Clip] = []
    for take in takes:
        if take.skeleton.difference_from(example.skeleton):
            done = len(fitted) / len(takes)
            retargeted = yield from part(retargeting(take, example, raw=True), done, done)
            take = retargeted[np.maximum(np.arange(-len(take), 0) + len(retargeted), 0)]
        fitted.append(replace(take, skeleton=example.skeleton))
    ceiling = acceleration_ceiling(fitted)
    fitted = [limit_acceleration(take, HEADROOM * ceiling) for take in fitted]
    feet = list(map(detect_contacts, fitted))
    return {
        "clip": replace(with_still_dummies(concatenate(fitted))[0], name="partner"),
        "trajectory": np.concatenate(list(map(root_trajectory, fitted))),
        "contacts": np.concatenate([detected.contacts for detected in feet]),
        "levels": np.median([detected.levels for detected in feet], axis=0),
        "ceiling": ceiling,
    }


def _padded_eigenspace(samples: Array, count: int) -> Eigenspace:
    """With exactly `count` axes, so that a small take needs no case of its own."""
    mean, axes, variances = fit_eigenspace(samples, 1.0)
    missing = max(count - len(variances), 0)
    padded = np.pad(axes, [(0, 0), (0, missing)])
    return Eigenspace(mean, padded[:, :count], np.pad(variances, (0, missing))[:count])
