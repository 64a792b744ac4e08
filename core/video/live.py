"""A texture that is steered while it plays (Okwechime 2011, 6.2)."""

import numpy as np

from ..errors import MotionLoomError
from ..jobs import run
from ..playback.frame_graph import only_node, steering
from .playing import (
    COST_NOISE,
    LABEL_COST,
    NOISE_BLOCK,
    REPEAT_COST,
    Playlist,
    TextureSettings,
    cross_fades,
    output_fps,
    shortest_run,
    warn_of_cuts,
)
from .texture import Texture

PLANNED_FRAMES, PLAYED_FRAMES = 36, 8  # Of each plan.


class Player:
    """The same seed and the same labels give the same frames."""

    def __init__(self, texture: Texture, settings: TextureSettings) -> None:
        self.texture, self.fps, self._fade = texture, output_fps(texture, settings), settings.fade
        self._rng = np.random.default_rng(settings.seed)
        self._plays = np.zeros(len(texture.playable))  # Of each frame, fading with time.
        self._label, self._run_length = -1, shortest_run(texture)
        self._planned: list[int] = []
        self.path: list[int] = []
        warn_of_cuts(texture, settings)

    def advance(self, label: int, frames: int) -> None:
        """Play on towards the label of this number; -1 is any."""
        if not -1 <= label < len(self.texture.labels):
            raise MotionLoomError(f"There is no label {label + 1}. Add it, or ask for another.")
        for _ in range(frames):
            if label != self._label or not self._planned:
                self._label, self._planned = label, self._plan(label)
            frame = self._planned.pop(0)
            is_cut = self.path and frame != self.path[-1] + 1
            self._run_length = 1 if is_cut else self._run_length + 1
            self._plays *= np.exp(-1 / (2 * len(self._plays)))
            self._plays[frame] += 1
            self.path.append(frame)

    def _plan(self, label: int) -> list[int]:
        texture, frames = self.texture, np.arange(len(self._plays))
        costs = np.where(texture.playable, REPEAT_COST * self._plays, np.inf)
        costs += COST_NOISE * self._rng.normal(size=len(frames))[frames // NOISE_BLOCK]
        costs -= LABEL_COST * texture.showing[:, label] if label >= 0 else 0
        start = only_node(self.path[-1], len(frames)) if self.path else 0.0
        edges, played = texture.edges, self._run_length
        job = steering(
            edges, lambda _: costs, PLANNED_FRAMES, shortest_run(texture), start, run=played
        )
        return run(job)[bool(self.path) :][:PLAYED_FRAMES].tolist()

    def playlist(self) -> Playlist:
        if not self.path:
            raise MotionLoomError("Nothing was played. Let it run for a moment first.")
        sources, weights = cross_fades(self.texture, np.array(self.path), self._fade, False)
        return Playlist(sources, weights, self.fps)
