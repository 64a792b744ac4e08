"""A performance's fixes as the `[[fix]]` of its file, and back."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....core.arrays import Array, length, unit
from ....core.body.body_map import body_map
from ....core.errors import MotionLoomError, warn
from ....core.formats import write_bvh
from ....core.formats.files import replacing
from ....core.jobs import Job, run
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip, concatenate
from ....core.performance.fixes.kinds import LookAt, Pin, PoseFix, for_each_frame
from ....core.performance.shot.loading import fix_of, naming
from ....core.performance.shot.recipe import FixRecipe, Source
from ....core.playback.library import on_skeleton_of
from ...bridge.actions import curve_holder
from ...bridge.fcurves import curve_for, set_keys
from ...bridge.fixes.targets import SHAPED, matrices_at
from ...bridge.fixes.transfer import Change
from ...bridge.read import current_pose
from ...bridge.rig import Rig, rotation_of
from ...bridge.scene.overrides import check_replaceable
from ...bridge.scene.units import in_metres, unit_of
from ...bridge.shot.scenery import new_mark
from ...common.properties import batch_edit
from .keyed import keep_keys
from .laying import Entry, entry_of, laid_rows
from .lists import list_for, new_list, performed_list
from .live_action import refresh_quietly, tidying
from .posing import new_row
from .properties import PARTS
from .stored_pose import StoredPose, extra_from, extra_text, store_pose
from .workbench import preparing, rig_for, timing_for

_DECIMALS = 5
_MARK_SIZE, _SAME_PLACE = 0.08, 1e-3  # Metres.

ReadFix = tuple[FixRecipe, StoredPose | None]


def _controls_file(poses: Path) -> Path:
    """Beside a fix's poses: what a BVH file cannot hold. Only Blender reads it."""
    return poses.with_suffix(".controls.json")


def fix_recipes(context: Any, obj: Any, path: Path) -> Job[tuple[FixRecipe, ...]]:
    """Each pose is written to a file beside `path`."""
    keep_keys(context, obj, obj.motionloom.performance.action)
    if not (fixes := performed_list(obj)):
        return ()
    if fixes.source is None:
        raise MotionLoomError("The performance's fixes have yet to be made. Press Update first.")
    timing = timing_for(context.scene, fixes)
    bench = yield from preparing(context, fixes, rig_for(fixes), timing, trust=False)
    laid, recipes = laid_rows(context, bench, fixes, trust=False), []
    made = {entry.number: entry for entry in laid.entries}
    moved = Rig(obj).matrix @ np.linalg.inv(bench.motion.worlds[0])
    for number, row in enumerate(fixes.rows):
        try:
            entry = made.get(number) or entry_of(context, bench, fixes, number, laid.clip, False)
        except MotionLoomError as error:
            warn(f"Fix {number + 1} is not saved: {error}")
            continue
        recipes.append(
            _recipe(row, entry, moved, path.with_name(f"{path.stem}.fix{number + 1}.bvh"))
        )
    return tuple(recipes)


def _listed(rows: Array) -> tuple[tuple[float, ...], ...]:
    rows = np.round(rows, _DECIMALS) + 0.0
    return tuple(map(tuple, (rows if np.ptp(rows, axis=0).any() else rows[:1]).tolist()))


def _recipe(row: Any, entry: Entry, moved: Array, file: Path) -> FixRecipe:
    fix = entry.fix
    recipe = FixRecipe(
        kind=fix.kind,
        frame=fix.frame,
        until=fix.last if fix.last > fix.frame else None,
        fade_in=fix.fade_in,
        fade_out=fix.fade_out,
        name=row.name,
        mute=row.mute,
    )
    if isinstance(fix, PoseFix):
        count = len(fix.pose)
        write_bvh(concatenate([fix.pose, *([fix.base] if fix.base else [])]), file)
        if entry.extra and any(entry.extra):
            with replacing(_controls_file(file)) as temporary:
                temporary.write_text(extra_text(entry.extra), encoding="utf-8")
        else:
            _controls_file(file).unlink(missing_ok=True)
        base = Source(file.name, frames=(count + 1, 2 * count)) if fix.base else None
        pose = Source(file.name, frames=(1, count))
        return replace(recipe, pose=pose, base=base, plant_feet=fix.plant_feet)
    assert isinstance(fix, Pin | LookAt)
    points = _listed(np.asarray(fix.points) @ moved[:3, :3].T + moved[:3, 3])
    name, bone = (
        row.object.name if row.object else "",
        row.bone * bool(row.object and row.object.pose),
    )
    recipe = replace(recipe, points=points, object=name, bone=bone)
    if isinstance(fix, Pin) and fix.rotations is not None:
        turns = quat.multiply(rotation_of(moved[:3, :3]), np.asarray(fix.rotations))
        recipe = replace(recipe, rotations=_listed(quat.continuous(turns)))
    return replace(recipe, part=fix.part) if isinstance(fix, Pin) else recipe


