"""Skeletons, clips, and what can be done to one clip."""

from .body import BodyMap, body_map
from .clip import Clip
from .contacts import foot_contacts
from .edit import EditSettings, edit_clip
from .glitches import calibration_frames
from .kinematics import world_positions
from .mirror import mirror
from .retarget import RetargetSettings, retarget
from .skeleton import Skeleton
from .timing import resample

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
