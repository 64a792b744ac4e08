"""How a BVH file stored its skeleton, so that results are written the same way."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from ..motion.skeleton import Skeleton


@dataclass(frozen=True)
class Layout:
    """The defaults are for skeletons that came from no file: centimetres, Y up."""

    unit: float = 0.01  # Metres.
    up: str = "Y"
    joints: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By joint name: `channels`, `end` (it had an End Site) and `name` (as in the file)."""

    def to_text(self) -> str:
        return json.dumps(asdict(self))


def layout_of(skeleton: Skeleton) -> Layout:
    return Layout(**json.loads(skeleton.layout)) if skeleton.layout else Layout()
