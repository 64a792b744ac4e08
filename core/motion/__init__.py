"""Skeletons, clips, rotations, kinematics and root motion."""

from typing import TYPE_CHECKING

from ..released import forwarding
from .clip import Clip
from .kinematics import world_positions
from .skeleton import Skeleton

if TYPE_CHECKING:
    from ..body.body_map import BodyMap, body_map
    from ..body.contacts import foot_contacts
    from ..body.glitches import calibration_frames
    from ..body.mirror import mirror
    from ..body.resampling import resample
    from ..body.retarget.retargeting import RetargetSettings, retarget
    from ..playback.edit import EditSettings, edit_clip

__getattr__ = forwarding(
    __name__,
    {
        "BodyMap": "core.body.body_map",
        "body_map": "core.body.body_map",
        "foot_contacts": "core.body.contacts",
        "calibration_frames": "core.body.glitches",
        "mirror": "core.body.mirror",
        "resample": "core.body.resampling",
        "RetargetSettings": "core.body.retarget.retargeting",
        "retarget": "core.body.retarget.retargeting",
        "EditSettings": "core.playback.edit",
        "edit_clip": "core.playback.edit",
    },
)

__all__ = [
    "BodyMap",
    "Clip",
    "EditSettings",
    "RetargetSettings",
    "Skeleton",
    "body_map",
    "calibration_frames",
    "edit_clip",
    "foot_contacts",
    "mirror",
    "resample",
    "retarget",
    "world_positions",
]
