"""The registry of model kinds: how each is stored and described, and how it makes a take.

The commands, the operators and the models kept in a .blend file all go by this table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..arrays import Array
from ..errors import MotionLoomError
from ..formats.archive import Archive, read_archive
from ..formats.files import PathLike
from ..generative.flow import generate as flow_generate
from ..generative.flow import model as flow
from ..generative.primitives import build as primitives_build
from ..generative.primitives import generate as primitives_generate
from ..generative.primitives import store as primitives
from ..generative.settings import FlowSettings, PrimitiveSettings
from ..graph import build as graph_build
from ..graph import report as graph_report
from ..graph import store as graph
from ..graph import synthesis as graph_synthesis
from ..graph.settings import BuildSettings, ReplaySettings
from ..interaction import store as responder
from ..interaction.duet import store as duet
from ..jobs import Job
from ..motion.clip import Clip
from ..playback.library import GatherSettings
from ..playback.planning.settings import TakeSettings
from ..settings import Settings, option, options_of
from ..social import store as social
from ..style.learning import model as styles
from ..style.learning import store as style_store

Facts = dict[str, Any]
"""A model's description, ready for JSON."""


@dataclass(frozen=True)
class Method:
    """A way to make new takes from labelled ones."""

    label: str
    help: tuple[str, str, str]
    """A line each for the method, for building its model and for generating."""
    build_settings: type[GatherSettings]
    building: Callable[..., Job[Any]]
    """From takes and those settings."""
    take_settings: type[TakeSettings]
    generating: Callable[..., Job[Clip]]
    """From a model, those settings, a path and a ground."""
    accepts: tuple[str, ...] = ()
    """What else of a `Request` it can meet, by name."""
    cuts_at_keyframes: bool = False

    def has(self, name: str) -> bool:
        """Whether it goes by a setting, or by a part of a `Request`, of this name."""
        return name in (
            *options_of(self.build_settings),
            *options_of(self.take_settings),
            *self.accepts,
        )


@dataclass(frozen=True)
class ModelKind:
    name: str
    """As in an archive's header."""
    title: str
    to_archive: Callable[[Any], Archive]
    from_archive: Callable[[Archive, str], Any]
    describe: Callable[[Any], Facts]
    summary: Callable[[Facts], list[str]]
    method: Method | None = None

    def load(self, path: PathLike) -> Any:
        return self.from_archive(read_archive(path), str(path))


_REPLAY = Method(
    "Replay",
    (
        "Cut takes into a motion graph, and replay its pieces.",
        "Find where takes can be cut and joined, and save that with the takes as a model.",
        "Make a new, finished take from a graph.",
    ),
    BuildSettings,
    graph_build.building,
    ReplaySettings,
    graph_synthesis.generating,
)
_NEW_STEPS = Method(
    "New Steps",
    (
        "Model each kind of step, and draw new steps.",
        "Cut takes into steps, and save a statistical model of each kind of step.",
        "Make a finished take of new steps.",
    ),
    GatherSettings,
    primitives_build.building,
    PrimitiveSettings,
    primitives_generate.generating,
    accepts=("marks", "end_pose"),
    cuts_at_keyframes=True,
)
_FLOW = Method(
    "Flow",
    (
        "Model the density of poses, and flow through it.",
        "Save the density of each label's poses and velocities.",
        "Make a finished take that flows through one density or a mix of them.",
    ),
    GatherSettings,
    flow.building,
    FlowSettings,
    flow_generate.generating,
    ("weights",),
)
MODEL_KINDS = {
    kind.name: kind
    for kind in (
        ModelKind(
            graph.KIND,
            "Motion graph",
            graph.to_archive,
            graph.from_archive,
            graph_report.describe_graph,
            graph_report.summary,
            _REPLAY,
        ),
        ModelKind(
            primitives.KIND,
            "Morphable graph",
            primitives.to_archive,
            primitives.from_archive,
            primitives.describe_primitives,
            primitives.summary,
            _NEW_STEPS,
        ),
        ModelKind(
            flow.KIND,
            "Density flow",
            flow.to_archive,
            flow.from_archive,
            flow.describe_flow,
            flow.summary,
            _FLOW,
        ),
        ModelKind(
            style_store.KIND,
            "Style model",
            style_store.to_archive,
            style_store.from_archive,
            styles.describe_styles,
            styles.summary,
        ),
        ModelKind(
            duet.KIND, "Duet", duet.to_archive, duet.from_archive, duet.describe_duet, duet.summary
        ),
        ModelKind(
            social.KIND,
            "Listeners' rules",
            social.to_archive,
            social.from_archive,
            social.describe_social,
            social.summary,
        ),
        ModelKind(
            responder.KIND,
            "Partner model",
            responder.to_archive,
            responder.from_archive,
            responder.describe_responder,
            responder.report,
        ),
    )
}
METHODS = {name: kind.method for name, kind in MODEL_KINDS.items() if kind.method}


@dataclass(frozen=True, kw_only=True)
class MethodSettings(Settings):
    method: str = option(
        "graph",
        "Method",
        "Replay joins pieces of the takes (a motion graph). New Steps draws each step afresh "
        "(morphable primitives). Flow mixes labels in any share (a density flow)",
        choices={name: method.label for name, method in METHODS.items()},
    )


def example_of(model: Any) -> Clip:
    """Of a method's model: what shows how its skeleton stands."""
    return model.library.clip if hasattr(model, "library") else model.profile.coding.mean


def usual_start(model: Any) -> Array:
    """(3,): the place at which a method's model begins a take that has no path."""
    return model.library.trajectory[0] if hasattr(model, "library") else model.profile.start


def describe_model(path: PathLike) -> tuple[Facts, list[str]]:
    """The facts of a model file of any kind, and the same as lines of text."""
    archive = read_archive(path)
    if (name := archive.header["kind"]) not in MODEL_KINDS:
        raise MotionLoomError(f"{path}: this version knows no '{name}' model. Update Motion Loom.")
    kind = MODEL_KINDS[name]
    facts = kind.describe(kind.from_archive(archive, str(path)))
    sizes = [f"{facts[key]:g} {key}" for key in ("joints", "fps") if key in facts]
    title = kind.title + (f" of {facts['action']}" if "action" in facts else "")
    return facts, [", ".join([title, *sizes]), *kind.summary(facts)]
