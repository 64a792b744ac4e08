"""A request's plan, path and markers as the beats of a performance."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, length
from ..body.limbs import leg_length
from ..errors import MotionLoomError
from ..jobs import Job
from ..motion.clip import Clip
from ..motion.route import even_route, ground_points, is_closed, length_of
from ..playback.planning.mix import parse_mix, weight_table
from ..playback.planning.one_shots import OneShots
from ..playback.planning.pace import ROUTE_POINTS
from ..playback.planning.script import LEAD_SECONDS, Section, leads, sections_of, steps_of
from .memory import gathering_warnings
from .model_kinds import usual_start
from .request import Request
from .shot.beats import Beat, Do, Go, Performance, Stay
from .shot.marks import way_by_marks
from .shot.repertoire import Repertoire
from .shot.stage import place_of
from .shot.staging import staging
from .timeline import Cued, Timeline, cued_sections, resumed

LAG_SECONDS = 1.8  # That a start, a stop and the way into a one-shot take from a Go.
STOP_SECONDS, TURN_SECONDS = 1.0, 2.6  # To stop and face a point, where there is no path.
END_POSE_SECONDS = 0.2  # For which it is held.


def one_shots_of(repertoire: Repertoire) -> OneShots:
    """The model's, and those that were given beside it."""
    stored = repertoire.model.once
    given = {k: tuple(v) for k, v in repertoire.once.items() if tuple(v) != stored.takes.get(k)}
    return OneShots(
        {**stored.takes, **given}, tuple(name for name in stored.found if name not in given)
    )


def mix_of(request: Request) -> dict[str, Any]:
    return dict(request.weights or parse_mix(getattr(request.settings, "mix", "")))


def main_label(request: Request, repertoire: Repertoire) -> str:
    """That stands for the request's mix in beats; empty without one."""
    if not (mix := mix_of(request)):
        return ""
    shares = weight_table(mix, repertoire.labels, "label").mean(axis=0)
    shares += (shares > 0) * np.isin(repertoire.labels, repertoire.travelling) * shares.max()
    return repertoire.labels[int(shares.argmax())]


def cued_performance(
    request: Request, repertoire: Repertoire, performance: Performance, timeline: Timeline
) -> tuple[Performance, list[Section]]:
    """With a beat for each cue, on its frame."""
    has_way = request.path is not None or bool(request.marks)
    once, seed = one_shots_of(repertoire), request.settings.seed
    if request.path is not None:
        limits, points = repertoire.limits, ground_points(request.path, repertoire.limits.size)
        speeds = {
            name: limits.speeds[limits.labels.index(name), 1] for name in repertoire.travelling
        }
        timeline = resumed(
            timeline, once, speeds, length_of(points) * max(request.settings.laps, 1)
        )
    cued = cued_sections(timeline, once, repertoire.travelling, has_way, seed)
    sections, goes = [cue.section for cue in cued], {}
    performance, start = _placed(request, repertoire, performance)
    if has_way:
        _check_travel(sections)
        goes = _goes(request, repertoire, sections, start)
    ending = [] if request.end_pose is None else [Do(take=_held(request.end_pose))]
    return replace(performance, beats=[*_cued_beats(timeline, cued, goes), *ending]), sections


def _cued_beats(timeline: Timeline, cued: list[Cued], goes: dict[int, Go]) -> list[Beat]:
    """`goes` has the way of each that travels."""
    beats: list[Beat] = []
    for index, (section, first, last) in enumerate(cued):
        following = cued[index + 1].section if index + 1 < len(cued) else None
        name = "+".join(label for label, _ in section.steps)
        if section.take is not None:
            is_first = first == timeline.first_frame
            beats.append(Do(name=name, take=section.take, frame=None if is_first else first))
            if following is not None and following.take is None:
                ends = first + round((section.take.seconds + LEAD_SECONDS) * timeline.fps)
                beats += [Stay(name=f"after {name}", until=last)] * (ends < last)
        elif index in goes:
            lead = round(LEAD_SECONDS * timeline.fps) * bool(following and following.take)
            arrival: int | None = last - lead
            if index == max(goes) and (following is None or (timeline.arrival or 0) <= last + 1):
                arrival = timeline.arrival
            beats.append(replace(goes[index], name=name, arrival=arrival))
            if arrival and following and following.take is None and arrival < last:
                beats.append(Stay(name=f"after {name}", until=last))
        elif following is None and goes and timeline.arrival is None:
            beats.append(Stay(name=name, label=name, frames=last + 1 - first))
        else:
            until = max(last, timeline.arrival or 0) if following is None else last
            beats.append(Stay(name=name, label=name, until=until))
    return beats


