"""The models that Direct makes from an armature's takes, one for each method."""

from dataclasses import dataclass
from typing import Any

import bpy

from ...core.errors import MotionLoomError, warn
from ...core.generative.primitives.keyframes import Keyframes
from ...core.graph import BuildSettings
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.performance.model_kinds import METHODS, MODEL_KINDS
from ...core.performance.perform import building
from ...core.settings import option, recast, settings_from
from ..bridge.actions import scene_fps
from ..bridge.markers import user_markers
from ..bridge.read import action_frames
from ..bridge.rig import Rig
from ..bridge.target_rig import target_of
from ..common.model_cache import ModelCache, facts_of, forget_model
from ..common.space import to_world
from ..common.takes import (
    Take,
    character_clips,
    host_of,
    placed_fingerprint,
    takes_fingerprint,
    takes_for,
)


@dataclass(frozen=True, kw_only=True)
class ModelSettings(BuildSettings):
    cut_at_markers: bool = option(
        False,
        "Cut at Markers",
        "For New Steps, cut the takes at poses like those under their markers instead of at "
        "footfalls. Markers of one name show one kind of pose",
    )


_MOST_NAMED = 4  # Takes, in a warning.
_CACHES = {method: ModelCache[Any](method) for method in METHODS}


def current_model(
    context: Any, rig: Rig, method: str, settings: ModelSettings | None = None, anew: bool = False
) -> Job[tuple[Any, str]]:
    """The character's model in its own space, built if need be, and its fingerprint."""
    host = host_of(context, rig.obj)
    character, takes = target_of(rig), takes_for(context, rig.obj)
    if not takes:
        raise MotionLoomError(f"{rig.obj.name} has no takes to learn from. Tick some under Clips.")
    settings = settings or settings_from(ModelSettings, host.motionloom.synthesize)
    build_settings = recast(settings, METHODS[method].build_settings)
    marked = METHODS[method].cuts_at_keyframes and settings.cut_at_markers
    recipe = build_settings, [user_markers(take.action) for take in takes] if marked else None
    fingerprint = takes_fingerprint(context, character, takes, recipe)
    state = getattr(host.motionloom, method)
    if not anew and state.fingerprint not in ("", fingerprint) and to_world(character).is_still:
        older = placed_fingerprint(context, Rig(host), recipe)
        fingerprint = older if older == state.fingerprint else fingerprint
    if not anew and (model := _CACHES[method].find(state, fingerprint)):
        return model, fingerprint
    clips = yield from part(character_clips(context, character, takes, anew), 0.0, 0.6)
    job = building(
        method, clips, build_settings, _keyframes(context, takes, clips) if marked else None
    )
    return (yield from part(job, 0.6, 1.0)), fingerprint


def _keyframes(context: Any, takes: list[Take], groups: dict[str, list[Clip]]) -> Keyframes:
    keyframes: dict[str, list[tuple[Clip, float]]] = {}
    clips = {label: iter(group) for label, group in groups.items()}
    fps = scene_fps(context.scene)
    for label, obj, action in takes:
        clip = next(clips[label])
        start = action_frames(context.scene, Rig(obj), action)[0]
        for name, frame in user_markers(action):
            keyframes.setdefault(name, []).append((clip, (frame - start) / fps * clip.fps))
    if not keyframes:
        raise MotionLoomError(
            "Cut at Markers is ticked, but no take has a marker. In the Action Editor, turn on "
            "Marker > Show Pose Markers and press M on a pose that recurs."
        )
    return keyframes


def store_model(obj: Any, method: str, model: Any, fingerprint: str, anew: bool = False) -> None:
    """Store a model from `current_model`; if it was built unasked, say which takes it dropped."""
    bpy.context.scene.motionloom_last_rig = obj.name
    state = getattr(host_of(bpy.context, obj).motionloom, method)
    if anew:
        forget_model(state)
    is_new = _CACHES[method].store(state, model, fingerprint)
    dropped = [take["name"] for take in facts_of(state)["takes"] if take.get("dropped")]
    if is_new and dropped and not anew:
        names = ", ".join(dropped[:_MOST_NAMED]) + "..." * (len(dropped) > _MOST_NAMED)
        warn(f"Takes left out: {names}. Direct > Options > Model says why.")


def stored_model(obj: Any, method: str) -> Any:
    return _CACHES[method].load(getattr(obj.motionloom, method))


def model_summary(obj: Any, method: str) -> list[str]:
    facts = facts_of(getattr(obj.motionloom, method))
    return MODEL_KINDS[method].summary(facts) if facts else []


def forget_models(obj: Any) -> None:
    for method in _CACHES:
        forget_model(getattr(obj.motionloom, method))
