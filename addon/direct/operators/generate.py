"""Generating by any method: wandering, along paths, and for a crowd."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy import props

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ....core.generative import Flow, mark_errors
from ....core.jobs import Job, part
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_positions
from ....core.performance.directing import directing
from ....core.performance.model_kinds import METHODS, MethodSettings, usual_start
from ....core.performance.request import (
    Request,
    arrival_frames,
    arrival_seconds,
    marks_in_result,
    variations,
)
from ....core.performance.shot.repertoire import Repertoire
from ....core.performance.timeline import Timeline
from ....core.playback.planning.mix import Weights, parse_mix
from ....core.playback.planning.pace import ArrivalError
from ....core.playback.planning.settings import VariationSettings
from ...bridge.actions import check_assignable, scene_fps
from ...bridge.keyed_weights import weights_by_name
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.scene.units import position_of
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
from ...common.properties import auto_switch, end_frame, with_properties
from ...common.redo import GroupedFields
from ...common.space import to_character
from ...common.takes import one_shot_clips
from .. import directions, models
from ..crowd import figures_for
from ..directions import DirectionSettings
from ..ground import ground_under
from ..marks import end_pose_of, marked_rows, marks_of
from ..properties import REPLACE_HELP, StepSettings
from ..start import Start, StartSettings, starting
from ..tries import remember_keys, remember_try, replace_earlier_tries

_BY_NAME = {"HIDDEN", "SKIP_SAVE"}


@with_properties(
    ReduceOutput,
    MethodSettings,
    StepSettings,
    VariationSettings,
    DirectionSettings,
    StartSettings,
    OutputSettings,
    arrival_frame_auto=auto_switch("arrival_frame", end_frame),
    path=props.StringProperty(name="Path", description="A curve's name", options=_BY_NAME),
    mix=props.StringProperty(
        name="Mix", description="For Flow, such as walk:0.5,run:0.5", options=_BY_NAME
    ),
    ground=props.StringProperty(name="Ground", description="A mesh's name", options=_BY_NAME),
    face=props.StringProperty(name="Face", description="An object's name", options=_BY_NAME),
    replace=props.BoolProperty(
        name="Replace Last Try", description=REPLACE_HELP, options={"SKIP_SAVE"}
    ),
)
class MOTIONLOOM_OT_generate(GroupedFields, JobOperator, bpy.types.Operator):
    """Make a new take from the ticked ones, with planted feet and seamless joins.
    It follows the selected curve; several curves get a figure each"""

    bl_idname = "motionloom.generate"
    bl_label = "Generate"
    field_groups = {
        "": ("plan", "seconds", "arrival_frame", "seed", "variations"),
        "Path and Start": ("follow", "start_at", "laps", "stop", "use_markers"),
        "Method": ("method", "variation", "as_published"),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, teacher_obstacle(context))

    def unused_fields(self, context: Any) -> set[str]:
        host = active_host(context)
        picked = bpy.data.objects.get(self.path) or (host and host.motionloom.synthesize.path)
        return directions.unused_settings(context, self, picked)

    def invoke(self, context: Any, event: Any) -> set[str]:
        # Only the button replaces by itself: a script may still hold the earlier action.
        if not self.properties.is_property_set("replace"):
            self.replace = active_host(context).motionloom.synthesize.replace
        return super().invoke(context, event)

    def job(self, context: Any) -> Job[str]:
        forget_digests()
        rig = Rig(active_host(context))
        target = target_of(rig)
        check_assignable(target.obj)
        panel, inward = rig.obj.motionloom.synthesize, to_character(target)
        direction = self.settings(DirectionSettings, panel)
        output = self.settings(OutputSettings, panel)
        count = self.settings(VariationSettings, panel).variations
        paths = {n: inward.points(p) for n, p in self._paths(context, rig, direction).items()}
        if paths and not self.properties.is_property_set("seconds"):
            self.seconds = 0.0  # With a path the panel shows the arrival frame instead.
        ground = named_object(self.ground, "MESH") if self.ground else panel.ground
        method = self.settings(MethodSettings, panel).method
        model, fingerprint = yield from part(models.current_model(context, rig, method), 0.0, 0.35)
        once = yield from part(one_shot_clips(context, rig), 0.35, 0.4)
        repertoire = Repertoire(method, model, once=once)
        job = self._request(context, rig, repertoire, direction, len(paths))
        request = yield from part(job, 0.4, 0.4)

        routes: list[tuple[str, Array | None]] = [*paths.items()] or [("", None)]
        requests = variations(request, count * len(routes))
        clips: list[Clip] = []
        for index, variation in enumerate(requests):
            name, path = routes[index // count]
            shares = index / len(requests), (index + 1) / len(requests)
            with _naming_errors(name, request, model.limits.fps):
                terrain = ground_under(context, target, ground, _first_point(request, path))
                variation = replace(variation, path=path, ground=terrain)
                making = directing(method, model, variation, repertoire)
                clip = yield from part(part(making, *shares), 0.4, 1)
            along = f" along {name}" if name else ""
            clips.append(replace(clip, name=f"{clip.name}{along} (seed {variation.settings.seed})"))

        if context.mode == "EDIT_CURVE":
            bpy.ops.object.mode_set(mode="OBJECT")  # Its undo steps would not hold the action.
        figures = [target.obj]
        if len(paths) > 1:
            figures = figures_for(context.scene, target.obj, [bpy.data.objects[n] for n in paths])
        made = []
        for index in reversed(range(len(clips))):  # Backwards, so that the first variation plays.
            figure, clip = figures[index // count], inward.inverse.clip(clips[index])
            made.append((figure, action := bake_result(context, Rig(figure), clip, output)))
            asked = f"{method} after {len(request.after or ())} frames: {clip.name}"
            remember_try(figure, action, asked, request.place)
            self.made(context, figure, action, remember_keys)
        replaced = sum(replace_earlier_tries(*pair) for pair in made) if self.replace else 0
        models.store_model(active_armature(context), method, model, fingerprint)
        remarks = f", and {len(clips) - 1} more" if len(clips) > 1 else ""
        remarks += ", in place of the last try" * bool(replaced)
        if marks := marks_in_result(request):
            remarks += f"; at most {max(mark_errors(clips[0], marks)) * 100:.1f} cm from a mark"
        return f"Made '{action.name}', {clips[0].seconds:.1f} s{remarks}"

    def _request(
        self,
        context: Any,
        rig: Rig,
        repertoire: Repertoire,
        direction: DirectionSettings,
        path_count: int,
    ) -> Job[Request]:
        """What the panel and the scene ask for, as far as the method can meet it."""
        panel, model, target = rig.obj.motionloom.synthesize, repertoire.model, target_of(rig)
        settings, has = self.settings(StepSettings, panel), METHODS[self.method].has
        inward, start_settings = to_character(target), self.settings(StartSettings, panel)
        # Marks and the character's own place belong to one path, so a crowd goes without them.
        is_crowd = path_count > 1
        rows = marked_rows(context.scene, rig.obj) if has("marks") and not is_crowd else []
        start = Start(context.scene.frame_start)
        if not is_crowd:
            has_way = bool(path_count or rows)
            start = yield from starting(
                context, target, start_settings, has_way, usual_start(model)
            )
        weights = self._weights(context, model, settings) if has("weights") else None
        if weights or settings.plan:
            direction = replace(direction, use_markers=False)
        if weights and start.before is not None:
            skipped = round((len(start.before) - 1) / start.before.fps * model.limits.fps)
            weights = {name: _from_frame(own, skipped) for name, own in weights.items()}
        face = named_object(self.face) if self.face else panel.face
        is_there = face is not None and face.name in context.scene.objects
        return Request(
            settings,
            marks=marks_of(context.scene, rows, inward, start.frame, target.unit),
            end_pose=(yield from end_pose_of(context, rig)) if has("end_pose") else None,
            weights=weights,
            after=start.before,
            place=None if start.place is None or start.before else tuple(start.place.tolist()),
            face=tuple(inward.points(position_of(face, target.unit))[:2]) if is_there else None,
            timeline=_timeline(context.scene, repertoire, direction, start.frame, path_count > 0),
        )

    def _weights(self, context: Any, model: Flow, settings: StepSettings) -> Weights:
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
        target = target_of(rig)
        unit = target.unit
        if self.path:
            return {self.path: directions.curve_points(named_object(self.path, "CURVE"), unit)}
        if direction.follow == "ANNOTATION":
            return {"annotation": directions.annotation_points(context, target.floor / unit) * unit}
        curves = directions.path_curves(
            context, direction.follow, rig.obj.motionloom.synthesize.path
        )
        return {curve.name: directions.curve_points(curve, unit) for curve in curves}


def _from_frame(weights: Any, first: int) -> Any:
    return weights[min(first, len(weights) - 1) :] if np.ndim(weights) else weights


def _first_point(request: Request, path: Array | None) -> Array | None:
    """(1, 3): which of a ground's floors the take starts on."""
    if request.after is not None:
        points = world_positions(request.after[-1:])[0]
        return points[[points[:, 2].argmin()]]
    return path if request.place is None else None