def _held(pose: Clip) -> Clip:
    return pose[np.full(round(END_POSE_SECONDS * pose.fps) + 2, -1)]


def _placed(
    request: Request, repertoire: Repertoire, performance: Performance
) -> tuple[Performance, Array]:
    """With its place, unless a pose or the path gives that; and where it starts without a path."""
    if performance.start is not None:
        return performance, place_of(performance.start, -1)
    start = usual_start(repertoire.model) if request.place is None else np.array(request.place)
    if request.path is None:
        performance = replace(performance, place=tuple(start.tolist()))
    return performance, start


def _check_travel(sections: list[Section]) -> None:
    if not any(section.travels for section in sections):
        label = next(name for s in reversed(sections) for name, _ in reversed(s.steps) if name)
        raise MotionLoomError(
            f"'{label}' does not travel, so it cannot reach the end of a path. "
            "Give the plan a label that does, such as a walk."
        )


def sections_for(request: Request, repertoire: Repertoire) -> list[Section]:
    settings, once = request.settings, one_shots_of(repertoire)
    has_way, plan = request.path is not None or bool(request.marks), settings.plan
    plan = main_label(request, repertoire) or plan
    steps = [("", None)] if has_way and not plan else steps_of(plan, repertoire.limits, once)
    travelling = ["", *repertoire.travelling]
    sections = sections_of(steps, once, travelling, has_way, settings.seconds, settings.seed)
    if has_way:
        _check_travel(sections)
    if request.end_pose is not None:
        pose = _held(request.end_pose)
        if settings.seconds:
            sections = _shortened(sections, len(sections) - 1, pose.seconds)
        sections.append(Section((("", None),), pose.seconds, pose))
    return sections


def _shortened(sections: list[Section], index: int, seconds: float) -> list[Section]:
    section = sections[index]
    if section.take is None and section.seconds:
        section = section._replace(seconds=max(section.seconds - seconds, section.seconds / 4))
    return [*sections[:index], section, *sections[index + 1 :]]


def planning(
    request: Request, repertoire: Repertoire, performance: Performance, sections: list[Section]
) -> Job[Performance]:
    """With its beats."""
    performance, start = _placed(request, repertoire, performance)
    if request.path is not None or request.marks:
        goes = _goes(request, repertoire, sections, start)
        beats = _beats(request, performance, sections, goes)
        if request.timeline and request.timeline.arrival is not None:
            beats[max(goes)] = replace(goes[max(goes)], arrival=request.timeline.arrival)
        return replace(performance, beats=beats)
    turn = max((index + 1 for index, section in enumerate(sections) if section.travels), default=0)
    starts_facing = performance.start is None and request.place is None and not turn
    if request.face is not None and starts_facing:
        x, y, _ = start.tolist()
        facing = float(np.arctan2(request.face[1] - y, request.face[0] - x))
        performance = replace(performance, place=(x, y, facing))
    if request.face is None or starts_facing:
        return replace(performance, beats=_beats(request, performance, sections, {}))
    # It stops after its last travel, wherever that has led, and turns there.
    stop, turning = Section((("", None),), STOP_SECONDS), Section((("", None),), None)
    if request.settings.seconds:
        turning = turning._replace(seconds=TURN_SECONDS)
        sections = _shortened(
            sections, turn - 1 if turn else len(sections) - 1, STOP_SECONDS + TURN_SECONDS
        )
    sections = [*sections[:turn], stop, turning, *sections[turn:]]
    stopping = replace(performance, beats=_beats(request, performance, sections[: turn + 1], {}))
    stopped = yield from gathering_warnings(staging(stopping, repertoire), [])
    go = Go(name="turn", to=tuple(stopped.trajectory[-1, :2].tolist()), face=request.face)
    return replace(performance, beats=_beats(request, performance, sections, {turn + 1: go}))


