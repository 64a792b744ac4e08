"""From the beats that a character has saved to the core's performance, in the character's space."""

from dataclasses import replace
from typing import Any

from ....core.errors import MotionLoomError
from ....core.generative import Mark
from ....core.jobs import Job
from ....core.performance.shot.beats import Beat, BeatError, Do, Go, Hit, Keep, Performance, Stay
from ....core.style import Style
from ...bridge.actions import scene_fps
from ...bridge.rig import Rig
from ...bridge.scene.units import position_of
from ...bridge.shot.own_frames import reading_own
from ...bridge.shot.scenery import facing_of
from ...common.space import to_character
from ...common.takes import character_clips, take_of
from ...style.stacks import performed_stack, performed_weights, style_of
from ..directions import curve_points
from ..ground import ground_under
from .opening import starting
from .properties import own_range, picked_names
from .repertoires import highest_rate

STOPS = {"AUTO": None, "STOP": True, "PASS": False}
_NOUNS = {"path": "curve", "mark": "mark", "face": "object to face", "action": "action"}


def title_of(beat: Any) -> str:
    """As the core names it."""
    number = list(beat.id_data.motionloom.performance.beats).index(beat) + 1
    return f"Beat {number} ({beat.name or beat.kind.lower()})"


def gathering(context: Any, rig: Rig) -> Job[Performance]:
    saved, beats = rig.obj.motionloom.performance, []
    for index, beat in enumerate(saved.beats):
        try:
            made = yield from _beat(context, rig, beat)
        except MotionLoomError as error:
            raise BeatError(f"{title_of(beat)}: {error}", index) from None
        beats.append(replace(made, name=beat.name, seed=beat.seed))
    start, place = yield from starting(context, rig)
    if saved.ground and saved.ground.name not in context.scene.objects:
        raise MotionLoomError(
            f"The ground '{saved.ground.name}' was deleted. Pick another under Options, or none."
        )
    return Performance(
        beats=beats,
        start=start,
        place=tuple(place) if start is None else None,
        first_frame=saved.first_frame,
        fps=scene_fps(context.scene),
        styles=styles_of(context.scene, rig.obj),
        ground=ground_under(context, rig, saved.ground),
        seed=saved.seed,
        raw=saved.raw,
    )


def styles_of(scene: Any, character: Any) -> list[Style]:
    stack, first = performed_stack(scene, character), character.motionloom.performance.first_frame
    styles = []
    for row in stack.styles if stack else ():
        if not row.mute:
            style = replace(style_of(row), weight=performed_weights(row, first))
            styles.append(
                replace(style, preset=style.limited(True)) if stack.keep_timing else style
            )
    return styles


def picked(scene: Any, beat: Any, field: str) -> Any:
    """What a beat points to, or None if it never did."""
    target = getattr(beat, field)
    if target is not None and (field == "action" or target.name in scene.objects):
        return target
    if name := target.name if target else picked_names(beat).get(field):
        raise MotionLoomError(
            f"its {_NOUNS[field]} '{name}' was deleted. Pick another, or remove the beat."
        )
    return None


def _beat(context: Any, rig: Rig, beat: Any) -> Job[Beat]:
    if beat.kind == "STAY":
        length = None if beat.until else beat.length or None
        return Stay(label=beat.label, until=beat.until or None, frames=length)
    if beat.kind == "GO":
        return _go(context.scene, rig, beat)
    action = picked(context.scene, beat, "action")
    if action is None and not (beat.kind == "DO" and beat.label):
        raise MotionLoomError("it has no action. Pick one.")
    saved = rig.obj.motionloom.performance
    if action is not None and action == saved.action:
        raise MotionLoomError("its action is the performance itself. Keep a Copy, and pick that.")
    if beat.kind == "DO":
        take = beat.label
        if action is not None:
            takes = [take_of(context, rig.obj, action)]
            take = (
                yield from character_clips(
                    context, rig, takes, highest_fps=highest_rate(context.scene)
                )
            )[""][0]
        return Do(take=take, frame=beat.frame or None, at_climax=beat.at_climax)
    first, last = own_range(beat)
    if last < first:
        raise MotionLoomError(f"it ends before it starts. Let it end on {beat.frame} or later.")
    clip = yield from reading_own(context, rig, saved.pose, action, first, last)
    clip = to_character(rig).clip(clip)
    frame = beat.frame if beat.on_own_frames else None
    return Keep(clip=clip, frame=frame) if beat.kind == "KEEP" else Hit(pose=clip, frame=frame)


def _go(scene: Any, rig: Rig, beat: Any) -> Go:
    space = to_character(rig)
    path, mark, face = (picked(scene, beat, field) for field in ("path", "mark", "face"))
    limb_marks = _limb_marks(scene, rig, beat)
    if not (path or mark or limb_marks):
        raise MotionLoomError("it has nowhere to go. Pick a curve to go along, or a mark to go to.")
    faces_as_mark = mark and beat.use_mark_facing and not face
    return Go(
        label=beat.label,
        path=space.points(curve_points(path, rig.unit))[:, :2] if path else None,
        to=tuple(space.points(position_of(mark, rig.unit))[:2]) if mark else None,
        start=beat.frame or None,
        arrival=beat.until or None,
        facing=facing_of(mark) + space.move[2] if faces_as_mark else None,
        face=tuple(space.points(position_of(face, rig.unit))[:2]) if face else None,
        stop=STOPS[beat.stop],
        laps=beat.laps,
        marks=limb_marks,
    )


def _limb_marks(scene: Any, rig: Rig, beat: Any) -> list[Mark]:
    first, marks = rig.obj.motionloom.performance.first_frame, []
    for row in beat.marks:
        if row.object is None or row.object.name not in scene.objects:
            part = row.part.replace("_", " ")
            raise MotionLoomError(f"the mark for its {part} has no object. Pick one, or remove it.")
        if row.frame and row.frame < first:
            raise MotionLoomError(
                f"'{row.object.name}' is due before the start. Give frame {first} or later, or 0."
            )
        seconds = (row.frame - first) / scene_fps(scene) if row.frame else None
        point = to_character(rig).points(position_of(row.object, rig.unit))
        marks.append(Mark(row.part, tuple(point), seconds))
    return marks
