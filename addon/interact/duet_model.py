"""The scene's duet: learned from the pairs that have a style, and kept in the .blend file."""

from typing import Any

from ...core.interaction import Duet
from ...core.interaction.duet.model import StyledPair, training
from ...core.jobs import Job, part
from ..common.model_cache import ModelCache
from .pairs import pairs_digest, reading_pairs, whole_pairs

DUETS = ModelCache[Duet]("duet")


def styled_pairs(scene: Any) -> list[Any]:
    return [row for row in whole_pairs(scene) if row.style.strip()]


def current_duet(context: Any) -> Job[tuple[Duet, str]]:
    """The model of those pairs as they are now, trained if need be, and its fingerprint."""
    rows = styled_pairs(context.scene)
    names = [(row.style, row.couple) for row in rows]
    made_from = pairs_digest(context, rows, names)
    if model := DUETS.find(context.scene.motionloom.duet, made_from):
        return model, made_from
    clips = yield from part(reading_pairs(context, rows), 0, 0.1)
    pairs = [StyledPair(*pair, *own) for pair, own in zip(clips, names, strict=True)]
    return (yield from part(training(pairs), 0.1, 1)), made_from