def _goes(
    request: Request, repertoire: Repertoire, sections: list[Section], start: Array
) -> dict[int, Go]:
    """For each section that travels, its share of the way. The last has all that is left."""
    size, settings = leg_length(repertoire.skeleton), request.settings
    indices = [index for index, section in enumerate(sections) if section.travels]
    wishes = np.array([_distance(repertoire, sections[index]) for index in indices])
    if request.path is None:
        points = way_by_marks(request.marks, repertoire.skeleton, start).path
    else:
        points = _with_laps(ground_points(request.path, size), settings.laps, wishes.sum())
    whole, is_open = length_of(points), np.isnan(wishes)
    left = max(whole - np.nansum(wishes), whole * is_open.mean() / 2)
    wishes[is_open] = left / max(is_open.sum(), 1)
    ends = np.r_[0, np.cumsum(wishes)] * whole / max(wishes.sum(), 1e-9)
    pieces = [points]
    if len(indices) > 1:
        route = even_route(points, size / ROUTE_POINTS)
        counts = np.diff(ends) / route.spacing + 2
        pieces = [route.at(np.linspace(ends[i], ends[i + 1], int(n))) for i, n in enumerate(counts)]
    nearest = [
        np.argmin([length(piece - mark.point[:2]).min() for piece in pieces])
        for mark in request.marks
    ]
    goes = {}
    for number, (index, piece) in enumerate(zip(indices, pieces, strict=True)):
        marks = [mark for mark, near in zip(request.marks, nearest, strict=True) if near == number]
        plan = sections[index].plan
        goes[index] = Go(name=plan, label=plan, path=piece if len(piece) > 1 else None, marks=marks)
    goes_on = indices[-1] == len(sections) - 1 and not getattr(settings, "stop", True)
    goes[indices[-1]] = replace(
        goes[indices[-1]], face=request.face, stop=False if goes_on else None
    )
    return goes


def _distance(repertoire: Repertoire, section: Section) -> float:
    """That it covers at its usual speed; NaN if it has no length."""
    if section.seconds is None:
        return np.nan
    limits = repertoire.limits
    names = [name or (*repertoire.travelling, *repertoire.labels)[0] for name, _ in section.steps]
    speeds = limits.speeds[[limits.labels.index(name) for name in names], 1]
    speed = np.average(speeds, weights=[seconds or 1 for _, seconds in section.steps])
    return float(speed * max(section.seconds - LAG_SECONDS, section.seconds / 3))


def _with_laps(points: Array, laps: int, usual_distance: float) -> Array:
    if not is_closed(points):
        if laps > 1:
            raise MotionLoomError(
                "Laps need a closed path. End it where it starts, or ask for 1 lap."
            )
        return points
    laps = laps or max(round(np.nan_to_num(usual_distance) / length_of(points)), 1)
    return np.vstack([points, *[points[1:]] * (laps - 1)])


def _beats(
    request: Request, performance: Performance, sections: list[Section], goes: dict[int, Go]
) -> list[Beat]:
    """A beat for each section, on its frames for as long as those before tell them."""
    fps, is_timed = performance.fps, bool(request.settings.seconds)
    before = performance.first_frame - (performance.start is None)
    beats: list[Beat] = []
    time, is_known = 0.0, True
    for index, (section, lead) in enumerate(zip(sections, leads(sections), strict=True)):
        first, time = before + round((time + lead) * fps) + 1, time + lead + (section.seconds or 0)
        last, is_last = before + round(time * fps), index == len(sections) - 1
        is_known &= section.is_due
        if section.take is not None:
            # How long the way from another action, or from `after`, takes is not known beforehand.
            follows = performance.start is not None if index == 0 else bool(lead)
            is_known &= not follows or (index > 0 and sections[index - 1].plan == section.plan)
            frame = first if is_known else None
            beats.append(Do(name=section.plan, take=section.take, frame=frame))
        elif index in goes:
            leads_on = not is_last and sections[index + 1].take is not None
            arrival = last - round(LEAD_SECONDS * fps) * leads_on
            is_due = is_timed and (is_known or is_last)
            beats.append(replace(goes[index], arrival=arrival if is_due else None))
            is_known &= section.seconds is not None
        elif is_known or (is_last and is_timed and (section.seconds or 0) > 2 * LEAD_SECONDS):
            beats.append(Stay(name=section.plan, label=section.plan, until=max(last, first)))
        else:
            beats.append(
                Stay(name=section.plan, label=section.plan, frames=max(last - first + 1, 1))
            )
    return beats
