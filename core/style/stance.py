"""A style is written for someone who walks upright. This is what is left of it for any other."""

from collections.abc import Mapping

from ..arrays import Array
from .analysis import ClipAnalysis
from .features import REGIONS, SIDES

LEGS_IN_HEIGHT = 2.0  # Leg lengths in a human's height.
NECK_SHARE = 0.35  # Of a bow that a propped back cannot make, which the neck makes instead.


def for_stance(analysis: ClipAnalysis, targets: Mapping[str, Array]) -> dict[str, Array]:
    """Legs that kneel or lie are not restyled, nor are arms and a back that carry the body."""
    on_legs, on_arms = analysis.on_legs, analysis.on_arms
    if on_legs.min() == 1 and not on_arms.any():
        return dict(targets)
    # On hands and feet, longer steps of the legs alone would leave the hands behind.
    stepping = on_legs if analysis.anatomy.body.four_legged else on_legs * (1 - on_arms)
    upright = on_legs * (1 - on_arms)
    shares = {"hips": stepping, "stride": stepping, "waist": upright, "chest": upright}
    if analysis.anatomy.body.four_legged:  # Its length stands in for a height that it lacks.
        shares["hips"] = (
            stepping * LEGS_IN_HEIGHT * analysis.anatomy.body.size / analysis.anatomy.height
        )
    for region, share in (("legs", stepping), ("arms", 1 - on_arms)):
        shares |= {f"{side}_{part}": share for part in REGIONS[region] for side in SIDES}
    kept = {name: target * shares.get(name, 1) for name, target in targets.items()}
    for name in {"waist", "chest"} & set(targets):
        kept["neck"] = kept.get("neck", 0) + NECK_SHARE * (targets[name] - kept[name])
    return kept
