"""A style as data: features that are sums of Gaussians (Etemad, 7.3 and 7.6.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, suggest

SIDES = ("left", "right")
PAIRS = {
    "shoulders": "shoulder",
    "elbows": "elbow",
    "hands": "hand",
    "thighs": "thigh",
    "knees": "knee",
    "feet": "foot",
    "toes": "toe",
}
TRUNK = ("waist", "chest", "neck", "head")
POINTS = ("hips", *TRUNK, *(f"{side}_{part}" for part in PAIRS.values() for side in SIDES))
MEASURES = ("stride", "rhythm")
"""Parts without a direction: the share by which steps get longer, and the motion faster."""
PARTS = (*POINTS, *PAIRS, *MEASURES)
REGIONS = {
    "arms": ("shoulder", "elbow", "hand"),
    "legs": ("thigh", "knee", "foot", "toe", *MEASURES),
    "torso": ("hips", "waist", "chest"),
    "head": ("neck", "head"),
}
DIRECTIONS = {
    "forward": (0, 1),
    "backward": (0, -1),
    "left": (1, 1),
    "right": (1, -1),
    "outward": (1, 1),
    "inward": (1, -1),
    "up": (2, 1),
    "down": (2, -1),
}
"""The axis of the body's own frame, and the sign for its left side."""
SHAPES = {"posture": (), "bump": (1,), "double": (1, 1), "swing": (1, -1), "widen": (1, -1)}
"""The signs of each shape's Gaussians, which lie half a cycle apart."""
SWINGING = ("elbow", "hand")
"""The parts whose own swing the shape 'widen' goes with."""
_PROPERTIES = {
    "location": "xyz",
    "euler": "xyz",
    "quaternion": "wxyz",
    "axis_angle": "wxyz",
    "scale": "xyz",
}
CHANNELS = tuple(f"{kind}_{axis}" for kind, axes in _PROPERTIES.items() for axis in axes)
ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
PLACE_LIMITS, WIDTH_LIMITS = (-10, 10), (1e-5, 10.0)  # Cycles, or shares of the frame range.
MAX_CYCLES = 100
MAX_CHANNEL_AMOUNT = 1e6  # In the channel's unit.
MAX_FACTOR = 10
FACTOR_LIMITS = (0.1, MAX_FACTOR)  # Of tempo and liveliness.
MAX_WEIGHT = 3.0  # The largest weight, of either sign.
DEFAULT_WEIGHT = 0.7


def check_word(key: str, word: str, valid: "tuple[str, ...] | dict[str, object]") -> None:
    if word not in valid:
        raise MotionLoomError(f"{key} cannot be '{word}'. {suggest(word, valid)}")


