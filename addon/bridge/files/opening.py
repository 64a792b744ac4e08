"""Opening a file, and finding the armature and the actions that are meant."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ....core.body.bone_names import unique_names
from ....core.errors import MotionLoomError, suggest, warn
from ....core.formats.bvh_read import MAX_BYTES
from ....core.formats.files import check_readable, note_needed
from ....core.formats.gltf import Gltf
from ....core.formats.links import linked_files, note_links
from ..actions import set_scene_fps, shown_action
from ..quiet import cause_of
from ..read import animates
from ..rig import NAME_BYTES, Rig
from ..scene.movers import players_of
from .long_names import restore_long_names

GLTF_ENDINGS = (".glb", ".gltf", ".vrm")
_NUMBER_BYTES = 4  # Of the .001 that Blender adds to a name that is taken.
_IMPORT_FPS = 30  # For formats that count in seconds.


def start_empty_file(fps: float) -> None:
    if not bpy.app.background:
        raise MotionLoomError("This would replace the open file. Run it with blender --background.")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    # In Blender 4.3, reading this ties the context to the scene, even past a file load; the glTF
    # importer then writes to the freed one. Reading it again ties the context to the new scene.
    _ = bpy.context.layer_collection
    set_scene_fps(bpy.context.scene, fps)


def open_file(path: Path, with_workspaces: bool = False) -> None:
    check_readable(path, MAX_BYTES)
    start_empty_file(_IMPORT_FPS)
    ending, name = path.suffix.lower(), str(path.resolve())
    try:
        if ending == ".blend":
            bpy.ops.wm.open_mainfile(filepath=name, load_ui=with_workspaces, use_scripts=False)
        elif ending == ".fbx":
            bpy.ops.import_scene.fbx(filepath=name)
            # The importer puts its keys by the whole rate, whatever it sets the scene to.
            bpy.context.scene.render.fps_base = 1
        else:
            with _importable(Path(name)) as file:
                bpy.ops.import_scene.gltf(filepath=str(file), disable_bone_shape=True)
    except (RuntimeError, AttributeError) as error:
        raise MotionLoomError(
            f"{path}: Blender could not read it ({cause_of(error)}). Export the file again."
        ) from None
    note_links(links := bpy.utils.blend_paths(absolute=True))
    note_needed({*map(Path, links), *linked_files(path)} - {path})


@contextmanager
def _importable(path: Path) -> Iterator[Path]:
    """Blender's glTF importer cuts a long name anywhere, and fails if that is inside a letter."""
    try:
        file = Gltf(path)
        split = [node for node in file.nodes if not _cuts_cleanly(str(node.get("name", "")))]
    except (MotionLoomError, AttributeError):  # The importer says what is wrong with it.
        split = []
    if not split:
        yield path
        return
    for node in split:
        node["name"] = unique_names([node["name"]], NAME_BYTES - _NUMBER_BYTES)[0]
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / f"{path.stem}.glb").write_bytes(file.to_bytes())
        yield copy


def _cuts_cleanly(name: str) -> bool:
    return len(name.encode(errors="replace")) <= NAME_BYTES or name.isascii()


def load(path: Path, armature: str = "") -> Any:
    """Open a .blend, .glb, .gltf, .vrm or .fbx file, and return that armature, or its main one."""
    return load_chosen(path, "", armature)[0]


def load_chosen(
    path: Path, choice: str, armature: str = "", with_workspaces: bool = False
) -> tuple[Any, str]:
    """The armature, and the name of the action if `choice` has one.

    `choice` is what follows `#`: an action, an armature, or `ARMATURE:ACTION`.
    """
    open_file(path, with_workspaces)
    _show_scene_with(armature or choice)
    rigs = _armatures_of(bpy.context.scene)
    if not rigs:
        raise MotionLoomError(f"{path}: it holds no armature. Export it with its skeleton.")
    if armature and armature not in rigs:
        raise MotionLoomError(f"{path}: it has no armature '{armature}'. {suggest(armature, rigs)}")
    bpy.context.view_layer.update()
    if choice not in bpy.data.actions or (choice in rigs and len(rigs) > 1):
        named = [name for name in rigs if f"{choice}:".startswith(f"{name}:")]
        if named and choice:
            armature = max(named, key=len)
            choice = choice[len(armature) + 1 :]
    obj = rigs[armature] if armature else _main_armature(path, list(rigs.values()), choice)
    restore_long_names(obj, path)
    return obj, choice


