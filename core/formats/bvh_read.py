"""From a BVH file to a clip."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, sealed
from ..body.body_map import body_map
from ..body.bone_names import unique_names
from ..errors import warn
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.sampling import MIN_FPS, whole_rate
from ..motion.skeleton import Skeleton
from ..settings import Settings, option
from .bvh_layout import Layout
from .bvh_syntax import Document, check_header, parse
from .euler import from_euler
from .files import PathLike, check_readable, read_bytes
from .space import SAMPLED_FRAMES, UP_AXES, Unit, Up, detect_unit, detect_up, transformed
from .text.encodings import decode

MAX_BYTES = 4 << 30
_HEADER_BYTES = 32 << 20  # Enough for any header within the limits.
_BLOCK_POSES = 1 << 13  # Converted at once; few enough to stay in the cache.
_COLLAPSED = 0.5  # Of the bones' length; position channels that give less add to the offsets.


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Settings):
    unit: float = option(
        0.0,
        "Unit",
        "Metres per unit of the file, such as 0.01 for centimetres; 0 detects it from the body",
        limits=(0, 1000),
        least=1e-6,
        unit="m",
        auto=0.01,
    )
    up: str = option(
        "auto",
        "Up Axis",
        "The file's axis that points up",
        choices={"auto": "Detect"} | {axis: axis for axis in UP_AXES},
    )
    source_fps: float = option(
        0.0,
        "Capture Rate",
        "Frames a second at which the take was captured; 0 believes the file",
        limits=(0, 10_000),
        least=MIN_FPS,
        unit="fps",
        auto=120,
    )


def read_bvh(path: PathLike, settings: ReadSettings | None = None) -> Clip:
    """Every frame of a BVH file, named after the file. Unit and up axis are detected."""
    return read_with_guesses(path, settings)[0]


def read_with_guesses(
    path: PathLike, settings: ReadSettings | None = None
) -> tuple[Clip, tuple[str, ...]]:
    """The clip, and which of 'unit' and 'up' are guesses. Those are warned of."""
    path, settings = Path(path), settings or ReadSettings()
    check_readable(path, MAX_BYTES)
    if (size := path.stat().st_size) > _HEADER_BYTES:
        with path.open("rb") as file:
            check_header(decode(file.read(_HEADER_BYTES)), size, str(path), settings.source_fps)
    document = parse(decode(read_bytes(path, MAX_BYTES)), str(path), settings.source_fps)
    joints = document.joints
    skeleton = Skeleton(
        unique_names(joint.name for joint in joints),
        tuple(joint.parent for joint in joints),
        np.array([joint.offset for joint in joints]),
        np.array([joint.tip or (0.0, 0.0, 0.0) for joint in joints]),
    )
    fps = settings.source_fps or whole_rate(1 / document.frame_time)
    adds_offsets = _would_collapse(document, skeleton, path)
    sampled = document._replace(rows=document.rows[:: max(1, len(document.rows) // SAMPLED_FRAMES)])
    translations = _translations(skeleton, _positions(sampled, skeleton, adds_offsets))
    clip = Clip(skeleton, _rotations(sampled), translations, fps, path.stem)

    unit = Unit(settings.unit, False) if settings.unit else detect_unit(clip)
    up = detect_up(clip) if settings.up == "auto" else Up(settings.up, False)
    guesses = _guesses(unit, up, body_map(skeleton).size)
    if guesses:
        warn(f"{path}: {' '.join(guesses.values())}")
    layout = Layout(
        unit.metres,
        up.axis,
        {
            name: {"name": joint.name, "channels": joint.channels, "end": joint.tip is not None}
            for name, joint in zip(skeleton.names, joints, strict=True)
        },
    )
    clip = replace(clip, skeleton=replace(skeleton, layout=layout.to_text()))
    matrix = UP_AXES[layout.up]
    placed = transformed(clip[:1], matrix, layout.unit).skeleton
    # An hour is a gigabyte: each array is made once, in its final space, and the rows go early.
    rotations = _rotations(document, matrix)
    positions = _positions(document, skeleton, adds_offsets)
    del document, sampled
    linear = layout.unit * matrix.T
    translations = _translations(placed, positions._replace(values=positions.values @ linear))
    return Clip(placed, sealed(rotations), sealed(translations), fps, path.stem), tuple(guesses)


def _guesses(unit: Unit, up: Up, size: float) -> dict[str, str]:
    """What to tell the user, for each setting whose detection had little to go by."""
    guesses = {}
    if unit.is_guess:
        guesses["unit"] = (
            f"1 unit = {unit.metres:g} m is a guess, which makes its limbs "
            f"{unit.metres * size:.2f} m long; if that is wrong, set Unit (--unit)."
        )
    if up.is_guess:
        other = "Z" if up.axis == "Y" else "Y"
        guesses["up"] = (
            f"{up.axis} up is a guess, as no floor shows clearly; "
            f"if it comes out on its side, set Up Axis (--up {other})."
        )
    return guesses


def _columns(document: Document, kind: str) -> list[dict[str, int]]:
    """For each joint, the column of each axis that has a channel of `kind`, in the file's order."""
    return [
        {
            channel[0]: joint.first_column + index
            for index, channel in enumerate(joint.channels)
            if channel.endswith(kind)
        }
        for joint in document.joints
    ]


