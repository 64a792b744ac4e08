"""Export for Engine from a file, for the command line: the open file is replaced."""

from collections.abc import Sequence
from pathlib import Path

import bpy

from ....core.errors import MotionLoomError
from ....core.formats.files import real_path
from ....core.jobs import run
from ..files.opening import chosen_actions, load_chosen
from ..quiet import quiet
from ..rig import Rig
from ..scene.placement import free_to_evaluate
from .export import exporting_for_engine
from .settings import EngineSettings


def export_from_file(
    path: Path,
    choice: str,
    armature: str,
    wanted: Sequence[str] | None,
    output: Path,
    settings: EngineSettings,
) -> list[str]:
    """The actions that were written: those `wanted`, else the one that plays; all for None."""
    if real_path(output) == real_path(path):
        raise MotionLoomError(
            f"{output}: all else that it holds would be lost. Name another output."
        )
    with quiet(), free_to_evaluate({}):
        obj, named = load_chosen(path, choice, armature)
        rig, names = Rig(obj), [*([named] if named else []), *(wanted or ())]
        actions = [chosen_actions(path, rig, name, True)[0] for name in dict.fromkeys(names)]
        actions = actions or chosen_actions(path, rig, "", first_only=wanted is not None)
        run(exporting_for_engine(bpy.context, obj, actions, output, settings))
        return [action.name for action in actions]
