"""An action's pose markers: the user's, and the numbered ones that tools set."""

from typing import Any

import numpy as np

from ...core.arrays import Array

SEGMENT_MARKER = "Segment "
UNFAMILIAR_MARKER = "Unfamiliar "
LOST_MARKER = "Lost "


def user_markers(action: Any) -> list[tuple[str, int]]:
    """The names and frames of the markers on `action` that are not ours, in order of time."""
    prefixes = (SEGMENT_MARKER, UNFAMILIAR_MARKER, LOST_MARKER)
    markers = sorted(action.pose_markers, key=lambda marker: marker.frame)
    return [
        (marker.name, marker.frame)
        for marker in markers
        if not any(_is_numbered(marker, prefix) for prefix in prefixes)
    ]


def named_markers(action: Any) -> dict[str, int]:
    """The earliest of `user_markers` for each name."""
    return dict(reversed(user_markers(action)))


def _is_numbered(marker: Any, prefix: str) -> bool:
    return bool(marker.name.startswith(prefix) and marker.name[len(prefix) :].isdigit())


def set_markers(action: Any, prefix: str, frames: list[int]) -> None:
    """Number `frames` as the action's markers of this `prefix`; its other markers stay."""
    for marker in list(action.pose_markers):
        if _is_numbered(marker, prefix):
            action.pose_markers.remove(marker)
    for number, frame in enumerate(frames, 1):
        add_marker(action, f"{prefix}{number}", frame)


def add_marker(action: Any, name: str, frame: float) -> None:
    action.pose_markers.new(name).frame = round(frame)


def retime_markers(action: Any, old_frames: Array, new_frames: Array) -> None:
    for marker in action.pose_markers:
        marker.frame = round(float(np.interp(marker.frame, old_frames, new_frames)))
