"""From a clip to a BVH file."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..body.bone_names import unique_names
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.skeleton import Skeleton
from .bvh_layout import Layout, layout_of
from .euler import to_euler
from .files import PathLike, replacing
from .space import UP_AXES, transformed

_POSITIONS = ["Xposition", "Yposition", "Zposition"]
_ROTATIONS = ["Zrotation", "Xrotation", "Yrotation"]
_ROWS_AT_ONCE = 2000


def write_bvh(clip: Clip, path: PathLike) -> None:
    """Write UTF-8 with the names, channels, unit and axes of the file that the skeleton came from.

    A joint gains channels if it moves in a way that its old ones cannot hold. Skeletons from no
    file are written in centimetres with Y up.
    """
    layout = layout_of(clip.skeleton)
    clip = _with_one_root(transformed(clip, UP_AXES[layout.up].T, 1 / layout.unit))
    channels = [_channels(clip, joint, layout) for joint in range(len(clip.skeleton))]
    walk = list(_depth_first(clip.skeleton))
    rows = np.column_stack([column for joint, _ in walk for column in channels[joint].values()])
    row_format = " ".join(["%.6f"] * rows.shape[1]) + "\n"
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _hierarchy(clip.skeleton, walk, channels, layout))
        file.write(f"MOTION\nFrames: {len(clip)}\nFrame Time: {1 / clip.fps:.9f}\n")
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            block = rows[start : start + _ROWS_AT_ONCE].round(6) + 0.0  # No negative zero.
            file.write(row_format * len(block) % tuple(block.ravel().tolist()))


def _with_one_root(clip: Clip) -> Clip:
    """Most readers take a single ROOT, so several get a common parent."""
    old = clip.skeleton
    if len(old.roots) == 1:
        return clip
    skeleton = Skeleton(
        (unique_names([*old.names, "root"])[-1], *old.names),
        (-1, *(parent + 1 for parent in old.parents)),
        np.insert(old.offsets, 0, 0.0, axis=0),
        np.insert(old.tips, 0, 0.0, axis=0),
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
    usual = _ROTATIONS if skeleton.parents[joint] >= 0 else _POSITIONS + _ROTATIONS
    names = layout.joints.get(skeleton.names[joint], {}).get("channels", usual)
    names = [name for name in names if not name.endswith("scale")]
    turning = list(dict.fromkeys([name for name in names if name in _ROTATIONS] + _ROTATIONS))
    angles = np.degrees(to_euler(clip.rotations[:, joint], "".join(name[0] for name in turning)))
    values = dict(
        zip(_POSITIONS + turning, np.c_[clip.translations[:, joint], angles].T, strict=True)
    )

    strays = np.abs(clip.translations[:, joint] - skeleton.offsets[joint]).max(axis=0)
    if any(name not in names for name in np.compress(strays > 1e-5 / layout.unit, _POSITIONS)):
        names = _POSITIONS + [name for name in names if name not in _POSITIONS]
    if any(name not in names and np.abs(values[name]).max() > 1e-4 for name in turning):
        names = [name for name in names if name in _POSITIONS] + turning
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
    walk: list[tuple[int, int]],
    channels: list[dict[str, Array]],
    layout: Layout,
) -> Iterator[str]:
    def offset(vector: Array) -> str:
        return "OFFSET " + " ".join(f"{value:.6f}" for value in vector.round(6) + 0.0)

    yield "HIERARCHY"
    for (joint, depth), (_, following) in zip(walk, [*walk[1:], (0, 0)], strict=True):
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
        yield from ("\t" * level + "}" for level in range(depth, following - 1, -1))
