"""The responder that is learned from the scene's pairs, and kept in the .blend file."""

from typing import Any

from ...core.interaction import Responder, TrainSettings, store
from ...core.interaction.train import training
from ...core.jobs import Job, part
from ...core.settings import settings_from
from ..common.model_cache import ModelCache, facts_of
from .pairs import pairs_digest, reading_pairs, whole_pairs

RESPONDERS = ModelCache[Responder]("respond")


def current_responder(context: Any) -> Job[tuple[Responder, str]]:
    """The model of the pairs as they are now, trained if need be, and its fingerprint."""
    state, rows = context.scene.motionloom.interact, whole_pairs(context.scene)
    settings = settings_from(TrainSettings, state)
    made_from = pairs_digest(context, rows, settings)
    if model := RESPONDERS.find(state, made_from):
        return model, made_from
    pairs = yield from part(reading_pairs(context, rows), 0, 0.2)
    return (yield from part(training(pairs, settings), 0.2, 1)), made_from


def keep_responder(scene: Any, model: Responder, made_from: str) -> None:
    state = scene.motionloom.interact
    if not RESPONDERS.keep(state, model, made_from):
        return
    removed = removed_touches(scene, model)
    state.touches.clear()
    for number, contact in enumerate(facts_of(state)["contacts"]):
        row = state.touches.add()
        row.name, row.use = store.contact_line(contact), number not in removed


def removed_touches(scene: Any, model: Responder) -> list[int]:
    """By their names, so that the user's choice outlives training again."""
    names = {row.name for row in scene.motionloom.interact.touches if not row.use}
    contacts = store.describe_responder(model)["contacts"]
    return [number for number, own in enumerate(contacts) if store.contact_line(own) in names]
