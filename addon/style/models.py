"""An armature's style model, which is kept inside the .blend file."""

from typing import Any

from ...core.jobs import Job, part
from ...core.style import StyleModel
from ...core.style.learning.model import training
from ..bridge.rig import Rig
from ..common.model_cache import ModelCache, forget
from ..common.takes import fingerprint, labelled_clips

_CACHE = ModelCache[StyleModel]("style")


def current_styles(context: Any, rig: Rig) -> Job[tuple[StyleModel, str]]:
    """The model of the rig's ticked takes, trained if need be, and its fingerprint."""
    state = rig.obj.motionloom.learn
    made_from = fingerprint(context, rig, state.neutral)
    if model := _CACHE.find(state, made_from):
        return model, made_from
    takes = yield from part(labelled_clips(context, rig, rig), 0, 0.4)
    return (yield from part(training(takes, state.neutral.strip()), 0.4, 1)), made_from


def keep_styles(obj: Any, model: StyleModel, made_from: str) -> None:
    if _CACHE.keep(obj.motionloom.learn, model, made_from):
        obj.motionloom.learn.recognized = ""


def forget_styles(obj: Any) -> None:
    forget(obj.motionloom.learn)
    obj.motionloom.learn.recognized = ""
