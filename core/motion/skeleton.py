"""A tree of joints."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array, frozen, length
from ..errors import MotionLoomError

SAME_OFFSET = 1e-3  # Of the body's longest chain: offsets that differ less are the same.


def lineage_in(parents: Sequence[int], joint: int) -> list[int]:
    chain = []
    while joint >= 0:
        chain.append(joint)
        joint = parents[joint]
    return chain


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Joints in metres, parents before their children.

    In the rest pose every joint's axes are the world's, so bone rolls play no part here.
    """

    names: tuple[str, ...]
    parents: tuple[int, ...]
    """-1 for a root; there may be several."""
    offsets: Array
    """(joints, 3): where each joint rests, from its parent."""
    tips: Array = field(default_factory=lambda: np.empty((0, 3)))
    """(joints, 3): where the bone of a joint without children ends; zero if that is unknown."""
    layout: str = ""
    """How a file stored this skeleton. Only `formats` looks inside, to write it the same way."""
    parts: tuple[tuple[str, str], ...] = ()
    """(body part, joint name) and ("plan", body plan) that the user set; the rest is inferred."""

    def __post_init__(self) -> None:
        count = len(self.names)
        tips = self.tips if len(self.tips) else np.zeros((count, 3))
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "parents", tuple(int(parent) for parent in self.parents))
        object.__setattr__(self, "offsets", frozen(self.offsets))
        object.__setattr__(self, "tips", frozen(tips))
        shapes = {(len(self.parents), 3), self.offsets.shape, self.tips.shape}
        if not count or shapes != {(count, 3)}:
            raise MotionLoomError("A skeleton needs one name, parent and offset for each joint.")
        if len(set(self.names)) != count:
            raise MotionLoomError("Two joints share a name. Give each joint its own.")
        if not all(-1 <= parent < joint for joint, parent in enumerate(self.parents)):
            raise MotionLoomError("A joint comes before its parent. List parents first.")

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        children: list[list[int]] = [[] for _ in self.names]
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(joint)
        return tuple(map(tuple, children))

    @cached_property
    def roots(self) -> tuple[int, ...]:
        return tuple(joint for joint, parent in enumerate(self.parents) if parent < 0)

    @cached_property
    def rest(self) -> Array:
        """(joints, 3): world positions in the rest pose."""
        positions = self.offsets.copy()
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                positions[joint] += positions[parent]
        return frozen(positions)

    @cached_property
    def reach(self) -> Array:
        """(joints,): length of the longest chain of bones below each joint."""
        reach, bones = length(self.tips), length(self.offsets)
        for joint in reversed(range(len(self))):
            if (parent := self.parents[joint]) >= 0:
                reach[parent] = max(reach[parent], reach[joint] + bones[joint])
        return frozen(reach)

    @cached_property
    def stem(self) -> tuple[int, ...]:
        """The roots, and the joints down to the first fork where the body branches soon after.

        Their offsets place the body in the world and say nothing about its shape.
        """
        chain = list(self.roots)
        while len(self.roots) == 1 and len(chain) < 4 and len(self.children[chain[-1]]) == 1:
            chain.append(self.children[chain[-1]][0])
        return tuple(chain) if len(self.children[chain[-1]]) > 1 else self.roots

    def lineage(self, joint: int) -> list[int]:
        """`joint`, its parent, and so on up to the root."""
        return lineage_in(self.parents, joint)

    def subtree(self, joint: int) -> list[int]:
        """`joint` and all below it, parents first."""
        joints = [joint]
        for member in joints:
            joints += self.children[member]
        return joints

    def common_ancestor(self, a: int, b: int) -> int:
        """The lowest joint above or at both; -1 if they hang from different roots."""
        above = set(self.lineage(a))
        return next((joint for joint in self.lineage(b) if joint in above), -1)

    def difference_from(self, other: "Skeleton") -> str:
        """Why motion of this skeleton does not fit `other`; empty if it does."""
        if len(self) != len(other):
            return f"{len(self)} joints against {len(other)}"
        for joint, (name, other_name) in enumerate(zip(self.names, other.names, strict=True)):
            if name != other_name:
                return f"joint '{name}' against '{other_name}'"
            if self.parents[joint] != other.parents[joint]:
                return f"joint '{name}' has another parent"
        gaps = length(self.offsets - other.offsets)
        gaps[list(self.stem)] = 0
        if gaps.max() > SAME_OFFSET * self.reach[self.stem[-1]] + 1e-9:
            worst = int(gaps.argmax())
            return f"joint '{self.names[worst]}' rests {gaps[worst] * 100:.1f} cm apart"
        return ""
