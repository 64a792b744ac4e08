"""The scene's duet: learned from the pairs that have a style, and stored in the .blend file."""

from typing import Any

from ...core.interaction import Duet, DuetTrainSettings
from ...core.interaction.duet.model import StyledPair, training
from ...core.jobs import Job, part
from ..common.model_cache import ModelCache
from .pairs import complete_pairs, pairs_fingerprint, reading_pairs

DUETS = ModelCache[Duet]("duet")


def styled_pairs(scene: Any) -> list[Any]:
    return [row for row in complete_pairs(scene) if row.style.strip()]


def current_duet(context: Any, settings: DuetTrainSettings) -> Job[tuple[Duet, str]]:
    """The model of those pairs as they are now, trained if need be, and its fingerprint."""
    rows = styled_pairs(context.scene)
    names = [(row.style, row.couple) for row in rows]
    # With the default left out, a model from before there was a choice still counts as current.
    chosen = names if settings == DuetTrainSettings() else (names, settings.method)
    fingerprint = pairs_fingerprint(context, rows, chosen)
    if model := DUETS.find(context.scene.motionloom.duet, fingerprint):
        return model, fingerprint
    clips = yield from part(reading_pairs(context, rows), 0, 0.1)
    pairs = [StyledPair(*pair, *labels) for pair, labels in zip(clips, names, strict=True)]
    return (yield from part(training(pairs, settings), 0.1, 1)), fingerprint
