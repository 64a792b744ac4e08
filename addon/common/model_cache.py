"""Models that are stored inside the .blend file."""

import base64
import json
from typing import Any, Generic, TypeVar

from ...core.errors import MotionLoomError
from ...core.formats import archive
from ...core.performance.model_kinds import MODEL_KINDS

M = TypeVar("M")


class ModelCache(Generic[M]):
    """One kind of model, in a property group that has its `description` and `fingerprint`."""

    def __init__(self, kind: str) -> None:
        self._kind = MODEL_KINDS[kind]
        self._latest: dict[str, M] = {}  # Outlives undo, so Adjust Last Operation need not train.

    def find(self, state: Any, fingerprint: str) -> M | None:
        """The model with this fingerprint, if there is one."""
        if fingerprint in self._latest:
            return self._latest[fingerprint]
        return self.load(state) if fingerprint == state.fingerprint and _holds(state) else None

    def load(self, state: Any) -> M:
        source = f"The {self._kind.name} model of {state.id_data.name}"
        if not _holds(state):
            raise MotionLoomError(f"{source} is missing. Build it first.")
        stored = base64.b64decode(packed) if (packed := _packed(state)) else state["model"]
        return self._kind.from_archive(archive.from_bytes(stored, source), source)

    def store(self, state: Any, model: M, fingerprint: str) -> bool:
        """Whether the file did not hold it yet."""
        self._latest = {fingerprint: model}
        if fingerprint == state.fingerprint and _holds(state):
            return False
        forget_model(state)  # Assigning over bytes of another length corrupts them.
        stored = archive.to_bytes(self._kind.to_archive(model))
        if state.id_data.override_library:  # It saves only properties that are registered.
            state.packed = f"{fingerprint}:{base64.b64encode(stored).decode()}"
        else:  # Only an ID property holds bytes without encoding them.
            state["model"] = stored
        state.description, state.fingerprint = json.dumps(self._kind.describe(model)), fingerprint
        return True


def _packed(state: Any) -> str:
    """Nothing if the library has put another model in its place since."""
    fingerprint, _, text = getattr(state, "packed", "").partition(":")
    return text if fingerprint == state.fingerprint else ""


def _holds(state: Any) -> bool:
    return "model" in state or bool(_packed(state))


def forget_model(state: Any) -> None:
    if "model" in state:
        del state["model"]
    if getattr(state, "packed", ""):
        state.packed = ""
    state.description = state.fingerprint = ""


def facts_of(state: Any) -> dict[str, Any]:
    """The stored model's description; empty if there is none."""
    return json.loads(state.description or "{}")
