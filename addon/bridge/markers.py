"""An action's pose markers: the user's, and those that tools set."""

import re
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.body.finish.faults import KINDS
from .scene.overrides import check_not_linked

SEGMENT_MARKER = "Segment "
UNFAMILIAR_MARKER = "Unfamiliar "
LOST_MARKER = "Lost "
_FAULT_MARKER = re.compile(rf"({'|'.join(KINDS).title()}): .* [\d.]+ cm", re.S)
_NAME_BYTES = 63  # Blender cuts a longer name.


def user_markers(action: Any) -> list[tuple[str, int]]:
    """The names and frames of the markers on `action` that are not ours, in order of time."""
    prefixes = (SEGMENT_MARKER, UNFAMILIAR_MARKER, LOST_MARKER)
    markers = sorted(action.pose_markers, key=lambda marker: marker.frame)
    return [
        (marker.name, marker.frame)
        for marker in markers
        if not any(_is_numbered(marker, prefix) for prefix in prefixes)
        and not _FAULT_MARKER.fullmatch(marker.name)
    ]


def named_markers(action: Any) -> dict[str, int]:
    """The earliest of `user_markers` for each name."""
    return dict(reversed(user_markers(action)))


def _is_numbered(marker: Any, prefix: str) -> bool:
    return bool(marker.name.startswith(prefix) and marker.name[len(prefix) :].isdigit())


def set_markers(action: Any, prefix: str, frames: list[int]) -> None:
    """Number `frames` as the action's markers of this `prefix`; its other markers stay."""
    check_not_linked(action)
    for marker in list(action.pose_markers):
        if _is_numbered(marker, prefix):
            action.pose_markers.remove(marker)
    for number, frame in enumerate(frames, 1):
        add_marker(action, f"{prefix}{number}", frame)


def set_fault_markers(action: Any, faults: list[tuple[str, str, str, float]]) -> None:
    """Kind, bone, size and frame of each, in place of the markers of the check before."""
    for marker in list(action.pose_markers):
        if _FAULT_MARKER.fullmatch(marker.name):
            action.pose_markers.remove(marker)
    for kind, bone, size, frame in faults:
        start = f"{kind.title()}: {bone}".encode()[: _NAME_BYTES - len(size) - 1]
        add_marker(action, f"{start.decode(errors='ignore')} {size}", frame)


def show_pose_markers(context: Any) -> None:
    """In every open Action Editor."""
    for area in context.screen.areas if context.screen else ():
        if area.type == "DOPESHEET_EDITOR" and area.spaces.active.mode == "ACTION":
            area.spaces.active.show_pose_markers = True


def add_marker(action: Any, name: str, frame: float) -> None:
    action.pose_markers.new(name).frame = round(frame)


def retime_markers(action: Any, old_frames: Array, new_frames: Array) -> None:
    for marker in action.pose_markers:
        marker.frame = round(float(np.interp(marker.frame, old_frames, new_frames)))
