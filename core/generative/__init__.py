"""Motion that was never captured: morphable primitives and density flow."""

from ..motion.library import GatherSettings
from .flow.generate import generate_flow
from .flow.model import Flow, build_flow, describe_flow, load_flow, save_flow
from .primitives.build import build_primitives
from .primitives.generate import generate_primitives
from .primitives.marks import Mark, mark_errors
from .primitives.model import Primitives
from .primitives.store import describe_primitives, load_primitives, save_primitives
from .settings import FlowSettings, PrimitiveSettings

__all__ = [
    "Flow",
    "FlowSettings",
    "GatherSettings",
    "Mark",
    "PrimitiveSettings",
    "Primitives",
    "build_flow",
    "build_primitives",
    "describe_flow",
    "describe_primitives",
    "generate_flow",
    "generate_primitives",
    "load_flow",
    "load_primitives",
    "mark_errors",
    "save_flow",
    "save_primitives",
]
