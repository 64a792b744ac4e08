"""A request as beats: plans with one-shots, a clip to go on from, a facing, styles and marks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array, length
from ...body.ground.terrain import adapting_to_ground
from ...body.limbs import leg_length
from ...body.root_trajectory import move_root
from ...errors import MotionLoomError, warn
from ...formats.space import in_unit_of
from ...generative.primitives.marks import OUT_OF_REACH, warn_of_misses
from ...jobs import Job, part
from ...motion.clip import Clip, concatenate
from ...motion.root_motion import transform_between
from ...motion.route import even_route, ground_points, is_closed, length_of
from ...playback.library import on_skeleton_of
from ...playback.planning.mix import parse_mix, weight_table
from ...playback.planning.one_shots import OneShots, shows_whole
from ...playback.planning.pace import ROUTE_POINTS, ArrivalError
from ...playback.planning.script import LEAD_SECONDS, Section, Step, leads, sections_of, steps_of
from ..model_kinds import METHODS, example_of, usual_start
from ..on_rig import on_rig
from ..perform import Tuned, performing
from ..request import Request, arrival_seconds, marks_in_result
from ..timeline import Cued, Timeline, cued_sections, resumed
from .beats import Beat, BeatError, Do, Go, Performance, Shot, Stay
from .marks import ONE_STAND, onto_marks, way_by_marks
from .memory import gathering_warnings
from .repertoire import Repertoire
from .stage import place_of
from .staging import staging

LAG_SECONDS = 1.8  # That a start, a stop and the way into a one-shot take from a Go.
STOP_SECONDS, TURN_SECONDS = 1.0, 2.6  # To stop and face a point, where there is no path.
END_POSE_SECONDS = 0.2  # For which it is held.
LATE_SECONDS = 0.25  # A one-shot or a take that is longer than asked by more is warned of.
ADVICE_TRIES = 4


def directing(
    method: str, model: Any, request: Request, repertoire: Repertoire | None = None
) -> Job[Clip]:
    """The take that `request` asks of a model. What needs no beats is left to the method."""
    repertoire = repertoire or repertoire_of(method, model)
    return (_directing if request.rig is None else _on_rig)(repertoire, request)


def repertoire_of(method: str, model: Any) -> Repertoire:
    """From nothing but what the model holds."""
    return Repertoire(method, model, model.once.footwork)


def _on_rig(repertoire: Repertoire, request: Request) -> Job[Clip]:
    messages: list[str] = []
    job = on_rig(request, repertoire.model, partial(_directing, repertoire))
    clip = yield from gathering_warnings(job, messages)
    for message in messages:
        if OUT_OF_REACH not in message:  # It is the rig that must reach.
            warn(message)
    if not request.marks or request.settings.raw:
        return clip
    # Its limbs have other proportions.
    given = 0 if request.after is None else len(request.after)
    kept, marks = np.arange(len(clip)) < given, marks_in_result(request)
    warn_of_misses(clip := onto_marks(clip, marks, kept), marks)
    return clip


def _directing(repertoire: Repertoire, request: Request) -> Job[Clip]:
    given, request = request, _as_settings(request, repertoire)
    model, once, messages = repertoire.model, _one_shots(repertoire), list[str]()
    plan, seconds = request.settings.plan, request.settings.seconds
    is_mixed = bool(_mix(request))
    if is_mixed and plan:
        raise MotionLoomError("Both a plan and a mix are given. Leave one of them empty.")
    steps = [] if is_mixed else steps_of(plan, model.limits, once)
    if not plan and request.path is not None and repertoire.travelling:
        steps = []  # The method picks a label that travels.
    actions = [(name, own or seconds) for name, own in steps if name in once.takes]
    if not (_needs_beats(request, repertoire) or _needs_frames(request, repertoire, steps)):
        if not actions:
            return (yield from _performing(repertoire, request))
        # With time for several, an ordinary label may be varied by the method, if that shows it.
        if len(steps) == 1 and _repeats(model, once, *actions[0]) and request.path is None:
            job = gathering_warnings(_performing(repertoire, request), messages)
            clip = yield from part(job, 0.0, 0.3)
            if shows_whole(clip, once.takes[actions[0][0]]):
                for message in messages:
                    warn(message)
                return clip
    if is_mixed or getattr(request.settings, "variation", 1.0) != 1.0:
        repertoire = replace(
            repertoire, model=Tuned(model, request, _main_label(request, repertoire))
        )
    return (yield from _staging(given, repertoire))


def _one_shots(repertoire: Repertoire) -> OneShots:
    """The model's, and those that were given beside it."""
    own = repertoire.model.once
    given = {k: tuple(v) for k, v in repertoire.once.items() if tuple(v) != own.takes.get(k)}
    return OneShots({**own.takes, **given}, tuple(name for name in own.found if name not in given))


