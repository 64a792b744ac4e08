"""A new take from a morphable graph."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...directing.course import Course, plan_course
from ...directing.plan import schedule
from ...errors import MotionLoomError
from ...jobs import Job, Progress, part, run
from ...motion import Clip
from ...motion.ground import ground_track
from ...motion.library import on_skeleton_of
from ...motion.terrain import Ground, on_ground
from ...motion.travel import measure_travel
from ..material import Draft, Material, performing, placed
from ..settings import PrimitiveSettings
from .itinerary import Goal, Itinerary, Milestone, nearest_moment, stops, wander, within_reach
from .joining import ending_in, joined
from .marks import Mark, last_footing, leaning, settled, warn_of_misses
from .model import Primitives
from .steps import drawing
from .ways import goals_along, way_through


def generate_primitives(
    model: Primitives,
    settings: PrimitiveSettings | None = None,
    progress: Progress | None = None,
    *,
    path: ArrayLike | None = None,
    ground: Ground | None = None,
    marks: Sequence[Mark] = (),
    end_pose: Clip | None = None,
) -> Clip:
    """A finished take of new steps. `path` and `ground` are as for a graph.

    Without a path it goes by its `marks`, in their order. It ends as the last frame of `end_pose`.
    """
    job = generating(model, settings or PrimitiveSettings(), path, ground, marks, end_pose)
    return run(job, progress)


def generating(
    model: Primitives,
    settings: PrimitiveSettings,
    path: ArrayLike | None,
    ground: Ground | None,
    marks: Sequence[Mark] = (),
    end_pose: Clip | None = None,
) -> Job[Clip]:
    material, rng = model.material, np.random.default_rng(settings.seed * bool(settings.variation))
    course, wanted, goals, end = _directions(material, settings, path, marks)
    itinerary = Itinerary(model, wander(model, wanted, rng))
    for goal in goals:
        itinerary.visit(goal)
    pose = None
    endings = stops(model, wanted[-1]) if settings.stop and end.distance is not None else []
    if end_pose is not None:
        last, _ = yield from part(on_skeleton_of(material.coding.mean, end_pose), 0.0, 0.0)
        pose = material.coding.encode(last[-1:], ground_track(last)[-1:])[0]
        endings = [nearest_moment(model, wanted[-1], pose)]
    itinerary.end(end, endings)

    route = course.route if course else None
    job = drawing(model, itinerary, route, pose, settings.variation, rng)
    steps = yield from part(job, 0.0, 0.4)
    draft, frames = joined(material, steps, itinerary.milestones, blend=not settings.raw)
    if pose is not None:
        draft = ending_in(draft, pose, material.repertoire.fps)
    if course:
        draft = placed(
            material, draft, course, _pins(material, draft, itinerary.milestones, frames)
        )
    visited = [goal.mark for goal in goals if goal.mark]
    if visited:
        draft = leaning(material, draft, visited, frames[:-1])
    clip = yield from part(performing(material, draft, settings.raw), 0.5, 0.95)
    if ground is not None:
        clip = on_ground(clip, ground)
    if not settings.raw:
        clip = settled(clip, draft, visited, frames[:-1])
        if pose is not None:  # Locking moves the feet a little, so they are put back.
            feet = last_footing(material, draft)
            clip = settled(clip, draft, feet, [len(clip) - 1] * len(feet))
        warn_of_misses(clip, marks)
    return clip


def _directions(
    material: Material, settings: PrimitiveSettings, path: ArrayLike | None, marks: Sequence[Mark]
) -> tuple[Course | None, Array, list[Goal], Goal]:
    """The course if there is one, the label in each frame, the marks as goals, and the end."""
    able = material.repertoire
    for number, mark in enumerate(marks, 1):
        if settings.seconds and mark.seconds is not None and mark.seconds >= settings.seconds:
            raise MotionLoomError(
                f"Mark {number} comes at {mark.seconds:g} s, after the take's "
                f"{settings.seconds:g} s. Make the take longer, or the mark earlier."
            )
    if path is not None:
        course = plan_course(able, path, settings)
        course = course._replace(pace=course.pace._replace(stride=1.0))
        seconds = (course.pace.frames - 1) / able.fps if course.pace.frames else None
        goals = goals_along(course.route, marks)
        return course, course.pace.wanted, goals, Goal(course.route.length, seconds)
    wanted = schedule(able, settings.plan, settings.seconds)
    end = Goal(None, (len(wanted) - 1) / able.fps)
    if not marks:
        return None, wanted, [], end
    course, goals, after = way_through(material, marks, wanted)
    return course, wanted, goals, end if settings.seconds else Goal(after, None)


def _pins(
    material: Material, draft: Draft, milestones: list[Milestone], frames: list[int]
) -> list[tuple[int, float]]:
    """Frames, and how far the hips must have come by then."""
    able = material.repertoire
    speeds = measure_travel([draft.track], able.fps, able.size).speed
    natural = np.cumsum(speeds) / able.fps
    pins = [(0, 0.0)]
    for stone, frame in zip(milestones, frames, strict=True):
        if stone.goal.distance is not None:
            since, come = pins[-1]
            left = stone.goal.distance - stone.lead - come
            if len(milestones) > 1:
                left = within_reach(left, natural[frame] - natural[since], able.size)
            pins.append((frame, come + left))
    return pins
