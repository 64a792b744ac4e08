"""The models that Synthesize makes from an armature's takes, one for each method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.errors import MotionLoomError, warn
from ...core.generative import GatherSettings
from ...core.generative.flow import model as flow
from ...core.generative.primitives import build as primitives
from ...core.generative.primitives import store as primitives_store
from ...core.generative.primitives.keyframes import Keyframes
from ...core.graph import BuildSettings, report
from ...core.graph import build as graph
from ...core.graph import store as graph_store
from ...core.jobs import Job, part
from ...core.motion import Clip
from ...core.settings import Settings, option, settings_from
from .actions import scene_fps, user_markers
from .kept import Shelf, facts_of, forget
from .read import playing_curves, sample_frames
from .rig import Rig
from .takes import chosen_takes, fingerprint, labelled_clips
from .targets import target_of


@dataclass(frozen=True, kw_only=True)
class MethodSettings(Settings):
    method: str = option(
        "graph",
        "Method",
        "Replay joins pieces of the takes (a motion graph). New Steps draws each step afresh and "
        "can hit marks (morphable primitives). Flow mixes labels in any share (a density flow)",
        choices={"graph": "Replay", "primitives": "New Steps", "flow": "Flow"},
    )


@dataclass(frozen=True, kw_only=True)
class ModelSettings(BuildSettings):
    cut_at_markers: bool = option(
        False,
        "Cut at Markers",
        "For New Steps, cut the takes at poses like those under their markers instead of at "
        "footfalls. Markers of one name show one kind of pose",
    )


_SHELVES: dict[str, Shelf[Any]] = {
    "graph": Shelf(graph_store, report.describe_graph),
    "primitives": Shelf(primitives_store, primitives_store.describe_primitives),
    "flow": Shelf(flow, flow.describe_flow),
}
_SUMMARIES: dict[str, Callable[[dict[str, Any]], list[str]]] = {
    "graph": report.summary,
    "primitives": primitives_store.summary,
    "flow": flow.summary,
}


def current_model(
    context: Any, rig: Rig, method: str, settings: ModelSettings | None = None, anew: bool = False
) -> Job[tuple[Any, str]]:
    """The model of the ticked takes on the target rig, built if need be, and its fingerprint."""
    settings = settings or settings_from(ModelSettings, rig.obj.motionloom.synthesize)
    own = settings_from(BuildSettings if method == "graph" else GatherSettings, settings)
    marked = method == "primitives" and settings.cut_at_markers
    markers = [user_markers(action) for *_, action in chosen_takes(rig.obj)] if marked else None
    made_from = fingerprint(context, rig, (own, markers))
    state = getattr(rig.obj.motionloom, method)
    if not anew and (model := _SHELVES[method].find(state, made_from)):
        return model, made_from
    takes = yield from part(labelled_clips(context, rig, target_of(rig)), 0.0, 0.6)
    job: Job[Any]
    if isinstance(own, BuildSettings):
        job = graph.building(takes, own)
    elif method == "primitives":
        job = primitives.building(takes, own, _keyframes(context, rig, takes) if marked else None)
    else:
        job = flow.building(takes, own)
    return (yield from part(job, 0.6, 1.0)), made_from


def _keyframes(context: Any, rig: Rig, takes: dict[str, list[Clip]]) -> Keyframes:
    found: dict[str, list[tuple[Clip, float]]] = {}
    clips = {label: iter(own) for label, own in takes.items()}
    fps = scene_fps(context.scene)
    for label, obj, action in chosen_takes(rig.obj):
        clip = next(clips[label])
        start = sample_frames(action, playing_curves(Rig(obj), action), fps)[0][0]
        for name, frame in user_markers(action):
            found.setdefault(name, []).append((clip, (frame - start) / fps * clip.fps))
    if not found:
        raise MotionLoomError(
            "Cut at Markers is ticked, but no take has a marker. In the Action Editor, turn on "
            "Marker > Show Pose Markers and press M on a pose that recurs."
        )
    return found


def keep_model(obj: Any, method: str, model: Any, made_from: str, anew: bool = False) -> None:
    """Keep a model from `current_model`; if it was built unasked, say which takes it dropped."""
    bpy.context.scene.motionloom_last_rig = obj.name
    state = getattr(obj.motionloom, method)
    if anew:
        forget(state)
    is_new = _SHELVES[method].keep(state, model, made_from)
    dropped = [take["name"] for take in facts_of(state)["takes"] if take.get("dropped")]
    if is_new and dropped and not anew:
        names = ", ".join(dropped[:4]) + "..." * (len(dropped) > 4)
        warn(f"Takes left out: {names}. The Model panel says why.")


def kept_model(obj: Any, method: str) -> Any:
    return _SHELVES[method].open(getattr(obj.motionloom, method))


def model_summary(obj: Any, method: str) -> list[str]:
    facts = facts_of(getattr(obj.motionloom, method))
    return _SUMMARIES[method](facts) if facts else []


def forget_models(obj: Any) -> None:
    for method in _SHELVES:
        forget(getattr(obj.motionloom, method))
