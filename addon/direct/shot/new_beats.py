"""A new beat, filled in from what the scene shows: the playhead, the selection and the takes."""

from typing import Any

import numpy as np

from ....core.body.body_map import body_map
from ....core.errors import MotionLoomError
from ....core.jobs import run
from ...bridge.rig import Rig
from ...bridge.scene.clock import current_frame
from ...bridge.shot.scenery import new_mark
from ...common.space import to_world
from .characters import objects_of
from .opening import own_action, starting
from .properties import last_shot

_MARK_AHEAD, _MARK_SIZE = 4.0, 0.3  # Leg lengths.


def append_beat(performance: Any, kind: str) -> Any:
    performance.last_key += 1
    beat = performance.beats.add()
    beat.key, beat.kind = performance.last_key, kind
    performance.active_beat = len(performance.beats) - 1
    return beat


def add_beat(context: Any, character: Any, kind: str, action: Any, label: str) -> None:
    """At the end of the list. The playhead gives its frame, if the others are over by then."""
    performance, now = character.motionloom.performance, current_frame(context.scene)
    if kind in ("KEEP", "HIT"):
        action = action or own_action(character) or performance.source
        if action is None:
            raise MotionLoomError(
                f"{character.name} has no action of its own. Key some frames in a new one first."
            )
    is_first, free = not performance.beats, _first_free_frame(character)
    due = now if free is not None and now > free else 0
    beat = append_beat(performance, kind)
    beat.label = label
    if action is not None:
        beat.action = action
    if kind == "STAY":
        beat.until = due and due - 1
    elif kind == "HIT":
        beat.frame = beat.pose_frame = now
    elif kind == "KEEP":
        first, last = map(round, action.frame_range)
        beat.frame, beat.until = (
            first if is_first or (free or first) >= last else max(first, free or first),
            last,
        )
    else:
        beat.frame = due
    if kind in ("KEEP", "HIT"):
        performance.source = performance.source or action
        if is_first:
            performance.first_frame = min(performance.first_frame, beat.frame)
    if kind == "GO":
        _aim(context, character, beat)


def _first_free_frame(character: Any) -> int | None:
    """The earliest after the beats that there are. None if the last has yet to show its end."""
    performance, shot = character.motionloom.performance, last_shot(character)
    free: int | None = performance.first_frame
    for beat in performance.beats:
        if beat.kind == "HIT" and beat.on_own_frames:
            free = beat.frame + 1
        elif beat.kind != "DO" and beat.until:
            free = beat.until + 1
        elif beat.kind != "STAY" or beat.length:  # An open stay lasts until the next is due.
            free = shot.played[beat.key].last + 1 if shot and beat.key in shot.played else None
    return free


def _aim(context: Any, character: Any, beat: Any) -> None:
    """Along a selected curve, to face another object; or to a selected object."""
    used = {o for other in character.motionloom.performance.beats for o in objects_of(other)}
    selected = [
        obj
        for obj in sorted(context.selected_objects, key=lambda obj: (obj in used, obj.name))
        if character not in (obj, obj.parent, obj.find_armature()) and obj.type != "ARMATURE"
    ]
    curves = [obj for obj in selected if obj.type == "CURVE"]
    others = [obj for obj in selected if obj.type != "CURVE"]
    if not selected:
        curves = [o for o in context.visible_objects if o.type == "CURVE" and o not in used]
        curves = curves if len(curves) == 1 else []
    if curves:
        beat.path, beat.face = curves[0], others[0] if others else None
    else:
        beat.mark = others[0] if others else _mark_ahead(context, character)


def _mark_ahead(context: Any, character: Any) -> Any:
    rig, shot = Rig(character), last_shot(character)
    size = body_map(rig.skeleton).size
    x, y, heading = (
        shot.trajectory[-1] * [rig.unit, rig.unit, 1]
        if shot
        else to_world(rig).places(run(starting(context, rig))[1])
    )
    ahead = _MARK_AHEAD * size
    point = x + ahead * np.cos(heading), y + ahead * np.sin(heading), rig.floor
    return new_mark(context, "Mark", point, heading, _MARK_SIZE * size, rig.unit)
