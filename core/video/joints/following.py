"""One person's joints, out of everybody's in every view."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...errors import MotionLoomError, warn
from ...formats.cameras import Camera
from ...formats.footage import Footage
from ...formats.keypoints.layouts import NAMES, Keypoints
from ...motion.filters import running_median
from .sightings import STANDING_HEIGHT, Sightings, leg_pixels

DOUBTED, TRUSTED = 0.0, 0.75  # A detector's confidence at which a joint weighs 0, and 1.
FEWEST_JOINTS = 3.0  # By weight: fewer are nobody.
LARGEST_SHARE = 2.0  # Coordinates that never pass it are shares of the picture.
STEP, TOP_SPEED = 0.5, 4.0  # Leg lengths that joints may move between two frames, and in a second.
LARGEST_GROWTH = 1.8  # Of a person, from one sighting to the next.
LONGEST_GAP = 0.5  # Seconds in which a trail waits for its person.
SCALE_SECONDS = 0.2  # To each side, for the median of a person's size.
USUAL_LEG = 0.85  # Metres.
SIZE_SIGMA, LEAST_PLAUSIBILITY = 0.3, 0.02  # Of the logarithm of the size that the floor implies.
RAY_GAP = 0.25  # Metres between two views' rays to what is taken for one joint.
RIVAL_SHARE = 0.5  # Of the followed person's prominence, from which another is mentioned.


class _Trail(NamedTuple):
    """Somebody's unbroken sightings."""

    frames: Array
    seen: Sightings


def follow(
    keypoints: Sequence[Keypoints],
    footages: Sequence[Footage],
    cameras: Sequence[Camera | None],
    fps: float,
    number: int = 0,
) -> list[Sightings]:
    """In each view, the person who is `number` from the left in the first, or most prominent."""
    trails = [_trails(*given, fps) for given in zip(keypoints, footages, strict=True)]
    followed: list[Sightings] = []
    for view, (footage, camera) in enumerate(zip(footages, cameras, strict=True)):
        scores = np.array([_prominence(trail, camera) for trail in trails[view]])
        if not view:
            scores = _with_choice(trails[view], scores, number, keypoints[0].name)
        elif camera and cameras[0]:
            scores *= [_agreement(t, camera, followed[0], cameras[0]) for t in trails[view]]
        chosen = _joined([trails[view][index] for index in np.argsort(-scores)], fps)
        followed.append(_in_frames(chosen, len(footage), fps))
    return followed


def _aligned(keypoints: Keypoints, footage: Footage) -> Array:
    """The footage's frame of each row. Tools count from 0, from 1, or from where it was cut."""
    span, count = keypoints.span, len(footage)
    first = span.start if span.stop > count >= len(span) else 0
    if abs(len(span) - count) > 1 + count // 20:
        warn(
            f"{keypoints.name}: the joints are of frames {span.start} to {span.stop - 1}, and "
            f"{footage.name} has {count} frames. Check that they belong together."
        )
    return keypoints.frames - first


def _trails(keypoints: Keypoints, footage: Footage, fps: float) -> list[_Trail]:
    from scipy.optimize import linear_sum_assignment

    frames, pixels = _aligned(keypoints, footage), keypoints.joints[..., :2]
    if np.abs(pixels).max(initial=0) < LARGEST_SHARE:
        pixels = pixels * footage.size
    weights = smoothstep(keypoints.joints[..., 2], DOUBTED, TRUSTED)
    inside = ((pixels >= 0) & (pixels <= footage.size)).all(axis=2)
    if (weights * inside).sum() < weights.sum() / 2:
        raise MotionLoomError(
            f"{keypoints.name}: most joints lie outside the {footage.size[0]} by {footage.size[1]} "
            f"pixels of {footage.name}. Give the footage in which they were found."
        )
    seen = Sightings(pixels, weights * inside, leg_pixels(pixels, weights * inside))
    is_somebody = (seen.weights.sum(axis=1) >= FEWEST_JOINTS) & (seen.scales > 1)
    rows = np.flatnonzero(is_somebody & (frames < len(footage)))
    if not len(rows):
        raise MotionLoomError(
            f"{footage.name}: nobody is in view. Check the footage, and that the joints are of it."
        )
    rows = rows[np.argsort(frames[rows], kind="stable")]
    trails: list[list[int]] = []
    waiting: list[list[int]] = []
    for new in np.split(rows, np.flatnonzero(np.diff(frames[rows])) + 1):
        frame = frames[new[0]]
        waiting = [t for t in waiting if frame - frames[t[-1]] <= max(LONGEST_GAP * fps, 1)]
        last = np.array([trail[-1] for trail in waiting], int)[:, None]
        strides = _strides(seen.at(last), seen.at(new), (frame - frames[last]) / fps)
        # Of two trails that could go on, the one that was seen last does.
        pairs = linear_sum_assignment(strides.clip(0, 1) + (frame - frames[last]) / fps)
        owners = {row: trail for trail, row in zip(*pairs, strict=True) if strides[trail, row] < 1}
        for index, row in enumerate(new):
            if index in owners:
                waiting[owners[index]].append(row)
            else:
                trails.append([row])
                waiting.append(trails[-1])
    return [_Trail(frames[trail], seen.at(np.array(trail))) for trail in trails]


