"""Motion graphs: new takes from pieces of old ones."""

from typing import TYPE_CHECKING

from ..playback.planning.settings import GenerateSettings
from ..released import forwarding
from .model import Graph
from .report import describe_graph
from .settings import BuildSettings, ReplaySettings
from .store import load_graph, save_graph

if TYPE_CHECKING:
    from ..performance.calls import build_graph, generate

__getattr__ = forwarding(
    __name__, {"build_graph": "core.performance.calls", "generate": "core.performance.calls"}
)

__all__ = [
    "BuildSettings",
    "GenerateSettings",
    "Graph",
    "ReplaySettings",
    "build_graph",
    "describe_graph",
    "generate",
    "load_graph",
    "save_graph",
]
