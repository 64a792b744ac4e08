"""One actor is given: the shared state that explains them, and the other actor from it."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.root_trajectory import move_root, root_trajectory
from ...errors import MotionLoomError, warn
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...motion.filters import average, envelope, interpolate, rate, smooth
from ...motion.root_motion import compose, fit_transform
from ...motion.sampling import sample
from ...playback.frame_search import Edges, FrameSearch
from ...playback.planning.mix import Weights
from ...playback.pose_features import FeatureWeights
from ...stats.medoids import distances
from ..figure import ANKLES, HAND_COLUMNS, POINT_WEIGHTS, STILL_FEATURES, WRISTS, figure_of
from ..pairs import mended
from .generate import DuetSettings, delivered, finished, mix_name, weights_of
from .hands import within_reach
from .model import Duet
from .rigs import carried
from .stage import GRIPS, PLACES, TEMPO
from .stepping import mixed

FINENESS = 2  # States for each sample of the path.
LONGEST_ADVANCE = 8  # States in a frame.
QUICKEST = 1.7  # Times the takes' tempo.
CLOSEST = 0.45  # Leg lengths between the two.
ASTRAY = 0.6  # Leg lengths from where the takes have the given actor.
HASTE_COST = 0.025
REWIND_COST = 0.04  # For each state; going back lets a long interaction repeat a part.
FEATURES = FeatureWeights(  # The hands count double.
    points=POINT_WEIGHTS * (1 + np.isin(np.arange(len(POINT_WEIGHTS)), WRISTS)),
    velocity_seconds=0.12,
    root_seconds=0.24,
    turn_lever=0.5,
)
UNLIKE = 0.5  # Leg lengths.
WITHDRAWN = (0.12, 0.2)  # In pose features: from here to there a hand is no longer held out.
FOLLOWING = 0.8  # Seconds over which the stage follows the given actor.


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
    if given.seconds < 4 / fps:
        raise MotionLoomError(f"{given.name}: too short to follow. Use half a second or more.")
    table = weights_of(model, settings, weights, given.fps)
    times = np.arange(np.ceil((len(given) - 1) * fps / given.fps - 1e-6) + 1)
    seen = replace(sample(mended(given)[0], times * given.fps / fps), fps=fps)
    table = table[np.minimum(times.astype(int), len(table) - 1)]
    phases = yield from part(_phases(model, seen, role), 0.0, 0.5)
    paths = np.array([interpolate(group.path, phases) for group in model.groups])
    codes, stage = mixed(model, np.einsum("ng,gnd->nd", table, paths), table)

    places = stage[:, PLACES].reshape(-1, 2, 3)
    pair = [model.coding.decode(codes[:, actor], places[:, actor]) for actor in range(2)]
    rigs = [seen, rig or (model.coding.mean, model.second)[other]][:: 1 - 2 * role]
    pair = yield from part(carried(pair, rigs), 0.5, 0.7)
    offered = np.expand_dims(_offered(pair[role], seen), 1 + other)
    stage[:, GRIPS] *= np.broadcast_to(offered, (len(seen), 2, 2)).reshape(-1, 4)
    grip = stage[:, GRIPS].max(axis=1).clip(0, 1)
    pair[other] = move_root(pair[other], _moves(pair[role], seen, pair[other], grip))
    pair[role] = seen
    if not settings.raw:
        if settings.contacts:
            pair[other] = within_reach(pair, stage[:, GRIPS].reshape(-1, 2, 2), other)
        job = finished(model, pair, stage, (float(role), float(other)), settings.contacts)
        pair = yield from part(job, 0.7, 1)
    frames, name = np.arange(len(given)) * fps / given.fps, mix_name(model, table)
    return delivered(pair[other], frames, given.fps, f"{given.name} ({name} partner)")


def _offered(expected: Clip, seen: Clip) -> Array:
    """(frames, 2): whether each of the given actor's hands is about where the takes have it."""
    ours, theirs = (
        figure_of(c).features(c.fps, STILL_FEATURES, root_trajectory(c))[:, HAND_COLUMNS]
        for c in (expected, seen)
    )
    return smoothstep(length((ours - theirs).reshape(-1, 2, 3)), *WITHDRAWN[::-1])


