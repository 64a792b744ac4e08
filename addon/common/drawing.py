"""Lines, shapes and text for overlays. Points are (..., 2) in pixels or (..., 3) in the world."""

from typing import Any

import numpy as np

from ...core.arrays import Array

Colour = tuple[float, float, float, float]
_FONT, _TEXT_POINTS, _DOT_PIXELS = 0, 11, 6


def ui_scale(context: Any) -> float:
    return float(context.preferences.system.ui_scale or 1)  # 0 without a window.


def draw_line(context: Any, points: Array, colour: Colour, width: float) -> None:
    """Through `points`, with gaps where they are NaN. Leading axes hold further lines."""
    import gpu

    ends = np.stack([points[..., :-1, :], points[..., 1:, :]], axis=-2)
    ends = ends.reshape(-1, 2, points.shape[-1])
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", width * ui_scale(context))
    _draw(shader, "LINES", ends[np.isfinite(ends).all(axis=(1, 2))], colour)


def fill(corners: Array, colour: Colour) -> None:
    """A convex shape. Leading axes hold further ones."""
    import gpu

    fan = [(0, corner, corner + 1) for corner in range(1, corners.shape[-2] - 1)]
    _draw(gpu.shader.from_builtin("UNIFORM_COLOR"), "TRIS", corners[..., fan, :], colour)


def draw_dot(context: Any, pixel: Array, colour: Colour, text: str = "") -> None:
    if not np.isfinite(pixel).all():
        return
    angles, radius = np.linspace(0, 2 * np.pi, 17), _DOT_PIXELS * ui_scale(context)
    ring = pixel + radius * np.c_[np.cos(angles), np.sin(angles)]
    fill(ring, colour)
    draw_line(context, ring, (1, 1, 1, 1), 1.5)
    draw_text(context, text, pixel[0] + 2 * radius, pixel[1] + radius, (1, 1, 1, 1))


def _draw(shader: Any, primitive: str, points: Array, colour: Colour) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    if not points.size:
        return
    positions = np.zeros((points.size // points.shape[-1], 3), np.float32)
    positions[:, : points.shape[-1]] = points.reshape(len(positions), -1)
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, primitive, {"pos": positions}).draw(shader)
    gpu.state.blend_set("NONE")


def text_width(context: Any, text: str) -> float:
    import blf

    blf.size(_FONT, _TEXT_POINTS * ui_scale(context))
    return float(blf.dimensions(_FONT, text)[0])


def draw_text(context: Any, text: str, x: float, y: float, colour: Colour) -> None:
    import blf

    blf.size(_FONT, _TEXT_POINTS * ui_scale(context))
    blf.enable(_FONT, blf.SHADOW)
    blf.shadow(_FONT, 3, 0, 0, 0, 0.9)
    blf.shadow_offset(_FONT, 1, -1)
    blf.color(_FONT, *colour)
    blf.position(_FONT, round(x), round(y), 0)
    blf.draw(_FONT, text)
    blf.disable(_FONT, blf.SHADOW)
