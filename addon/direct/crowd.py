"""A figure for each of several curves, and the same figures the next time."""

from typing import Any

from ..bridge.results import copy_character


def figures_for(scene: Any, character: Any, curves: list[Any]) -> list[Any]:
    """A curve keeps the figure that it had. The first that has none gets `character`, if free."""
    original = _original(character)
    crowd = [character] + [
        obj
        for obj in scene.objects
        if obj.type == "ARMATURE" and obj.data == character.data and _original(obj) == original
    ]
    by_curve = {obj.motionloom.synthesize.figure_for: obj for obj in reversed(crowd)}
    is_free = character.motionloom.synthesize.figure_for not in curves
    figures = []
    for curve in curves:
        if (figure := by_curve.get(curve)) is None:
            figure, is_free = character if is_free else copy_character(character), False
            figure.motionloom.synthesize.figure_for = curve
            if figure != character:
                figure.motionloom.synthesize.copy_of = original
        figures.append(figure)
    return figures


def _original(obj: Any) -> Any:
    return obj.motionloom.synthesize.copy_of or obj
