"""Moving a point in the viewport as G does: with the mouse, along axes, finely, or by numbers."""

from typing import Any

import numpy as np

from ...core.arrays import Array, unit
from ..bridge.scene.units import scene_unit

_FINE = 0.1  # With Shift.
_EDGE_ON = 0.05  # Nearer to the line of sight, an axis or a plane would send the point far away.
_AXES = ("X", "Y", "Z")


def pixels_of(region: Any, points: Array) -> Array:
    """(points, 2) in the region; NaN behind the eye."""
    clip = np.c_[points, np.ones(len(points))] @ np.array(region.data.perspective_matrix).T
    shares = (clip[:, :2] / np.where(clip[:, 3:] > 0, clip[:, 3:], np.nan) + 1) / 2
    return shares * (region.width, region.height)


class MouseMove:
    def __init__(self, region: Any, point: Array, event: Any) -> None:
        view = np.array(region.data.view_matrix.inverted())
        across = view[:3, :2].T
        pixels = pixels_of(region, np.r_[[point], point + across])
        self._per_pixel = np.nan_to_num(across / np.diag(pixels[1:] - pixels[0])[:, None])
        self._sight = unit(point - view[:3, 3]) if region.data.is_perspective else view[:3, 2]
        self._mouse = np.array([event.mouse_x, event.mouse_y])
        self._moved, self._axis, self._in_plane, self._typed = np.zeros(2), "", False, ""

    def follow(self, event: Any) -> bool:
        """Whether the event was one for it."""
        if event.type == "MOUSEMOVE":
            mouse = np.array([event.mouse_x, event.mouse_y])
            self._moved += (mouse - self._mouse) * (_FINE if event.shift else 1)
            self._mouse = mouse
        elif event.value != "PRESS":
            return False
        elif event.type in _AXES:
            again = (event.type, event.shift) == (self._axis, self._in_plane)
            self._axis, self._in_plane = ("", False) if again else (event.type, event.shift)
        elif event.type == "BACK_SPACE":
            self._typed = self._typed[:-1]
        elif event.ascii == "-":
            self._typed = self._typed[1:] if self._typed[:1] == "-" else f"-{self._typed}"
        elif event.ascii.isdigit():
            self._typed += event.ascii
        elif event.ascii in (".", ",") and "." not in self._typed:
            self._typed += "."
        else:
            return False
        return True

    @property
    def axes(self) -> Array:
        """(n, 3): those that it is held to."""
        held = [(name == self._axis) != self._in_plane for name in _AXES]
        return np.eye(3)[held]

    @property
    def offset(self) -> Array:
        if self._typed.strip("-."):
            return float(self._typed) * (self.axes if self._axis else np.eye(3))[0]
        free = self._moved @ self._per_pixel
        if not self._axis:
            return free
        axis = np.eye(3)[_AXES.index(self._axis)]
        depth = axis @ self._sight
        if self._in_plane:
            way = self._sight / depth if abs(depth) > _EDGE_ON else axis
            return free - way * (free @ axis)
        return axis * (free @ (axis - depth * self._sight)) / max(1 - depth**2, _EDGE_ON)

    @property
    def status(self) -> str:
        distance = f"[{self._typed}]" if self._typed else f"{np.linalg.norm(self.offset):.3f}"
        held = f" {'locking' if self._in_plane else 'along'} {self._axis}" * bool(self._axis)
        return f"{distance} {'m' if scene_unit() == 1 else 'units'}{held}"
