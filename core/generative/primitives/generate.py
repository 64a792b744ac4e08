"""A new take from a morphable graph."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...body.ground.terrain import Ground, adapting_to_ground
from ...body.root_trajectory import root_trajectory
from ...errors import MotionLoomError
from ...jobs import Job, part
from ...motion.clip import Clip
from ...playback.library import on_skeleton_of
from ...playback.planning.labels import schedule
from ...playback.planning.path_plan import PathPlan, plan_path
from ...playback.planning.settings import has_set_time
from ..base_model import CaptureProfile
from ..draft import (
    Draft,
    check_labels,
    contacts_of,
    decoding,
    distances_covered,
    draft_on_path,
    with_even_stride,
)
from ..settings import PrimitiveSettings
from .mark_route import goals_along, route_through
from .marks import Mark, final_foot_marks, lean_to_marks, solve_marks, warn_of_misses
from .model import Primitives
from .plan_walk import walking_plan
from .sampling import published_steps, sampling_steps
from .sequence import (
    Goal,
    Milestone,
    StepSequence,
    nearest_ending,
    reachable_distance,
    stops,
)
from .stitch import blend_to_end_pose, stitch_steps

TEMPO_ROUNDS, TEMPO_TOLERANCE = 3, 0.03  # Tries at the tempo of a plan, and the share it may miss.


def generating(
    model: Primitives,
    settings: PrimitiveSettings,
    path: ArrayLike | None,
    ground: Ground | None,
    marks: Sequence[Mark] = (),
    end_pose: Clip | None = None,
) -> Job[Clip]:
    settings.check_path(path is not None or bool(marks))
    model = model.without_dances() if settings.as_published else model
    profile, rng = model.profile, np.random.default_rng(settings.seed * bool(settings.variation))
    path_plan, wanted, goals, end = _plan_goals(profile, settings, path, marks)
    pose = None
    endings = stops(model, wanted[-1]) if settings.stop and end.distance is not None else []
    if end_pose is not None:
        last, _ = yield from part(on_skeleton_of(profile.coding.mean, end_pose), 0.0, 0.0)
        pose = profile.coding.encode(last[-1:], root_trajectory(last)[-1:])[0]
        endings = [nearest_ending(model, wanted[-1], pose)]
    tempo = 1.0
    for _ in range(TEMPO_ROUNDS):
        walk = yield from part(walking_plan(model, wanted, tempo, rng), 0.0, 0.0)
        sequence = StepSequence(walk.model, walk.steps)
        for goal in goals:
            sequence.visit(goal)
        sequence.end(end, endings)
        # To arrive on time the steps are hurried or held back, which would move the changes.
        needed = sequence.seconds / end.seconds if end.seconds else tempo
        if not walk.cues or abs(needed / tempo - 1) < TEMPO_TOLERANCE:
            break
        tempo = needed

    route = path_plan.route if path_plan else None
    if settings.as_published:
        job = published_steps(walk.model, sequence.steps, settings.variation, rng)
    else:
        job = sampling_steps(walk.model, sequence, route, pose, settings.variation, rng)
    steps = yield from part(job, 0.0, 0.4)
    draft, frames = stitch_steps(profile, steps, sequence.milestones, not settings.raw, walk.cues)
    if pose is not None:
        draft = blend_to_end_pose(draft, pose, profile.limits.fps)
    if path_plan:
        if walk.cues and not goals:
            path_plan = with_even_stride(profile, draft, path_plan)
        draft = draft_on_path(
            profile, draft, path_plan, _distance_pins(profile, draft, sequence.milestones, frames)
        )
    check_labels(profile, draft, wanted)
    visited = [goal.mark for goal in goals if goal.mark]
    if visited:
        draft = lean_to_marks(profile, draft, visited, frames[:-1])
    clip = yield from part(decoding(profile, draft, settings.raw, list(model.dances)), 0.5, 0.95)
    if ground is not None:
        # A mark is met in a frame that is already chosen, so then no steps are added.
        timed = has_set_time(settings, path is not None)
        clip = yield from part(adapting_to_ground(clip, ground, timed, not visited), 0.95, 1.0)
    if not settings.raw:
        clip = solve_marks(clip, contacts_of(draft.codes), visited, frames[:-1])
        # Locking moves the feet a little, so they are put back on the level floor.
        if pose is not None and ground is None:
            feet = final_foot_marks(profile, draft)
            clip = solve_marks(clip, contacts_of(draft.codes), feet, [len(clip) - 1] * len(feet))
        warn_of_misses(clip, marks)
    return clip


def _plan_goals(
    profile: CaptureProfile,
    settings: PrimitiveSettings,
    path: ArrayLike | None,
    marks: Sequence[Mark],
) -> tuple[PathPlan | None, Array, list[Goal], Goal]:
    """The path's plan if there is one, the label in each frame, the marks as goals, and the end."""
    limits = profile.limits
    for number, mark in enumerate(marks, 1):
        if settings.seconds and mark.seconds is not None and mark.seconds >= settings.seconds:
            raise MotionLoomError(
                f"Mark {number} comes at {mark.seconds:g} s, after the take's "
                f"{settings.seconds:g} s. Make the take longer, or the mark earlier."
            )
    if path is not None:
        path_plan = plan_path(limits, path, settings)
        path_plan = path_plan._replace(pace=path_plan.pace._replace(stride=1.0))
        seconds = (path_plan.pace.frames - 1) / limits.fps if path_plan.pace.frames else None
        goals = goals_along(path_plan.route, marks)
        return path_plan, path_plan.pace.wanted, goals, Goal(path_plan.route.length, seconds)
    wanted = schedule(limits, settings.plan, settings.seconds)
    end = Goal(None, (len(wanted) - 1) / limits.fps)
    if not marks:
        return None, wanted, [], end
    path_plan, goals, stop_distance = route_through(profile, marks, wanted)
    return path_plan, wanted, goals, end if settings.seconds else Goal(stop_distance, None)


def _distance_pins(
    profile: CaptureProfile, draft: Draft, milestones: list[Milestone], frames: list[int]
) -> list[tuple[int, float]]:
    """Frames, and how far the hips must have come by then."""
    limits = profile.limits
    natural = distances_covered(profile, draft)
    pins = [(0, 0.0)]
    for milestone, frame in zip(milestones, frames, strict=True):
        if milestone.goal.distance is not None:
            last_pin, travelled = pins[-1]
            remaining = milestone.goal.distance - milestone.lead - travelled
            if len(milestones) > 1:
                remaining = reachable_distance(
                    remaining, natural[frame] - natural[last_pin], limits.size
                )
            pins.append((frame, travelled + remaining))
    return pins