def _rotations(document: Document, matrix: Array = UP_AXES["Z"]) -> Array:
    """With the axes turned by `matrix`."""
    rows, turn = document.rows, np.eye(4)
    turn[1:, 1:] = matrix.T
    by_order: dict[str, dict[int, list[int]]] = {}
    for joint, columns in enumerate(_columns(document, "rotation")):
        by_order.setdefault("".join(columns), {})[joint] = list(columns.values())
    rotations = np.empty((len(rows), len(document.joints), 4))
    step = max(1, _BLOCK_POSES // len(document.joints))
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        for keyed, joints in by_order.items():
            angles = np.zeros((len(block), len(joints), 3))
            angles[..., : len(keyed)] = np.radians(block[:, np.array([*joints.values()], int)])
            turns = from_euler(angles, "".join(dict.fromkeys(f"{keyed}XYZ")))
            turned = (turns.reshape(-1, 4) @ turn).reshape(turns.shape)
            rotations[start : start + step, list(joints)] = turned
        joined = np.s_[max(start - 1, 0) : start + step]
        rotations[joined] = quat.continuous(rotations[joined])
    return rotations


class _Positions(NamedTuple):
    joints: list[int]
    """Those that have position channels."""
    values: Array
    """(frames, those joints, 3)"""


def _positions(document: Document, skeleton: Skeleton, adds_offsets: bool) -> _Positions:
    keyed = {joint: axes for joint, axes in enumerate(_columns(document, "position")) if axes}
    values = np.tile(skeleton.offsets[list(keyed)], (len(document.rows), 1, 1))
    for index, (joint, columns) in enumerate(keyed.items()):
        for axis, column in columns.items():
            channel = values[:, index, "XYZ".index(axis)]
            channel *= adds_offsets and joint not in skeleton.stem
            channel += document.rows[:, column]
    return _Positions(list(keyed), values)


def _translations(skeleton: Skeleton, positions: _Positions) -> Array:
    translations = np.empty((len(positions.values), len(skeleton), 3))
    translations[:] = skeleton.offsets
    translations[:, positions.joints] = positions.values
    return translations


def _would_collapse(document: Document, skeleton: Skeleton, path: Path) -> bool:
    """Whether the position channels are meant to be added to the offsets. That is warned of."""
    given, offsets = np.zeros((2, len(skeleton), 3))
    for joint, columns in enumerate(_columns(document, "position")):
        if joint not in skeleton.stem:
            axes = ["XYZ".index(axis) for axis in columns]
            given[joint, axes] = document.rows[0, list(columns.values())]
            offsets[joint, axes] = skeleton.offsets[joint, axes]
    if collapses := bool(length(given).sum() < _COLLAPSED * length(offsets).sum()):
        warn(f"{path}: its position channels would collapse the body; added them to the offsets.")
    return collapses
