"""Tracking the person in the shots, and giving them a partner."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ....core.body.resampling import resample
from ....core.body.root_trajectory import move_root
from ....core.errors import warn
from ....core.interaction import RespondSettings
from ....core.interaction.respond import responding
from ....core.jobs import Job, part
from ....core.settings import settings_from
from ....core.video import TrackSettings, overlay_frames
from ....core.video.tracking import tracking
from ...bridge.actions import check_assignable, scene_fps
from ...bridge.media.cameras import camera_of, set_camera_background
from ...bridge.media.composite import composite_scene
from ...bridge.media.movies import encoding
from ...bridge.read import reading
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...bridge.target_rig import example_of, retargeting_onto, target_of
from ...common.operators import JobOperator, active_armature, allowed, teacher_obstacle
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.takes import labelled_clips, takes_for
from ...interact import pairs
from ...interact.operators.respond import pairs_obstacle
from ...interact.responder_model import current_responder, removed_contacts, store_responder
from ..footage_output import add_footage_strip, new_footage_path
from ..properties import OverlaySettings
from ..shots import filled_shots, give_camera, reading_shots
from ..tracks import bake_track, has_scene_rate


def shots_obstacle(context: Any, may_estimate: bool = False) -> str:
    if not (rows := filled_shots(context.scene)):
        return "Add footage with +, or Load Sample Footage"
    is_ready = all(row.camera for row in rows) or (may_estimate and len(rows) == 1)
    return "" if is_ready else "Give each shot a Camera"


def _look_through(context: Any) -> None:
    if view := getattr(context.space_data, "region_3d", None):
        view.view_perspective = "CAMERA"


@with_properties(ReduceOutput, TrackSettings, OverlaySettings)
class MOTIONLOOM_OT_track(GroupedFields, JobOperator, bpy.types.Operator):
    """Bake the motion of the person in the footage, who moves about as in the ticked takes
    (an annealed particle filter)"""

    bl_idname = "motionloom.track"
    bl_label = "Track"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, shots_obstacle(context, may_estimate=True) or teacher_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.video
        settings, rows = self.settings(TrackSettings, state), filled_shots(scene)
        rig, overlay = Rig(active_armature(context)), None
        target, floor = target_of(rig), rig.floor
        for animated in (rig, target):
            check_assignable(animated.obj)
        groups = yield from part(
            labelled_clips(context, rig, rig, takes_for(context, rig.obj)), 0, 0.05
        )
        takes = [move_root(clip, lift=-floor) for clips in groups.values() for clip in clips]
        with tempfile.TemporaryDirectory() as folder:
            read = 0.5 if state.detector else 0.15
            reader = reading_shots(rows, Path(folder), floor, rig.unit, state.detector)
            shots = yield from part(reader, 0.05, read)
            track = yield from part(tracking(shots, takes, settings), read, 0.9)
            clip = move_root(track.clip, lift=floor)
            (retargeted,) = yield from part(
                retargeting_onto(context, [(rig, clip)], target), 0.9, 0.92
            )
            if self.settings(OverlaySettings, state).overlay:
                overlay = new_footage_path(f"{clip.name} overlay", ".mp4")
                job = encoding(overlay_frames(shots[0], track), len(clip), overlay, clip.fps)
                yield from part(job, 0.92, 1)

        if target.obj != rig.obj:
            self.made(context, target.obj, bake_track(scene, target, retargeted, track))
        action = self.made(context, rig.obj, bake_track(scene, rig, clip, track))
        state.person, state.action, state.rate = rig.obj, action, clip.fps
        if overlay:
            add_footage_strip(scene, overlay).mute = True  # Or a render would show only the strip.
        if not rows[0].camera:
            give_camera(scene, rows[0], track.cameras[0], floor)
        set_camera_background(rows[0].camera, rows[0].clip)
        if has_scene_rate(scene, clip):
            scene.camera, rows[0].clip.frame_start = rows[0].camera, scene.frame_start
            _look_through(context)
        else:
            warn(
                f"The footage has {clip.fps:g} frames a second and the scene {scene_fps(scene):g}. "
                "The action has its true speed, so it runs apart from the camera's background."
            )
        return f"Made '{action.name}', {track.confidence.mean():.0%} sure"


class MOTIONLOOM_OT_composite(JobOperator, bpy.types.Operator):
    """Make a scene in which a partner, learned from the pairs under Interact, answers the tracked
    person. Rendering it gives the composite"""

    bl_idname = "motionloom.composite"
    bl_label = "Add Partner"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        state = context.scene.motionloom.video
        tracked = state.action and state.person and state.person.name in context.scene.objects
        obstacle = shots_obstacle(context, may_estimate=not tracked)
        obstacle = obstacle or "Press Track first" * (not tracked)
        if not obstacle and not pairs.complete_pairs(context.scene):
            obstacle = "Add a pair of takes under Interact"
        return allowed(cls, obstacle or pairs_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.video
        interact, shot = scene.motionloom.interact, filled_shots(scene)[0]
        person = Rig(state.person)
        camera = camera_of(shot.camera, tuple(shot.clip.size), person.unit)
        partner, floor = pairs.likely_partner(context), person.floor
        model, fingerprint = yield from part(current_responder(context), 0, 0.6)
        clip = yield from part(reading(context, person, state.action), 0.6, 0.65)
        clip = replace(resample(clip, state.rate), name=state.action.name)
        job = responding(
            model,
            move_root(clip, lift=-floor),
            settings_from(RespondSettings, interact),
            rig=(yield from part(example_of(context, partner), 0.65, 0.7)),
            without=removed_contacts(scene, model),
        )
        answer = move_root((yield from part(job, 0.7, 1)).clip, lift=floor)
        store_responder(scene, model, fingerprint)
        composite = composite_scene(shot.clip, camera, (person, clip), (partner, answer))
        if context.window:
            context.window.scene = composite
            _look_through(context)
        return f"Made the scene '{composite.name}'. Render it to get the composite"


CLASSES = (MOTIONLOOM_OT_track, MOTIONLOOM_OT_composite)
