"""A video texture that is steered while it plays over the viewport."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.video.live import Player
from ..common.live_operators import NUMBER_KEYS, Clock, choices_line

_VIEWPORT_SHARE = 0.6  # Of its width or height, that the picture fills.
_LARGEST_PIXELS = 800  # Footage that is wider or higher is shown reduced.
_TO_LINEAR = np.linspace(0, 1, 256, dtype=np.float32) ** 2.2  # As the viewport draws.


class ViewportImage:
    def __init__(self, context: Any) -> None:
        self._areas = [area for area in context.screen.areas if area.type == "VIEW_3D"]
        self._picture: Array | None = None
        self._box = (0.0, 0.0, 0.0, 0.0)  # Left, bottom, width and height in the window.
        self._handler = bpy.types.SpaceView3D.draw_handler_add(
            self._draw, (), "WINDOW", "POST_PIXEL"
        )

    def show(self, picture: Array | None) -> None:
        self._picture = picture
        for area in self._areas:
            area.tag_redraw()

    def mouse_share(self, event: Any) -> float | None:
        """How far over the picture the mouse is, if it is on it."""
        left, bottom, width, height = self._box
        x, y = event.mouse_x - left, event.mouse_y - bottom
        return x / width if 0 <= x < width and 0 <= y < height else None

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")
        self.show(None)

    def _draw(self) -> None:
        import gpu
        from gpu_extras.presets import draw_texture_2d

        if self._picture is None:
            return
        region, (height, width, _) = bpy.context.region, self._picture.shape
        pixels = np.ones((height, width, 4), np.float32)
        pixels[..., :3] = _TO_LINEAR[self._picture[::-1]]
        data = gpu.types.Buffer("FLOAT", pixels.size, pixels.ravel())
        texture = gpu.types.GPUTexture((width, height), format="RGBA16F", data=data)
        scale = _VIEWPORT_SHARE * min(region.width / width, region.height / height)
        x, y = (region.width - scale * width) / 2, (region.height - scale * height) / 2
        draw_texture_2d(texture, (x, y), scale * width, scale * height)
        self._box = (region.x + x, region.y + y, scale * width, scale * height)


class TextureSession:
    """The label that is asked for, and the picture over the viewport."""

    def __init__(self, context: Any, player: Player) -> None:
        self.player, self.label, self._clock = player, -1, Clock()
        self.record: list[list[Any]] = []
        self._image = ViewportImage(context)

    def press(self, event: Any) -> None:
        count = len(self.player.texture.labels)
        if event.value == "PRESS" and event.type in ("ZERO", *NUMBER_KEYS[:count]):
            self.label = ("ZERO", *NUMBER_KEYS).index(event.type) - 1
        elif event.type == "MOUSEMOVE" and (share := self._image.mouse_share(event)) is not None:
            self.label = int(share * count) if count else -1

    def tick(self, context: Any) -> None:
        player = self.player
        frames = round(self._clock.tick() * player.fps) + 1 - len(player.path)
        player.advance(self.label, frames)
        if not self.record or self.record[-1][1] != self.label:
            self.record.append([0.0, self.label])
        self.record[-1][0] += frames / player.fps
        footage = player.texture.footage
        self._image.show(footage.reduced(player.path[-1], 1 + max(footage.size) // _LARGEST_PIXELS))

    def status(self) -> str:
        labels = choices_line(self.player.texture.labels, self.label)
        return f"{labels}  0 any    Mouse over the picture: pick    Enter: keep    Esc: drop"

    def close(self) -> None:
        self._image.close()