def _as_settings(request: Request, repertoire: Repertoire) -> Request:
    """With the timeline's cues as its plan and the arrival as its seconds, for a method."""
    if (timeline := request.timeline) is None:
        return request
    settings = replace(request.settings, plan=timeline.plan) if timeline.cues else request.settings
    if timeline.arrival is not None:
        frames = timeline.arrival - timeline.first_frame
        seconds = arrival_seconds(frames, timeline.fps, repertoire.limits.fps)
        settings = replace(settings, seconds=seconds)
    return replace(request, settings=settings)


def _needs_frames(request: Request, repertoire: Repertoire, steps: list[Step]) -> bool:
    """A method stretches a whole plan to its time, so it can neither wait nor go on afterwards."""
    if (timeline := request.timeline) is None:
        return False
    if any(label in _one_shots(repertoire).takes for _, label in timeline.cues):
        return True
    if (arrival := timeline.arrival) is None:
        return False
    waits = any(label not in repertoire.travelling for label, _ in steps)
    return waits or any(frame >= arrival for frame, _ in timeline.cues)


def _performing(repertoire: Repertoire, request: Request) -> Job[Clip]:
    """By the method alone, from the request's place."""
    method, model, start = repertoire.method, repertoire.model, usual_start(repertoire.model)
    if request.place is None or np.array_equal(request.place, start):
        return (yield from performing(method, model, request))
    clip = yield from part(performing(method, model, replace(request, ground=None)), 0.0, 0.95)
    clip = move_root(clip, transform_between(start, np.array(request.place)))
    if request.ground is None:
        return clip
    return (yield from part(adapting_to_ground(clip, request.ground, True), 0.95, 1.0))


def _mix(request: Request) -> dict[str, Any]:
    return dict(request.weights or parse_mix(getattr(request.settings, "mix", "")))


def _main_label(request: Request, repertoire: Repertoire) -> str:
    """That stands for the request's mix in beats; empty without one."""
    if not (mix := _mix(request)):
        return ""
    shares = weight_table(mix, repertoire.labels, "label").mean(axis=0)
    shares += (shares > 0) * np.isin(repertoire.labels, repertoire.travelling) * shares.max()
    return repertoire.labels[int(shares.argmax())]


def _repeats(model: Any, once: OneShots, label: str, seconds: float) -> bool:
    longest = max(take.seconds for take in once.takes[label])
    return label in once.found and label in model.labels and seconds >= 2 * longest


def _needs_beats(request: Request, repertoire: Repertoire) -> bool:
    if request.after is not None or request.face is not None or request.styles:
        return True
    if request.place is not None and (request.path is not None or request.marks):
        return True
    if not request.marks:
        return False
    if not METHODS[repertoire.method].has("marks"):
        return True
    # New Steps passes its marks in its stride, so to stop on them takes a Go.
    if request.end_pose is not None or not getattr(request.settings, "stop", True):
        return False
    end = np.array(request.marks[-1].point[:2])
    size = leg_length(repertoire.skeleton)
    if request.path is not None:
        end = ground_points(request.path, size)[-1]
    elif request.settings.seconds or request.marks[-1].seconds is not None:
        return False
    return any(m.is_foot and length(m.point[:2] - end) < ONE_STAND * size for m in request.marks)


def _staging(request: Request, repertoire: Repertoire) -> Job[Clip]:
    settings, after = request.settings, request.after
    if after is not None:
        like = example_of(repertoire.model)
        after, _ = yield from part(on_skeleton_of(like, in_unit_of(after, like.skeleton)), 0.0, 0.1)
    performance = Performance(
        beats=(),
        start=after,
        first_frame=1 if after is None else len(after),
        fps=repertoire.limits.fps if after is None else after.fps,
        styles=request.styles,
        ground=request.ground,
        seed=settings.seed,
        raw=settings.raw,
    )
    if timeline := request.timeline:
        performance = replace(performance, first_frame=timeline.first_frame, fps=timeline.fps)
    if after is None:
        performance = replace(performance, place=request.place)
    has_way = request.path is not None or bool(request.marks)
    if timeline and timeline.cues and not has_way and (request.face or settings.seconds):
        request = replace(_as_settings(request, repertoire), timeline=timeline._replace(cues=()))
    if request.timeline and request.timeline.cues:
        performance, sections = _cued(request, repertoire, performance, request.timeline)
        shot = yield from part(staging(performance, repertoire), 0.1, 1.0)
    else:
        sections = _sections(request, repertoire)
        shot = yield from _in_time(request, repertoire, performance, sections)
    clip = shot.clip if after is None else concatenate([after, shot.clip[1:]])
    seconds = clip.seconds - (0 if after is None else after.seconds)
    _warn_of_overruns(sections, seconds, settings.seconds)
    names = dict.fromkeys(name for section in sections for name, _ in section.steps if name)
    return replace(clip, name="+".join(names) or (repertoire.travelling or repertoire.labels)[0])


