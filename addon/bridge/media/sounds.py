"""The scene's sound strips."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.errors import MotionLoomError, suggest
from ....core.formats.audio import (
    SOUND_ENDINGS,
    DecoderNeededError,
    Sound,
    check_rate,
    mono,
    read_sound,
    read_wav,
)
from ..actions import scene_fps
from .sequencer import free_channel, strips_of

SOUND_GLOB = ";".join(f"*{ending}" for ending in SOUND_ENDINGS)
# A strip's times, by their new and their old names.
_TIMES = (
    ("content_start", "frame_start"),
    ("content_trim_start", "animation_offset_start"),
    ("left_handle", "frame_final_start"),
    ("right_handle", "frame_final_end"),
)
_WINDOWS_A_SECOND = 5  # Of which the quietest is taken.


def sound_strips(scene: Any) -> list[Any]:
    return [s for s in strips_of(scene, True) if s.type == "SOUND"] if scene.sequence_editor else []


def sound_property(name: str, description: str) -> Any:
    """It names one of the scene's sound strips."""
    return bpy.props.StringProperty(
        name=name,
        description=description,
        search=lambda _, context, text: [strip.name for strip in sound_strips(context.scene)],
    )


def add_sound(scene: Any, path: str) -> Any:
    channel = free_channel(scene)
    try:
        return strips_of(scene).new_sound(Path(path).stem, path, channel, scene.frame_start)
    except RuntimeError:
        raise MotionLoomError(f"{path}: Blender cannot play this. Save it as WAV.") from None


def strip_sound(scene: Any, name: str) -> Sound:
    """What a strip plays from the scene's first frame on."""
    strips = {strip.name: strip for strip in sound_strips(scene)}
    if name not in strips or strips[name].sound is None:
        remedy = suggest(name, strips) if strips else "Add one with the folder button."
        raise MotionLoomError(f"There is no sound strip '{name}'. {remedy}")
    strip, fps = strips[name], scene_fps(scene)
    sound = _decoded(strip.sound)
    start, trim, *handles = (
        getattr(strip, new if hasattr(strip, new) else old) for new, old in _TIMES
    )
    zero = start - trim
    first, last = (
        max(round((max(frame, scene.frame_start) - zero) / fps * sound.rate), 0)
        for frame in handles
    )
    wait = round(max(handles[0] - scene.frame_start, 0) / fps * sound.rate)
    # The sound's own quietest moment fills the wait, so that its noise does not pass for a voice.
    samples = np.concatenate([np.resize(_quietest(sound), wait), sound.samples[first:last]])
    return Sound(samples, sound.rate, name)


def _quietest(sound: Sound) -> Any:
    windows = np.array_split(sound.samples, max(int(sound.seconds * _WINDOWS_A_SECOND), 1))
    return min(windows, key=lambda window: float(window @ window))


def _decoded(sound: Any) -> Sound:
    path = Path(bpy.path.abspath(sound.filepath, library=sound.library))
    if sound.packed_file is None:
        return read_any_sound(path)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / f"packed{path.suffix}").write_bytes(sound.packed_file.data)
        return read_any_sound(copy)


def read_any_sound(path: Path) -> Sound:
    """Whatever the core reads, or else Blender."""
    with suppress(DecoderNeededError):
        return read_sound(path)
    try:
        import aud
    except ImportError:  # Some Linux distributions build Blender without it.
        return _mixed_down(path)
    try:
        decoded = aud.Sound(str(path.resolve()))
        check_rate(rate := decoded.specs[0], path)
        return mono(decoded.data(), rate, path.stem)
    except aud.error:
        raise _no_sound(path) from None


def _no_sound(path: Path) -> MotionLoomError:
    return MotionLoomError(
        f"{path}: Blender finds no sound in it. Give a sound, or a movie with a sound track."
    )


def _mixed_down(path: Path) -> Sound:
    """As a scene that holds nothing else plays it."""
    scene, sounds = bpy.data.scenes.new("Sound"), set(bpy.data.sounds)
    try:
        strip = strips_of(scene).new_sound("Sound", str(path.resolve()), 1, 1)
        scene.frame_start, scene.frame_end = 1, strip.frame_final_duration
        with (
            tempfile.TemporaryDirectory() as folder,
            bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]),
        ):
            file = Path(folder) / "sound.wav"
            bpy.ops.sound.mixdown(filepath=str(file), container="WAV", codec="PCM", format="S16")
            sound = read_wav(file)._replace(name=path.stem)
    except (RuntimeError, MotionLoomError):
        raise _no_sound(path) from None
    finally:
        bpy.data.batch_remove([scene, *set(bpy.data.sounds) - sounds])
    if not sound.samples.any():  # Blender plays what it cannot decode as silence.
        raise _no_sound(path)
    return sound
