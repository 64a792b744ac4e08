"""A person's motion from footage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, runs, smoothstep
from ..body.finish.finishing import finishing
from ..errors import MotionLoomError, warn
from ..formats.cameras import Camera
from ..formats.footage import Footage
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.filters import interpolate, running_median, smooth
from ..motion.sampling import MIN_FPS
from ..settings import LARGEST_SEED, Settings, option
from .hypotheses import BAD_MISFIT, GOOD_MISFIT, estimating
from .particle_filter import BUILD, PLACE, POSE, View
from .prior import learning
from .silhouettes import Background

TRACKING_FPS = 30.0  # Of quicker footage, only about so many frames a second are looked at.
GOOD_PRIOR_COST, BAD_PRIOR_COST = 10.0, 26.0  # At which confidence is 1, and 0,
PRIOR_COST_SECONDS = 0.15  # if they last so long to either side.
LOST_CONFIDENCE = 0.5
LOWEST_CAMERA = 0.2  # Leg lengths from the floor to a camera.
SMALLEST_SIZE, LARGEST_SIZE = 0.45, 2.0  # Of a person against the takes' skeleton.
POSE_SECONDS, PLACE_SECONDS = 0.025, 0.18  # Of smoothing.
_CHECK_CAMERA = "Check that the camera is in the takes' world and unit"


class Shot(NamedTuple):
    footage: Footage
    camera: Camera
    background: Array | None = None
    """An image without the person; None takes the median of the footage."""


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    fps: float = option(
        0.0,
        "Frame Rate",
        "Of the footage; 0 takes the movie's, or for a folder the training takes'",
        limits=(0, 1000),
        least=MIN_FPS,
    )
    seed: int = option(0, "Seed", "Of the particles", limits=(0, LARGEST_SEED))
    raw: bool = option(False, "Raw", "Skip the finishing: the fit jitters, feet slide")


class Track(NamedTuple):
    clip: Clip
    confidence: Array
    """(frames,): from 0 to 1."""
    lost: list[tuple[int, int]]
    """(start, stop) of the frames whose confidence is under a half. Their motion is a guess."""
    size: float
    """Of the person, against the takes' skeleton."""
    proportions: Array
    """The width of their shoulders and the length of trunk, head and arms, at that size."""


def track(
    shots: Sequence[Shot],
    takes: Sequence[Clip],
    settings: TrackSettings | None = None,
    progress: Progress | None = None,
) -> Track:
    """The one person in `shots`, which start together, who moves about as in `takes`."""
    return run(tracking(shots, takes, settings or TrackSettings()), progress)


def tracking(shots: Sequence[Shot], takes: Sequence[Clip], settings: TrackSettings) -> Job[Track]:
    if not shots or not takes:
        raise MotionLoomError("There is no footage, or no take. Give at least one of each.")
    first, lengths = shots[0].footage, [len(shot.footage) for shot in shots]
    if max(lengths) > min(lengths):
        warn(f"The shots have {min(lengths)} to {max(lengths)} frames; the rest is left out.")
    backgrounds = []
    for shot in shots:
        backgrounds.append(Background(shot.footage, shot.background))
        yield 0.0
    fps, count = settings.fps or first.fps or takes[0].fps, min(lengths)
    stride = max(1, round(fps / TRACKING_FPS))
    prior = yield from part(learning(takes, fps / stride), 0.02, 0.15)
    for shot in shots:
        if (height := shot.camera.centre[2]) < LOWEST_CAMERA * prior.body.size:
            raise MotionLoomError(
                f"{shot.footage.name}: its camera is {height:.2f} m above the floor, too low to "
                f"tell distance. {_CHECK_CAMERA}, or film from higher up."
            )
    frames = np.unique(np.r_[np.arange(0, count, stride), count - 1])
    cameras = [
        shot.camera.reduced(background.factor)
        for shot, background in zip(shots, backgrounds, strict=True)
    ]

    def views_at(step: int) -> list[View]:
        silhouettes = (background.silhouette(frames[step]) for background in backgrounds)
        views = zip(cameras, silhouettes, strict=True)
        return [(camera, silhouette) for camera, silhouette in views if silhouette]

    job = estimating(prior, views_at, frames / stride, np.random.default_rng(settings.seed))
    particles, misfits, prior_costs = yield from part(job, 0.15, 0.97)

    confidence = smoothstep(np.nan_to_num(misfits, nan=1.0, posinf=1.0), BAD_MISFIT, GOOD_MISFIT)
    if np.isnan(misfits).all():
        raise MotionLoomError(
            f"{first.name}: nobody is in view. If they hardly move, give a background without them."
        )
    if not (tracked := confidence >= LOST_CONFIDENCE).any():
        raise MotionLoomError(
            f"{first.name}: no pose of the takes fits what is in view. {_CHECK_CAMERA}, and that "
            "they show such motion."
        )
    known = particles[tracked]
    build = np.exp(np.median(known[:, BUILD], axis=0))
    if not SMALLEST_SIZE < build[0] < LARGEST_SIZE:
        raise MotionLoomError(
            f"{first.name}: the person would be {build[0]:.1f} times the size of the takes' "
            f"skeleton. {_CHECK_CAMERA}."
        )
    known[:, 2] = np.unwrap(known[:, 2])
    rows = np.transpose([np.interp(frames, frames[tracked], column) for column in known.T])
    if not settings.raw:
        for columns, seconds in ((POSE, POSE_SECONDS), (PLACE, PLACE_SECONDS)):
            rows[:, columns] = smooth(rows[:, columns], seconds * prior.fps)
    rows = interpolate(rows, np.interp(np.arange(count), frames, range(len(frames))))
    clip = replace(prior.posed(rows[:, POSE], rows[:, PLACE]), fps=fps, name=first.name)
    if not settings.raw:
        library = prior.library
        contacts = prior.contacts(rows[:, POSE], fps)
        finish = finishing(
            clip, library.ceilings[0], contacts, library.foot_levels, resting=library.resting
        )
        clip = yield from part(finish, 0.97, 1.0)
    # The body model can be made to fit a jump with a walk's poses, but not without a fight.
    lasting = running_median(prior_costs, round(PRIOR_COST_SECONDS * prior.fps) + 1)
    confidence = np.minimum(confidence, smoothstep(lasting, BAD_PRIOR_COST, GOOD_PRIOR_COST))
    confidence = np.interp(np.arange(count), frames, confidence)
    if lost := runs(is_lost := confidence < LOST_CONFIDENCE):
        warn(
            f"{first.name}: the person is lost in {is_lost.sum()} of {count} frames, "
            f"from frame {lost[0][0] + 1} on. They are hidden there, or move unlike the takes."
        )
    return Track(clip, confidence, lost, float(build[0]), build[2:])