def _playing(
    request: Request, repertoire: Repertoire, performance: Performance, sections: list[Section]
) -> Job[Shot]:
    performance = yield from part(_planned(request, repertoire, performance, sections), 0.0, 0.3)
    return (yield from part(staging(performance, repertoire), 0.3, 1.0))


def _in_time(
    request: Request, repertoire: Repertoire, performance: Performance, sections: list[Section]
) -> Job[Shot]:
    """Beats advise in frames, which is no help to a plan in seconds."""
    try:
        return (yield from part(_playing(request, repertoire, performance, sections), 0.1, 1.0))
    except BeatError as error:
        if request.timeline and request.timeline.arrival is not None:
            raise
        if request.settings.seconds:
            raise (yield from _advised(error, request, repertoire, performance)) from None
        late = [section._replace(is_due=False) for section in sections]
        shot = yield from part(_playing(request, repertoire, performance, late), 1.0, 1.0)
        warn(
            f"Part {error.beat + 1} of the plan has too little time, so the one-shots come later "
            "than planned. Give it, or the label before it, a second more."
        )
        return shot


def _advised(
    error: BeatError, request: Request, repertoire: Repertoire, performance: Performance
) -> Job[MotionLoomError]:
    """For a length that cannot be met, an error with a near one that has been. Else `error`."""

    def trying(seconds: float) -> Job[float | None]:
        other = replace(request, settings=replace(request.settings, seconds=seconds))
        try:
            job = _playing(other, repertoire, performance, _sections(other, repertoire))
            return (yield from part(gathering_warnings(job, []), 1.0, 1.0)).clip.seconds
        except MotionLoomError:
            return None

    failed, natural = request.settings.seconds, (yield from trying(0.0))
    if natural is None or (yield from trying(possible := round(natural, 1))) is None:
        return error
    for _ in range(ADVICE_TRIES):
        if (yield from trying(middle := round((failed + possible) / 2, 1))) is None:
            failed = middle
        else:
            possible = middle
    asked = request.settings.seconds
    return ArrivalError(
        f"The plan cannot be played in {asked:g} s, and can in {possible:g} s. Change the length, "
        f"or make the plan or the path {'shorter' if possible > asked else 'longer'}.",
        possible,
    )


def _cued(
    request: Request, repertoire: Repertoire, performance: Performance, timeline: Timeline
) -> tuple[Performance, list[Section]]:
    """With a beat for each cue, on its frame."""
    has_way = request.path is not None or bool(request.marks)
    once, seed = _one_shots(repertoire), request.settings.seed
    if request.path is not None:
        limits, points = repertoire.limits, ground_points(request.path, repertoire.limits.size)
        speeds = {
            name: limits.speeds[limits.labels.index(name), 1] for name in repertoire.travelling
        }
        timeline = resumed(
            timeline, once, speeds, length_of(points) * max(request.settings.laps, 1)
        )
    cued = cued_sections(timeline, once, repertoire.travelling, has_way, seed)
    sections, goes = [own.section for own in cued], {}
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


def _sections(request: Request, repertoire: Repertoire) -> list[Section]:
    settings, once = request.settings, _one_shots(repertoire)
    has_way, plan = request.path is not None or bool(request.marks), settings.plan
    plan = _main_label(request, repertoire) or plan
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
    own = sections[index]
    if own.take is None and own.seconds:
        own = own._replace(seconds=max(own.seconds - seconds, own.seconds / 4))
    return [*sections[:index], own, *sections[index + 1 :]]


def _planned(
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


def _warn_of_overruns(sections: Sequence[Section], seconds: float, asked: float) -> None:
    """`seconds` is the length that was made."""
    for section in sections:
        (label, given), *_ = section.steps
        if section.take is not None and given and section.take.seconds > given + LATE_SECONDS:
            warn(
                f"'{label}' is played whole, which takes {section.take.seconds:.1f} s and not "
                f"{given:g}. Leave out its seconds, or cut its take."
            )
    if asked and seconds > asked + LATE_SECONDS:
        warn(
            f"The take lasts {seconds:.1f} s and not {asked:g}, since no one-shot is cut short. "
            "Raise the length, or shorten the plan."
        )
