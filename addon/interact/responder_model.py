"""The responder that is learned from the scene's pairs, and stored in the .blend file."""

from typing import Any

from ...core.interaction import Responder, TrainSettings, store
from ...core.interaction.train import training
from ...core.jobs import Job, part
from ...core.settings import settings_from
from ..common.model_cache import ModelCache, facts_of
from .pairs import complete_pairs, pairs_fingerprint, reading_pairs

RESPONDERS = ModelCache[Responder]("respond")


def current_responder(context: Any) -> Job[tuple[Responder, str]]:
    """The model of the pairs as they are now, trained if need be, and its fingerprint."""
    state, rows = context.scene.motionloom.interact, complete_pairs(context.scene)
    settings = settings_from(TrainSettings, state)
    fingerprint = pairs_fingerprint(context, rows, settings)
    if model := RESPONDERS.find(state, fingerprint):
        return model, fingerprint
    pairs = yield from part(reading_pairs(context, rows), 0, 0.2)
    return (yield from part(training(pairs, settings), 0.2, 1)), fingerprint


def store_responder(scene: Any, model: Responder, fingerprint: str) -> None:
    state = scene.motionloom.interact
    if not RESPONDERS.store(state, model, fingerprint):
        return
    removed = removed_contacts(scene, model)
    state.touches.clear()
    for number, contact in enumerate(facts_of(state)["contacts"]):
        row = state.touches.add()
        row.name, row.use = store.contact_line(contact), number not in removed


def removed_contacts(scene: Any, model: Responder) -> list[int]:
    """By their names, so that the user's choice outlives training again."""
    names = {row.name for row in scene.motionloom.interact.touches if not row.use}
    contacts = store.describe_responder(model)["contacts"]
    return [
        number for number, contact in enumerate(contacts) if store.contact_line(contact) in names
    ]
