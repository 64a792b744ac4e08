"""Example takes made ready to compare."""

from ...errors import MotionLoomError
from ...motion.clip import Clip
from ..styler import Styler
from .profile import Profile, different_actions, gait_profile, walks, warped_profile

SHORTEST_SECONDS, FEWEST_FRAMES = 0.5, 8


def prepared(clip: Clip, clean: bool = True) -> Styler:
    if clip.seconds < SHORTEST_SECONDS or len(clip) < FEWEST_FRAMES:
        raise MotionLoomError(
            f"{clip.name}: too short to show a style. Supply a whole cycle, a second or more."
        )
    styler = Styler(clip, clean=clean)
    if styler.analysis.anatomy.body.legs is None:
        raise MotionLoomError(
            f"{clip.name}: styles are learned from bodies on two legs, and none were found. "
            "Name them in the body map, or paint the style."
        )
    return styler


def profile_of(styler: Styler, reference: Clip | None) -> Profile:
    """By its steps, or against the `reference` of an action that has none."""
    if reference is None:
        return gait_profile(styler.analysis)
    return warped_profile(styler.analysis, reference)


def reference_for(take: Styler, model: Styler) -> Clip | None:
    """None if both step; `model`'s own motion if neither does."""
    steps = [walks(styler.analysis) for styler in (take, model)]
    if steps[0] != steps[1]:
        stepping = (model if steps[1] else take).clip.name
        raise different_actions(
            f"{take.clip.name} and {model.clip.name}", f"only {stepping} holds a cycle of steps"
        )
    return None if steps[0] else model.analysis.clip
