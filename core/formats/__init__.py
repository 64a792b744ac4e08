"""Files. Units, axes and Euler orders end here."""

from .audio import Sound, read_sound, read_wav
from .body_maps import read_body_map, with_body_map, write_body_map
from .bvh_read import ReadSettings, read_bvh
from .bvh_write import write_bvh
from .cameras import Camera, calibrate, read_camera
from .footage import Footage, open_footage, write_footage
from .keypoints.layouts import Keypoints
from .keypoints.reading import read_keypoints
from .paths import read_path
from .signals import Span, read_signals, write_signals

__all__ = [
    "Camera",
    "Footage",
    "Keypoints",
    "ReadSettings",
    "Sound",
    "Span",
    "calibrate",
    "open_footage",
    "read_body_map",
    "read_bvh",
    "read_camera",
    "read_keypoints",
    "read_path",
    "read_signals",
    "read_sound",
    "read_wav",
    "with_body_map",
    "write_body_map",
    "write_bvh",
    "write_footage",
    "write_signals",
]
