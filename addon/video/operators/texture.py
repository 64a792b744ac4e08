"""Video textures: planned, or steered while they play."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ....core.errors import MotionLoomError
from ....core.jobs import Job, part
from ....core.video import Playlist, Texture, TextureSettings, texture_frames
from ....core.video.live import Player
from ....core.video.playing import playing, write_playlist
from ....core.video.texture import building
from ...bridge.actions import scene_fps
from ...bridge.media.movies import decoding, encoding
from ...bridge.user_folders import listener_named
from ...common.list_operators import INDEX, RemoveOperator
from ...common.live_operators import (
    COMMANDS,
    NUMBERS,
    Clock,
    LiveOperator,
    choices_line,
    parse_commands,
)
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from ...interact import conversation
from ..footage_output import add_footage_plane, add_footage_strip, new_footage_path
from ..live_preview import Screen
from ..properties import ScreenSettings


def _clip_obstacle(context: Any) -> str:
    return "" if context.scene.motionloom.texture.clip else "Load footage first"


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
    listed = ("labels", "active_label")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.texture


class _TextureOperator(JobOperator):
    bl_options = {"UNDO"}  # Each redo would write the frames again.

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _clip_obstacle(context))

    def choosing(self, context: Any, texture: Texture, settings: TextureSettings) -> Job[Playlist]:
        scene, social = context.scene, context.scene.motionloom.social
        if not self.settings(ScreenSettings, scene.motionloom.texture).listen:
            return (yield from playing(texture, settings, (), ()))
        if not (signals := conversation.given_signals(scene)):
            raise MotionLoomError("Nobody talks. Under Interact > Conversation, add a Voice.")
        rules = [listener_named(social.bored), listener_named(social.interested)]
        return (yield from playing(texture, settings, signals, rules))

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.texture
        settings = self.settings(TextureSettings, state)
        screen = self.settings(ScreenSettings, state)
        labels: dict[str, list[tuple[int, int]]] = {}
        for row in state.labels:
            labels.setdefault(row.name, []).append((row.first - 1, row.last))
        with tempfile.TemporaryDirectory() as folder:
            footage = yield from part(decoding(state.clip, Path(folder)), 0, 0.2)
            # A plane or a strip shows one picture for each of the scene's frames.
            footage = replace(footage, fps=scene_fps(scene))
            texture = yield from part(building(footage, labels), 0.2, 0.4)
            playlist = yield from part(self.choosing(context, texture, settings), 0.4, 0.5)
            path, count = (
                new_footage_path(footage.name, ".mp4" * screen.movie),
                len(playlist.frames),
            )
            job = encoding(texture_frames(texture, playlist), count, path, playlist.fps)
            yield from part(job, 0.5, 1)
        write_playlist(playlist, path)
        if screen.output == "STRIP":
            add_footage_strip(scene, path)
        else:
            add_footage_plane(context, path, count, settings.loop)
        scene.frame_end = max(scene.frame_end, scene.frame_start + count - 1)
        return f"Made {count} frames in {path}"


@with_properties(TextureSettings, ScreenSettings)
class MOTIONLOOM_OT_texture(_TextureOperator, bpy.types.Operator):
    """Make footage of any length from this one, cut where no cut shows (a video texture)"""

    bl_idname = "motionloom.texture"
    bl_label = "Generate"


class _Show:
    """The live part: the label that is asked for, and the picture over the viewport."""

    def __init__(self, context: Any, player: Player) -> None:
        self.player, self.label, self._clock = player, -1, Clock()
        self.record: list[list[Any]] = []
        self._screen = Screen(context)

    def press(self, event: Any) -> None:
        count = len(self.player.texture.labels)
        if event.value == "PRESS" and event.type in ("ZERO", *NUMBERS[:count]):
            self.label = ("ZERO", *NUMBERS).index(event.type) - 1
        elif event.type == "MOUSEMOVE" and (share := self._screen.across(event)) is not None:
            self.label = int(share * count) if count else -1

    def tick(self, context: Any) -> None:
        player = self.player
        frames = round(self._clock.tick() * player.fps) + 1 - len(player.path)
        player.advance(self.label, frames)
        if not self.record or self.record[-1][1] != self.label:
            self.record.append([0.0, self.label])
        self.record[-1][0] += frames / player.fps
        footage = player.texture.footage
        self._screen.show(footage.reduced(player.path[-1], 1 + max(footage.size) // 800))

    def status(self) -> str:
        labels = choices_line(self.player.texture.labels, self.label)
        return f"{labels}  0 any    Mouse over the picture: pick    Enter: keep    Esc: drop"

    def close(self) -> None:
        self._screen.close()


@with_properties(TextureSettings, ScreenSettings, commands=COMMANDS)
class MOTIONLOOM_OT_drive_texture(LiveOperator, _TextureOperator, bpy.types.Operator):
    """Play the footage without end: number keys or the mouse pick a label.
    Enter keeps what was played, Esc drops it"""

    bl_idname = "motionloom.drive_texture"
    bl_label = "Drive"
    bl_options = {"UNDO"}

    def choosing(self, context: Any, texture: Texture, settings: TextureSettings) -> Job[Playlist]:
        player = Player(texture, settings)
        if self.is_live:
            yield from self.riding(_Show(context, player))
        else:
            for seconds, (label,) in parse_commands(self.commands, ["label"]):
                player.advance(label, round(seconds * player.fps))
                yield 0.5
        return player.playlist()


CLASSES = (
    MOTIONLOOM_OT_add_label,
    MOTIONLOOM_OT_remove_label,
    MOTIONLOOM_OT_texture,
    MOTIONLOOM_OT_drive_texture,
)