def _features(clip: Clip) -> Array:
    """What any humanoid shows of its pose and travel."""
    return figure_of(clip).features(clip.fps, FEATURES, root_trajectory(clip))


def _phases(model: Duet, seen: Clip, role: int) -> Job[Array]:
    """For each frame the likeliest place along the latent path, in whichever style fits best."""
    fps, count = seen.fps, len(model.groups[0].path)
    ours, fine = _features(seen), np.arange((count - 1) * FINENESS + 1) / FINENESS
    costs = np.full((len(seen), len(fine)), np.inf, np.float32)
    for codes, stage in map(model.pure, range(len(model.groups))):
        usual = 1 / (fps * np.exp(stage[:, TEMPO]).mean())  # Samples in a frame.
        places = stage[:, PLACES].reshape(-1, 2, 3)
        known = _features(
            replace(model.coding.decode(codes[:, role], places[:, role]), fps=usual * fps)
        )
        np.minimum(costs, distances(ours, interpolate(known, fine)), out=costs)

    advances, states = np.arange(-FINENESS, LONGEST_ADVANCE + 1), np.arange(len(fine))
    prices = HASTE_COST * np.abs(advances / FINENESS / usual - 1) + REWIND_COST * np.maximum(
        -advances, 0
    )
    prices[np.abs(advances) > max(QUICKEST * usual * FINENESS, 2)] = np.inf
    sources = states[:, None] - advances
    prices = np.where((sources < 0) | (sources >= len(fine)), np.inf, prices)
    edges, search = Edges(sources.clip(0, len(fine) - 1), prices), FrameSearch(costs[0])
    for frame, row in enumerate(costs[1:]):
        search.step(edges, row)
        yield frame / len(costs)
    path = search.backtrack()[0]
    if np.mean(costs[np.arange(len(seen)), path]) > UNLIKE:
        warn(
            f"{seen.name} is unlike the {('first', 'second')[role]} actor of any training take, "
            "so the other may not fit. Check the role, or train on a pair that shows this."
        )
    return smooth(fine[path], 0.16 * fps).clip(0, count - 1)


def _moves(expected: Clip, seen: Clip, other: Clip, grip: Array) -> Array:
    """(frames, 3): one move lays the stage over the given actor; a slow one keeps it there."""
    ours, theirs, size = root_trajectory(expected), root_trajectory(seen), figure_of(seen[:1]).size
    apart = length(ours[:, :2] - root_trajectory(other)[:, :2]) / size
    weights = (1 + 5 * grip) / (1 + apart**2) ** 2
    move = fit_transform(ours, theirs, 0.3 * size, weights)
    off, width = theirs[:, :2] - compose(move, ours)[:, :2], FOLLOWING * seen.fps
    drift = average(off * weights[:, None], width) / average(weights, width)[:, None]
    # Only stepping feet can carry the body, so it is right where that matters most.
    feet = length(rate(figure_of(other).points[:, ANKLES], seen.fps)).max(axis=1) / size
    way = np.cumsum(np.diff(drift, axis=0, prepend=drift[:1]) * feet.clip(0, 1)[:, None], axis=0)
    way += np.average(drift - way, 0, weights)
    if (astray := np.average(length(off - way), 0, weights)) > ASTRAY * size:
        warn(
            f"{seen.name} goes another way than the takes, by {astray:.1f} m, so the other may not "
            "fit. For free movement, such as a dance, use a partner who responds."
        )
    way += compose(move, root_trajectory(other))[:, :2] - theirs[:, :2]
    closest = min(CLOSEST, apart.min()) * size
    for _ in range(3):  # Out of the given actor's body.
        room = unit(way) * np.maximum(closest - length(way), 0)[:, None]
        way += unit(average(room, 0.3 * seen.fps)) * envelope(length(room), 0.3 * seen.fps)[:, None]
    way -= compose(move, root_trajectory(other))[:, :2] - theirs[:, :2]
    return move + np.pad(way, [(0, 0), (0, 1)])
