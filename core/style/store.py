"""Style presets as TOML."""

import dataclasses
from pathlib import Path
from typing import Any

from ..errors import MotionLoomError, suggest
from ..formats.files import PathLike, replacing
from ..formats.toml import check_format, normal_key, read_toml, toml_value
from .features import Feature, Preset

FORMAT = 1
LARGEST_NUMBER = 1e30
AXES_DECIMALS = 5
QUOTED_CHARACTERS = 40  # Of a wrong value, in its error.
_EXAMPLE = '{ part = "head", direction = "down", amount = 0.02 }'
_WORDS = ("part", "direction", "channel", "shape", "role")
_HELP = """\
# A Motion Loom style. Each line of features moves a part, or adds to a channel of a bone.
#   shape   posture (always), bump (once a cycle), double (twice), swing (there and back)
#   amount  a share of the body's height; on a channel, the channel's own unit
#   place   0 as the left foot lands, 0.5 as the right does; if repeat = false, 0 to 1 over all
#   width   how long it lasts, in the unit of place
"""


def read_preset(path: PathLike) -> Preset:
    """The preset in a file. It is named after the file."""
    path = Path(path)
    content = read_toml(path, f"Put text in quotes, and write each feature as {_EXAMPLE},")
    version = content.pop("format", None)
    if not isinstance(version, int) or isinstance(version, bool) or "bones" in content:
        raise MotionLoomError(
            f"{path}: this is no style preset. Begin it with 'format = {FORMAT}'."
        )
    check_format(version, FORMAT, path)
    rows, where = content.pop("features", []), ""
    try:
        preset_fields = _fields(Preset, content, ("name",))
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise MotionLoomError(f"features is no list. Write features = [{_EXAMPLE}].")
        features = []
        for number, row in enumerate(rows, 1):
            where = f" feature {number}:"
            feature_fields = _fields(
                Feature, {normal_key(key): value for key, value in row.items()}
            )
            if "amount" not in feature_fields:
                raise MotionLoomError("it has no amount. Add one, such as amount = 0.02.")
            features.append(Feature(**feature_fields))
        where = ""
        return Preset(name=path.stem, features=tuple(features), **preset_fields)
    except MotionLoomError as error:
        raise MotionLoomError(f"{path}:{where} {error}") from None


def _fields(kind: Any, table: dict[str, Any], left_out: tuple[str, ...] = ()) -> dict[str, Any]:
    """`table` as arguments for the class `kind`, each of the type of its default."""
    defaults = {f.name: f.default for f in dataclasses.fields(kind) if f.name not in left_out}
    arguments = {}
    for key, value in table.items():
        if key not in defaults:
            raise MotionLoomError(f"there is no key '{key}'. {suggest(key, defaults)}")
        if isinstance(defaults[key], bool):
            fits, wanted = isinstance(value, bool), "true or false, without quotes"
        elif isinstance(defaults[key], str):
            fits, wanted = isinstance(value, str), "text in quotes"
        elif isinstance(defaults[key], tuple):
            fits = isinstance(value, list) and all(map(_is_number, value))
            wanted = "a list of numbers"
        else:
            fits, wanted = _is_number(value), "a number, without quotes"
        if not fits:
            raise MotionLoomError(
                f"{key} cannot be {str(value)[:QUOTED_CHARACTERS]!r}. Give {wanted}."
            )
        if key in _WORDS:
            value = normal_key(value)
        elif key == "order":
            value = value.upper()
        arguments[key] = tuple(value) if isinstance(value, list) else value
    return arguments


def _is_number(value: Any) -> bool:
    is_numeric = isinstance(value, int | float) and not isinstance(value, bool)
    return is_numeric and abs(value) < LARGEST_NUMBER


def write_preset(preset: Preset, path: PathLike) -> None:
    header = {"description": preset.description, "weight": preset.weight, "tempo": preset.tempo}
    header |= {"liveliness": preset.liveliness} if preset.liveliness != 1 else {}
    lines = [f"format = {FORMAT}", *(_entry(key, value) for key, value in header.items())]
    lines += ["", "features = ["]
    for feature in preset.features:
        entries = [
            _entry(field.name, getattr(feature, field.name))
            for field in dataclasses.fields(feature)
            if getattr(feature, field.name) != field.default
            or field.name == "shape"
            or (field.name in ("place", "width") and feature.shape != "posture")
        ]
        lines.append(f"  {{ {', '.join(entries)} }},")
    with replacing(path) as temporary:
        temporary.write_text(_HELP + "\n".join([*lines, "]\n"]), encoding="utf-8", errors="replace")


def _entry(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        value = [round(part, AXES_DECIMALS) + 0.0 for part in value]
    elif isinstance(value, float):
        value = float(f"{value:.7g}")  # All that Blender's fields hold.
    return f"{key} = {toml_value(value)}"
