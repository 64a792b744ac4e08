"""Meeting a request: by the method alone where that will do, and otherwise as beats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import length
from ..body.ground.terrain import adapting_to_ground
from ..body.limbs import leg_length
from ..body.root_trajectory import move_root
from ..errors import MotionLoomError, warn
from ..formats.space import in_unit_of
from ..generative.primitives.marks import OUT_OF_REACH, warn_of_misses
from ..jobs import Job, part
from ..motion.clip import Clip, concatenate
from ..motion.root_motion import transform_between
from ..motion.route import ground_points
from ..playback.library import on_skeleton_of
from ..playback.planning.one_shots import OneShots, shows_whole
from ..playback.planning.pace import ArrivalError
from ..playback.planning.script import Section, Step, steps_of
from .memory import gathering_warnings
from .model_kinds import METHODS, example_of, usual_start
from .on_rig import on_rig
from .perform import Tuned, performing
from .plan_beats import cued_performance, main_label, mix_of, one_shots_of, planning, sections_for
from .request import Request, arrival_seconds, marks_in_result
from .shot.beats import BeatError, Performance, Shot
from .shot.marks import ONE_STAND, onto_marks
from .shot.repertoire import Repertoire
from .shot.staging import staging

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
    model, once, messages = repertoire.model, one_shots_of(repertoire), list[str]()
    plan, seconds = request.settings.plan, request.settings.seconds
    is_mixed = bool(mix_of(request))
    if is_mixed and plan:
        raise MotionLoomError("Both a plan and a mix are given. Leave one of them empty.")
    steps = [] if is_mixed else steps_of(plan, model.limits, once)
    if not plan and request.path is not None and repertoire.travelling:
        steps = []  # The method picks a label that travels.
    actions = [(name, given or seconds) for name, given in steps if name in once.takes]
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
    is_published = getattr(request.settings, "as_published", False)
    if is_mixed or is_published or getattr(request.settings, "variation", 1.0) != 1.0:
        repertoire = replace(
            repertoire, model=Tuned(model, request, main_label(request, repertoire))
        )
    return (yield from _staging(given, repertoire))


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
    if any(label in one_shots_of(repertoire).takes for _, label in timeline.cues):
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
        performance, sections = cued_performance(request, repertoire, performance, request.timeline)
        shot = yield from part(staging(performance, repertoire), 0.1, 1.0)
    else:
        sections = sections_for(request, repertoire)
        shot = yield from _in_time(request, repertoire, performance, sections)
    clip = shot.clip if after is None else concatenate([after, shot.clip[1:]])
    seconds = clip.seconds - (0 if after is None else after.seconds)
    _warn_of_overruns(sections, seconds, settings.seconds)
    names = dict.fromkeys(name for section in sections for name, _ in section.steps if name)
    return replace(clip, name="+".join(names) or (repertoire.travelling or repertoire.labels)[0])


def _playing(
    request: Request, repertoire: Repertoire, performance: Performance, sections: list[Section]
) -> Job[Shot]:
    performance = yield from part(planning(request, repertoire, performance, sections), 0.0, 0.3)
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
            job = _playing(other, repertoire, performance, sections_for(other, repertoire))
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