def _armatures_of(scene: Any) -> dict[str, Any]:
    return {obj.name: obj for obj in scene.objects if obj.type == "ARMATURE" and obj.data.bones}


def _show_scene_with(choice: str) -> None:
    """The scene that the file opens on, unless only another has the armature."""

    def fit(scene: Any) -> tuple[bool, bool, bool]:
        names = _armatures_of(scene)
        is_named = any(f"{choice}:".startswith(f"{name}:") for name in names)
        return is_named, bool(names), scene == bpy.context.scene

    if (scene := max(bpy.data.scenes, key=fit)) != bpy.context.scene:
        bpy.context.window_manager.windows[0].scene = scene


def _main_armature(path: Path, rigs: list[Any], action_name: str) -> Any:
    if (action := bpy.data.actions.get(action_name)) is not None:
        players = [obj for obj in rigs if action in _played_by(obj)]
        rigs = players or [obj for obj in rigs if animates(Rig(obj, False, False), action)] or rigs
    elif action_name and len(rigs) > 1 and not any(_named(obj, action_name) for obj in rigs):
        names = [obj.name for obj in rigs] + [action.name for action in bpy.data.actions]
        raise MotionLoomError(
            f"{path}: it has no armature or action '{action_name}'. {suggest(action_name, names)}"
        )
    skinned = {obj.find_armature() for obj in bpy.context.scene.objects}
    main = max(rigs, key=lambda obj: (shown_action(obj) is not None, len(obj.data.bones)))
    others = [obj for obj in rigs if obj != main and not _is_metarig(obj, skinned)]
    if others:
        warn(
            f"{path}: it holds {len(others) + 1} armatures; used '{main.name}'. "
            f"Pick another like {path.name}#{others[0].name}{':' * bool(action_name)}{action_name}."
        )
    return main


def _is_metarig(obj: Any, skinned: set[Any]) -> bool:
    is_idle = obj not in skinned and shown_action(obj) is None
    return is_idle and bool(re.search("metarig", obj.name, re.IGNORECASE))


def _played_by(obj: Any) -> list[Any]:
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    return [shown_action(obj), *(strip.action for track in tracks for strip in track.strips)]


def _named(obj: Any, action_name: str) -> Any:
    """Before Blender 4.4, a glTF action has its armature's name after its own.

    An FBX take has it in front.
    """
    forms = (f"{action_name}_{obj.name}", action_name, f"{obj.name}|{action_name}")
    return next((action for name in forms if (action := bpy.data.actions.get(name))), None)


def chosen_actions(path: Path, rig: Rig, action_name: str, first_only: bool) -> list[Any]:
    """The named action, or else all that are the rig's, the playing one first."""
    actions = [action for action in bpy.data.actions if animates(rig, action)]
    if not actions:
        raise MotionLoomError(
            f"{path}: no action animates {rig.obj.name}. Export it with its animation; "
            "'motionloom map' shows the body of a rig without any."
        )
    if action_name:
        if (named := _named(rig.obj, action_name)) not in actions:
            names = [action.name for action in actions]
            raise MotionLoomError(
                f"{path}: it has no action '{action_name}'. {suggest(action_name, names)}"
            )
        return [named]
    rivals = [obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE"]
    theirs = {action for obj in rivals for action in _played_by(obj)} - {*_played_by(rig.obj)}
    actions = [action for action in actions if action not in theirs] or actions
    playing = [player.action for player in players_of(rig.obj)]
    actions.sort(key=lambda action: (action != shown_action(rig.obj), action not in playing))
    if first_only and len(actions) > 1:
        warn(
            f"{path}: it holds {len(actions)} actions; used '{actions[0].name}'. "
            f"Pick one with {path.name}#NAME."
        )
    return actions[: 1 if first_only else None]