def _strides(before: Sightings, after: Sightings, seconds: Array | float) -> Array:
    """How far somebody would have moved or grown, as a share of what a person can."""
    shared = before.weights * after.weights + 1e-9
    moves = (length(after.pixels - before.pixels) * shared).sum(axis=-1) / shared.sum(axis=-1)
    moves /= np.maximum(before.scales, after.scales) * (STEP + TOP_SPEED * seconds)
    growth = np.abs(np.log(after.scales / before.scales)) / np.log(LARGEST_GROWTH)
    return np.maximum(moves, growth / (1 + seconds))


def _prominence(trail: _Trail, camera: Camera | None) -> float:
    """Large, long in view, and on the floor."""
    prominence = float(trail.seen.weights.mean(axis=1) @ trail.seen.scales)
    if camera is None:
        return prominence
    sizes = []
    for row in range(0, len(trail.frames), 1 + len(trail.frames) // 20):
        feet, height = trail.seen.at(row).extent
        depth = camera.centre[2] / max(-camera.ray(feet)[2], 1e-6)
        sizes.append(depth * height / camera.K[1, 1] / (STANDING_HEIGHT * USUAL_LEG))
    oddness = np.log(max(np.median(sizes), 1e-6)) / SIZE_SIGMA
    return prominence * max(float(np.exp(-(oddness**2) / 2)), LEAST_PLAUSIBILITY)


def _with_choice(trails: Sequence[_Trail], scores: Array, number: int, name: str) -> Array:
    """People are counted in the first frame that shows the most of them."""
    lasting = [n for n, trail in enumerate(trails) if 4 * len(trail.frames) >= _longest(trails)]
    frame = np.bincount(np.concatenate([trails[n].frames for n in lasting])).argmax()
    xs = {
        n: trails[n].seen.at(int(trails[n].frames.searchsorted(frame))).middle()[0]
        for n in lasting
        if frame in trails[n].frames
    }
    people = sorted(xs, key=xs.__getitem__)
    if number > len(people):
        raise MotionLoomError(
            f"{name}: there is no person {number}, only {len(people)}. Follow one of those."
        )
    if number:
        return np.where(np.arange(len(scores)) == people[number - 1], np.inf, scores)
    if (best := scores.argmax()) in people and (
        scores[people] > RIVAL_SHARE * scores[best]
    ).sum() > 1:
        warn(
            f"{name}: of the {len(people)} people in frame {frame + 1}, number "
            f"{people.index(int(best)) + 1} from the left is followed. Set Follow for another."
        )
    return scores


def _longest(trails: Sequence[_Trail]) -> int:
    return max(len(trail.frames) for trail in trails)


def _agreement(trail: _Trail, camera: Camera, other: Sightings, other_camera: Camera) -> float:
    """Near 1 if the rays to its joints meet those of the other view."""
    both = trail.frames < len(other.scales)
    seen, other = trail.seen.at(both), other.at(trail.frames[both])
    if not (shared := seen.weights * other.weights > 0).any():
        return 1e-6
    normals = np.cross(camera.ray(seen.pixels[shared]), other_camera.ray(other.pixels[shared]))
    gap = np.median(np.abs(unit(normals) @ (camera.centre - other_camera.centre)))
    return float(1 / (1 + (gap / RAY_GAP) ** 2) ** 3)


def _joined(trails: Sequence[_Trail], fps: float) -> list[_Trail]:
    """The first, with those others that can be the same person before or after."""
    chosen = [trails[0]]
    others = [trail for trail in trails[1:] if not _are_two(trail, trails[0])]
    while others:
        strides = [_stride_from(chosen, trail, fps) for trail in others]
        if not (near := [n for n, stride in enumerate(strides) if stride < 1]):
            break
        chosen.append(others.pop(near[0]))
        others = [trail for trail in others if not _are_two(trail, chosen[-1])]
    return chosen


def _are_two(trail: _Trail, other: _Trail) -> bool:
    return bool(np.isin(trail.frames, other.frames).any())


def _stride_from(chosen: Sequence[_Trail], trail: _Trail, fps: float) -> float:
    """From the sighting of `chosen` that is nearest in time to an end of `trail`."""
    gaps = [np.abs(other.frames[:, None] - trail.frames[[0, -1]]) for other in chosen]
    nearest = int(np.argmin([gap.min() for gap in gaps]))
    row, end = divmod(int(gaps[nearest].argmin()), 2)
    seconds = gaps[nearest].min() / fps
    return float(_strides(chosen[nearest].seen.at(row), trail.seen.at(-end), seconds))


def _in_frames(trails: Sequence[_Trail], count: int, fps: float) -> Sightings:
    shape = (count, len(NAMES))
    seen = Sightings(np.zeros((*shape, 2)), np.zeros(shape), np.ones(count))
    for frames, (pixels, weights, scales) in trails:
        seen.pixels[frames], seen.weights[frames] = pixels, weights
        seen.scales[frames] = running_median(scales, round(SCALE_SECONDS * fps))
    return seen.untangled(fps).despiked(fps)
