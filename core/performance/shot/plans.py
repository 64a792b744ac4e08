"""A request as beats: plans with one-shots, a clip to go on from, a facing, styles and marks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array, length
from ...body.limbs import leg_length
from ...errors import MotionLoomError, warn
from ...formats.space import in_unit_of
from ...generative.primitives.marks import warn_of_misses
from ...jobs import Job, part
from ...motion.clip import Clip, concatenate
from ...motion.route import even_route, ground_points, is_closed, length_of
from ...playback.library import on_skeleton_of
from ...playback.planning.mix import parse_mix, weight_table
from ...playback.planning.one_shots import shows_whole
from ...playback.planning.pace import ROUTE_POINTS
from ...playback.planning.script import LEAD_SECONDS, Section, leads, sections_of, steps_of
from ..model_kinds import METHODS, example_of, usual_start
from ..on_rig import on_rig
from ..perform import Tuned, performing
from ..request import Request, marks_in_result
from .beats import Beat, BeatError, Do, Go, Performance, Stay
from .marks import ONE_STAND, onto_marks, way_by_marks
from .memory import gathering_warnings
from .repertoire import Repertoire
from .stage import place_of
from .staging import staging

LAG_SECONDS = 1.8  # That a start, a stop and the way into a one-shot take from a Go.
STOP_SECONDS, TURN_SECONDS = 1.0, 2.6  # To stop and face a point, where there is no path.
END_POSE_SECONDS = 0.2  # For which it is held.
LATE_SECONDS = 0.25  # A one-shot that comes later, or a take that is longer, is warned of.


def directing(
    method: str, model: Any, request: Request, repertoire: Repertoire | None = None
) -> Job[Clip]:
    """The take that `request` asks of a model. What needs no beats is left to the method."""
    repertoire = repertoire or repertoire_of(method, model)
    return (_directing if request.rig is None else _on_rig)(repertoire, request)


def repertoire_of(method: str, model: Any) -> Repertoire:
    """From nothing but what the model holds."""
    return Repertoire(method, model, model.once.footwork, model.once.takes)


def _on_rig(repertoire: Repertoire, request: Request) -> Job[Clip]:
    clip = yield from on_rig(request, repertoire.model, partial(_directing, repertoire))
    if not request.marks or request.settings.raw:
        return clip
    # Its limbs have other proportions.
    given = 0 if request.after is None else len(request.after)
    kept, marks = np.arange(len(clip)) < given, marks_in_result(request)
    warn_of_misses(clip := onto_marks(clip, marks, kept), marks)
    return clip


def _directing(repertoire: Repertoire, request: Request) -> Job[Clip]:
    method, model, messages = repertoire.method, repertoire.model, list[str]()
    plan, seconds = request.settings.plan, request.settings.seconds
    is_mixed = bool(_mix(request))
    if is_mixed and plan:
        raise MotionLoomError("Both a plan and a mix are given. Leave one of them empty.")
    steps = [] if is_mixed else steps_of(plan, model.limits, model.once)
    if not plan and request.path is not None and repertoire.travelling:
        steps = []  # The method picks a label that travels.
    actions = [(name, own or seconds) for name, own in steps if name in model.once.takes]
    if not _needs_beats(request, repertoire):
        if not actions:
            return (yield from performing(method, model, request))
        # With time for several, an ordinary label may be varied by the method, if that shows it.
        if len(steps) == 1 and _repeats(model, *actions[0]) and request.path is None:
            job = gathering_warnings(performing(method, model, request), messages)
            clip = yield from part(job, 0.0, 0.3)
            if shows_whole(clip, model.once.takes[actions[0][0]]):
                for message in messages:
                    warn(message)
                return clip
    if is_mixed or getattr(request.settings, "variation", 1.0) != 1.0:
        repertoire = replace(
            repertoire, model=Tuned(model, request, _main_label(request, repertoire))
        )
    return (yield from _staging(request, repertoire))


def _mix(request: Request) -> dict[str, Any]:
    return dict(request.weights or parse_mix(getattr(request.settings, "mix", "")))


def _main_label(request: Request, repertoire: Repertoire) -> str:
    """That stands for the request's mix in beats; empty without one."""
    if not (mix := _mix(request)):
        return ""
    shares = weight_table(mix, repertoire.labels, "label").mean(axis=0)
    shares += (shares > 0) * np.isin(repertoire.labels, repertoire.travelling) * shares.max()
    return repertoire.labels[int(shares.argmax())]


def _repeats(model: Any, label: str, seconds: float) -> bool:
    longest = max(take.seconds for take in model.once.takes[label])
    return label in model.once.found and label in model.labels and seconds >= 2 * longest


def _needs_beats(request: Request, repertoire: Repertoire) -> bool:
    if request.after is not None or request.face is not None or request.styles:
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
    sections = _sections(request, repertoire)
    try:
        performance = yield from part(
            _planned(request, repertoire, performance, sections), 0.1, 0.4
        )
        shot = yield from part(staging(performance, repertoire), 0.4, 1.0)
    except BeatError as error:
        hint = f" There are {performance.fps:g} frames in a second." * ("rame " in str(error))
        raise BeatError(f"{error}{hint}", error.beat) from None
    clip = shot.clip if after is None else concatenate([after, shot.clip[1:]])
    seconds = clip.seconds - (0 if after is None else after.seconds)
    _warn_of_overruns(sections, seconds, settings.seconds)
    names = dict.fromkeys(name for section in sections for name, _ in section.steps if name)
    return replace(clip, name="+".join(names) or (repertoire.travelling or repertoire.labels)[0])


def _sections(request: Request, repertoire: Repertoire) -> list[Section]:
    settings, once = request.settings, repertoire.model.once
    has_way, plan = request.path is not None or bool(request.marks), settings.plan
    plan = _main_label(request, repertoire) or plan
    steps = [("", None)] if has_way and not plan else steps_of(plan, repertoire.limits, once)
    travelling = ["", *repertoire.travelling]
    sections = sections_of(steps, once, travelling, has_way, settings.seconds, settings.seed)
    if has_way and not any(section.travels for section in sections):
        raise MotionLoomError(
            f"'{steps[-1][0]}' does not travel, so it cannot reach the end of a path. "
            "Give the plan a label that does, such as a walk."
        )
    if request.end_pose is not None:
        pose = request.end_pose[np.full(round(END_POSE_SECONDS * request.end_pose.fps) + 2, -1)]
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
    if request.path is not None or request.marks:
        start = usual_start(repertoire.model)
        if performance.start is not None:
            start = place_of(performance.start, -1)
        elif request.path is None:
            performance = replace(performance, place=tuple(start.tolist()))
        goes = _goes(request, repertoire, sections, start)
        return replace(performance, beats=_beats(request, performance, sections, goes))
    turn = max((index + 1 for index, section in enumerate(sections) if section.travels), default=0)
    if performance.start is None:
        x, y, facing = usual_start(repertoire.model).tolist()
        if request.face is not None and not turn:
            facing = float(np.arctan2(request.face[1] - y, request.face[0] - x))
        performance = replace(performance, place=(x, y, facing))
    if request.face is None or (performance.start is None and not turn):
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
        pieces = [route.at(np.linspace(*ends[i : i + 2], int(n))) for i, n in enumerate(counts)]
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
        if section.take is not None:
            is_known &= not lead and (index > 0 or performance.start is None)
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
