"""An armature's style model, which is stored inside the .blend file."""

from typing import Any

from ...core.jobs import Job, part
from ...core.style import StyleModel, StyleTrainSettings
from ...core.style.learning.model import training
from ..bridge.rig import Rig
from ..common.action_digests import forget_digests
from ..common.model_cache import ModelCache, forget_model
from ..common.takes import (
    labelled_clips,
    placed_fingerprint,
    takes_fingerprint,
    takes_for,
    ticked_takes,
)

_CACHE = ModelCache[StyleModel]("style")


def current_styles(
    context: Any, rig: Rig, settings: StyleTrainSettings
) -> Job[tuple[StyleModel, str]]:
    """The model of the takes that the rig learns from, trained if need be, and its fingerprint."""
    forget_digests()
    state = rig.obj.motionloom.learn
    takes = takes_for(context, rig.obj)
    # Models in older files have no method in their fingerprint.
    chosen = state.neutral if settings == StyleTrainSettings() else (state.neutral, settings.method)
    fingerprint = takes_fingerprint(context, rig, takes, chosen)
    if state.fingerprint not in ("", fingerprint) and takes == ticked_takes(rig.obj):
        older = placed_fingerprint(context, rig, chosen)
        fingerprint = older if older == state.fingerprint else fingerprint
    if model := _CACHE.find(state, fingerprint):
        return model, fingerprint
    groups = yield from part(labelled_clips(context, rig, rig, takes), 0, 0.4)
    model = yield from part(training(groups, state.neutral.strip(), settings), 0.4, 1)
    return model, fingerprint


def store_styles(obj: Any, model: StyleModel, fingerprint: str) -> None:
    if _CACHE.store(obj.motionloom.learn, model, fingerprint):
        obj.motionloom.learn.recognized = ""


def forget_styles(obj: Any) -> None:
    forget_model(obj.motionloom.learn)
    obj.motionloom.learn.recognized = ""
