"""What each character can do, kept in memory. Figures with the same takes and rig share it."""

from typing import Any

from ....core.errors import MotionLoomError
from ....core.jobs import Job, part
from ....core.performance.shot.repertoire import Repertoire
from ....core.settings import settings_from
from ...bridge.markers import user_markers
from ...bridge.rig import Rig
from ...common.takes import character_clips, host_of, one_shot_clips, takes_for
from ..models import ModelSettings, current_model, store_model

_kept: dict[int, tuple[object, Repertoire]] = {}
"""By a character's `session_uid`, with what it is made from. It outlives undo."""


def repertoire_of(context: Any, rig: Rig, method: str) -> Job[Repertoire]:
    """In the character's own space, so that moving the character spoils nothing."""
    obj = rig.obj
    if not (takes := takes_for(context, obj)):
        raise MotionLoomError(f"{obj.name} has no takes to learn from. Add some under Clips.")
    clips = yield from part(character_clips(context, rig, takes), 0.0, 0.6)
    once = yield from part(one_shot_clips(context, rig), 0.6, 0.65)
    settings = settings_from(ModelSettings, host_of(context, obj).motionloom.synthesize)
    markers = [user_markers(take.action) for take in takes if settings.cut_at_markers]
    made_from = method, settings, markers, clips, once  # Unchanged takes give the same clips.
    repertoire = next((kept for source, kept in _kept.values() if source == made_from), None)
    if repertoire is None:
        model, fingerprint = yield from part(current_model(context, rig, method), 0.65, 1.0)
        store_model(obj, method, model, fingerprint)
        every_take = [clip for group in clips.values() for clip in group]
        repertoire = Repertoire(method, model, every_take, once)
    _kept[obj.session_uid] = made_from, repertoire
    return repertoire


def forget_repertoires() -> None:
    _kept.clear()
