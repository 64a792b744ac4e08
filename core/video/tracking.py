"""A person's motion from footage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, runs, smoothstep
from ..body.acceleration import mean_acceleration
from ..body.finish.finishing import finishing
from ..errors import MotionLoomError, warn
from ..formats.cameras import Camera
from ..formats.footage import Footage
from ..formats.keypoints.layouts import Keypoints
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.filters import interpolate, running_median, smooth
from ..motion.sampling import MIN_FPS, sample
from ..settings import LARGEST_SEED, Settings, option
from .annealing import annealing
from .confidence import footing_confidence, over_views
from .evidence import View
from .footfalls import footfalls
from .hypotheses import LOST_MISFIT, estimating
from .joints.following import follow
from .level_camera import level_camera
from .particle_filter import BUILD, PLACE, POSE, girths_of
from .prior import Prior, learning
from .refinement import Figure, Refinement, UnknownCamera
from .silhouettes import Background
from .witnesses import JointWitness, SilhouetteWitness, Witness

TRACKING_FPS = 30.0  # Of quicker footage, only about so many frames a second are looked at.
JOINT_FILTER_FPS = 10.0  # Joints draw a pose from far off, so the filter takes longer steps.
FREE_ITERATIONS, PLANTED_ITERATIONS = 10, 4
GOOD_PRIOR_COST, BAD_PRIOR_COST = 10.0, 26.0  # At which confidence is 1, and 0,
PRIOR_COST_SECONDS = 0.15  # if they last so long to either side.
LOST_CONFIDENCE = 0.5
CHANCE_SHARE, CHANCE_SECONDS = 0.1, 1.0  # Less than both fits by chance,
LONG_SECONDS = 3.0  # in a shot longer than this.
LOWEST_CAMERA = 0.2  # Leg lengths from the floor to a camera.
SMALLEST_SIZE, LARGEST_SIZE = 0.45, 2.0  # Of a person against the takes' skeleton.
POSE_SECONDS, PLACE_SECONDS = 0.025, 0.18  # Of smoothing.
LIVELY_SECONDS, LIVELY_HEADROOM = 0.2, 1.6  # Acceleration that lasts so long is the person's.
CAMERA_FRAMES = 60  # From which a camera is estimated, at most.
_CHECK_CAMERA = "Check that the camera is in the takes' world and unit"


class Shot(NamedTuple):
    footage: Footage
    camera: Camera | None = None
    """None estimates a level one, if this is the only shot."""
    background: Array | None = None
    """An image without the person; None takes the median of the footage."""
    keypoints: Keypoints | None = None
    """With these, the joints are tracked instead of the silhouette."""


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    fps: float = option(
        0.0,
        "Frame Rate",
        "Of the footage; 0 takes the movie's, or for a folder the training takes'",
        limits=(0, 1000),
        least=MIN_FPS,
        auto=30,
    )
    seed: int = option(0, "Seed", "Of the particles", limits=(0, LARGEST_SEED))
    raw: bool = option(False, "Raw", "Skip the finishing: the fit jitters, feet slide")
    follow: int = option(
        0,
        "Follow",
        "Whose joints, counted from the left of the first shot; 0 is the most prominent person",
        limits=(0, 100),
        auto=1,
    )
    method: str = option(
        "hypotheses",
        "Method",
        "How the takes' poses are fitted to the footage",
        choices={"hypotheses": "There and Back", "published": "As Published (Particles Alone)"},
    )


class _TrackFields(NamedTuple):
    clip: Clip
    confidence: Array
    """(frames,): from 0 to 1."""
    lost: list[tuple[int, int]]
    """(start, stop) of the frames whose confidence is under a half. Their motion is a guess."""
    size: float
    """Of the person, against the takes' skeleton."""
    proportions: Array
    """The width of their shoulders and the length of trunk, head and arms, at that size."""


class Track(_TrackFields):
    cameras: Sequence[Camera] = ()
    """Of each shot, as given or estimated. It is no field, since programs unpack the five."""


class _Filtered(NamedTuple):
    """The filter's account, at the frames that are looked at."""

    rows: Array
    """Particles; where it has none, they are filled in."""
    found: Array
    trust: Array
    """From 0 to 1: the confidence that moving unlike the takes leaves."""
    build: Array


def track(
    shots: Sequence[Shot],
    takes: Sequence[Clip],
    settings: TrackSettings | None = None,
    progress: Progress | None = None,
) -> Track:
    """One person in `shots`, which start together, who moves about as in `takes`."""
    return run(tracking(shots, takes, settings or TrackSettings()), progress)


