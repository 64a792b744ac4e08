"""Blender properties made from settings classes."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy import props

from ..core.settings import Option, Settings, options_of


def _property(option: Option, flags: set[str]) -> Any:
    common = {"name": option.label, "description": option.help, "default": option.default}
    common["options"] = flags
    if option.choices is not None:
        items = [(value, label, "") for value, label in option.choices.items()]
        return props.EnumProperty(items=items, **common)
    if option.limits is not None:
        common |= {"min": option.limits[0], "max": option.limits[1]}
    if option.unit == "m":
        common["precision"] = 4
    if option.unit == "s":
        common["unit"] = "TIME_ABSOLUTE"
    kinds = {
        bool: props.BoolProperty,
        int: props.IntProperty,
        float: props.FloatProperty,
        str: props.StringProperty,
    }
    return kinds[type(option.default)](**common)


def with_properties(*kinds: type[Settings], **own: Any) -> Callable[[Any], Any]:
    """Class decorator: a property for each field of the settings `kinds`, and the `own` ones."""

    def decorate(cls: Any) -> Any:
        # An operator that recalled its last values would no longer follow the panel.
        flags = {"SKIP_SAVE"} if issubclass(cls, bpy.types.Operator) else set()
        fields = {name: found for kind in kinds for name, found in options_of(kind).items()}
        cls.__annotations__ = {
            name: _property(found, flags) for name, found in fields.items()
        } | own
        return cls

    return decorate
