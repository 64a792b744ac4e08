"""When the feet of a tracked person are planted."""

import numpy as np

from ..arrays import Array, dot, length, runs, smoothstep, unit
from ..body.root_trajectory import hip_centres
from ..motion.filters import average, rate
from .body_model import SOLES, proportioned, sized
from .prior import Prior
from .refinement import Figure

# Lengths are in leg lengths, speeds in those a second.
STILL_SPEED, SPEED_PER_TRAVEL = 0.3, 0.15  # Up to which a foot is planted.
BEARING_SPEED, BEARING_PER_TRAVEL = 0.6, 0.6  # The same for the stiller foot, if the other is not.
HIGHEST, HIGHEST_BEARING = 0.1, 0.15  # Over the floor, as one camera judges it.
ON_FLOOR, RUNNING_SPEED = 0.07, 2.4
LONGEST_DOUBT = 0.7  # Seconds. Feet that slide for longer are on a treadmill, or on ice.
LONGEST_CREEP, STEP_SECONDS = 0.45, 0.3  # A foot that gets so far while planted made a step.
DEPTH_TRUST = 0.4  # Of a speed along the only camera's line of sight.
FLAT, ROLLED = 0.015, 0.04  # Over a foot's lowest point, at which another is planted, and free.
SHORTEST_SECONDS = 0.07  # Of a step, and of a stance.
TRAVEL_SECONDS, HEIGHT_SECONDS = 0.2, 0.04  # Of smoothing.


def footfalls(prior: Prior, figure: Figure) -> Array:
    """(frames, 2, 3), as in `FootContacts`: where the picture shows a low foot holding still."""
    clip, size = figure.clip, prior.body.size
    anchors = prior.body.anchors(clip)
    shape = (len(clip), 2, 3, 3)
    soles = sized(proportioned(anchors, figure.build[1:]), figure.build[0])[:, SOLES].reshape(shape)
    velocities = rate(soles, clip.fps) / size
    if len(figure.cameras) == 1:
        rays = unit(soles - figure.cameras[0].centre)
        velocities -= (1 - DEPTH_TRUST) * dot(velocities, rays)[..., None] * rays
    speeds = length(velocities).min(axis=2)
    hips = rate(hip_centres(clip)[:, :2], clip.fps) / size
    travel = length(average(hips, TRAVEL_SECONDS * clip.fps))[:, None]

    heights = anchors[:, SOLES, 2].reshape(shape[:3]) - prior.library.foot_levels - figure.floor
    heights = average(heights / size, HEIGHT_SECONDS * clip.fps)
    clearances = heights.min(axis=2)
    lower = clearances.min(axis=1, keepdims=True)
    is_low = (clearances - lower.clip(0) < HIGHEST) & (lower < HIGHEST_BEARING)
    planted = is_low & (speeds < STILL_SPEED + SPEED_PER_TRAVEL * travel)
    stiller = np.where(is_low, speeds, np.inf).argmin(axis=1)[:, None] == [0, 1]
    planted |= is_low & stiller & (speeds < BEARING_SPEED + BEARING_PER_TRAVEL * travel)
    for foot in planted.T:
        for value in (False, True):
            for start, stop in runs(foot == value):
                if stop - start < SHORTEST_SECONDS * clip.fps and 0 < start < stop < len(foot):
                    foot[start:stop] = not value
    # Whoever is on the floor and does not run has a foot planted, even if the joints miss it.
    is_borne = (lower < ON_FLOOR) & (travel < RUNNING_SPEED)
    for start, stop in runs(~(planted[1:] & planted[:-1]).any(axis=1)):
        span = slice(start, stop + 1)
        if stop - start < LONGEST_DOUBT * clip.fps and is_borne[span].all():
            steps = np.where(is_low[span], speeds[span], speeds.max() + 1)
            for frame, foot in enumerate((steps[1:] + steps[:-1]).argmin(axis=1), start):
                planted[frame : frame + 2, foot] = True
    _free_steps(planted, soles[..., :2].mean(axis=2) / size, is_low, clip.fps)
    return planted[..., None] * smoothstep(heights - clearances[..., None], ROLLED, FLAT)


def _free_steps(planted: Array, places: Array, is_low: Array, fps: float) -> None:
    """A step along the line of sight hardly shows, except in where the foot has got to."""
    width = max(2, round(STEP_SECONDS * fps))
    for foot in range(2):
        stances = runs(planted[:, foot])
        while stances:
            start, stop = stances.pop()
            path = places[start:stop, foot]
            if len(path) <= width or length(np.ptp(path, axis=0)) < LONGEST_CREEP:
                continue
            moves = length(path[width:] - path[:-width])
            lift = start + int((moves * (1 + planted[start : stop - width, 1 - foot])).argmax())
            landing = lift + width
            planted[lift + 1 : landing, foot] = False
            planted[lift : landing + 1, 1 - foot] |= is_low[lift : landing + 1, 1 - foot]
            stances += [(start, lift + 1), (landing, stop)]
