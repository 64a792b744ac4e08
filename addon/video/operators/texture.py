"""Video textures: planned, or steered while they play."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ImportHelper

from ....core.errors import MotionLoomError
from ....core.formats import Sound
from ....core.jobs import Job, part
from ....core.video import Playlist, Texture, TextureSettings, texture_frames
from ....core.video.live import Player
from ....core.video.playing import playing, write_playlist
from ....core.video.texture import building
from ...bridge.actions import extend_frame_range, scene_fps
from ...bridge.media.movies import decoding, encoding, path_of
from ...bridge.media.sounds import SOUND_GLOB, add_sound, read_any_sound, strip_sound
from ...common.list_operators import INDEX, RemoveOperator
from ...common.live_operators import COMMANDS, LiveOperator, parse_commands
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from ...interact import conversation
from ..footage_output import add_footage_plane, add_footage_strip, new_footage_path
from ..live_preview import TextureSession
from ..properties import TextureOutputSettings


def _clip_obstacle(context: Any) -> str:
    return "" if context.scene.motionloom.texture.clip else "Load footage first"


def _own_sound(scene: Any) -> Sound:
    state = scene.motionloom.texture
    if state.heard:
        return strip_sound(scene, state.heard)
    if state.clip.source != "MOVIE":
        raise MotionLoomError("Images have no sound track. Pick their sound as Own Sound.")
    return read_any_sound(path_of(state.clip))


@with_properties(filter_glob=props.StringProperty(default=SOUND_GLOB, options={"HIDDEN"}))
class MOTIONLOOM_OT_load_texture_sound(ImportHelper, JobOperator, bpy.types.Operator):
    """Add a sound file to the scene, for the footage to follow"""

    bl_idname = "motionloom.load_texture_sound"
    bl_label = "Load Sound"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        context.scene.motionloom.texture.sound = add_sound(context.scene, self.filepath).name
        return ""


class MOTIONLOOM_OT_add_label(JobOperator, bpy.types.Operator):
    """Name a stretch of the footage, so that it can be asked for. Stretches may share a name"""

    bl_idname = "motionloom.add_label"
    bl_label = "Add Label"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _clip_obstacle(context))

    def work(self, context: Any) -> str:
        state = context.scene.motionloom.texture
        after, end = max((row.last for row in state.labels), default=0), state.clip.frame_duration
        row = state.labels.add()
        row.name, row.first, row.last = f"part{len(state.labels)}", min(after + 1, end), end
        state.active_label = len(state.labels) - 1
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_label(RemoveOperator, bpy.types.Operator):
    """Take this stretch off the list"""

    bl_idname = "motionloom.remove_label"
    bl_label = "Remove Label"
    list_properties = ("labels", "active_label")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.texture


class _TextureOperator(JobOperator):
    bl_options = {"UNDO"}  # Each redo would write the frames again.

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _clip_obstacle(context))

    def choosing(self, context: Any, texture: Texture, settings: TextureSettings) -> Job[Playlist]:
        scene, state = context.scene, context.scene.motionloom.texture
        signals, rules, heard, sound = [], [], None, None
        if self.settings(TextureOutputSettings, state).listen:
            if not (signals := conversation.given_signals(scene)):
                raise MotionLoomError("Nobody talks. Under Interact > Conversation, add a Voice.")
            rules = conversation.listener_rules(scene)
        if state.sound:
            heard, sound = _own_sound(scene), strip_sound(scene, state.sound)
        return (yield from playing(texture, settings, signals, rules, heard, sound))

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.texture
        settings = self.settings(TextureSettings, state)
        output = self.settings(TextureOutputSettings, state)
        labels: dict[str, list[tuple[int, int]]] = {}
        for row in state.labels:
            labels.setdefault(row.name, []).append((row.first - 1, row.last))
        with tempfile.TemporaryDirectory() as folder:
            footage = yield from part(decoding(state.clip, Path(folder)), 0, 0.2)
            # A plane or a strip shows one picture for each of the scene's frames.
            settings = replace(settings, fps=settings.fps or scene_fps(scene))
            if state.clip.source != "MOVIE":
                footage = replace(footage, fps=scene_fps(scene))
            texture = yield from part(building(footage, labels), 0.2, 0.4)
            playlist = yield from part(self.choosing(context, texture, settings), 0.4, 0.5)
            path = new_footage_path(footage.name, ".mp4" * output.movie)
            count = len(playlist.frames)
            job = encoding(texture_frames(texture, playlist), count, path, playlist.fps)
            yield from part(job, 0.5, 1)
        write_playlist(playlist, path)
        if output.output == "STRIP":
            add_footage_strip(scene, path)
        else:
            add_footage_plane(context, path, count, settings.loop)
        extend_frame_range(scene, scene.frame_start + count - 1)
        return f"Made {count} frames in {path}"


@with_properties(TextureSettings, TextureOutputSettings)
class MOTIONLOOM_OT_texture(_TextureOperator, bpy.types.Operator):
    """Make footage of any length from this one, cut where no cut shows (a video texture)"""

    bl_idname = "motionloom.texture"
    bl_label = "Generate"


@with_properties(TextureSettings, TextureOutputSettings, commands=COMMANDS)
class MOTIONLOOM_OT_drive_texture(LiveOperator, _TextureOperator, bpy.types.Operator):
    """Play the footage without end: number keys or the mouse pick a label.
    Enter keeps what was played, Esc drops it"""

    bl_idname = "motionloom.drive_texture"
    bl_label = "Drive"
    bl_options = {"UNDO"}

    def choosing(self, context: Any, texture: Texture, settings: TextureSettings) -> Job[Playlist]:
        player = Player(texture, settings)
        if self.is_live:
            yield from self.running_session(TextureSession(context, player))
        else:
            for seconds, (label,) in parse_commands(self.commands, ["label"]):
                player.advance(label, round(seconds * player.fps))
                yield 0.5
        return player.playlist()


CLASSES = (
    MOTIONLOOM_OT_load_texture_sound,
    MOTIONLOOM_OT_add_label,
    MOTIONLOOM_OT_remove_label,
    MOTIONLOOM_OT_texture,
    MOTIONLOOM_OT_drive_texture,
)
