"""Footage: tracking a person in it, and video textures."""

from .joints.detection import detect_keypoints
from .overlay import overlay_frames
from .playing import Playlist, TextureSettings, play_texture, texture_frames
from .texture import Texture, build_texture
from .tracking import Shot, Track, TrackSettings, track

__all__ = [
    "Playlist",
    "Shot",
    "Texture",
    "TextureSettings",
    "Track",
    "TrackSettings",
    "build_texture",
    "detect_keypoints",
    "overlay_frames",
    "play_texture",
    "texture_frames",
    "track",
]
