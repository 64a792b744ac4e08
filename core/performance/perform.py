"""Picking the method: the Generate operator, the commands and the Python calls all come by here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import MotionLoomError
from ..generative.base_model import GenerativeModel
from ..generative.primitives.keyframes import Keyframes
from ..generative.settings import FlowSettings
from ..jobs import Job, part
from ..motion.clip import Clip
from ..playback.library import GatherSettings
from ..playback.planning.labels import Takes
from ..playback.planning.one_shots import gathering_one_shots
from ..playback.planning.settings import TakeSettings
from ..settings import recast
from .model_kinds import METHODS
from .request import Request


def building(
    method: str,
    takes: Takes,
    settings: GatherSettings,
    keyframes: Keyframes | None = None,
    once: Mapping[str, Sequence[Clip]] | None = None,
) -> Job[Any]:
    """The model of one of `METHODS`. `keyframes` are for a method that cuts at them.

    It keeps the one-shots in `once`, and those of its labels that are plainly one-off actions.
    """
    chosen = METHODS[method]
    if keyframes and not chosen.cuts_at_keyframes:
        raise MotionLoomError(f"{chosen.label} does not cut at keyframes. Leave them out.")
    cuts = {"keyframes": keyframes} if chosen.cuts_at_keyframes else {}
    takes = takes or once or takes
    job = chosen.building(takes, recast(settings, chosen.build_settings), **cuts)
    return _with_one_shots(job, takes, once or {})


def _with_one_shots(job: Job[Any], takes: Takes, once: Mapping[str, Sequence[Clip]]) -> Job[Any]:
    model = yield from job
    holds_no_takes = isinstance(model, GenerativeModel)
    gathering = gathering_one_shots(takes, once, model.skeleton, holds_no_takes)
    one_shots = yield from part(gathering, 1.0, 1.0)
    if not (one_shots.takes or one_shots.footwork):
        return model
    if holds_no_takes:
        return replace(model, profile=replace(model.profile, once=one_shots))
    return replace(model, once=one_shots)


@dataclass(frozen=True, eq=False)
class Tuned:
    """A model that keeps to one request's variation and mix, whatever else it is asked."""

    model: Any
    request: Request
    label: str
    """Whenever this is asked for, the request's mix is played, if it has one."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.model, name)

    def applied_to(self, request: Request) -> Request:
        own = self.request
        settings = replace(own.settings, **vars(recast(request.settings, TakeSettings)))
        if hasattr(settings, "stop"):
            settings = replace(settings, stop=getattr(request.settings, "stop", True))  # type: ignore[call-arg]
        if not isinstance(settings, FlowSettings) or not (settings.mix or own.weights):
            return replace(request, settings=settings)
        if settings.plan != self.label:
            return replace(request, settings=replace(settings, mix=""))
        return replace(request, settings=replace(settings, plan=""), weights=own.weights)


def performing(method: str, model: Any, request: Request) -> Job[Clip]:
    """The finished take that `request` asks of a model from `building`."""
    chosen = METHODS[method]
    if isinstance(model, Tuned):
        model, request = model.model, model.applied_to(request)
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
