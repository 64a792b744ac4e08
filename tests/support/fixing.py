"""Fixes as an animator would make them on any clip, and their measures."""

from dataclasses import replace

import numpy as np
from helpers import measured, yardstick
from motionloom.core.body.body_map import body_map
from motionloom.core.body.contacts import foot_contacts
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.motion.kinematics import with_world_pose, world_pose, world_positions
from motionloom.core.motion.root_motion import compose
from motionloom.core.performance import PoseFix
from motionloom.core.performance.fixes.reaching import posed_by_drag

HUMAN_LEG = 0.85  # Metres.


def scale_of(clip):
    return body_map(clip.skeleton).size / HUMAN_LEG


def hips_moved(pose, shift):
    """As with G on an FK rig: the legs go along."""
    hips = [body_map(pose.skeleton).hips]
    turns, places = world_pose(pose, hips)
    return with_world_pose(pose, hips, turns, places + shift)


def crouch_and_lift(clip, frame, **details):
    """Hips 15 cm down and the right hand 30 cm up, for a human. Frames count from 0."""
    base, body, scale = clip[frame : frame + 1], body_map(clip.skeleton), scale_of(clip)
    hips, hand = world_positions(base, [body.hips, body.arms[1].end])[0]
    pose = posed_by_drag(base, "hips", hips - [0, 0, 0.15 * scale])
    if not body.four_legged:
        pose = posed_by_drag(pose, "right_hand", hand + np.array([0, 0, 0.3 * scale]))
    return replace(PoseFix(frame=frame, pose=pose, base=base), **details)


def beside(clip, frame, ahead, left, height):
    """A point as seen from the body, in a human's metres."""
    step = np.array([ahead, left, 0]) * scale_of(clip)
    return np.r_[compose(root_trajectory(clip)[frame], step)[:2], height * scale_of(clip)]


def gaps(a, b, joints=None):
    """(frames, joints): metres."""
    return np.linalg.norm(world_positions(a, joints) - world_positions(b, joints), axis=-1)


def planted_shift(fixed, clip):
    """Metres by which a planted ankle has left its place, at most."""
    ankles = [leg.end for leg in body_map(clip.skeleton).legs]
    return (gaps(fixed, clip, ankles) * foot_contacts(clip)).max()


def jolts(clip, joint):
    """(frames - 2,): metres a second squared."""
    return np.linalg.norm(np.diff(world_positions(clip, [joint])[:, 0], 2, axis=0), axis=1) * (
        clip.fps**2
    )


def against_unfixed(fixed, clip):
    return yardstick().against_source(measured(fixed), [measured(clip)])
