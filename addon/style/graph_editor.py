"""The Graph Editor's view: its curves, where they lie in pixels, and what is under the mouse."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Array, length
from ..bridge.actions import active_action
from ..bridge.fcurves import Channel, by_channel
from .bone_features import named_channel
from .painting import Handle, handles
from .styled_curves import StyledCurves

GRAB_PIXELS = 12
RULER_PIXELS, SCROLL_BAR_PIXELS = 24, 14
SKETCH_TOLERANCE_PIXELS = 2
_PROBE_PIXELS = 1000  # Between the two points from which a view's scale is taken.

stroke: list[Array] = []
"""The pixels of the sketch in progress, for the overlay."""


def visible_curves(context: Any, obj: Any) -> dict[Channel, Any]:
    """Those of the action that `obj` plays that can be painted on."""
    curves = [c for c in context.visible_fcurves or () if c.id_data == active_action(obj)]
    channels = by_channel(curve for curve in curves if not curve.hide)
    return {channel: curve for channel, curve in channels.items() if named_channel(channel)}


class View:
    """Frames and values of one channel against the pixels of a region."""

    def __init__(self, context: Any, region: Any, channel: Channel) -> None:
        is_angle = channel[0].endswith("rotation_euler")
        in_degrees = is_angle and context.scene.unit_settings.system_rotation == "DEGREES"
        corners = [region.view2d.region_to_view(*at) for at in ((0, 0), (_PROBE_PIXELS,) * 2)]
        self._origin, far = np.array(corners) * [1, math.radians(1) if in_degrees else 1]
        self.per_pixel: Array = (far - self._origin) / _PROBE_PIXELS
        self.frames = (self._origin[0], self._origin[0] + self.per_pixel[0] * region.width)

    def pixels(self, frames: Any, values: Any) -> Array:
        return (np.stack([frames, values], axis=-1) - self._origin) / self.per_pixel

    def point(self, pixel: Any) -> Array:
        """A frame and a value."""
        return self._origin + self.per_pixel * pixel


def mouse_in(region: Any, event: Any) -> Array:
    return np.array([event.mouse_x - region.x, event.mouse_y - region.y], float)


def is_over_curves(context: Any, region: Any, event: Any) -> bool:
    """Not over the ruler, a scroll bar or another region, which stay Blender's."""

    def inside(box: Any, top: float = 0, edge: float = 0) -> bool:
        x, y = mouse_in(box, event)
        return bool(0 <= x < box.width - edge and edge <= y < box.height - top)

    scale = context.preferences.system.ui_scale
    if any(inside(other) for other in context.area.regions if other != region and other.width > 1):
        return False
    return inside(region, RULER_PIXELS * scale, SCROLL_BAR_PIXELS * scale)


def nearest_curve(curves: dict[Channel, Any], views: dict[Channel, View], mouse: Array) -> Channel:
    """A selected curve counts as a little nearer."""

    def distance(channel: Channel) -> float:
        frame = views[channel].point(mouse)[0]
        gap = length(views[channel].pixels(frame, curves[channel].evaluate(frame)) - mouse)
        return float(gap) - GRAB_PIXELS / 2 * curves[channel].select

    return min(curves, key=distance)


def nearest_handle(
    context: Any, styled: StyledCurves, views: dict[Channel, View], mouse: Array
) -> tuple[Channel, Handle] | None:
    """None if none is near enough to grab."""
    candidates = [
        (float(length(views[channel].pixels(handle.frame, handle.value) - mouse)), channel, handle)
        for channel in views.keys() & styled.feature_curves.keys()
        for handle in handles(styled, channel, *views[channel].frames)
    ]
    best = min(candidates, key=lambda candidate: candidate[0], default=None)
    reach = GRAB_PIXELS * context.preferences.system.ui_scale
    return best[1:] if best and best[0] < reach else None


def measure_stroke(view: View, curve: Any, pixels: list[Array]) -> tuple[Array, Array, float]:
    """The stroke's frames, how far above `curve` it runs there, and how closely to fit that."""
    frames, values = view.point(np.array(pixels)).T
    changes = values - [curve.evaluate(frame) for frame in frames]
    return frames, changes, SKETCH_TOLERANCE_PIXELS * view.per_pixel[1]
