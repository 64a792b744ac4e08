"""A texture that is steered while it plays (Okwechime 2011, 6.2)."""

import numpy as np

from ..errors import MotionLoomError
from ..jobs import run
from ..playback.frame_graph import only_node, steering
from .playing import SHORTEST, WEAR, WHIM, WRONG_LABEL, Playlist, TextureSettings, faded, rate_of
from .texture import Texture

AHEAD, SETTLED = 36, 8  # Frames that are planned, and how many of them are played.


class Player:
    """The same seed and the same labels give the same frames."""

    def __init__(self, texture: Texture, settings: TextureSettings) -> None:
        self.texture, self.fps, self._fade = texture, rate_of(texture, settings), settings.fade
        self._rng, self._worn = np.random.default_rng(settings.seed), np.zeros(len(texture.alive))
        self._label, self._age = -1, SHORTEST
        self._planned: list[int] = []
        self.path: list[int] = []

    def advance(self, label: int, frames: int) -> None:
        """Play on towards the label of this number; -1 is any."""
        if not -1 <= label < len(self.texture.labels):
            raise MotionLoomError(f"There is no label {label + 1}. Add it, or ask for another.")
        for _ in range(frames):
            if label != self._label or not self._planned:
                self._label, self._planned = label, self._plan(label)
            frame = self._planned.pop(0)
            self._age = self._age + 1 if not self.path or frame == self.path[-1] + 1 else 1
            self._worn *= np.exp(-1 / (2 * len(self._worn)))
            self._worn[frame] += 1
            self.path.append(frame)

    def _plan(self, label: int) -> list[int]:
        own, frames = self.texture, np.arange(len(self._worn))
        costs = np.where(own.alive, WEAR * self._worn, np.inf)
        costs += WHIM * self._rng.normal(size=len(frames))[frames // 12]
        costs -= WRONG_LABEL * own.showing[:, label] if label >= 0 else 0
        start = only_node(self.path[-1], len(frames)) if self.path else 0.0
        job = steering(own.edges, lambda _: costs, AHEAD, SHORTEST, start, run=self._age)
        return run(job)[bool(self.path) :][:SETTLED].tolist()

    def playlist(self) -> Playlist:
        if not self.path:
            raise MotionLoomError("Nothing was played. Let it run for a moment first.")
        return Playlist(*faded(self.texture, np.array(self.path), self._fade, False), self.fps)
