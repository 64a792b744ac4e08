"""Blender properties made from settings classes, and the groups that several tools use."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import bpy
from bpy import props

from ...core.settings import Option, Settings, options_of
from ..bridge.actions import scene_fps

_ENUM_MASK = 0x7FFFFF  # The bits of a name's checksum that make an item's number.
_batch_edits: list[bool] = []


@contextmanager
def batch_edit() -> Iterator[None]:
    """Fields that are set inside do not each update the action."""
    _batch_edits.append(True)
    try:
        yield
    finally:
        _batch_edits.pop()


def in_batch_edit() -> bool:
    return bool(_batch_edits)


def enum_items(choices: Mapping[str, str]) -> list[tuple[str, str, str, int]]:
    """Files store an item's number, so it comes from its name and not from its place."""
    return [
        (key, label, "", zlib.crc32(key.encode()) & _ENUM_MASK) for key, label in choices.items()
    ]


def _property(option: Option, flags: set[str], update: Any) -> Any:
    arguments = {"name": option.label, "description": option.help, "default": option.default}
    arguments |= {"options": flags, "update": update} if update else {"options": flags}
    if option.choices is not None:
        return props.EnumProperty(items=enum_items(option.choices), **arguments)
    if option.limits is not None:
        arguments |= {"min": option.limits[0], "max": option.limits[1]}
    if option.unit == "m":
        arguments["precision"] = 4
    if option.unit == "s":
        arguments["unit"] = "TIME_ABSOLUTE"
    kinds = {
        bool: props.BoolProperty,
        int: props.IntProperty,
        float: props.FloatProperty,
        str: props.StringProperty,
    }
    return kinds[type(option.default)](**arguments)


def auto_switch(name: str, offered: float | Callable[[Any], float]) -> Any:
    """The property `name`_auto: on while `name` is 0, which stays what files and scripts use.

    Switching it off gives `name` the value `offered`, which may depend on the owner.
    """

    def switch(owner: Any, is_on: bool) -> None:
        if is_on != (not (value := getattr(owner, name))):
            start = offered(owner) if callable(offered) else offered
            setattr(owner, name, type(value)(0 if is_on else start))

    return props.BoolProperty(
        name="Auto",
        description="Leave this value to be found. Switch off to give your own",
        get=lambda owner: not getattr(owner, name),
        set=switch,
        options={"HIDDEN", "SKIP_SAVE"},
    )


def this_frame(owner: Any) -> int:
    return int(bpy.context.scene.frame_current or 1)


def end_frame(owner: Any) -> int:
    return int(bpy.context.scene.frame_end or 1)


def _in_frames(name: str, option: Option) -> Any:
    """The property `name`_frames: a time that is stored in seconds, as the panels show it."""

    def frames(owner: Any) -> int:
        return round(float(getattr(owner, name)) * scene_fps(bpy.context.scene))

    def store(owner: Any, count: int) -> None:
        if count != frames(owner):
            setattr(owner, name, count / scene_fps(bpy.context.scene))

    return props.IntProperty(
        name=option.label,
        description="How long the result is, in frames",
        min=0,
        get=frames,
        set=store,
        options={"HIDDEN", "SKIP_SAVE"},
    )


def _views(fields: Mapping[str, Option]) -> Iterator[tuple[str, Any]]:
    """Properties that store nothing, and show another one in an animator's terms."""
    for name, option in fields.items():
        if option.auto:
            yield f"{name}_auto", auto_switch(name, option.auto)
            if option.unit == "s":
                yield f"{name}_frames", _in_frames(name, option)


def overridable(field: Any) -> Any:
    """The property, made so that a library override can change it and keeps the change."""
    flags = {"LIBRARY_OVERRIDABLE"}
    if field.function is props.CollectionProperty:  # Rows may share a name, or have none.
        flags |= {"USE_INSERTION", "NO_PROPERTY_NAME"}
    return field.function(**field.keywords | {"override": flags})


def with_properties(
    *kinds: type[Settings], update: Any = None, **extra: Any
) -> Callable[[Any], Any]:
    """Class decorator: a property for each field of the settings `kinds`, and the `extra` ones."""

    def decorate(cls: Any) -> Any:
        # An operator that recalled its last values would no longer follow the panel.
        flags = {"SKIP_SAVE"} if issubclass(cls, bpy.types.Operator) else set()
        fields = {name: option for kind in kinds for name, option in options_of(kind).items()}
        stored = {name: _property(option, flags, update) for name, option in fields.items()}
        cls.__annotations__ = stored | dict(_views(fields)) | extra
        if issubclass(cls, bpy.types.PropertyGroup):
            cls.__annotations__ = {name: overridable(f) for name, f in cls.__annotations__.items()}
        return cls

    return decorate


@with_properties(
    description=props.StringProperty(description="JSON: the facts of the kept model"),
    fingerprint=props.StringProperty(description="Of what the kept model was made from"),
    packed=props.StringProperty(description="The model as text, on a library override"),
)
class MOTIONLOOM_PG_model(bpy.types.PropertyGroup):
    pass


@with_properties(
    weight=props.FloatProperty(
        name="Weight",
        description="Its share in the mix. Key it to go from one into another",
        min=0,
        soft_max=1,
    )
)
class MOTIONLOOM_PG_share(bpy.types.PropertyGroup):
    pass