def tracking(shots: Sequence[Shot], takes: Sequence[Clip], settings: TrackSettings) -> Job[Track]:
    _check(shots, takes, settings)
    first, count = shots[0].footage, min(len(shot.footage) for shot in shots)
    fps, has_joints = settings.fps or first.fps or takes[0].fps, shots[0].keypoints is not None
    stride = max(1, round(fps / TRACKING_FPS))
    frames = np.unique(np.r_[np.arange(0, count, stride), count - 1])
    witnesses = yield from part(_witnesses(shots, frames, fps, settings), 0.0, 0.08)
    skip = max(1, round(fps / stride / JOINT_FILTER_FPS)) if has_joints else 1
    prior = yield from part(learning(takes, fps / stride / skip), 0.08, 0.15)
    cameras, unknown = _cameras(shots, witnesses[0], count, prior.body.size)

    job: Job[Any]
    split = 0.6 if has_joints else 0.92
    job = _filtering(prior, witnesses, cameras, frames, stride * skip, settings, first.name)
    filtered = yield from part(job, 0.15, split)
    job = _refining(
        prior, witnesses, cameras, unknown, frames, filtered, fps / stride, settings.raw
    )
    figure, contacts = yield from part(job, split, 0.97)
    if not SMALLEST_SIZE < (size := float(figure.build[0])) < LARGEST_SIZE:
        raise MotionLoomError(
            f"{first.name}: the person would be {size:.1f} times the size of the takes' "
            f"skeleton. {_CHECK_CAMERA}."
        )
    times = np.interp(np.arange(count), frames, range(len(frames)))
    clip = replace(sample(figure.clip, times), fps=fps, name=first.name)
    if contacts is not None:
        job = _finishing(
            prior, figure._replace(clip=clip), interpolate(contacts, times), has_joints
        )
        clip = yield from part(job, 0.97, 0.98)

    job = _judging(prior, shots, witnesses, figure._replace(clip=clip), frames, filtered)
    confidence = np.interp(np.arange(count), frames, (yield from part(job, 0.98, 1.0)))
    lost = _report(shots[0], figure._replace(clip=clip), confidence)
    found = Track(clip, confidence, lost, size, figure.build[1:])
    found.cameras = tuple(figure.cameras)
    return found


def _check(shots: Sequence[Shot], takes: Sequence[Clip], settings: TrackSettings) -> None:
    if not shots or not takes:
        raise MotionLoomError("There is no footage, or no take. Give at least one of each.")
    if len({shot.keypoints is None for shot in shots}) > 1:
        raise MotionLoomError(
            "Only some of the shots have joints. Give them for each, or for none."
        )
    if len(shots) > 1 and any(shot.camera is None for shot in shots):
        raise MotionLoomError("A camera can be estimated for one shot only. Give each its camera.")
    if settings.follow and shots[0].keypoints is None:
        raise MotionLoomError("Follow picks a person by their joints. Give joints, or set it to 0.")
    lengths = [len(shot.footage) for shot in shots]
    if max(lengths) > min(lengths):
        warn(f"The shots have {min(lengths)} to {max(lengths)} frames; the rest is left out.")


def _witnesses(
    shots: Sequence[Shot], frames: Array, fps: float, settings: TrackSettings
) -> Job[list[Witness]]:
    footages, cameras = [shot.footage for shot in shots], [shot.camera for shot in shots]
    if keypoints := [shot.keypoints for shot in shots if shot.keypoints]:
        followed = follow(keypoints, footages, cameras, fps, settings.follow)
        return [JointWitness(seen, f.size) for seen, f in zip(followed, footages, strict=True)]
    witnesses: list[Witness] = []
    for index, shot in enumerate(shots):
        background = Background(shot.footage, shot.background)
        camera = shot.camera and shot.camera.reduced(background.factor)
        job = background.following(frames.tolist(), camera)
        yield from part(job, index / len(shots), (index + 1) / len(shots))
        witnesses.append(SilhouetteWitness(background))
    return witnesses


def _nobody(name: str) -> MotionLoomError:
    return MotionLoomError(
        f"{name}: nobody is in view. If they hardly move, give a background without them."
    )


