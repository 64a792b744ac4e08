"""The sample figure, and the shot that it comes with."""

from typing import Any

import bpy
import numpy as np
from mathutils import Euler

from ...core.errors import warn
from ...core.jobs import Job
from ...core.motion.clip import Clip
from ...core.samples.lively import ONE_SHOTS
from ..bridge.actions import scene_fps, set_frame
from ..bridge.dummy import add_mannequin
from ..bridge.results import adding_takes
from ..bridge.scene.units import scene_unit
from ..bridge.shot.scenery import new_smooth_path
from ..common.takes import add_take
from ..direct.shot.new_beats import append_beat
from ..direct.shot.opening import remembering_start
from ..direct.shot.updating import updating

# Metres. The way keeps in front of a new file's cube, and ends facing its viewport.
_WAY = np.array([(-2.6, -2.0), (-2.1, -3.6), (-0.4, -3.7), (1.1, -2.9), (2.2, -3.3), (2.6, -4.3)])
_VIEW_CENTRE, _VIEW_DISTANCE = (1.2, -3.0, 0.8), 8.0  # The sidebar covers its right side.
_VIEW_ROTATION = (1.29, 0.0, 0.4)  # Radians.
_PLAN = "idle:1,walk,idle:1"  # So that Generate starts and ends standing.
# Kind, label, and the seconds of a stay.
_BEATS = (("STAY", "idle", 2.0), ("GO", "walk", 0), ("DO", "wave", 0), ("STAY", "idle", 1.5))


def adding_sample_figure(context: Any, takes: dict[str, list[Clip]]) -> Job[Any]:
    labelled = [(label, clip) for label, clips in takes.items() for clip in clips]
    added = yield from adding_takes(context, [clip for _, clip in labelled], "Sample Figure")
    for (figure, action), (label, _) in zip(added, labelled, strict=True):
        add_take(figure, action, label)
        figure.motionloom.takes[-1].once = label in ONE_SHOTS
    add_mannequin(figure)
    return figure


def adding_sample_shot(context: Any, figure: Any) -> Job[None]:
    """It idles, follows a curve, stops and waves. If the job is stopped, the figure goes too."""
    scene, unit, performance = context.scene, scene_unit(), figure.motionloom.performance
    figure.location.xy = _WAY[0] / unit
    path = new_smooth_path(context, "Sample Path", _WAY, unit)
    try:
        yield from remembering_start(context, figure, scene.frame_start)
        performance.start_from, performance.source = "PLACE", None
        for kind, label, seconds in _BEATS:
            beat = append_beat(performance, kind)
            beat.label, beat.length = label, round(seconds * scene_fps(scene))
            if kind == "GO":
                beat.path = path
        (outcome,) = yield from updating(context, [figure])
        if outcome.error:
            raise outcome.error
    except BaseException:
        _remove(figure, path)
        raise
    for warning in outcome.warnings:
        warn(warning)
    figure.motionloom.synthesize.plan = _PLAN
    performance.active_beat, performance.auto_update = 1, True
    set_frame(scene, scene.frame_start)
    _frame_view(context, unit)


def _remove(figure: Any, path: Any) -> None:
    (body,) = figure.children
    objects, actions = (figure, body, path), [take.action for take in figure.motionloom.takes]
    bpy.data.batch_remove([*objects, *(o.data for o in objects), *actions, *body.data.materials])


def _frame_view(context: Any, unit: float) -> None:
    """The viewport in which the button was pressed shows the whole way."""
    if (view := getattr(context.space_data, "region_3d", None)) is None:
        return
    view.view_perspective = "PERSP"
    view.view_location = np.divide(_VIEW_CENTRE, unit)
    view.view_distance = _VIEW_DISTANCE / unit
    view.view_rotation = Euler(_VIEW_ROTATION).to_quaternion()
