"""A clip as a stick figure."""

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map
from ..body.bone_names import parse_names
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from ..motion.root_motion import rotate_2d
from .canvas import INK, LEFT, RIGHT, Canvas, faded

BONE_WIDTH, HEAD_RADIUS = 0.045, 0.11  # Leg lengths.
HEAD_OFFSET = 0.08  # Leg lengths from the head's joint to its centre.
MIN_BONE_PIXELS = 1.5


class Figure:
    def __init__(self, clip: Clip) -> None:
        skeleton, body = clip.skeleton, body_map(clip.skeleton)
        self.size = body.size
        rotations, joints = world_pose(clip)
        major = set(body.major.tolist())
        tips = skeleton.tips.copy()
        for joint in major:
            minor = [child for child in skeleton.children[joint] if child not in major]
            if minor and len(minor) == len(skeleton.children[joint]):
                tips[joint] = skeleton.offsets[minor].mean(axis=0)
        ends = joints + quat.rotate(rotations, tips)
        bones = [(skeleton.parents[j], j) for j in major if skeleton.parents[j] in major]
        bones += [(j, len(skeleton) + j) for j in major if length(tips[j]) > 0 and j != body.head]
        self._bones = np.array(bones or [(0, 0)])
        names = parse_names(skeleton.names)
        sides = {"left": LEFT, "right": RIGHT, "": INK}
        self._colours = [sides[names[end % len(skeleton)].side] for _, end in self._bones]
        self._has_head = body.head is not None and skeleton.parents[body.head] >= 0
        centre = joints[:, body.hips]
        if body.head is not None and self._has_head:
            neck = joints[:, body.head] - joints[:, skeleton.parents[body.head]]
            offset = HEAD_OFFSET * body.size * neck / (length(neck)[:, None] + 1e-9)
            centre = joints[:, body.head] + offset
        self.points = np.concatenate([joints, ends, centre[:, None]], axis=1)
        """(frames, n, 3): the joints, their tips and the centre of the head."""
        self.extent = self.points[:, [*np.unique(self._bones), -1]]

    def draw(self, canvas: Canvas, screen: Array, scale: float, strength: float = 1.0) -> None:
        """`screen` is one frame of `points` as (x, y, depth); `scale` is pixels a metre."""
        width = max(MIN_BONE_PIXELS, BONE_WIDTH * self.size * scale)
        for bone in np.argsort(-screen[self._bones, 2].mean(axis=1)):
            ends, colour = screen[self._bones[bone], :2], faded(self._colours[bone], strength)
            canvas.line(ends, colour, width)
            for end in ends:
                canvas.dot(end, width / 2, colour)
        if self._has_head:
            canvas.dot(screen[-1], HEAD_RADIUS * self.size * scale, faded(INK, strength))


def project(points: Array, azimuth: float, elevation: float) -> Array:
    """Right, down and depth for a level camera that sees the direction `azimuth` run rightwards."""
    right, away = np.moveaxis(rotate_2d(points[..., :2], -azimuth), -1, 0)
    cos, sin, up = np.cos(elevation), np.sin(elevation), points[..., 2]
    return np.stack([right, -(up * cos + away * sin), away * cos - up * sin], axis=-1)