def read_fixes(
    context: Any,
    obj: Any,
    recipes: Sequence[FixRecipe],
    folder: Path,
    read: Callable[[Source], Sequence[Clip]],
) -> list[ReadFix]:
    """With their poses, on the skeleton of `obj`. Nothing is changed yet."""
    found: list[ReadFix] = []
    if fixes := performed_list(obj):
        check_replaceable(fixes.rows, "fixes")
    for number, recipe in enumerate(recipes, 1):
        with naming(f"fix {number}"):
            fix, stored = fix_of(recipe, read), None
            if isinstance(fix, PoseFix) and recipe.pose:
                like, used = (
                    current_pose(context, Rig(obj)),
                    slice(len(fix.pose) if fix.is_run else 1),
                )
                pose = _on_skeleton(like, fix.pose[used])
                base = fix.base and _on_skeleton(
                    like, fix.base[np.arange(len(pose)).clip(0, len(fix.base) - 1)]
                )
                stored = StoredPose(pose, pose, base, _extra_in(folder / recipe.pose.file))
            elif isinstance(fix, Pin | LookAt):
                for_each_frame(fix, fix.points, 3, np.array([fix.frame]))
                if isinstance(fix, Pin) and fix.rotations is not None:
                    for_each_frame(fix, fix.rotations, 4, np.array([fix.frame]))
        found.append((recipe, stored))
    return found


def _extra_in(poses: Path) -> Change:
    if not (poses.name and (file := _controls_file(poses)).is_file()):
        return Change({}, {})
    try:
        return extra_from(json.loads(file.read_text(encoding="utf-8")))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise MotionLoomError(f"{file.name} is damaged. Delete it, or save it again.") from None


def _on_skeleton(like: Clip, clip: Clip) -> Clip:
    """A BVH file has its own order of joints, and no unit."""
    ours, theirs = like.skeleton, clip.skeleton
    if set(ours.names) <= set(theirs.names):
        joints = [theirs.names.index(name) for name in ours.names]
        scale = body_map(ours).size / body_map(theirs).size
        if length(scale * theirs.offsets[joints] - ours.offsets).max() < _SAME_PLACE:
            rotations, translations = (
                clip.rotations[:, joints],
                scale * clip.translations[:, joints],
            )
            return replace(like, rotations=rotations, translations=translations)
    return run(on_skeleton_of(like, clip))[0]


def load_fixes(context: Any, obj: Any, found: list[ReadFix]) -> None:
    """In place of those that its performance has."""
    action = obj.motionloom.performance.action
    if fixes := performed_list(obj):
        fixes.rows.clear()
    elif found and action:
        fixes = list_for(context.scene, obj, action)
    elif found:
        fixes = new_list(obj)
        fixes.performed = True
    for recipe, pose in found:
        row = new_row(fixes, recipe.kind.upper(), recipe.frame)
        with batch_edit():
            row.name, row.mute, row.until = recipe.name, recipe.mute, recipe.until or 0
            if fades := [fade for fade in (recipe.fade_in, recipe.fade_out) if fade is not None]:
                row.auto_fade, row.fade_in, row.fade_out = False, fades[0], fades[-1]
            if pose:
                row.plant_feet = recipe.plant_feet
                store_pose(row, pose)
            else:
                _aim(context, row, recipe)
    if fixes and not found:
        run(tidying(context, fixes, refresh=bool(fixes.live)))
    elif fixes and fixes.live:
        refresh_quietly(context, fixes)


def _aim(context: Any, row: Any, recipe: FixRecipe) -> None:
    """At the scene's object of its name, or else at a new empty that goes through its points."""
    if recipe.kind == "pin":
        is_named = recipe.part.upper() in PARTS.keys() - {"OTHER"}
        row.part, row.joint = (recipe.part.upper(), "") if is_named else ("OTHER", recipe.part)
    metres = unit_of(row.id_data)
    points, obj = np.array(recipe.points), context.scene.objects.get(recipe.object)
    row.turn, row.hold, row.has_offset = bool(recipe.rotations), "KEEP", True
    if obj is None or (recipe.bone and not (obj.pose and recipe.bone in obj.pose.bones)):
        row.object = _keyed_mark(context, recipe, metres)
        return
    row.object, row.bone = obj, recipe.bone
    frames = range(recipe.frame, recipe.frame + len(points))
    undo = np.linalg.pinv(
        in_metres(matrices_at(context, [(obj, recipe.bone)], frames)[:, 0], metres)
    )
    offsets = np.einsum("fij,fj->fi", undo[:, :3, :3], points) + undo[:, :3, 3]
    if (
        recipe.kind == "pin"
        and obj.type in SHAPED
        and np.ptp(offsets, axis=0).max() * metres > _SAME_PLACE
    ):
        row.hold = "SLIDE"
    else:
        row.offset = offsets[0]


def _keyed_mark(context: Any, recipe: FixRecipe, metres: float) -> Any:
    mark = new_mark(
        context, recipe.object or "Mark", recipe.points[0], size=_MARK_SIZE, unit=metres
    )
    mark.rotation_mode = "QUATERNION"
    turns = quat.continuous(unit(np.array(recipe.rotations or [quat.IDENTITY])))
    for name, values in (
        ("location", np.array(recipe.points) / metres),
        ("rotation_quaternion", turns),
    ):
        setattr(mark, name, values[0])
        if len(values) > 1:
            mark.keyframe_insert(name, frame=recipe.frame)
            holder = curve_holder(mark.animation_data.action, mark)
            for index, column in enumerate(values.T):
                set_keys(
                    curve_for(holder, (name, index)), recipe.frame + np.arange(len(values)), column
                )
    return mark
