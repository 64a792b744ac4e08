"""Models that are stored inside the .blend file."""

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
        return self.load(state) if fingerprint == state.fingerprint and "model" in state else None

    def load(self, state: Any) -> M:
        source = f"The {self._kind.name} model of {state.id_data.name}"
        if "model" not in state:
            raise MotionLoomError(f"{source} is missing. Build it first.")
        return self._kind.from_archive(archive.from_bytes(state["model"], source), source)

    def store(self, state: Any, model: M, fingerprint: str) -> bool:
        """Whether the file did not hold it yet."""
        self._latest = {fingerprint: model}
        if fingerprint == state.fingerprint and "model" in state:
            return False
        forget_model(state)  # Assigning over bytes of another length corrupts them.
        # Only an ID property holds bytes without encoding them.
        state["model"] = archive.to_bytes(self._kind.to_archive(model))
        state.description, state.fingerprint = json.dumps(self._kind.describe(model)), fingerprint
        return True


def forget_model(state: Any) -> None:
    if "model" in state:
        del state["model"]
    state.description = state.fingerprint = ""


def facts_of(state: Any) -> dict[str, Any]:
    """The stored model's description; empty if there is none."""
    return json.loads(state.description or "{}")
