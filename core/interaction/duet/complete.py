"""One actor is given: the shared state that explains them, and the other actor from it."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.root_trajectory import move_root, root_trajectory
from ...errors import MotionLoomError, warn
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...motion.filters import average, rate
from ...motion.root_motion import compose, fit_transform
from ...motion.sampling import sample
from ...playback.planning.mix import Weights
from ..figure import ANKLES, HAND_COLUMNS, STILL_FEATURES, figure_of
from ..pairs import repair_glitches
from ..targets import SEPARATION_PASSES, smooth_push
from .following import matching, regressed
from .footwork import mix_styles
from .generate import finishing_pair, mix_name, mix_weights, output_clip
from .hand_contact import move_within_reach
from .model import Duet
from .retarget_pair import retargeting_pair
from .settings import DuetSettings
from .stage_columns import PLACES, TOUCHES

MIN_FRAMES = 4  # At the model's rate.
MAX_PATH_ERROR = 0.6  # Leg lengths from where the takes have the given actor; likewise.
HAND_OFFERED, HAND_WITHDRAWN = 0.12, 0.2  # In pose features, from where the takes have it.
TOUCH_WEIGHT = 5  # Added to a frame's 1 when the stage is laid over the given actor.
HEADING_LEVER = 0.3  # Leg lengths.
FOLLOW_SECONDS = 0.8  # Over which the stage follows the given actor.
MIN_SEPARATION = 0.45  # Leg lengths between the two.
SEPARATION_SMOOTHING_SECONDS = 0.3


def complete_duet(
    model: Duet,
    given: Clip,
    settings: DuetSettings | None = None,
    progress: Progress | None = None,
    *,
    role: int = 0,
    weights: Weights | None = None,
    rig: Clip | None = None,
) -> Clip:
    """The other actor, with the frames and in the world of `given`, who plays `role`: 0 or 1."""
    return run(completing(model, given, settings or DuetSettings(), role, weights, rig), progress)


def completing(
    model: Duet,
    given: Clip,
    settings: DuetSettings,
    role: int,
    weights: Weights | None,
    rig: Clip | None,
) -> Job[Clip]:
    fps, other = model.coding.mean.fps, 1 - role
    if role not in (0, 1):
        raise MotionLoomError(f"There is no role {role}. Give 0 or 1.")
    if given.seconds < MIN_FRAMES / fps:
        raise MotionLoomError(f"{given.name}: too short to follow. Use half a second or more.")
    table = mix_weights(model, settings, weights, given.fps)
    times = np.arange(np.ceil((len(given) - 1) * fps / given.fps - 1e-6) + 1)
    observed = replace(sample(repair_glitches(given)[0], times * given.fps / fps), fps=fps)
    table = table[np.minimum(times.astype(int), len(table) - 1)]
    match = yield from part(matching(model, observed, role), 0.0, 0.5)
    codes, stage = mix_styles(model, match.phases, table)
    codes[:, other] = regressed(model, match, codes[:, other], table, other)

    places = stage[:, PLACES].reshape(-1, 2, 3)
    pair = [model.coding.decode(codes[:, actor], places[:, actor]) for actor in range(2)]
    rigs = [observed, rig or (model.coding.mean, model.second)[other]][:: 1 - 2 * role]
    pair = yield from part(retargeting_pair(pair, rigs), 0.5, 0.7)
    offered = np.expand_dims(_hands_offered(pair[role], observed), 1 + other)
    stage[:, TOUCHES] *= np.broadcast_to(offered, (len(observed), 2, 2)).reshape(-1, 4)
    touch = stage[:, TOUCHES].max(axis=1).clip(0, 1)
    corrections = _root_corrections(pair[role], observed, pair[other], touch)
    pair[other] = move_root(pair[other], corrections)
    pair[role] = observed
    if not settings.raw:
        if settings.contacts:
            pair[other] = move_within_reach(pair, stage[:, TOUCHES].reshape(-1, 2, 2), other)
        shares = (float(role), float(other))
        job = finishing_pair(model, pair, stage, shares, settings.contacts, given.fps)
        pair = yield from part(job, 0.7, 1)
    frames, name = np.arange(len(given)) * fps / given.fps, mix_name(model, table)
    return output_clip(pair[other], frames, given.fps, f"{given.name} ({name} partner)")


def _hands_offered(expected: Clip, observed: Clip) -> Array:
    """(frames, 2): whether each of the given actor's hands is about where the takes have it."""
    expected_hands, observed_hands = (
        figure_of(c).features(c.fps, STILL_FEATURES, root_trajectory(c))[:, HAND_COLUMNS]
        for c in (expected, observed)
    )
    gaps = length((expected_hands - observed_hands).reshape(-1, 2, 3))
    return smoothstep(gaps, HAND_WITHDRAWN, HAND_OFFERED)


def _root_corrections(expected: Clip, observed: Clip, partner: Clip, touch: Array) -> Array:
    """(frames, 3): one move lays the stage over the given actor; a slow one keeps it there."""
    planned, actual = root_trajectory(expected), root_trajectory(observed)
    size = figure_of(observed[:1]).size
    spacing = length(planned[:, :2] - root_trajectory(partner)[:, :2]) / size
    weights = (1 + TOUCH_WEIGHT * touch) / (1 + spacing**2) ** 2
    move = fit_transform(planned, actual, HEADING_LEVER * size, weights)
    errors, width = actual[:, :2] - compose(move, planned)[:, :2], FOLLOW_SECONDS * observed.fps
    drift = average(errors * weights[:, None], width) / average(weights, width)[:, None]
    # Only stepping feet can carry the body, so it is right where that matters most.
    ankles = figure_of(partner).points[:, ANKLES]
    foot_speeds = length(rate(ankles, observed.fps)).max(axis=1) / size
    drift_steps = np.diff(drift, axis=0, prepend=drift[:1])
    shift = np.cumsum(drift_steps * foot_speeds.clip(0, 1)[:, None], axis=0)
    shift += np.average(drift - shift, 0, weights)
    if (error := np.average(length(errors - shift), 0, weights)) > MAX_PATH_ERROR * size:
        warn(
            f"{observed.name} goes another way than the takes, by {error:.1f} m, so the other may "
            "not fit. For free movement, such as a dance, use a partner who responds."
        )
    shift += compose(move, root_trajectory(partner))[:, :2] - actual[:, :2]
    closest = min(MIN_SEPARATION, spacing.min()) * size
    for _ in range(SEPARATION_PASSES):  # Out of the given actor's body.
        push = unit(shift) * np.maximum(closest - length(shift), 0)[:, None]
        shift += smooth_push(push, SEPARATION_SMOOTHING_SECONDS * observed.fps)
    shift -= compose(move, root_trajectory(partner))[:, :2] - actual[:, :2]
    return move + np.pad(shift, [(0, 0), (0, 1)])
