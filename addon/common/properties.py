"""Blender properties made from settings classes, and the groups that several tools use."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import bpy
from bpy import props

from ...core.settings import Option, Settings, options_of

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
        cls.__annotations__ = {
            name: _property(option, flags, update) for name, option in fields.items()
        } | extra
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
