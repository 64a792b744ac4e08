"""Picking the method: the Generate operator, the commands and the Python calls all come by here."""

from typing import Any

from ..errors import MotionLoomError
from ..generative.primitives.keyframes import Keyframes
from ..jobs import Job
from ..motion.clip import Clip
from ..playback.library import GatherSettings
from ..playback.planning.labels import Takes
from ..settings import recast
from .model_kinds import METHODS
from .request import Request


def building(
    method: str, takes: Takes, settings: GatherSettings, keyframes: Keyframes | None = None
) -> Job[Any]:
    """The model of one of `METHODS`. `keyframes` are for a method that cuts at them."""
    chosen = METHODS[method]
    if keyframes and not chosen.cuts_at_keyframes:
        raise MotionLoomError(f"{chosen.label} does not cut at keyframes. Leave them out.")
    cuts = {"keyframes": keyframes} if chosen.cuts_at_keyframes else {}
    return chosen.building(takes, recast(settings, chosen.build_settings), **cuts)


def performing(method: str, model: Any, request: Request) -> Job[Clip]:
    """The finished take that `request` asks of a model from `building`."""
    chosen = METHODS[method]
    extras = {"marks": request.marks, "end_pose": request.end_pose, "weights": request.weights}
    for name, value in extras.items():
        if value and not chosen.has(name):
            capable = " or ".join(other.label for other in METHODS.values() if other.has(name))
            raise MotionLoomError(
                f"{chosen.label} takes no {name.replace('_', ' ')}. Use {capable}."
            )
    return chosen.generating(
        model,
        recast(request.settings, chosen.take_settings),
        request.path,
        request.ground,
        **{name: extras[name] for name in chosen.accepts},
    )
