"""What a character can do, with all that has been worked out from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...jobs import Job, Progress, run
from ...motion.clip import Clip
from ...motion.skeleton import Skeleton
from ...playback.library import GatherSettings
from ...playback.planning.labels import Takes, with_labels
from ...playback.planning.locomotion_limits import LocomotionLimits
from ...playback.planning.pace import travels
from ..memory import Memory
from ..perform import building


@dataclass(frozen=True, eq=False)
class Repertoire:
    """Keep one between updates: it remembers what it has played, and makes only what changed."""

    method: str
    model: Any
    takes: Sequence[Clip] = ()
    """From which starts, stops and turns are learned. Without any, the model shows how it moves."""
    once: Mapping[str, Sequence[Clip]] = field(default_factory=dict)
    """One-shots by label."""
    memory: Memory = field(default_factory=Memory, init=False, repr=False)

    @property
    def skeleton(self) -> Skeleton:
        return self.model.skeleton

    @property
    def limits(self) -> LocomotionLimits:
        return self.model.limits

    @property
    def one_shots(self) -> Mapping[str, Sequence[Clip]]:
        """With those that the model holds."""
        return {**self.model.once.takes, **self.once}

    @property
    def labels(self) -> tuple[str, ...]:
        return self.limits.playable

    @property
    def travelling(self) -> tuple[str, ...]:
        moving = travels(self.limits, list(self.labels))
        return tuple(
            label
            for label, moves in zip(self.labels, moving, strict=True)
            if moves and label not in self.one_shots
        )

    @property
    def resting(self) -> tuple[str, ...]:
        travelling = self.travelling
        return tuple(label for label in self.labels if label not in (*travelling, *self.one_shots))


def prepare_repertoire(
    takes: Takes,
    once: Mapping[str, Sequence[Clip]] | None = None,
    method: str = "graph",
    settings: GatherSettings | None = None,
    progress: Progress | None = None,
) -> Repertoire:
    """Builds the model of `method` from labelled `takes`. `once` are one-shots by label."""
    return run(preparing(method, takes, once, settings), progress)


def preparing(
    method: str,
    takes: Takes,
    once: Mapping[str, Sequence[Clip]] | None = None,
    settings: GatherSettings | None = None,
) -> Job[Repertoire]:
    model = yield from building(method, takes, settings or GatherSettings())
    # A graph holds its takes, cleaned and on one skeleton already.
    clips = () if method == "graph" else [clip for _, clip in with_labels(takes)]
    return Repertoire(method, model, clips, dict(once or {}))
