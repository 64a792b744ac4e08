"""Linked data and library overrides. An override can add rows to a list, but take none away."""

from typing import Any

import bpy

from ....core.errors import MotionLoomError


def make_editable(obj: Any) -> None:
    """Blender drops the changes to an override that it made only to complete a hierarchy."""
    if obj and obj.override_library and not obj.library and obj.override_library.is_system_override:
        obj.override_library.is_system_override = False


def check_not_linked(block: Any) -> None:
    """Neither undo nor saving would know of a change."""
    if block.library and isinstance(block, bpy.types.Action):
        raise MotionLoomError(
            f"The action '{block.name}' is linked. Make a local copy of it first."
        )
    if block.library:
        raise MotionLoomError(f"{block.name} is linked. Make a library override of it first.")


def is_local(block: Any) -> bool:
    """Whether all changes to it are saved."""
    return not (block.library or block.override_library)


def link_beside(obj: Any, other: Any) -> None:
    """Into the collections of `other`, or into the scene's if those take nothing."""
    for collection in [*filter(is_local, other.users_collection)] or [bpy.context.scene.collection]:
        collection.objects.link(obj)


def local_copy(obj: Any) -> Any:
    """The copy of an override would be another, which a resync deletes."""
    copy = obj.copy()
    return copy.make_local(clear_liboverride=True) if copy.override_library else copy


def library_rows(rows: Any) -> int:
    """How many of a list's rows come from the library. They are the first."""
    override = rows.id_data.override_library
    try:
        return len(override.reference.path_resolve(rows.path_from_id())) if override else 0
    except ValueError:  # The list is inside a row that was added here.
        return 0


def _from_library(rows: Any, what: str, verb: str) -> MotionLoomError:
    library = bpy.path.basename(rows.id_data.override_library.reference.library.filepath)
    return MotionLoomError(
        f"{what} from the library {library}, and cannot be {verb} here. "
        f"Change it there, or make {rows.id_data.name} local."
    )


def check_removable(rows: Any, index: int) -> None:
    if index < library_rows(rows):
        raise _from_library(rows, "This row comes", "removed")


def remove_own_row(rows: Any, index: int) -> None:
    check_removable(rows, index)
    rows.remove(index)


def move_own_row(rows: Any, index: int, to: int) -> None:
    if index != to and min(index, to) < library_rows(rows):
        raise _from_library(rows, "The first rows come", "moved")
    if index != to:
        rows.move(index, to)


def check_replaceable(rows: Any, noun: str) -> None:
    if library_rows(rows):
        raise _from_library(rows, f"The {noun} come", "replaced")
