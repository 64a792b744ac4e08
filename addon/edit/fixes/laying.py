"""From the rows of a list to the fixed clip, and to what the clip does not hold."""

import json
import re
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.errors import MotionLoomError, reporting_warnings
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_positions
from ....core.performance.fixes.ends import limb_named
from ....core.performance.fixes.fading import eased
from ....core.performance.fixes.kinds import Fix, Fixed, LookAt, Pin, PoseFix
from ...bridge.actions import shown_action
from ...bridge.fixes.channels import present_value
from ...bridge.fixes.motion import rows_of
from ...bridge.fixes.targets import matrices_at
from ...bridge.fixes.timing import Timing
from ...bridge.fixes.transfer import Change
from ...common.properties import batch_edit
from .aims import aim_of, needs_motion, part_of
from .lists import last_frame
from .stored_pose import stored_pose
from .workbench import Workbench

_TITLE = re.compile(r"Fix (\d+) \(\w+\):? (.*)", re.DOTALL)
_CHECKED_FRAMES = 3
_VISIBLE_MISS = 0.005  # Leg lengths.


class Entry(NamedTuple):
    number: int
    """Of its row."""
    fix: Fix
    extra: Change | None


class Laid(NamedTuple):
    entries: list[Entry]
    clip: Clip
    extra: Change
    """For every frame."""
    changed: Array


def entry_of(
    context: Any, bench: Workbench, fixes: Any, number: int, shown: Clip, trust: bool
) -> Entry:
    row = fixes.rows[number]
    times: dict[str, Any] = {"frame": row.frame, "until": last_frame(row)}
    if not row.auto_fade:
        times |= {"fade_in": row.fade_in, "fade_out": row.fade_out}
    if row.kind == "POSE":
        saved = stored_pose(row, bench.motion.clip[:1], json.loads(fixes.renamed or "{}"))
        pose = saved.settled if row.plant_feet else saved.posed
        fix = PoseFix(pose=pose, base=saved.base, plant_feet=row.plant_feet, **times)
        return Entry(number, fix, saved.extra)
    points, rotations = aim_of(context, bench, row, shown, trust)
    if row.kind == "LOOK":
        return Entry(number, LookAt(points=points, **times), None)
    return Entry(number, Pin(part=part_of(row), points=points, rotations=rotations, **times), None)


def laid_rows(context: Any, bench: Workbench, fixes: Any, trust: bool) -> Laid:
    """A row that cannot be made is left out. Its notes say why, or what it misses."""
    notes: dict[int, list[str]] = {}
    entries: list[Entry] = []
    for number, row in enumerate(fixes.rows):
        if not row.mute:
            shown = _applied(bench, entries, notes)[0].clip if needs_motion(row) else None
            try:
                entry = entry_of(context, bench, fixes, number, shown or bench.motion.clip, trust)
                entries.append(entry)
                if row.kind != "POSE" and 0 != row.until < row.frame:
                    notes[number] = [
                        "its Until is before its Frame, so it holds on one frame only."
                    ]
            except MotionLoomError as error:
                notes[number] = [str(error)]
    fixed, warnings = _applied(bench, entries, notes)
    for warning in warnings:
        if title := _TITLE.fullmatch(warning):
            text = title[2] if "): " in warning[: title.start(2)] else f"it {title[2]}"
            notes.setdefault(entries[int(title[1]) - 1].number, []).append(text)
    with batch_edit():
        for number, row in enumerate(fixes.rows):
            text = "\n".join(note[0].upper() + note[1:] for note in notes.get(number, ()))
            if row.notes != text:
                row.notes = text
        for (number, fix, _), (first, last) in zip(entries, fixed.ranges, strict=True):
            row, fades = fixes.rows[number], (fix.frame - first, last - fix.last)
            if row.auto_fade and all(fades) and fades != (row.fade_in, row.fade_out):
                row.fade_in, row.fade_out = fades
    extra, reached = _extras(fixes.id_data, bench.motion.timing, entries, fixed.ranges)
    return Laid(entries, fixed.clip, extra, fixed.changed | reached)


