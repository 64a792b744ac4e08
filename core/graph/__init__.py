"""Motion graphs: new takes from pieces of old ones."""

from ..directing.settings import GenerateSettings
from .build import build_graph
from .generate import generate
from .model import Graph
from .report import describe_graph
from .settings import BuildSettings
from .store import load_graph, save_graph

__all__ = [
    "BuildSettings",
    "GenerateSettings",
    "Graph",
    "build_graph",
    "describe_graph",
    "generate",
    "load_graph",
    "save_graph",
]
