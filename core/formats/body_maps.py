"""Body maps as TOML presets."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..body.body_map import NOTES, PARTS, body_map, named_parts, part_in_words, plan_of
from ..body.body_plan import FOUR_LEGS, PLAN
from ..body.rigs.loose_limbs import with_limbs_attached
from ..errors import MotionLoomError, suggest
from ..motion.skeleton import Skeleton
from .files import PathLike, replacing
from .toml import check_format, normal_key, read_toml, toml_value

FORMAT = 1


def read_body_map(path: PathLike) -> dict[str, str]:
    """Bone names by body part; and under 'plan' the body plan, if the file names one."""
    path = Path(path)
    content = read_toml(path, 'Write each line as part = "bone name".')
    version, bones = content.get("format"), content.get("bones")
    if not isinstance(version, int) or not isinstance(bones, dict):
        raise MotionLoomError(
            f"{path}: this is no body map. It needs 'format = {FORMAT}' and a [bones] table."
        )
    check_format(version, FORMAT, path)
    for part, bone in bones.items():
        if normal_key(part) not in PARTS:
            raise MotionLoomError(
                f"{path}: '{part}' is no body part. {suggest(normal_key(part), PARTS)}"
            )
        if not isinstance(bone, str):
            raise MotionLoomError(f"{path}: {part} is not text. Put the bone's name in quotes.")
    parts = {normal_key(part): bone for part, bone in bones.items() if bone}
    plan = normal_key(str(content.get(PLAN, "")))
    return parts | {PLAN: plan} if plan else parts


def write_body_map(skeleton: Skeleton, path: PathLike) -> None:
    """Every part with the bone found or named for it, or with an empty name to fill in."""
    skeleton = with_limbs_attached(skeleton)
    bones, plan = named_parts(skeleton), plan_of(skeleton)
    stated = plan if plan == FOUR_LEGS else dict(skeleton.parts).get(PLAN, "")

    def line(part: str) -> str:
        remark = f"  # {part_in_words(part, plan)}" if plan == FOUR_LEGS and "_" in part else ""
        return f"{part} = {toml_value(bones.get(part, ''))}{remark}"

    lines = [
        "# Motion Loom body map: which bone is which part. An empty name is left to be found.",
        f"format = {FORMAT}",
        f'{PLAN} = {toml_value(stated)}  # "two_legs" or "four_legs"; empty is left to be found.',
        "",
        "[bones]",
        *map(line, PARTS),
    ]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _as_spelt_in(skeleton: Skeleton, bones: Mapping[str, str]) -> dict[str, str]:
    """A typed name may differ from its bone's in case, or in how its accents are encoded."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFKC", name).strip().casefold()

    def spelt(name: str) -> str:
        alike = (
            [] if name in skeleton.names else [n for n in skeleton.names if plain(n) == plain(name)]
        )
        return alike[0] if len(alike) == 1 else name

    return {part: name if part == PLAN else spelt(name) for part, name in bones.items()}


def with_body_map(
    skeleton: Skeleton, bones: Mapping[str, str], source: str = "The body map"
) -> Skeleton:
    """`skeleton` with these bones as its parts, and their 'plan'; the rest is still inferred."""
    try:
        notes = [part for part in skeleton.parts if part in NOTES]
        mapped = replace(skeleton, parts=(*_as_spelt_in(skeleton, bones).items(), *notes))
        body_map(with_limbs_attached(mapped))
    except MotionLoomError as error:
        raise MotionLoomError(f"{source}: {error}") from None
    return mapped