def _cameras(
    shots: Sequence[Shot], witness: Witness, count: int, leg: float
) -> tuple[list[Camera], UnknownCamera | None]:
    for shot in shots:
        if shot.camera and (height := shot.camera.centre[2]) < LOWEST_CAMERA * leg:
            raise MotionLoomError(
                f"{shot.footage.name}: its camera is {height:.2f} m above the floor, too low to "
                f"tell distance. {_CHECK_CAMERA}, or film from higher up."
            )
    if cameras := [shot.camera for shot in shots if shot.camera]:
        return cameras, None
    measured = map(witness.extent, range(0, count, 1 + count // CAMERA_FRAMES))
    if not (extents := [extent for extent in measured if extent]):
        raise _nobody(shots[0].footage.name)
    unknown = level_camera(extents, shots[0].footage.size, leg)
    return [unknown.camera(np.zeros(len(unknown.sigmas)))], unknown


def _filtering(
    prior: Prior,
    witnesses: Sequence[Witness],
    cameras: Sequence[Camera],
    frames: Array,
    step: int,
    settings: TrackSettings,
    name: str,
) -> Job[_Filtered]:
    """The filter takes about one of `frames` in each `step` frames of the footage."""

    def views_in(frame: int) -> list[View]:
        pairs = zip(witnesses, cameras, strict=True)
        views = (witness.view(frame, camera, prior.body.size) for witness, camera in pairs)
        return [view for view in views if view]

    taken, shown = frames, np.ones(len(frames), bool)
    if has_joints := isinstance(witnesses[0], JointWitness):
        if not (shown := np.array([bool(views_in(frame)) for frame in frames])).any():
            raise _nobody(name)
        seen = frames[shown]
        taken = np.unique(np.r_[seen[np.unique(seen // step, return_index=True)[1]], seen[-1]])
        # A step with nobody in it ends a pass, so that the next one looks afresh.
        taken = np.sort(np.r_[taken, taken[:-1][np.diff(taken) > 3 * step] + 2 * step])
    rng = np.random.default_rng(settings.seed)
    method = annealing if settings.method == "published" else estimating
    job = method(prior, lambda index: views_in(taken[index]), taken / step, rng)
    particles, misfits, prior_costs = yield from job
    if np.isnan(misfits).all():
        raise _nobody(name)
    trust = np.ones(len(taken))
    if not has_joints:
        # The body model can be made to fit a jump with a walk's poses, but not without a fight.
        lasting = running_median(prior_costs, round(PRIOR_COST_SECONDS * prior.fps) + 1)
        trust = smoothstep(lasting, BAD_PRIOR_COST, GOOD_PRIOR_COST)
    if not (found := (misfits < (np.inf if has_joints else LOST_MISFIT)) & (trust > 0)).any():
        raise _no_fit(name, has_joints, len(cameras))
    known = particles[found]
    known[:, 2] = np.unwrap(known[:, 2])
    rows = np.transpose([np.interp(frames, taken[found], column) for column in known.T])
    build = np.exp(np.median(known[:, BUILD], axis=0))
    return _Filtered(rows, shown if has_joints else found, np.interp(frames, taken, trust), build)


def _no_fit(name: str, has_joints: bool, views: int) -> MotionLoomError:
    fault = "no body fits the joints" if has_joints else "no pose of the takes fits what is in view"
    doubt = "the joints are of this footage" if has_joints else "they show such motion"
    order = " Each shot needs its own camera, in the same order." if views > 1 else ""
    return MotionLoomError(f"{name}: {fault}. {_CHECK_CAMERA}, and that {doubt}.{order}")


def _refining(
    prior: Prior,
    witnesses: Sequence[Witness],
    cameras: Sequence[Camera],
    unknown: UnknownCamera | None,
    frames: Array,
    filtered: _Filtered,
    fps: float,
    raw: bool,
) -> Job[tuple[Figure, Array | None]]:
    """The motion at `frames`, on the joints; unless `raw`, on planted feet, with their contacts."""
    rows, build = filtered.rows.copy(), np.delete(filtered.build, 1)
    has_joints = isinstance(witnesses[0], JointWitness)
    fitted = replace(prior.posed(rows[:, POSE], rows[:, PLACE]), fps=fps)
    if raw and not has_joints:
        return Figure(fitted, build, cameras), None
    # Before the person is first seen and after they have left, the figure holds still.
    start, stop = np.flatnonzero(filtered.found)[[0, -1]] + [0, 1]
    found, rows = filtered.found[start:stop], rows[start:stop]
    points = prior.body.shown(fitted[start:stop], build[0], build[1:])
    points[~found] = np.nan
    sightings = [
        witness.sightings(frames[start:stop], camera, prior.body.size, points)
        for witness, camera in zip(witnesses, cameras, strict=True)
    ]
    if not has_joints:  # The filter's legs change places as a detector's do.
        sightings = [seen.untangled(fps).despiked(fps) for seen in sightings]
    for columns, seconds in ((POSE, POSE_SECONDS), (PLACE, PLACE_SECONDS)):
        rows[:, columns] = smooth(rows[:, columns], seconds * fps)
    smoothed = replace(prior.posed(rows[:, POSE], rows[:, PLACE]), fps=fps)
    if unknown and has_joints:
        build[0] = 1.0
    refinement = Refinement(
        prior,
        Figure(smoothed, build, cameras),
        sightings,
        unknown if has_joints else None,
        not has_joints,
    )
    figure = yield from part(refinement.solving(FREE_ITERATIONS if has_joints else 2), 0, 0.6)
    held, contacts = np.arange(-start, len(frames) - start).clip(0, stop - start - 1), None
    if not raw:
        contacts = footfalls(prior, figure)
        contacts[~found] = prior.contacts(rows[:, POSE], fps)[~found]
        figure = yield from part(refinement.solving(PLANTED_ITERATIONS, contacts), 0.6, 1)
        contacts = contacts[held]
    return figure._replace(clip=figure.clip[held]), contacts


def _finishing(prior: Prior, figure: Figure, contacts: Array, has_joints: bool) -> Job[Clip]:
    library, clip = prior.library, figure.clip
    ceiling = np.full(len(clip), library.ceilings[0])
    if has_joints:  # The person may be livelier than the takes.
        lasting = running_median(mean_acceleration(clip), round(LIVELY_SECONDS * clip.fps))
        ceiling = np.maximum(ceiling, LIVELY_HEADROOM * lasting)
    levels, resting = library.foot_levels + figure.floor, library.resting + figure.floor
    return finishing(clip, ceiling, contacts.clip(0, 1), levels, resting=resting)


def _judging(
    prior: Prior,
    shots: Sequence[Shot],
    witnesses: Sequence[Witness],
    figure: Figure,
    frames: Array,
    filtered: _Filtered,
) -> Job[Array]:
    """The confidence at `frames`, from the motion as it is delivered."""
    leg, views = prior.body.size, np.zeros((len(shots), len(frames)))
    points = prior.body.shown(figure.clip[frames], figure.build[0], figure.build[1:])
    fps = len(frames) / figure.clip.seconds
    girths = girths_of(filtered.build[None], leg)
    for start in range(0, len(frames), 30):
        batch = slice(start, start + 30)
        for row, witness, camera in zip(views, witnesses, figure.cameras, strict=True):
            row[batch] = witness.confidence(frames[batch], camera, leg, points[batch], girths)
        yield start / len(frames)
    confidence = np.minimum(over_views(views), filtered.trust)
    if len(shots) == 1:
        confidence = np.minimum(confidence, footing_confidence(points, fps, leg))
    for shot, row in zip(shots, views[:, confidence >= LOST_CONFIDENCE], strict=True):
        if 2 * (row < LOST_CONFIDENCE).sum() > len(row):
            warn(
                f"{shot.footage.name}: the motion fits the other shots, but not this one. "
                "Check its camera, and that it starts with them."
            )
    return confidence


def _report(shot: Shot, figure: Figure, confidence: Array) -> list[tuple[int, int]]:
    """The lost stretches. The user is told of them, and of a camera that was estimated."""
    name, is_lost = shot.footage.name, confidence < LOST_CONFIDENCE
    tracked, seconds = (~is_lost).sum() / figure.clip.fps, figure.clip.seconds
    if not tracked or (
        tracked < min(CHANCE_SHARE * seconds, CHANCE_SECONDS) and seconds > LONG_SECONDS
    ):
        raise _no_fit(name, shot.keypoints is not None, len(figure.cameras))
    if shot.camera is None:
        height, tilt = figure.cameras[0].centre[2], np.degrees(np.arcsin(figure.cameras[0].R[2, 2]))
        warn(
            f"{name}: it has no camera, so one was estimated from the person and the floor: "
            f"{height:.1f} m high, looking {abs(tilt):.0f} degrees {'up' if tilt > 0 else 'down'}. "
            "Distances are a guess; give a camera if they matter."
        )
    if lost := runs(is_lost):
        cause = "move unlike the takes" if shot.keypoints is None else "their joints fit no body"
        warn(
            f"{name}: the person is lost in {is_lost.sum()} of {len(is_lost)} frames, "
            f"from frame {lost[0][0] + 1} on. They are hidden there, or {cause}."
            + f" {_CHECK_CAMERA}, and that it is this shot's."
            * int(is_lost.mean() > 0.5)
        )
    return lost
