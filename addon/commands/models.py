"""What `info` says of each kind of model."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...core.errors import MotionLoomError
from ...core.formats.archive import read_archive
from ...core.generative.flow import model as flow
from ...core.generative.primitives import store as primitives
from ...core.graph import report
from ...core.graph import store as graph
from ...core.interaction import store as responder
from ...core.interaction.duet import store as duet
from ...core.social import store as social
from ...core.style.learning import model as styles
from ...core.style.learning import store as style_store

# For each kind: its name, and how to open it, get its facts and put them in words.
_KINDS: dict[str, tuple[str, Callable[..., Any], Callable[..., Any], Callable[..., Any]]] = {
    graph.KIND: ("Motion graph", graph.from_archive, report.describe_graph, report.summary),
    primitives.KIND: (
        "Morphable graph",
        primitives.from_archive,
        primitives.describe_primitives,
        primitives.summary,
    ),
    flow.KIND: ("Density flow", flow.from_archive, flow.describe_flow, flow.summary),
    style_store.KIND: (
        "Style model",
        style_store.from_archive,
        styles.describe_styles,
        styles.summary,
    ),
    duet.KIND: ("Duet", duet.from_archive, duet.describe_duet, duet.summary),
    social.KIND: ("Listeners' rules", social.from_archive, social.describe_social, social.summary),
    responder.KIND: (
        "Partner model",
        responder.from_archive,
        responder.describe_responder,
        responder.report,
    ),
}


def describe_model(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The facts of a model, and the same as lines of text."""
    archive = read_archive(path)
    if (kind := archive.header["kind"]) not in _KINDS:
        raise MotionLoomError(f"{path}: this version knows no '{kind}' model. Update Motion Loom.")
    name, opened, facts_of, lines_of = _KINDS[kind]
    facts = facts_of(opened(archive, str(path)))
    sizes = [f"{facts[key]:g} {key}" for key in ("joints", "fps") if key in facts]
    title = name + (f" of {facts['action']}" if "action" in facts else "")
    return facts, [", ".join([title, *sizes]), *lines_of(facts)]
