"""What the highlighted pin or look-at aims at, in the viewport."""

from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ...common.drawing import draw_dot
from ...common.mouse_move import pixels_of
from .aims import target_of
from .handles import COLOURS
from .lists import active_fix, fix_list_of, fixed_character
from .panel import title_of

_drawers: list[Any] = []


def aimed_point(scene: Any, row: Any) -> Array | None:
    """In the world, on the present frame. None unless it is one place on an object."""
    if row.kind == "POSE" or row.mute or (row.kind == "PIN" and row.hold == "SLIDE"):
        return None
    try:
        obj, bone = target_of(scene, row) or (None, "")
    except MotionLoomError:
        return None
    if obj is None:
        return None
    return np.array(
        (obj.matrix_world @ obj.pose.bones[bone].matrix if bone else obj.matrix_world) @ row.offset
    )


def _draw() -> None:
    context = bpy.context
    row = active_fix(fix_list_of(fixed_character(context)))
    is_shown = row and context.space_data.overlay.show_overlays
    if is_shown and (point := aimed_point(context.scene, row)) is not None:
        pixel = pixels_of(context.region, point[None])[0]
        draw_dot(context, pixel, COLOURS[row.kind], title_of(row))


def start() -> None:
    _drawers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def stop() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_drawers.pop(), "WINDOW")