def _check_number(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise MotionLoomError(f"{key} cannot be {value:g}. Give a value from {low:g} to {high:g}.")


@dataclass(frozen=True, kw_only=True)
class Feature:
    """Moves a `part` of any humanoid in a `direction`, or adds to a `channel` of a `bone`."""

    part: str = ""
    direction: str = ""
    bone: str = ""
    channel: str = ""
    shape: str = "posture"
    amount: float
    """A share of the body's height; on a channel, the channel's own unit."""
    place: float = 0.0
    """In the cycle, which starts as the left foot lands; without `repeat`, in the frame range."""
    width: float = 0.15
    """The standard deviation, in the unit of `place`."""
    repeat: bool = True
    cycles: float = 1.0
    """Above 1 it repeats only after so many, and `place` and `width` are shares of them all."""
    mirror: bool = False
    """Also on the other side, half a cycle later. Parts in the plural always are."""
    order: str = "XYZ"
    """Of an Euler channel, as Blender names it."""
    role: str = ""
    """What the bone is to a humanoid, by which another rig finds its own."""
    axes: tuple[float, ...] = ()
    """The bone's axes in the T-pose, as a quaternion; without it, those of the world."""

    def __post_init__(self) -> None:
        if bool(self.part) == bool(self.bone):
            raise MotionLoomError("it needs a part or a bone. Give exactly one of the two.")
        check_word("shape", self.shape, tuple(SHAPES))
        check_word("order", self.order, ORDERS)
        _check_number("place", self.place, *PLACE_LIMITS)
        _check_number("width", self.width, *WIDTH_LIMITS)
        _check_number("cycles", self.cycles, 1, MAX_CYCLES)
        if self.shape == "widen" and not PAIRS.get(self.part, self.part).endswith(SWINGING):
            raise MotionLoomError("only hands and elbows can widen. Use the shape 'swing'.")
        if self.bone:
            check_word("channel", self.channel, CHANNELS)
            _check_number("amount", self.amount, -MAX_CHANNEL_AMOUNT, MAX_CHANNEL_AMOUNT)
            if self.axes and not (len(self.axes) == 4 and 0.5 < np.linalg.norm(self.axes) < 2):
                raise MotionLoomError("axes is no quaternion. Give four numbers, or leave it out.")
            return
        check_word("part", self.part, PARTS)
        largest = 2 if self.part in MEASURES else 1
        _check_number("amount", self.amount, -largest, largest)
        if self.part not in MEASURES:
            sided = self.part not in ("hips", *TRUNK)
            valid = [
                word for word in DIRECTIONS if sided or not word.endswith(("inward", "outward"))
            ]
            check_word("direction", self.direction, tuple(valid))

    @property
    def component(self) -> tuple[str, int]:
        """The channel as a kind, such as 'euler', and an index."""
        kind, _, axis = self.channel.rpartition("_")
        return kind, _PROPERTIES[kind].index(axis)

    def points(self) -> list[tuple[str, int, float, bool]]:
        """Each point that it moves: name, axis, sign, and whether half a cycle later."""
        if self.part in MEASURES:
            return [(self.part, 0, 1, False)]
        axis, sign = DIRECTIONS[self.direction]
        names = (
            [f"{side}_{PAIRS[self.part]}" for side in SIDES] if self.part in PAIRS else [self.part]
        )
        is_sided = self.direction in ("inward", "outward")
        points = [
            (name, axis, -sign if is_sided and name.startswith("right") else sign, index > 0)
            for index, name in enumerate(names)
        ]
        if self.mirror and len(points) == 1:
            points.append(
                (other_side(self.part), axis, points[0][2] * (-1 if axis == 1 else 1), True)
            )
        return list(points)

    def values(self, places: Array) -> Array:
        """Its curve at `places`, in cycles or shares of the frame range."""
        if self.shape == "posture":
            return np.full(np.shape(places), self.amount)
        places = places / self.cycles if self.repeat else places
        gaussians = [
            sign * gaussian(places - self.place - index / 2, self.width, self.repeat)
            for index, sign in enumerate(SHAPES[self.shape])
        ]
        return self.amount * np.sum(gaussians, axis=0)


def channel_name(kind: str, index: int) -> str:
    return f"{kind}_{_PROPERTIES[kind][index]}"


def other_side(name: str) -> str:
    side, _, rest = name.partition("_")
    return f"{SIDES[side == 'left']}_{rest}" if side in SIDES else name


def gaussian(distances: Array, width: float, periodic: bool) -> Array:
    """1 at distance 0; if `periodic`, at every whole distance."""
    if not periodic:
        return np.exp(-0.5 * (distances / width) ** 2)
    periods = np.arange(-int(4 * width + 0.5), int(4 * width + 0.5) + 1)
    nearest = distances - np.round(distances)
    total = gaussian(np.add.outer(periods, nearest), width, False).sum(axis=0)
    return total / gaussian(periods, width, False).sum()


@dataclass(frozen=True, kw_only=True)
class Preset:
    name: str = "style"
    description: str = ""
    features: tuple[Feature, ...] = ()
    """The most important first."""
    tempo: float = 1.0
    """Above 1 is faster."""
    weight: float = DEFAULT_WEIGHT
    """What it is applied with unless the user says otherwise."""
    liveliness: float = 1.0
    """How much more abrupt than its source, beyond the tempo, finishing lets the result be."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", tuple(self.features))
        _check_number("tempo", self.tempo, *FACTOR_LIMITS)
        _check_number("liveliness", self.liveliness, *FACTOR_LIMITS)
        _check_number("weight", self.weight, -MAX_WEIGHT, MAX_WEIGHT)

    def scaled(self, weight: float) -> "Preset":
        """What this is at `weight`, as a preset for weight 1."""
        features = [replace(feature, amount=feature.amount * weight) for feature in self.features]
        tempo, liveliness = self.tempo**weight, self.liveliness**weight
        return replace(
            self, features=tuple(features), tempo=tempo, liveliness=liveliness, weight=1.0
        )
