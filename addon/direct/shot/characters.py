"""Who performs: the character that the panel shows, and those that Update acts on."""

from typing import Any

from ...bridge.scene.stack import heard_action
from ...common.operators import active_armature, rig_obstacle


def performers(scene: Any) -> list[Any]:
    return [
        obj
        for obj in scene.objects
        if obj.type == "ARMATURE" and obj.motionloom.performance.beats and obj == _baked_onto(obj)
    ]


def _baked_onto(obj: Any) -> Any:
    return obj.motionloom.target or obj


def _character(obj: Any) -> Any:
    armature = obj and (obj if obj.type == "ARMATURE" else obj.find_armature())
    return armature and _baked_onto(armature)


def objects_of(beat: Any) -> list[Any]:
    if beat.kind != "GO":
        return []
    return [o for o in (beat.path, beat.mark, beat.face, *(m.object for m in beat.marks)) if o]


def _directed_by(obj: Any, character: Any) -> bool:
    return any(obj in objects_of(beat) for beat in character.motionloom.performance.beats)


def character_of(context: Any) -> Any:
    """The active character. While a curve or a mark is active, it is one who goes by that."""
    character, active = _character(active_armature(context)), context.active_object
    if character is None or active is None or _character(active) or character.select_get():
        return character
    led = [other for other in performers(context.scene) if _directed_by(active, other)]
    return led[0] if led and character not in led else character


def performance_of(context: Any) -> Any:
    character = character_of(context)
    return character and character.motionloom.performance


def characters_to_update(context: Any) -> list[Any]:
    """The panel's character, the selected ones, and those who go by a selected curve or mark."""
    selected = context.selected_objects
    chosen = {character_of(context), *map(_character, selected)}
    return [
        character
        for character in performers(context.scene)
        if character in chosen or any(_directed_by(obj, character) for obj in selected)
    ]


def plays_performance(character: Any) -> bool:
    action = character.motionloom.performance.action
    return action is not None and heard_action(character) == action


def character_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    character = character_of(context)
    if character.library:
        return f"{character.name} is linked: make a library override first"
    return "Leave Edit Mode first" if character.mode == "EDIT" else ""


def beats_obstacle(context: Any) -> str:
    return character_obstacle(context) or "Add a beat first" * (not performance_of(context).beats)
