"""Motion that was never captured: morphable primitives and density flow."""

from typing import TYPE_CHECKING

from ..playback.library import GatherSettings
from ..released import forwarding
from .flow.model import Flow, describe_flow, load_flow, save_flow
from .primitives.marks import Mark, mark_errors
from .primitives.model import Primitives
from .primitives.store import describe_primitives, load_primitives, save_primitives
from .settings import FlowSettings, PrimitiveSettings

if TYPE_CHECKING:
    from ..performance.calls import build_flow, build_primitives, generate_flow, generate_primitives

__getattr__ = forwarding(
    __name__,
    {
        "generate_flow": "core.performance.calls",
        "build_flow": "core.performance.calls",
        "build_primitives": "core.performance.calls",
        "generate_primitives": "core.performance.calls",
    },
)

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
