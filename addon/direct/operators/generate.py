"""Generating by any method: wandering, along paths, and for a crowd."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
from bpy import props

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ....core.generative import Flow, PrimitiveSettings, mark_errors
from ....core.jobs import Job, part
from ....core.motion.clip import Clip
from ....core.performance.model_kinds import METHODS, MethodSettings
from ....core.performance.perform import performing
from ....core.performance.request import Request, arrival_frames, arrival_seconds, variations
from ....core.playback.planning.locomotion_limits import LocomotionLimits
from ....core.playback.planning.mix import Weights, parse_mix
from ....core.playback.planning.pace import ArrivalError
from ....core.playback.planning.settings import VariationSettings
from ...bridge.actions import check_assignable, scene_fps
from ...bridge.keyed_weights import weights_by_name
from ...bridge.results import OutputSettings, bake_result, copy_character
from ...bridge.rig import Rig
from ...bridge.target_rig import target_of
from ...common.action_digests import forget_digests
from ...common.operators import (
    JobOperator,
    active_armature,
    active_host,
    allowed,
    named_object,
    teacher_obstacle,
)
from ...common.properties import with_properties
from ...common.space import to_character
from .. import directions, models
from ..directions import DirectionSettings
from ..ground import ground_under
from ..marks import end_pose_of, marks_of

_BY_NAME = {"HIDDEN", "SKIP_SAVE"}


@with_properties(
    MethodSettings,
    PrimitiveSettings,
    VariationSettings,
    DirectionSettings,
    OutputSettings,
    path=props.StringProperty(name="Path", description="A curve's name", options=_BY_NAME),
    mix=props.StringProperty(
        name="Mix", description="For Flow, such as walk:0.5,run:0.5", options=_BY_NAME
    ),
    ground=props.StringProperty(name="Ground", description="A mesh's name", options=_BY_NAME),
)
class MOTIONLOOM_OT_generate(JobOperator, bpy.types.Operator):
    """Make a new take from the ticked ones, with planted feet and seamless joins.
    It follows the selected curve; several curves get a figure each"""

    bl_idname = "motionloom.generate"
    bl_label = "Generate"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, teacher_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        forget_digests()
        rig = Rig(active_host(context))
        target = target_of(rig)
        inward = to_character(target)
        check_assignable(target.obj)
        panel = rig.obj.motionloom.synthesize
        direction = self.settings(DirectionSettings, panel)
        output = self.settings(OutputSettings, panel)
        count = self.settings(VariationSettings, panel).variations
        paths = {n: inward.points(p) for n, p in self._paths(context, rig, direction).items()}
        if paths and not self.properties.is_property_set("seconds"):
            self.seconds = 0.0  # With a path the panel shows the arrival frame instead.
        ground = named_object(self.ground, "MESH") if self.ground else panel.ground
        method = self.settings(MethodSettings, panel).method
        model, fingerprint = yield from part(models.current_model(context, rig, method), 0.0, 0.4)
        request = yield from part(
            self._request(context, rig, model, direction, len(paths)), 0.4, 0.4
        )

        routes: list[tuple[str, Array | None]] = [*paths.items()] or [("", None)]
        requests = variations(request, count * len(routes))
        clips: list[Clip] = []
        for index, variation in enumerate(requests):
            name, path = routes[index // count]
            shares = index / len(requests), (index + 1) / len(requests)
            with _naming_errors(context.scene, name, request.settings.seconds):
                terrain = ground_under(context, target, ground, path)
                job = performing(method, model, replace(variation, path=path, ground=terrain))
                clip = yield from part(part(job, *shares), 0.4, 1)
            along = f" along {name}" if name else ""
            clips.append(replace(clip, name=f"{clip.name}{along} (seed {variation.settings.seed})"))

        if context.mode == "EDIT_CURVE":
            bpy.ops.object.mode_set(mode="OBJECT")  # Its undo steps would not hold the action.
        rigs = [target, *(Rig(copy_character(target.obj)) for _ in routes[1:])]
        for index in reversed(range(len(clips))):  # Backwards, so that the first variation plays.
            clip = inward.inverse.clip(clips[index])
            action = bake_result(context, rigs[index // count], clip, output)
        models.store_model(active_armature(context), method, model, fingerprint)
        remarks = f", and {len(clips) - 1} more" if len(clips) > 1 else ""
        if marks := request.marks:
            remarks += f"; at most {max(mark_errors(clips[0], marks)) * 100:.1f} cm from a mark"
        return f"Made '{action.name}', {clips[0].seconds:.1f} s{remarks}"

    def _request(
        self, context: Any, rig: Rig, model: Any, direction: DirectionSettings, path_count: int
    ) -> Job[Request]:
        """What the panel and the scene ask for, as far as the method can meet it."""
        settings = self.settings(PrimitiveSettings, rig.obj.motionloom.synthesize)
        has = METHODS[self.method].has
        weights = self._weights(context, model, settings) if has("weights") else None
        if weights:
            direction = replace(direction, use_markers=False)
        settings = _directed(context, model.limits, settings, direction, path_count > 0)
        # The marks lie along one path, so a crowd on several curves goes without them.
        marks = (
            marks_of(context.scene, rig.obj, to_character(target_of(rig)))
            if has("marks") and path_count < 2
            else []
        )
        end_pose = (yield from end_pose_of(context, rig)) if has("end_pose") else None
        return Request(settings, marks=marks, end_pose=end_pose, weights=weights)

    def _weights(self, context: Any, model: Flow, settings: PrimitiveSettings) -> Weights:
        """The given mix; otherwise the sliders', unless there is a plan."""
        if self.mix or settings.plan:
            return parse_mix(self.mix)
        sliders = weights_by_name(context.scene.motionloom.mix, model.limits.fps)
        return {
            name: weights
            for name, weights in sliders.items()
            if weights.any() or name in model.labels
        }

    def _paths(self, context: Any, rig: Rig, direction: DirectionSettings) -> dict[str, Array]:
        if self.path:
            return {self.path: directions.curve_points(named_object(self.path, "CURVE"))}
        if direction.follow == "ANNOTATION":
            floor = target_of(rig).matrix[2, 3]
            return {"annotation": directions.annotation_points(context, floor)}
        curves = directions.path_curves(
            context, direction.follow, rig.obj.motionloom.synthesize.path
        )
        return {curve.name: directions.curve_points(curve) for curve in curves}


