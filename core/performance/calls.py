"""The Python calls that build a model and generate a take, a pair for each method."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from ..body.ground.terrain import Ground
from ..generative.flow.model import Flow
from ..generative.primitives.keyframes import Keyframes
from ..generative.primitives.marks import Mark
from ..generative.primitives.model import Primitives
from ..generative.settings import FlowSettings, PrimitiveSettings
from ..graph.model import Graph
from ..graph.settings import BuildSettings
from ..jobs import Progress, run
from ..motion.clip import Clip
from ..playback.library import GatherSettings
from ..playback.planning.labels import Takes
from ..playback.planning.mix import Weights
from ..playback.planning.settings import GenerateSettings
from .directing import directing
from .perform import building
from .request import Request


def build_graph(
    takes: Takes,
    settings: BuildSettings | None = None,
    progress: Progress | None = None,
    *,
    once: Mapping[str, Sequence[Clip]] | None = None,
) -> Graph:
    """A graph of takes of one skeleton: a list of clips, or lists by label.

    `once` are one-shots by label: each is played whole, one time, where a plan names it.
    """
    return run(building("graph", takes, settings or BuildSettings(), once=once), progress)


def generate(
    graph: Graph,
    settings: GenerateSettings | None = None,
    progress: Progress | None = None,
    *,
    path: ArrayLike | None = None,
    ground: Ground | None = None,
) -> Clip:
    """A finished take along `path`, or wandering from where the graph's first take starts.

    `path` is (points, 2) in metres, closed if it ends where it starts. `ground` gives the
    heights at an (n, 2) array of points.
    """
    request = Request(settings or GenerateSettings(), path, ground)
    return run(directing("graph", graph, request), progress)


def build_primitives(
    takes: Takes,
    settings: GatherSettings | None = None,
    progress: Progress | None = None,
    *,
    keyframes: Keyframes | None = None,
    once: Mapping[str, Sequence[Clip]] | None = None,
) -> Primitives:
    """A morphable graph of a list of clips, or of lists by label.

    Takes are cut where a foot lands, or at the frames that are like the examples in `keyframes`.
    """
    return run(
        building("primitives", takes, settings or GatherSettings(), keyframes, once), progress
    )


def generate_primitives(
    model: Primitives,
    settings: PrimitiveSettings | None = None,
    progress: Progress | None = None,
    *,
    path: ArrayLike | None = None,
    ground: Ground | None = None,
    marks: Sequence[Mark] = (),
    end_pose: Clip | None = None,
) -> Clip:
    """A finished take of new steps. `path` and `ground` are as for a graph.

    Without a path it goes by its `marks`, in their order. It ends as the last frame of `end_pose`.
    """
    request = Request(settings or PrimitiveSettings(), path, ground, marks, end_pose)
    return run(directing("primitives", model, request), progress)


def build_flow(
    takes: Takes,
    settings: GatherSettings | None = None,
    progress: Progress | None = None,
    *,
    once: Mapping[str, Sequence[Clip]] | None = None,
) -> Flow:
    """A density for a list of clips, or one for each label's list."""
    return run(building("flow", takes, settings or GatherSettings(), once=once), progress)


def generate_flow(
    model: Flow,
    settings: FlowSettings | None = None,
    progress: Progress | None = None,
    *,
    path: ArrayLike | None = None,
    ground: Ground | None = None,
    weights: Weights | None = None,
) -> Clip:
    """A finished take. `path` and `ground` are as for a graph.

    `weights` stands in for the settings' mix: for each label a number, or one for each frame.
    """
    request = Request(settings or FlowSettings(), path, ground, weights=weights)
    return run(directing("flow", model, request), progress)
