"""What the scene asks of new steps: marks for feet and hands, and a pose to end in."""

from typing import Any

from ...core.errors import MotionLoomError
from ...core.generative import Mark
from ...core.jobs import Job
from ...core.motion.clip import Clip
from ..bridge.actions import scene_fps
from ..bridge.rig import Rig
from ..bridge.scene.units import position_of
from ..bridge.target_rig import target_of
from ..common.space import Space
from ..common.takes import character_clips, take_of


def marked_rows(scene: Any, obj: Any) -> list[Any]:
    return [row for row in obj.motionloom.marks if row.object and row.object.name in scene.objects]


def marks_of(
    scene: Any, rows: list[Any], space: Space, first_frame: int, unit: float
) -> list[Mark]:
    marks: list[Mark] = []
    for row in rows:
        if row.frame and row.frame < first_frame:
            start = "scene's" if first_frame == scene.frame_start else "take's"
            raise MotionLoomError(
                f"{row.object.name}: its frame is before the {start} start. Give a later one, or 0."
            )
        seconds = (row.frame - first_frame) / scene_fps(scene) if row.frame else None
        point = space.points(position_of(row.object, unit))
        marks.append(Mark(row.part, tuple(point), seconds))
    return marks


def end_pose_of(context: Any, rig: Rig) -> Job[Clip | None]:
    if (action := rig.obj.motionloom.synthesize.end_pose) is None:
        return None
    take = take_of(context, rig.obj, action)
    return (yield from character_clips(context, target_of(rig), [take]))[""][0]
