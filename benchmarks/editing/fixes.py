"""Fix Pose and Pin on generated motion, beside the same change faded in as Blender would."""

import warnings

import numpy as np
from fixing import against_unfixed, beside, crouch_and_lift, gaps, jolts, planted_shift
from ground_work import whole_body_figures
from motionloom.core import MotionLoomWarning
from motionloom.core.body.resampling import resample
from motionloom.core.body.two_bone_ik import solve_two_bone_ik
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.motion import Clip
from motionloom.core.motion.kinematics import world_positions
from motionloom.core.motion.offsets import pose_offsets, with_offsets
from motionloom.core.performance import Pin
from motionloom.core.performance.fixes.ends import limb_named
from motionloom.core.performance.fixes.fixer import Fixer

from ..data import takes
from ..tables import row, span, table

SETS = {
    "`cmu/walk`": "cmu/walk/*.bvh",
    "`cmu/run`": "cmu/run/*.bvh",
    "`bandai`": "bandai/normal/walk_*.bvh",
    "dog": "dog/walk/*.bvh",
}
SEEDS, FPS = 8, 30
HOLD = 8  # Frames before and after the middle for which the hand is pinned.


def clips_of(pattern: str) -> list[Clip]:
    """Finished results, so that a glitch of the capture is not counted."""
    graph = build_graph(takes(pattern))
    return [
        resample(generate(graph, GenerateSettings(seconds=6, seed=seed)), FPS)
        for seed in range(SEEDS)
    ]


def keyed_weights(clip: Clip, first: int, start: int, stop: int, last: int) -> np.ndarray:
    """Of four keys with Blender's automatic handles."""
    shares = np.interp(np.arange(len(clip)), [first, start, stop + 1e-9, last], [0, 1, 1, 0])
    return shares * shares * (3 - 2 * shares)


def pose_figures(clip: Clip, frame: int) -> list[list[float]]:
    fix = crouch_and_lift(clip, frame)
    fixed = Fixer(clip, 0).apply([fix])
    first, last = fixed.ranges[0]
    weights = keyed_weights(clip, first, frame, frame, last)[:, None, None]
    layered, figures = with_offsets(clip, weights * pose_offsets(fix.pose, fix.base)), []
    for result in (fixed.clip, layered):
        outside, whole = against_unfixed(result, clip), whole_body_figures(result, [clip])
        figures.append(
            [
                100 * gaps(result[frame : frame + 1], fix.pose).max(),
                100 * planted_shift(result, clip),
            ]
            + [outside[f"{name}_ratio"] for name in ("slide", "pop", "worst")]
            + [whole["knee_pop_ratio"], whole["sinking"]]
        )
    return figures


def pin_figures(clip: Clip, frame: int) -> list[list[float]]:
    arm, point = limb_named(clip.skeleton, "right_hand"), beside(clip, frame, 0.05, -0.4, 1.0)
    fix = Pin(frame=frame - HOLD, until=frame + HOLD, part="right_hand", points=point)
    fixed = Fixer(clip, 0).apply([fix])
    first, last = fixed.ranges[0]
    solved = solve_two_bone_ik(clip, [arm], np.broadcast_to(point, (len(clip), 1, 3)))
    weights = keyed_weights(clip, first, fix.frame, fix.last, last)[:, None, None]
    figures = []
    for result in (fixed.clip, with_offsets(clip, weights * pose_offsets(solved, clip))):
        held = world_positions(result[fix.frame : fix.last + 1], [arm.end])[:, 0]
        ends = np.r_[fix.frame - 4 : fix.frame + 3, fix.last - 4 : fix.last + 3]
        figures.append(
            [
                100 * np.linalg.norm(held - point, axis=1).max(),
                *(
                    jolts(result, joint)[ends].max() / jolts(clip, joint).max()
                    for joint in (arm.end, arm.middle)
                ),
                against_unfixed(result, clip)["worst_ratio"],
            ]
        )
    return figures


def rows(name: str, labels: tuple[str, str], figures: list[list[list[float]]]) -> None:
    for label, columns in zip(labels, np.transpose(figures, (1, 2, 0)), strict=True):
        row(name, label, *(span(column) for column in columns))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    table("takes", "", "off, cm", "feet, cm", "slide", "pop", "worst", "knee pop", "sinking, cm")
    for name, pattern in SETS.items():
        cases = [(clip, len(clip) // 2 + shift) for clip in clips_of(pattern) for shift in (-4, 4)]
        rows(name, ("Fix Pose", "a layer"), [pose_figures(*case) for case in cases])
    table("takes", "", "off, cm", "hand's jolt", "elbow's jolt", "worst")
    for name in ("`cmu/walk`", "`bandai`"):
        figures = [pin_figures(clip, len(clip) // 2) for clip in clips_of(SETS[name])]
        rows(name, ("Pin", "IK with a keyed influence"), figures)
