"""One clip, ready to be styled many times."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..body.acceleration import acceleration_ceiling
from ..body.finish.finishing import finishing
from ..body.finish.self_check import Delivery
from ..body.glitches import calibration_frames, dejitter, despike
from ..body.loop_seam import cut_loop, played_on, seam_in, seam_of, with_margins
from ..body.root_trajectory import move_root
from ..errors import warn
from ..jobs import Job
from ..motion import quaternions as quat
from ..motion.clip import Clip, concatenate
from ..motion.sampling import sample
from .analysis import ClipAnalysis
from .bones import joint_of, mirror_image, with_channels
from .features import MEASURES, Feature
from .posing import posed
from .stack import WeightedPresets
from .stance import for_stance
from .validity import JointRanges, overshoot
from .widening import widening

SPEED_LIMITS = (0.1, 10.0)  # Times the source's.
WEIGHT_AT_SEAM = (
    0.1  # A style whose weight changes by more from end to end is meant to open a loop.
)


@dataclass(frozen=True, eq=False)
class Effect:
    """What is done to a clip. Arrays have the frames of its analysis, but for `log_speeds`."""

    targets: dict[str, Array]
    log_speeds: Array
    liveliness: Array | float = 1.0
    overshoot: float = 0.0
    """The share of the change that no example has shown."""
    channels: list[tuple[Feature, int, Array]] = field(default_factory=list)
    is_steady: bool = True
    """Whether each style ends with the weight that it starts with, as on a loop it must."""


class Styler:
    def __init__(
        self, clip: Clip, span: tuple[float, float] | None = None, clean: bool = False
    ) -> None:
        self.clip, self.lead = clip, calibration_frames(clip)
        motion = clip[self.lead :]
        self.seam, self._margin = seam_of(motion), 0
        self._source = self.lead + np.arange(len(motion))
        if self.seam:
            motion, self._margin = with_margins(motion, self.seam)
            self._source = self.lead + (np.arange(len(motion)) - self._margin) % self.seam.period
        self.shown = np.maximum(np.arange(len(clip)) - self.lead, 0) + self._margin
        """The frame of the analysis for each of the source."""
        start, end = np.add(span or (self.lead, len(clip) - 1), self._margin - self.lead)
        self.analysis = ClipAnalysis(dejitter(despike(motion)) if clean else motion, (start, end))
        self._ranges = JointRanges(motion)

    def places(self, repeat: bool) -> Array:
        """For each frame of the source, the place that a feature there has."""
        return self.analysis.places(repeat)[self.shown]

    def curve(self, feature: Feature, later: bool = False) -> Array:
        return self.analysis.curve(feature, later)[self.shown]

    def has(self, feature: Feature) -> bool:
        if feature.bone:
            return joint_of(self.analysis, feature) is not None and feature.component[0] != "scale"
        return feature.points()[0][0] in self.analysis.anatomy.parts

    def warn_of_missing(self, weighted: WeightedPresets) -> None:
        for preset, _ in weighted:
            lacking = [
                feature.part.replace("_", " ") or f"bone '{feature.bone}' with {feature.channel}"
                for feature in preset.features
                if not self.has(feature)
            ]
            if lacking:
                warn(
                    f"{preset.name}: {self.clip.name} has no {', '.join(dict.fromkeys(lacking))}; "
                    "those features are skipped. Name missing parts in the body map."
                )

    def effect(self, weighted: WeightedPresets) -> Effect:
        analysis, targets, channels = self.analysis, dict[str, Array](), []
        is_steady = all(abs(w[-1] - w[self.lead]) <= WEIGHT_AT_SEAM for _, w in weighted)
        source = self._source
        if not is_steady:
            source = np.clip(np.arange(len(source)) - self.shown[0], 0, None) + self.lead
            source = np.minimum(source, len(self.clip) - 1)
        for preset, weights in weighted:
            weight = weights[source]
            for feature in filter(self.has, preset.features):
                if feature.bone and (joint := joint_of(analysis, feature)) is not None:
                    channels.append((feature, joint, weight * analysis.curve(feature)))
                    if feature.mirror:
                        image = mirror_image(analysis, feature, joint)
                        twin = analysis.anatomy.body.twins[joint]
                        channels.append((image, twin, weight * analysis.curve(image, later=True)))
                    continue
                scale = 1.0 if feature.part in MEASURES else analysis.anatomy.height
                for point, axis, sign, later in feature.points():
                    if point not in targets:
                        targets[point] = np.zeros((len(weight), 3), order="F")
                    curve = analysis.curve(feature, later)
                    if feature.shape == "widen":
                        moves = widening(analysis, point, axis, sign * scale * curve)
                        targets[point] += weight[:, None] * moves
                    else:
                        targets[point][:, axis] += sign * scale * weight * curve
        liveliness = np.prod([p.liveliness ** w[source] for p, w in weighted], axis=0)
        beyond = overshoot([w for p, w in weighted if any(feature.part for feature in p.features)])
        log_speeds = self.log_speeds(weighted)
        return Effect(targets, log_speeds, np.maximum(liveliness, 1), beyond, channels, is_steady)

    def log_speeds(self, weighted: WeightedPresets) -> Array:
        logs = np.zeros(len(self.clip))
        for preset, weights in weighted:
            rhythms = (feature for feature in preset.features if feature.part == "rhythm")
            logs += weights * (np.log(preset.tempo) + sum(map(self.curve, rhythms)))
        return logs

    def times(self, log_speeds: Array) -> Array:
        """For each frame of the source, the frame at which it plays."""
        durations = 1 / np.clip(np.exp(log_speeds), *SPEED_LIMITS)
        durations[: self.lead + bool(self.lead)] = 1
        times = np.r_[0, np.cumsum((durations[1:] + durations[:-1]) / 2)]
        if not self.seam:
            return times
        # A loop has to last a whole number of frames.
        over_seam = (durations[self.lead] + durations[-1]) / 2 * (not self.seam.repeats_first)
        period = times[-1] + over_seam - self.lead
        times[self.lead :] += (times[self.lead :] - self.lead) * (
            max(round(period), 2) / period - 1
        )
        return times

    def whole_frames(self, times: Array) -> Array:
        """The source's fractional frame for each frame of a result that plays it at `times`."""
        count = int(times[-1] + 1e-3) + 1
        if self.seam and not self.seam.repeats_first:  # It plays on up to its seam.
            over_seam = (times[self.lead + 1] - times[self.lead] + times[-1] - times[-2]) / 2
            count = round(times[-1] + over_seam)
            times = np.r_[times, count]
        return np.interp(np.arange(count), times, np.arange(len(times)))

    def styling(self, effect: Effect, finish: bool) -> Job[Clip]:
        """On the source's frames. Channels are added after the finishing."""
        analysis, targets = self.analysis, for_stance(self.analysis, effect.targets)
        clip = posed(analysis, targets)
        self._ranges.warn_if_far_outside(clip, effect.overshoot)
        stride_gain = targets.get("stride", np.zeros((len(clip), 1)))[:, :1]
        if finish:
            clip = yield from self._finishing(clip, effect, stride_gain)
        clip = with_channels(analysis, clip, effect.channels)
        if self.seam:
            # Longer strides have carried it further through the margin too.
            steps = np.diff(analysis.root_path[: self._margin + 1], axis=0)
            extra_travel = (steps * stride_gain[: self._margin]).sum(axis=0)
            clip = move_root(clip, np.r_[-extra_travel, 0], joints=analysis.root_joints)
            if effect.is_steady:
                clip = cut_loop(clip, self._margin, seam_in(clip, self._margin, self.seam))
            else:
                clip = clip[self.shown[self.lead :]]
        return concatenate([self.clip[: self.lead], clip]) if self.lead else clip

    def _finishing(self, clip: Clip, effect: Effect, stride_gain: Array) -> Job[Clip]:
        analysis = self.analysis
        # Feet are locked to a floor that stands still, so a treadmill is undone for the work.
        steps = np.diff(analysis.treadmill, axis=0, prepend=analysis.treadmill[:1]) * (
            1 + stride_gain
        )
        treadmill = np.c_[np.cumsum(steps, axis=0), np.zeros(len(clip))]
        # Abruptness is judged at the speed at which the result will play.
        times = self.times(effect.log_speeds)
        tempo = (len(self.clip) - 1 or 1) / (times[-1] or 1)
        ceiling = acceleration_ceiling([analysis.clip]) * effect.liveliness * tempo**2
        travelling = move_root(clip, treadmill, joints=analysis.root_joints)
        at_tempo, feet = replace(travelling, fps=clip.fps * tempo), analysis.foot_contacts
        seconds = np.full(len(clip), np.nan)
        seconds[self.shown[self.lead :]] = (times[self.lead :] - self.lead) / clip.fps
        delivery = Delivery(seconds, clip.fps)
        at_tempo = yield from finishing(
            at_tempo, ceiling, feet.contacts, feet.levels, analysis.supports, delivery=delivery
        )
        return move_root(replace(at_tempo, fps=clip.fps), -treadmill, joints=analysis.root_joints)

    def result(self, effect: Effect, finish: bool) -> Job[Clip]:
        """At its own tempo. Finished, it has no calibration pose."""
        styled = yield from self.styling(effect, finish)
        frames = self.whole_frames(self.times(effect.log_speeds))
        frames = frames[frames >= self.lead] if finish else frames
        held = frames < self.lead
        if np.array_equal(frames, frames.round()) and frames[-1] < len(styled):
            clip = styled[frames.astype(int)]
        else:
            motion, at = styled[self.lead :], frames[~held] - self.lead
            seam = self.seam and seam_of(motion)
            moving = played_on(motion, seam, at) if seam else sample(motion, at)
            clip = concatenate([styled[frames[held].astype(int)], moving]) if held.any() else moving
        return replace(clip, rotations=quat.continuous(clip.rotations))