@contextmanager
def _naming_errors(path_name: str, request: Request, model_fps: float) -> Iterator[None]:
    """An error names its path, and gives a time that would work as a frame."""
    try:
        yield
    except MotionLoomError as error:
        message = f"{path_name}: {error}" if path_name else str(error)
        if isinstance(error, ArrivalError) and (timeline := request.timeline):
            first, fps, asked = timeline.first_frame, timeline.fps, request.settings.seconds
            if timeline.arrival:
                asked = arrival_seconds(timeline.arrival - first, fps, model_fps)
            message += (
                f" Frame {int(first + arrival_frames(error.possible, asked, fps))} would work."
            )
        raise MotionLoomError(message) from None


def _timeline(
    scene: Any, repertoire: Repertoire, direction: DirectionSettings, first: int, has_path: bool
) -> Timeline:
    arrival = direction.arrival_frame if has_path and direction.arrival_frame else None
    if arrival is not None and arrival <= first:
        raise MotionLoomError(
            f"Cannot arrive on frame {arrival}: the take starts on frame {first}. "
            "Give a later frame."
        )
    one_shots = [*repertoire.once, *repertoire.model.once.takes]
    labels = [label for label in repertoire.labels if label not in one_shots] or repertoire.labels
    cues = directions.marker_cues(scene, labels, one_shots, first) if direction.use_markers else []
    return Timeline(first, scene_fps(scene), arrival, cues, scene.frame_end)


CLASSES = (MOTIONLOOM_OT_generate,)
