"""The rig that a result is put on, and the ground that it walks on."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..core.body.body_map import body_map
from ..core.body.ground.mesh import GroundMesh
from ..core.body.limbs import point_positions
from ..core.body.retarget.body_shape import Skin
from ..core.body.rigs.fingers import with_finger_pose
from ..core.formats import ReadSettings
from ..core.formats.meshes import read_obj
from ..core.formats.paths import point_in_metres
from ..core.motion.clip import Clip
from ..core.motion.skeleton import Skeleton
from .files import asked_reduction, needs_blender, read_clip, say_written, split_action, write_clip
from .flags import UsageError

RIG_HELP = "a .bvh, .blend, .glb, .gltf, .vrm or .fbx file with the skeleton"


class Target(NamedTuple):
    example: Clip
    """Shows how the rig stands."""
    skin: Skin | None
    path: Path
    armature: str


def read_target(path: Path, armature: str = "") -> Target:
    if not needs_blender(path):
        return Target(replace(read_clip(path, ReadSettings()), name=str(path)), None, path, "")
    from ..addon.bridge import files
    from ..addon.bridge.rig import with_full_names
    from ..addon.bridge.target_rig import skin_of

    file, choice = split_action(path)
    example, rig = files.read_rig(file, armature, choice)
    return Target(with_full_names(example, rig.obj), skin_of(rig), file, rig.obj.name)


def write_skinned(clip: Clip, path: Path, target: Target | None) -> None:
    """With the target's skin, if both files can hold one."""
    if target is None or not (needs_blender(target.path) and needs_blender(path)):
        write_clip(clip, path)
        return
    from ..addon.bridge import files

    origin = files.Origin(target.path, target.armature)
    files.write_on_character(clip, origin, path, asked_reduction.get())


def write_on_target(clip: Clip, path: Path, target: Target | None, fingers: str) -> None:
    write_skinned(with_finger_pose(clip, fingers) if target else clip, path, target)
    say_written(clip, path)


def read_ground(path: Path, skeleton: Skeleton, start: Clip | None = None) -> GroundMesh:
    """Of several floors, the walk begins on that of `start`."""
    if needs_blender(path):
        from ..addon.bridge import files

        triangles = files.read_triangles(*split_action(path))
    elif path.suffix.lower() == ".obj":
        triangles = point_in_metres(read_obj(path), skeleton)
    else:
        raise UsageError(f"{path}: this is no mesh. Give an .obj, .blend, .glb or .fbx file.")
    height = 0.0 if start is None else float(point_positions(start[-1:])[..., 2].min())
    return GroundMesh(triangles, str(path), height, body_map(skeleton).size)
