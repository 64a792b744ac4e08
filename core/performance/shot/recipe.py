"""A performance in names and numbers, as its file holds it. Nothing here is loaded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array

Point = tuple[float, float]


@dataclass(frozen=True)
class Source:
    """Where a clip or a mesh is found."""

    file: str = ""
    """From the recipe's folder. Empty is the file that is open in Blender."""
    name: str = ""
    """Of an action in it, or of a mesh."""
    frames: tuple[int, int] | None = None
    """The first and last to use, counted from 1."""
    object: str = ""
    """In Blender, the armature that plays the action."""

    def __str__(self) -> str:
        return f"{self.file}#{self.name}" if self.name else self.file


@dataclass(frozen=True, kw_only=True)
class MarkRecipe:
    part: str
    point: tuple[float, float, float]
    frame: int | None = None
    object: str = ""


@dataclass(frozen=True, kw_only=True)
class BeatRecipe:
    """Any kind of `Beat`, with the same names for the same things."""

    kind: str
    name: str = ""
    seed: int = 0
    label: str = ""
    """Of a stay or go, or the one-shots of a do."""
    clip: Source | None = None
    """The take of a do, the frames of a keep, the pose of a hit."""
    until: int | None = None
    frames: int | None = None
    path: str | tuple[Point, ...] | None = None
    """A CSV file, or the points."""
    to: Point | None = None
    start: int | None = None
    arrival: int | None = None
    facing: float | None = None
    """Degrees from +X, anticlockwise as seen from above."""
    face: Point | None = None
    stop: bool | None = None
    laps: int = 0
    marks: tuple[MarkRecipe, ...] = ()
    frame: int | None = None
    at_climax: bool = False
    path_object: str = ""
    to_object: str = ""
    face_object: str = ""
    """In Blender, the objects that the points were read from."""


@dataclass(frozen=True, kw_only=True)
class StyleRecipe:
    preset: str
    """A name, or a .toml file."""
    weight: float | None = None
    keys: tuple[tuple[float, float], ...] = ()
    """Frames and their weights, in place of one weight. It goes straight from each to the next."""
    only: str = "all"
    top: int = 0

    def weights(self, first_frame: int) -> Array | float | None:
        """As a performance takes them."""
        if not self.keys:
            return self.weight
        frames, weights = np.transpose(self.keys)
        return np.interp(np.arange(first_frame, max(frames[-1], first_frame) + 1), frames, weights)


@dataclass(frozen=True, kw_only=True)
class FixRecipe:
    """Any kind of `Fix`."""

    kind: str
    frame: int
    until: int | None = None
    fade_in: int | None = None
    fade_out: int | None = None
    name: str = ""
    mute: bool = False
    pose: Source | None = None
    base: Source | None = None
    plant_feet: bool = True
    part: str = ""
    points: tuple[tuple[float, ...], ...] = ()
    """One, or one for each frame."""
    rotations: tuple[tuple[float, ...], ...] = ()
    """The same for the object's quaternions: w, x, y, z."""
    object: str = ""
    bone: str = ""
    """In Blender, what the points were read from."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    beats: tuple[BeatRecipe, ...]
    takes: Mapping[str, tuple[Source, ...]] = field(default_factory=dict)
    once: Mapping[str, tuple[Source, ...]] = field(default_factory=dict)
    model: str = ""
    """A built model, in place of `takes`."""
    method: str = "graph"
    rig: Source | None = None
    start: Source | None = None
    place: Point | None = None
    facing: float | None = None
    """At `place`, in degrees."""
    ground: Source | None = None
    styles: tuple[StyleRecipe, ...] = ()
    fixes: tuple[FixRecipe, ...] = ()
    first_frame: int = 1
    fps: float = 0.0
    seed: int = 0
    raw: bool = False
    space: str = "file"
    """Points are in the unit and axes of the rig's or the takes' "file", or as in "blender"."""