def note_missed_pins(context: Any, bench: Workbench, fixes: Any, laid: Laid) -> None:
    """A rig's constraints may not let a limb go where its keys send it, so it is played to see."""
    obj, timing, skeleton = fixes.id_data, bench.motion.timing, laid.clip.skeleton
    for number, fix, _ in laid.entries if shown_action(obj) == fixes.live else ():
        if not isinstance(fix, Pin) or fixes.rows[number].notes:
            continue
        end = limb_named(skeleton, fix.part).end
        frames = np.unique(np.linspace(fix.frame, fix.last, _CHECKED_FRAMES).astype(int))
        rows, targets = rows_of(timing, frames), [(obj, ""), (obj, skeleton.names[end])]
        own, bone = matrices_at(context, targets, frames.tolist()).swapaxes(0, 1)
        played = (bench.motion.worlds[rows] @ np.linalg.inv(own) @ bone)[:, :3, 3]
        gaps = length(played - world_positions(laid.clip[rows], [end])[:, 0])
        if gaps.max() > _VISIBLE_MISS * body_map(skeleton).size:
            fixes.rows[number].notes = (
                f"The rig holds {skeleton.names[end]} {100 * gaps.max():.1f} cm off on frame "
                f"{frames[gaps.argmax()]}. Look at its constraints, or move the object closer."
            )


def _applied(
    bench: Workbench, entries: list[Entry], notes: dict[int, list[str]]
) -> tuple[Fixed, list[str]]:
    """Those that fail are taken out of `entries`."""
    while True:
        warnings: list[str] = []
        try:
            with reporting_warnings(warnings.append):
                return bench.fixer.apply([entry.fix for entry in entries]), warnings
        except MotionLoomError as error:
            if not (title := _TITLE.fullmatch(str(error))):
                raise
            notes[entries.pop(int(title[1]) - 1).number] = [title[2]]


def _extras(
    obj: Any, timing: Timing, entries: list[Entry], ranges: list[tuple[int, int]]
) -> tuple[Change, Array]:
    """They fade as the body does: each pose is exact, and leaves earlier ones so."""
    frames = timing.first + np.arange(timing.frame_count)
    reached, earlier = np.zeros(timing.frame_count, bool), list[Fix]()
    vectors: dict[Any, Array] = {}  # Rotation vectors by bone, and shifts by channel.
    for (_, fix, extra), (first, last) in zip(entries, ranges, strict=True):
        if extra is None or fix.last < timing.first or fix.frame > timing.last:
            continue
        first = max([first, *(other.last for other in earlier if other.last < fix.frame)])
        last = min([last, *(other.frame for other in earlier if other.frame > fix.last)])
        earlier.append(fix)
        own: dict[Any, Array] = {bone: quat.to_vector(turn) for bone, turn in extra.turns.items()}
        own |= {channel: shift[:, None] for channel, shift in extra.shifts.items()}
        if not (own or vectors):
            continue
        before = (fix.frame - frames) / max(fix.frame - first, 1)
        weights = eased(np.maximum(before, (frames - fix.last) / max(last - fix.last, 1)))
        reached |= weights > 0
        nearest = frames.clip(max(fix.frame, timing.first), min(fix.last, timing.last))
        for name in {**vectors, **own}:
            width = 3 if isinstance(name, str) else 1
            wanted = own.get(name, np.zeros((1, width)))
            wanted = wanted[np.minimum(nearest - fix.frame, len(wanted) - 1)]
            sums = vectors.setdefault(name, np.zeros((timing.frame_count, width)))
            sums += weights[:, None] * (wanted - sums[nearest - timing.first])
    extra = Change({}, {})
    for name, sums in vectors.items():
        if isinstance(name, str):
            extra.turns[name] = quat.from_vector(sums)
        elif (value := present_value(obj, name)) is not None:
            extra.shifts[name] = sums[:, 0] if isinstance(value, float) else sums[:, 0].round()
    return extra, reached
