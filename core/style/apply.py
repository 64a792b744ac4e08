"""Putting styles on a clip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import warn
from ..jobs import Job, Progress, part, run
from ..motion import quaternions as quat
from ..motion.clip import Clip, concatenate
from ..motion.finish import abruptness_ceiling, finishing
from ..motion.glitches import calibration_frames, dejitter, despike
from ..motion.ground import ground_track, move_between, moved
from ..motion.loop import EXACT, is_loop, repeated
from ..motion.timing import sample
from .bones import joint_of, mirror_image, with_channels
from .features import MEASURES, Feature, Preset
from .posing import posed
from .stack import Style, StyleSettings
from .stage import Stage

Weighted = Sequence[tuple[Preset, Array]]
"""Presets, each with a weight for every frame of the source."""

SPEEDS = (0.1, 10.0)


def apply_style(
    clip: Clip,
    styles: Preset | Style | Sequence[Preset | Style],
    settings: StyleSettings | None = None,
    progress: Progress | None = None,
    *,
    span: tuple[float, float] | None = None,
) -> Clip:
    """`clip` in these styles, finished. At weight 0 it comes back as it is.

    Features sit on the gait cycle. Those that do not repeat, and all of them in motion without
    steps, sit on the frames of `span`, or else on the whole clip.
    """
    settings = settings or StyleSettings()
    given = styles if isinstance(styles, Sequence) else [styles]
    stack = [style if isinstance(style, Style) else Style(style) for style in given]
    weighted = [(style.limited(settings.keep_timing), style.weights(len(clip))) for style in stack]
    if not (weighted := [(preset, weights) for preset, weights in weighted if weights.any()]):
        return clip
    return run(styling(clip, weighted, settings.raw, span), progress)


def styling(
    clip: Clip, weighted: Weighted, raw: bool, span: tuple[float, float] | None
) -> Job[Clip]:
    finish = not raw and moves_parts(weighted)
    styler = Styler(clip, span, clean=finish)
    styler.warn_of_missing(weighted)
    yield 0.3
    if finish:
        styled = yield from part(styler.finishing(weighted), 0.3, 0.9)
    else:
        styled = styler.styled(weighted)
    name = f"{clip.name} ({', '.join(preset.name for preset, _ in weighted)})"
    frames = styler.frames(weighted)
    frames = frames[frames >= styler.lead] if finish else frames
    return replace(styler.retimed(styled, frames), name=name)


def moves_parts(weighted: Weighted) -> bool:
    """Painted channels alone are the user's own edit, which finishing is not to touch."""
    return any(feature.part for preset, _ in weighted for feature in preset.features)


