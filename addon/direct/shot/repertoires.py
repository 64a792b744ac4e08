"""What each character can do, kept in memory. Figures with the same takes and rig share it."""

import math
from typing import Any

from ....core.errors import MotionLoomError
from ....core.jobs import Job, part
from ....core.performance.shot.repertoire import Repertoire, preparing
from ....core.settings import settings_from
from ...bridge.actions import scene_fps
from ...bridge.markers import user_markers
from ...bridge.read import playing_curves, sample_frames
from ...bridge.rig import Rig
from ...common.takes import (
    Take,
    character_clips,
    host_of,
    one_shot_clips,
    one_shots_for,
    takes_fingerprint,
    takes_for,
)
from ..models import ModelSettings, current_model, store_model

_LOWEST_FPS = 23.9  # Below it, takes show their contacts too coarsely.

_kept: dict[int, tuple[object, Repertoire]] = {}
"""By a character's `session_uid`, with what it is made from. It outlives undo."""


def repertoire_of(context: Any, rig: Rig, method: str) -> Job[Repertoire]:
    """In the character's own space, so that moving the character spoils nothing."""
    obj = rig.obj
    if not (takes := takes_for(context, obj)):
        raise MotionLoomError(f"{obj.name} has no takes to learn from. Add some under Clips.")
    settings = settings_from(ModelSettings, host_of(context, obj).motionloom.synthesize)
    markers = [user_markers(take.action) for take in takes if settings.cut_at_markers]
    recipe = method, settings, markers, len(takes)
    made_from = takes_fingerprint(context, rig, [*takes, *one_shots_for(context, obj)], recipe)
    repertoire = next((kept for source, kept in _kept.values() if source == made_from), None)
    repertoire = repertoire or (yield from _preparing(context, rig, method, takes, settings))
    _kept[obj.session_uid] = made_from, repertoire
    return repertoire


def _preparing(
    context: Any, rig: Rig, method: str, takes: list[Take], settings: ModelSettings
) -> Job[Repertoire]:
    """With the stored model, unless that would hold many frames that the scene never shows."""
    fps = highest_rate(context.scene)
    one_shots = yield from part(one_shot_clips(context, rig, fps), 0.0, 0.1)
    if not settings.cut_at_markers and any(
        _rate(context.scene, take) > 1.5 * fps for take in takes
    ):
        clips = yield from part(character_clips(context, rig, takes, highest_fps=fps), 0.1, 0.7)
        return (yield from part(preparing(method, clips, one_shots, settings), 0.7, 1.0))
    model, fingerprint = yield from part(current_model(context, rig, method), 0.1, 0.7)
    store_model(rig.obj, method, model, fingerprint)
    if method == "graph":  # It holds its takes.
        return Repertoire(method, model, (), one_shots)
    clips = yield from part(character_clips(context, rig, takes), 0.7, 1.0)
    return Repertoire(method, model, [c for group in clips.values() for c in group], one_shots)


def highest_rate(scene: Any) -> float:
    """That at which takes are of use: the scene's, or a multiple of one that is very low."""
    return scene_fps(scene) * math.ceil(_LOWEST_FPS / scene_fps(scene))


def _rate(scene: Any, take: Take) -> float:
    curves = playing_curves(Rig(take.obj), take.action)
    return sample_frames(take.action, curves, scene_fps(scene))[1]


def is_prepared(character: Any) -> bool:
    """Whether its next update is likely to be quick."""
    _, repertoire = _kept.get(character.session_uid, (None, None))
    return repertoire is not None and repertoire.method == character.motionloom.performance.method


def forget_repertoires() -> None:
    _kept.clear()
