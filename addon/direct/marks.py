"""What the scene asks of new steps: marks for feet and hands, and a pose to end in."""

from typing import Any

from ...core.errors import MotionLoomError
from ...core.generative import Mark
from ...core.jobs import Job
from ...core.motion.clip import Clip
from ..bridge.actions import scene_fps
from ..bridge.rig import Rig
from ..bridge.target_rig import target_of
from ..common.space import Space
from ..common.takes import character_clips, take_of


def marks_of(scene: Any, obj: Any, space: Space) -> list[Mark]:
    marks: list[Mark] = []
    for row in obj.motionloom.marks:
        if row.object is None or row.object.name not in scene.objects:
            continue
        if row.frame and row.frame < scene.frame_start:
            raise MotionLoomError(
                f"{row.object.name}: its frame is before the scene's start. Give a later one, or 0."
            )
        seconds = (row.frame - scene.frame_start) / scene_fps(scene) if row.frame else None
        point = space.points(row.object.matrix_world.translation)
        marks.append(Mark(row.part, tuple(point), seconds))
    return marks


def end_pose_of(context: Any, rig: Rig) -> Job[Clip | None]:
    if (action := rig.obj.motionloom.synthesize.end_pose) is None:
        return None
    take = take_of(context, rig.obj, action)
    return (yield from character_clips(context, target_of(rig), [take]))[""][0]