class Styler:
    """One clip, ready to be styled many times. Results have the source's frames until retimed."""

    def __init__(
        self, clip: Clip, span: tuple[float, float] | None = None, clean: bool = False
    ) -> None:
        self.clip, self.lead = clip, calibration_frames(clip)
        body = clip[self.lead :]
        self._period = len(body) - 1 if is_loop(body, EXACT) else 0
        # A cycle is styled between two copies of itself, so that it still closes.
        self._source = self.lead + np.arange(len(body))
        if self._period:
            self._source = self.lead + np.arange(3 * self._period) % self._period
            body = repeated(body, 3)
        self._shown = np.maximum(np.arange(len(clip)) - self.lead, 0) + self._period
        start, end = np.add(span or (self.lead, len(clip) - 1), self._period - self.lead)
        self.stage = Stage(dejitter(despike(body)) if clean else body, (start, end))
        self._home = ground_track(body)[[self._period, 0]]

    def places(self, repeat: bool) -> Array:
        """For each frame of the source, the place that a feature there has."""
        return self.stage.places(repeat)[self._shown]

    def curve(self, feature: Feature, later: bool = False) -> Array:
        return self.stage.curve(feature, later)[self._shown]

    def warn_of_missing(self, weighted: Weighted) -> None:
        for preset, _ in weighted:
            lacking = [
                feature.part.replace("_", " ")
                or f"bone '{feature.bone}'" + " to scale" * feature.channel.startswith("scale")
                for feature in preset.features
                if not self.has(feature)
            ]
            if lacking:
                warn(
                    f"{preset.name}: {self.clip.name} has no {', '.join(dict.fromkeys(lacking))}; "
                    "those features are skipped. Name missing parts in the body map."
                )

    def has(self, feature: Feature) -> bool:
        if feature.bone:
            return joint_of(self.stage, feature) is not None and feature.component[0] != "scale"
        return feature.points()[0][0] in self.stage.anatomy.parts

    def wishes(self, weighted: Weighted) -> dict[str, Array]:
        stage, wishes = self.stage, dict[str, Array]()
        for preset, weights in weighted:
            own = weights[self._source]
            for feature in preset.features:
                if feature.part and self.has(feature):
                    scale = 1.0 if feature.part in MEASURES else stage.anatomy.height
                    for point, axis, sign, later in feature.points():
                        if point not in wishes:
                            wishes[point] = np.zeros((len(own), 3), order="F")
                        wishes[point][:, axis] += sign * scale * own * stage.curve(feature, later)
        return wishes

    def styled(self, weighted: Weighted) -> Clip:
        return self._painted(posed(self.stage, self.wishes(weighted)), weighted)

    def finishing(self, weighted: Weighted) -> Job[Clip]:
        """`styled`, finished before channels are added and the tempo is changed."""
        stage, clip = self.stage, posed(self.stage, wishes := self.wishes(weighted))
        lively = np.prod([p.liveliness ** w[self._source] for p, w in weighted], axis=0)
        ceiling = abruptness_ceiling([stage.clip]) * np.maximum(lively, 1)
        # Feet are locked to a floor that stands still, so a treadmill is undone for the work.
        longer = wishes["stride"][:, :1] if "stride" in wishes else 0
        steps = np.diff(stage.belt, axis=0, prepend=stage.belt[:1]) * (1 + longer)
        belt = np.c_[np.cumsum(steps, axis=0), np.zeros(len(clip))]
        # Abruptness is judged at the speed at which the result will play.
        tempo = (len(self.clip) - 1 or 1) / (self.times(weighted)[-1] or 1)
        quick = replace(moved(clip, belt, joints=stage.carriers), fps=clip.fps * tempo)
        contacts, levels, _ = stage.footing
        quick = yield from finishing(quick, ceiling * tempo**2, contacts, levels)
        clip = moved(replace(quick, fps=clip.fps), -belt, joints=stage.carriers)
        return self._painted(clip, weighted)

    def _painted(self, clip: Clip, weighted: Weighted) -> Clip:
        """With the features on channels, and cut to the source's frames."""
        stage, added = self.stage, []
        for preset, weights in weighted:
            for feature in preset.features:
                if feature.bone and self.has(feature):
                    joint = joint_of(stage, feature)
                    assert joint is not None
                    added.append((feature, joint, weights[self._source] * stage.curve(feature)))
                    if feature.mirror:
                        image = mirror_image(stage, feature, joint)
                        curve = weights[self._source] * stage.curve(image, later=True)
                        added.append((image, stage.anatomy.body.twins[joint], curve))
        clip = with_channels(stage, clip, added)
        if self._period:
            clip = self._middle(clip, weighted)
        return concatenate([self.clip[: self.lead], clip]) if self.lead else clip

    def _middle(self, clip: Clip, weighted: Weighted) -> Clip:
        stage, period = self.stage, self._period
        stride = self.wishes(weighted).get("stride", np.zeros((len(clip), 1)))[:period, :1]
        gained = (np.diff(stage.way[: period + 1], axis=0) * stride).sum(axis=0)
        back = move_between(self._home[0] + [*gained, 0], self._home[1])
        return moved(clip[period : 2 * period + 1], back, joints=stage.carriers)

    def times(self, weighted: Weighted) -> Array:
        """For each frame of the source, the frame at which it plays."""
        logs = np.zeros(len(self.clip))
        for preset, weights in weighted:
            rhythm = sum(self.curve(own) for own in preset.features if own.part == "rhythm")
            logs += weights * (np.log(preset.tempo) + rhythm)
        lasts = 1 / np.clip(np.exp(logs), *SPEEDS)
        lasts[: self.lead + bool(self.lead)] = 1
        times = np.r_[0, np.cumsum((lasts[1:] + lasts[:-1]) / 2)]
        return times * max(round(times[-1]), 1) / times[-1] if self._period else times

    def frames(self, weighted: Weighted) -> Array:
        """For each frame of the result, the frame of the source that it shows."""
        times = self.times(weighted)
        return np.interp(np.arange(int(times[-1] + 1e-6) + 1), times, np.arange(len(times)))

    def retimed(self, styled: Clip, frames: Array) -> Clip:
        held = frames < self.lead
        if np.array_equal(frames, frames.round()):
            clip = styled[frames.astype(int)]
        else:
            moving = sample(styled[self.lead :], frames[~held] - self.lead)
            clip = concatenate([styled[frames[held].astype(int)], moving]) if held.any() else moving
        return replace(clip, rotations=quat.continuous(clip.rotations))
