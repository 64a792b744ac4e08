"""Our drawings as images of the file, shown in a window of their own."""

from typing import Any

import bpy
import numpy as np

from ....core.preview.canvas import Canvas

_WINDOW_OPENS_SECONDS = 0.2  # Until then it has no size to fit a picture to.


def as_image(canvas: Canvas, name: str, replaced: Any = None) -> Any:
    pixels = np.asarray(canvas.image().convert("RGBA"), np.float32) / 255
    if replaced:
        bpy.data.images.remove(replaced)
    image = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(pixels[::-1].ravel())
    image.pack()
    return image


def show_image(context: Any, image: Any) -> None:
    if not bpy.app.background:
        new_editor(context, "IMAGE_EDITOR").image = image
        bpy.app.timers.register(_fit_picture, first_interval=_WINDOW_OPENS_SECONDS)


def new_editor(context: Any, kind: str) -> Any:
    """The space of an editor in a new window."""
    bpy.ops.wm.window_new()
    area = context.window_manager.windows[-1].screen.areas[0]
    area.ui_type = kind
    return area.spaces.active


def _fit_picture() -> None:
    window = bpy.context.window_manager.windows[-1]
    area = window.screen.areas[0]
    if area.type == "IMAGE_EDITOR":
        region = next(region for region in area.regions if region.type == "WINDOW")
        with bpy.context.temp_override(window=window, area=area, region=region):
            bpy.ops.image.view_all(fit_view=True)
