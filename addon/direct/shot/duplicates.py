"""A duplicate has the original's beats. It gets an action, styles and fixes of its own."""

from typing import Any

from ...bridge.actions import active_action
from ...bridge.shot.record import record_of
from ...edit.fixes.lists import separate_copy
from ...style.stacks import copy_performed_stack
from .characters import performers


def separate_duplicates(scene: Any) -> None:
    taken = set()
    for character in sorted(performers(scene), key=lambda obj: obj.session_uid):
        performance = character.motionloom.performance
        if character.library:
            continue
        if (action := performance.action) and (action in taken or action.library):
            playing = active_action(character)
            # Blender may have copied the action along with the object.
            is_copy = playing != action and record_of(playing) and playing not in taken
            performance.action = playing if is_copy else action.copy()
            performance.action.name = f"{character.name} performance"
            if playing == action:
                character.animation_data.action = performance.action
        taken.add(performance.action)
        separate_copy(character)
        for stack in scene.motionloom.stacks:
            if stack.performed and stack.name == performance.styles and stack.rig != character:
                copy_performed_stack(stack, character)
                break