@contextmanager
def _naming_errors(scene: Any, path_name: str, seconds: float) -> Iterator[None]:
    """An error names its path, and gives a time that would work as a frame."""
    try:
        yield
    except MotionLoomError as error:
        message = f"{path_name}: {error}" if path_name else str(error)
        if isinstance(error, ArrivalError):
            frame = scene.frame_start + arrival_frames(error.possible, seconds, scene_fps(scene))
            message += f" Frame {int(frame)} would work."
        raise MotionLoomError(message) from None


def _directed(
    context: Any,
    limits: LocomotionLimits,
    settings: PrimitiveSettings,
    direction: DirectionSettings,
    has_path: bool,
) -> PrimitiveSettings:
    """`settings` with what the timeline adds: the markers' plan and the arrival frame."""
    scene = context.scene
    if direction.use_markers and not settings.plan:
        settings = replace(settings, plan=directions.marker_plan(scene, limits.playable))
    if not (has_path and direction.arrival_frame):
        return settings
    if direction.arrival_frame <= scene.frame_start:
        raise MotionLoomError(
            f"Cannot arrive on frame {direction.arrival_frame}: the take starts on frame "
            f"{scene.frame_start}. Give a later frame."
        )
    frames = direction.arrival_frame - scene.frame_start
    return replace(settings, seconds=arrival_seconds(frames, scene_fps(scene), limits.fps))


CLASSES = (MOTIONLOOM_OT_generate,)
