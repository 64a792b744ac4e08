"""Several takes of one action at once: their reference, warps and pins."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..jobs import Job, part
from ..motion.clip import Clip
from .alignment import warping
from .reference import choosing_reference
from .settings import AlignSettings
from .warp import Warp

FIGURE_DECIMALS = 4


class GroupAlignment(NamedTuple):
    reference: int
    """The index of the clip that the others follow."""
    warps: dict[int, Warp]
    """By the index of the clip, in the clips' order."""


def aligning_group(
    clips: Sequence[Clip],
    settings: AlignSettings,
    reference: int | None = None,
    bones: Sequence[Sequence[str]] = (),
    markers: Sequence[Mapping[str, float]] = (),
    *,
    warp_reference: bool = False,
    may_wrap: bool = True,
) -> Job[GroupAlignment]:
    """Each clip's warp onto the one at `reference`, or else onto the best.

    `bones` and `markers` are as in `align`, with an entry for each clip or none at all; the first
    clip's bones choose the reference. With `warp_reference` that one gets a warp too, onto itself.
    `may_wrap` is as for `warping`.
    """
    bones = bones or [()] * len(clips)
    if reference is None:
        reference = yield from part(choosing_reference(clips, settings.focus, bones[0]), 0, 0.1)
    followers = [index for index in range(len(clips)) if warp_reference or index != reference]
    warps, share = {}, 0.9 / max(len(followers), 1)
    for done, index in enumerate(followers):
        pinned = (markers[index], markers[reference]) if markers else ()
        job = warping(clips[index], clips[reference], settings, bones[index], pinned, may_wrap)
        warps[index] = yield from part(job, 0.1 + share * done, 0.1 + share * (done + 1))
    return GroupAlignment(reference, warps)


def warp_figures(warp: Warp) -> dict[str, float]:
    """What a report says of a warp."""
    names = ("before", "after", "distortion", "segment", "slack")
    return {name: round(getattr(warp, name), FIGURE_DECIMALS) for name in names}


def pins_as_markers(pins: Mapping[str, Sequence[float]], count: int) -> list[dict[str, float]]:
    """The markers of each of `count` takes, from named pins that hold a frame of each."""
    return [{name: frames[take] for name, frames in pins.items()} for take in range(count)]
