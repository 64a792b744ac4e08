"""Warnings of ground that cannot be climbed, and of a body that did not come to rest on it."""

import numpy as np

from ...arrays import Array, runs
from ...errors import warn
from ...motion.clip import Clip
from ...motion.filters import dilate
from ..limbs import contact_points, point_positions
from .feet import Feet
from .mesh import GroundMesh
from .surface import Surface

# Lengths are shares of the leg's length.
HIGHEST_RISER = 0.55
TO_THE_PAW = 1.5  # The length of a leg that stands on its toes; its size ends at the hock.
STEEPEST_CLIMB, CLIMB_RUN = 1.3, 0.8  # Rise over run, and the run over which it is taken.
LARGEST_MISS = 0.025
NUDGES = LARGEST_MISS * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
CHECK_RATE = 30.0  # Frames a second that are looked at.
NEAR_SECONDS = 1.0  # Misses this near each other are one, and this near a wall are its fault.
MOST_LISTED = 3


def warn_of_misses(
    placed: Clip, level: Clip, feet: Feet | None, surface: Surface, floor: float
) -> None:
    """`placed` is `level` on the ground."""
    rises, walls = surface.rises(), surface.walls()
    leg = surface.size * (TO_THE_PAW if feet and feet.paws else 1)
    rises *= np.abs(rises) > HIGHEST_RISER * leg
    excused = dilate((rises != 0) | (walls > 0), round(NEAR_SECONDS * level.fps))
    climbs = np.abs(surface.rises_over(CLIMB_RUN)) * ~excused
    climbs *= climbs > STEEPEST_CLIMB * CLIMB_RUN * leg
    excused |= dilate(climbs > 0, round(NEAR_SECONDS * level.fps))
    sunk, hovering = (
        sizes * (sizes > LARGEST_MISS * leg) * ~excused
        for sizes in _misses(placed, level, feet, surface, floor)
    )
    detour = "Lead the path around it, or add steps."
    easing = "Give it more time, keep to walking or running there, or make the treads deeper."
    for sizes, what, remedy in (
        (np.maximum(rises, walls), "The path meets a wall that is too high to climb", detour),
        (np.maximum(-rises, 0), "The path goes over a drop that is too deep to step down", detour),
        (climbs, "The ground rises or falls too steeply within one step", detour),
        (sunk, "The body is inside the ground", easing),
        (hovering, "A planted foot does not reach the ground", easing),
    ):
        if sizes.any():
            warn(f"{what}: {_listed(sizes, surface, level.fps)}. {remedy}")


def _misses(
    placed: Clip, level: Clip, feet: Feet | None, surface: Surface, floor: float
) -> tuple[Array, Array]:
    """(frames,) each: how much deeper any point is than it was, and how much higher a foot."""
    frames = np.arange(0, len(level), max(1, int(level.fps / CHECK_RATE)))
    points, before = point_positions(placed[frames]), point_positions(level[frames])[..., 2] - floor
    clearance = points[..., 2] - surface.heights(points[..., :2], frames)
    sunk, hovering = np.zeros((2, len(level)))
    # Just behind a riser, a point is far under the tread but hardly in the mesh.
    rows, columns = np.nonzero(clearance < np.minimum(before, 0))
    if len(rows):
        inside = points[rows, columns]
        around = surface.heights(inside[:, None, :2] + surface.size * NUDGES, frames[rows])
        depths = around.min(axis=1) - inside[:, 2] + np.minimum(before[rows, columns], 0)
        deeper = np.minimum(before, 0)[rows, columns] - clearance[rows, columns]
        np.maximum.at(sunk, frames[rows], np.where(depths > 0, deeper, 0))
    for foot, limb in enumerate(feet.limbs if feet else ()):
        assert feet is not None
        of_foot = contact_points(level.skeleton).parts == limb.end
        gaps = (clearance - before)[:, of_foot].min(axis=1)
        hovering[frames] = np.maximum(hovering[frames], gaps * feet.planted[frames, foot])
    return sunk, hovering


def _listed(sizes: Array, surface: Surface, fps: float) -> str:
    """The largest misses in their order, such as '120 cm in frames 31 to 33'."""
    timeline = surface.ground.timeline if isinstance(surface.ground, GroundMesh) else None
    first_frame, shown_fps = timeline or (1, fps)
    places = []
    for start, stop in runs(dilate(sizes > 0, round(NEAR_SECONDS * fps / 2))):
        ends = start + np.flatnonzero(sizes[start:stop])[[0, -1]]
        first, last = first_frame + np.round(ends * shown_fps / fps).astype(int)
        when = f"frame {first}" if first == last else f"frames {first} to {last}"
        places.append((sizes[start:stop].max(), start, when))
    largest = sorted(sorted(places)[-MOST_LISTED:], key=lambda place: place[1])
    text = ", ".join(f"{100 * size:.0f} cm in {when}" for size, _, when in largest)
    return text + (f", and {len(places) - len(largest)} more" if len(places) > MOST_LISTED else "")
