"""One actor is given: the shared state that explains them, and the other actor from it."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.root_trajectory import move_root, root_trajectory
from ...errors import MotionLoomError, warn
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...motion.filters import average, interpolate, rate, smooth
from ...motion.root_motion import compose, fit_transform
from ...motion.sampling import sample
from ...playback.frame_search import Edges, FrameSearch
from ...playback.planning.mix import Weights
from ...playback.pose_features import FeatureWeights
from ...stats.medoids import distances
from ..figure import ANKLES, HAND_COLUMNS, POINT_WEIGHTS, STILL_FEATURES, WRISTS, figure_of
from ..pairs import repair_glitches
from ..targets import SEPARATION_PASSES, smooth_push
from .footwork import mix_styles
from .generate import DuetSettings, finishing_pair, mix_name, mix_weights, output_clip
from .hand_contact import move_within_reach
from .model import Duet
from .retarget_pair import retargeting_pair
from .stage_columns import PLACES, TEMPO, TOUCHES

MIN_FRAMES = 4  # At the model's rate.
STATES_PER_SAMPLE = 2  # Of the latent path.
MAX_ADVANCE = 8  # States in a frame.
MAX_TEMPO = 1.7  # Times the takes'.
TEMPO_COST = 0.025  # For a tempo that is off by as much as the takes' own.
REWIND_COST = 0.04  # For each state; going back lets a long interaction repeat a part.
PHASE_SMOOTHING_SECONDS = 0.16
FEATURES = FeatureWeights(  # The hands count double.
    points=POINT_WEIGHTS * (1 + np.isin(np.arange(len(POINT_WEIGHTS)), WRISTS)),
    velocity_seconds=0.12,
    root_seconds=0.24,
    turn_lever=0.5,
)
MAX_POSE_DISTANCE = 0.5  # Leg lengths from the takes' poses; more gets a warning.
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
    phases = yield from part(_phases(model, observed, role), 0.0, 0.5)
    paths = np.array([interpolate(group.path, phases) for group in model.groups])
    codes, stage = mix_styles(model, np.einsum("ng,gnd->nd", table, paths), table)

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


def _features(clip: Clip) -> Array:
    """What any humanoid shows of its pose and travel."""
    return figure_of(clip).features(clip.fps, FEATURES, root_trajectory(clip))


def _phases(model: Duet, observed: Clip, role: int) -> Job[Array]:
    """For each frame the likeliest place along the latent path, in whichever style fits best."""
    fps, count = observed.fps, len(model.groups[0].path)
    features = _features(observed)
    phases = np.arange((count - 1) * STATES_PER_SAMPLE + 1) / STATES_PER_SAMPLE
    costs = np.full((len(observed), len(phases)), np.inf, np.float32)
    for codes, stage in map(model.pure, range(len(model.groups))):
        usual_rate = 1 / (fps * np.exp(stage[:, TEMPO]).mean())  # Samples in a frame.
        places = stage[:, PLACES].reshape(-1, 2, 3)
        predicted = _features(
            replace(model.coding.decode(codes[:, role], places[:, role]), fps=usual_rate * fps)
        )
        np.minimum(costs, distances(features, interpolate(predicted, phases)), out=costs)

    advances, states = np.arange(-STATES_PER_SAMPLE, MAX_ADVANCE + 1), np.arange(len(phases))
    advance_costs = TEMPO_COST * np.abs(advances / STATES_PER_SAMPLE / usual_rate - 1)
    advance_costs += REWIND_COST * np.maximum(-advances, 0)
    advance_costs[np.abs(advances) > max(MAX_TEMPO * usual_rate * STATES_PER_SAMPLE, 2)] = np.inf
    sources = states[:, None] - advances
    advance_costs = np.where((sources < 0) | (sources >= len(phases)), np.inf, advance_costs)
    edges, search = Edges(sources.clip(0, len(phases) - 1), advance_costs), FrameSearch(costs[0])
    for frame, row in enumerate(costs[1:]):
        search.step(edges, row)
        yield frame / len(costs)
    path = search.backtrack()[0]
    if np.mean(costs[np.arange(len(observed)), path]) > MAX_POSE_DISTANCE:
        warn(
            f"{observed.name} is unlike the {('first', 'second')[role]} actor of any training "
            "take, so the other may not fit. Check the role, or train on a pair that shows this."
        )
    return smooth(phases[path], PHASE_SMOOTHING_SECONDS * fps).clip(0, count - 1)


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
