"""From a clip to a BVH file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..arrays import Array
from ..body.bone_names import unique_names
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.sampling import MAX_FPS, MIN_FPS
from ..motion.skeleton import Skeleton
from .bvh_layout import Layout, layout_of
from .euler import to_euler
from .files import PathLike, replacing
from .space import UP_AXES, transformed

_POSITIONS = ["Xposition", "Yposition", "Zposition"]
_ROTATIONS = ["Zrotation", "Xrotation", "Yrotation"]
_ROWS_AT_ONCE = 250
_DECIMALS, _GROUP = 6, 1000  # The decimals are two groups of digits.
_NUMBER = f"%.{_DECIMALS}f"
_STILL_METRES, _STILL_DEGREES = 1e-5, 1e-4  # A joint that moves less gains no channels.


def write_bvh(clip: Clip, path: PathLike) -> None:
    """Write UTF-8 with the names, channels, unit and axes of the file that the skeleton came from.

    A joint gains channels if it moves in a way that its old ones cannot hold. Skeletons from no
    file are written in centimetres with Y up.
    """
    if not MIN_FPS <= clip.fps <= MAX_FPS:
        raise MotionLoomError(
            f"{path}: a BVH file at {clip.fps:g} fps could not be read again. "
            f"Give it {MIN_FPS:g} to {MAX_FPS:g} fps."
        )
    layout = layout_of(clip.skeleton)
    clip = _with_one_root(transformed(clip, UP_AXES[layout.up].T, 1 / layout.unit))
    channels = [_channels(clip, joint, layout) for joint in range(len(clip.skeleton))]
    joints = list(_depth_first(clip.skeleton))
    rows = np.column_stack([column for joint, _ in joints for column in channels[joint].values()])
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _hierarchy(clip.skeleton, joints, channels, layout))
        file.write(f"MOTION\nFrames: {len(clip)}\nFrame Time: {1 / clip.fps:.9f}\n")
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            file.write(_text_of(rows[start : start + _ROWS_AT_ONCE]))


def _text_of(rows: Array) -> str:
    """As `_NUMBER` prints them, without a negative zero, and several times as fast."""
    if np.abs(rows).max() >= _GROUP**2 - 1:
        row_format = " ".join([_NUMBER] * rows.shape[1]) + "\n"
        return row_format * len(rows) % tuple((rows.round(_DECIMALS) + 0.0).ravel().tolist())
    # Each number is four words of four characters; zero bytes stand for what is not written.
    scaled = np.rint(rows * _GROUP**2).astype(np.int64)
    whole, fraction = np.divmod(np.abs(scaled), _GROUP**2)
    groups = np.divmod(whole.astype(np.int32), _GROUP), np.divmod(fraction.astype(np.int32), _GROUP)
    (thousands, ones), (first, last) = groups
    words, tables = np.empty((*rows.shape, 4), "S4"), _digit_tables()
    words[..., 0] = tables["thousands"].take(thousands + _GROUP * (scaled < 0))
    words[..., 1] = tables["ones"].take(ones + _GROUP * (thousands > 0))
    words[..., 2], words[..., 3] = tables["first"].take(first), tables["last"].take(last)
    characters = words.view(np.uint8).reshape(len(rows), -1)
    characters[:, -1] = ord("\n")
    return characters.tobytes().translate(None, b"\0").decode("ascii")


@cache
def _digit_tables() -> dict[str, Array]:
    numbers = range(_GROUP)
    texts = {
        "thousands": [f"{sign}{number or ''}" for sign in ("", "-") for number in numbers],
        "ones": [f"{number:0{width}}" for width in (1, 3) for number in numbers],
        "first": [f".{number:03}" for number in numbers],
        "last": [f"{number:03} " for number in numbers],
    }
    return {name: np.array(words, "S4") for name, words in texts.items()}


def _with_one_root(clip: Clip) -> Clip:
    """Most readers take a single ROOT, so several get a common parent."""
    original = clip.skeleton
    if len(original.roots) == 1:
        return clip
    skeleton = Skeleton(
        (unique_names([*original.names, "root"])[-1], *original.names),
        (-1, *(parent + 1 for parent in original.parents)),
        np.insert(original.offsets, 0, 0.0, axis=0),
        np.insert(original.tips, 0, 0.0, axis=0),
    )
    return replace(
        clip,
        skeleton=skeleton,
        rotations=np.insert(clip.rotations, 0, quat.IDENTITY, axis=1),
        translations=np.insert(clip.translations, 0, 0.0, axis=1),
    )


def _channels(clip: Clip, joint: int, layout: Layout) -> dict[str, Array]:
    """The values of each of a joint's channels, in the order in which they are written."""
    skeleton = clip.skeleton
    default = _ROTATIONS if skeleton.parents[joint] >= 0 else _POSITIONS + _ROTATIONS
    names = layout.joints.get(skeleton.names[joint], {}).get("channels", default)
    names = [name for name in names if not name.endswith("scale")]
    rotations = list(dict.fromkeys([name for name in names if name in _ROTATIONS] + _ROTATIONS))
    order = "".join(name[0] for name in rotations)
    angles = np.degrees(to_euler(clip.rotations[:, joint], order))
    columns = np.c_[clip.translations[:, joint], angles].T
    values = dict(zip(_POSITIONS + rotations, columns, strict=True))

    displacements = np.abs(clip.translations[:, joint] - skeleton.offsets[joint]).max(axis=0)
    moving = np.compress(displacements > _STILL_METRES / layout.unit, _POSITIONS)
    if any(name not in names for name in moving):
        names = _POSITIONS + [name for name in names if name not in _POSITIONS]
    if any(np.abs(values[name]).max() > _STILL_DEGREES for name in rotations if name not in names):
        names = [name for name in names if name in _POSITIONS] + rotations
    return {name: values[name] for name in names}


def _depth_first(skeleton: Skeleton) -> Iterator[tuple[int, int]]:
    """Each joint with its depth."""
    pending = [(0, 0)]
    while pending:
        joint, depth = pending.pop()
        yield joint, depth
        pending += [(child, depth + 1) for child in reversed(skeleton.children[joint])]


def _hierarchy(
    skeleton: Skeleton,
    joints: list[tuple[int, int]],
    channels: list[dict[str, Array]],
    layout: Layout,
) -> Iterator[str]:
    def offset(vector: Array) -> str:
        return "OFFSET " + " ".join(_NUMBER % value for value in vector.round(_DECIMALS) + 0.0)

    yield "HIERARCHY"
    for (joint, depth), (_, next_depth) in zip(joints, [*joints[1:], (0, 0)], strict=True):
        stored = layout.joints.get(skeleton.names[joint], {})
        name = " ".join(stored.get("name", skeleton.names[joint]).splitlines())
        lines = [
            f"{'JOINT' if depth else 'ROOT'} {name}",
            "{",
            f"\t{offset(skeleton.offsets[joint])}",
            " ".join(["\tCHANNELS", str(len(channels[joint])), *channels[joint]]),
        ]
        if stored.get("end", not skeleton.children[joint]):
            lines += ["\tEnd Site", "\t{", f"\t\t{offset(skeleton.tips[joint])}", "\t}"]
        yield from ("\t" * depth + line for line in lines)
        yield from ("\t" * level + "}" for level in range(depth, next_depth - 1, -1))
