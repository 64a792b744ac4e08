"""An armature's style model, which is kept inside the .blend file."""

import json
from typing import Any

from ...core.formats import archive
from ...core.jobs import Job, part
from ...core.style import StyleModel, describe_styles
from ...core.style.learning import store
from ...core.style.learning.model import training
from .rig import Rig
from .takes import fingerprint, labelled_clips

_MODEL = "style_model"  # Bytes, which only an ID property holds without encoding.
_latest: dict[str, StyleModel] = {}  # Outlives undo, so that Adjust Last Operation need not train.


def current_styles(context: Any, rig: Rig) -> Job[tuple[StyleModel, str]]:
    """The model of the rig's ticked takes, trained if need be, and its fingerprint."""
    state = rig.obj.motionloom.learn
    made_from = fingerprint(context, rig, state.neutral)
    if made_from in _latest:
        return _latest[made_from], made_from
    if made_from == state.fingerprint and _MODEL in state:
        source = f"The style model of {rig.obj.name}"
        return store.from_archive(archive.from_bytes(state[_MODEL], source), source), made_from
    takes = yield from part(labelled_clips(context, rig, rig), 0, 0.4)
    return (yield from part(training(takes, state.neutral.strip()), 0.4, 1)), made_from


def keep_styles(obj: Any, model: StyleModel, made_from: str) -> None:
    state = obj.motionloom.learn
    _latest.clear()
    _latest[made_from] = model
    if made_from != state.fingerprint:
        forget_styles(obj)  # Assigning over bytes of another length corrupts them.
        state[_MODEL] = archive.to_bytes(store.to_archive(model))
        state.description, state.fingerprint = json.dumps(describe_styles(model)), made_from


def forget_styles(obj: Any) -> None:
    state = obj.motionloom.learn
    if _MODEL in state:
        del state[_MODEL]
    state.description = state.fingerprint = state.recognized = ""
