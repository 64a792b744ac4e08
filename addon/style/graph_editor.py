"""The Graph Editor's view: which curves it shows, and where their values lie in pixels."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..bridge.actions import active_action
from ..bridge.fcurves import Channel
from .bone_features import named_channel


def visible_curves(context: Any, obj: Any) -> dict[Channel, Any]:
    """Those of the action that `obj` plays that can be painted on."""
    curves = [c for c in context.visible_fcurves or () if c.id_data == active_action(obj)]
    channels = {(curve.data_path, curve.array_index): curve for curve in curves if not curve.hide}
    return {channel: curve for channel, curve in channels.items() if named_channel(channel)}


class View:
    """Frames and values of one channel against the pixels of a region."""

    def __init__(self, context: Any, region: Any, channel: Channel) -> None:
        is_angle = channel[0].endswith("rotation_euler")
        in_degrees = is_angle and context.scene.unit_settings.system_rotation == "DEGREES"
        corners = [region.view2d.region_to_view(*at) for at in ((0, 0), (1000, 1000))]
        self._origin, far = np.array(corners) * [1, math.pi / 180 if in_degrees else 1]
        self.per_pixel: Array = (far - self._origin) / 1000
        self.frames = (self._origin[0], self._origin[0] + self.per_pixel[0] * region.width)

    def pixels(self, frames: Any, values: Any) -> Array:
        return (np.stack([frames, values], axis=-1) - self._origin) / self.per_pixel

    def point(self, pixel: Any) -> Array:
        """A frame and a value."""
        return self._origin + self.per_pixel * pixel
