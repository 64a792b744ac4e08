"""Minutes of standing and walking onto another body at once, as material to learn from."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...jobs import Job, part
from ...motion.clip import Clip, concatenate
from ...motion.skeleton import Skeleton
from ..body_map import body_map
from ..contacts import FootContacts, detect_contacts, foot_points
from ..finish.contact_lock import lock_feet
from ..root_trajectory import move_root
from ..t_pose import posed_as, t_pose_of
from .floor_clearance import toes_on_floor
from .retargeting import retargeting


def is_two_legged(skeleton: Skeleton) -> bool:
    body = body_map(skeleton)
    return body.legs is not None and body.arms is not None and not body.four_legged


def retargeting_in_bulk(clips: Sequence[Clip], rig: Clip) -> Job[list[tuple[Clip, FootContacts]]]:
    """Each with its contacts. They are clean, and have one two-legged skeleton and one rate.

    Of the finishing, only the feet are done: hands are not kept out of the body.
    """
    feet, lengths = [detect_contacts(clip) for clip in clips], [len(clip) for clip in clips]
    floors = np.array([part_feet.levels.mean() for part_feet in feet])
    whole = concatenate([replace(clip, skeleton=clips[0].skeleton) for clip in clips])
    whole = move_root(whole, lift=np.repeat(np.median(floors) - floors, lengths))
    result = yield from part(retargeting(whole, rig, raw=True), 0.2, 0.7)
    lost = len(whole) - len(result)  # A first frame that looks like a calibration pose.
    bounds = np.r_[0, np.cumsum(lengths) - lost]
    contacts = np.concatenate([part_feet.contacts for part_feet in feet])[lost:]
    contacts[bounds[1:-1]] = contacts[bounds[1:-1] - 1] = 0  # No foot is held from clip to clip.

    pose = t_pose_of(rig, detect_contacts(rig))
    flat = foot_points(posed_as(rig.skeleton, pose.world_rotations))[0, :, :, 2]
    levels = flat - flat[:, :1] + pose.ankle_height
    result = lock_feet(toes_on_floor(result, pose, levels), contacts, levels)
    return [
        (
            result[start:stop],
            part_feet._replace(contacts=part_feet.contacts[start - stop :], levels=levels),
        )
        for part_feet, (start, stop) in zip(feet, pairwise(bounds), strict=True)
    ]
