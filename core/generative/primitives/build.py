"""Building a morphable graph from takes (Du, chapter 3)."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, warn
from ...jobs import Job, part
from ...playback.library import GatherSettings, Library, building_library
from ...playback.planning.labels import Takes, with_labels
from ...playback.pose_features import TURN_LEVER
from ...stats.gp import fit_regression
from ...stats.mixture import FEWEST_MEMBERS, fit_mixture
from ...stats.pca import fit_eigenspace
from ..material import Material, coded, material_of
from .keyframes import STAND, Key, Keyframes, contact_keys, learned_keys
from .measures import DRAWS, measure
from .model import Kind, Primitive, Primitives
from .segments import Aligned, aligned

ENERGY = 0.99
MOST_VALUES = 60
MOST_SEGMENTS = 400  # Of one primitive; more add little but time.
FEW = 2 * FEWEST_MEMBERS  # With fewer segments there is one Gaussian and no learned transition.
LEADING = 10  # Values that a transition looks at.
ODD_LENGTH = 1.8  # A segment this much longer or shorter than usual has missed a keyframe.
RARE = 0.15  # Share of the commonest way on from a keyframe below which another is a slip.
PLACE_WEIGHT = 0.25  # Any more, and the way that a step goes leaves no components for its pose.


def building(
    takes: Takes, settings: GatherSettings, keyframes: Keyframes | None
) -> Job[Primitives]:
    labelled = with_labels(takes)
    library = yield from part(building_library(labelled, settings.mirror), 0.0, 0.4)
    if marked := {kind: own for kind, own in (keyframes or {}).items() if own}:
        keys = learned_keys(library, [clip for _, clip in labelled], marked)
    else:
        keys = [contact_keys(library, stretch) for stretch in library.stretches]
    bounds = _segments(library, keys)
    cyclic = _cyclic(bounds)
    _check_cycles(library, cyclic, bool(marked))
    bounds = {kind: own for kind, own in bounds.items() if kind in cyclic or STAND in kind}

    coding, codes = coded(library)
    played = [np.arange(*own.astype(int)) for kind in cyclic for own in bounds[kind]]
    material = material_of(library, coding, np.sort(np.concatenate(played)))
    primitives: list[Primitive] = []
    latents = []
    for kind, own in bounds.items():
        yield 0.5 + 0.5 * len(primitives) / len(bounds)
        primitive, values = _fit(material, kind, aligned(library, codes, own), kind in cyclic)
        primitives.append(primitive)
        latents.append(values)

    transitions = {}
    for first, second in np.ndindex(len(bounds), len(bounds)):
        ends, starts = (list(bounds.values())[i][:, end] for i, end in ((first, 1), (second, 0)))
        before, after = np.nonzero(ends[:, None] == starts)
        if len(before) >= FEW and latents[first].size and latents[second].size:
            inputs = latents[first][before, :LEADING]
            transitions[first, second] = fit_regression(inputs, latents[second][after])
    if few := [own for own in primitives if own.cyclic and own.segments < FEW]:
        names = ", ".join(dict.fromkeys(f"'{library.labels[own.kind.label]}'" for own in few))
        warn(
            f"{names}: under {FEW} segments of a kind of step, so a "
            "simpler model stands in and the steps vary less. Add takes, or use mirrored copies."
        )
    return Primitives(material, tuple(primitives), transitions)


def _segments(library: Library, keys: list[list[Key]]) -> dict[Kind, Array]:
    found = defaultdict(list)
    for stretch, own in zip(library.stretches, keys, strict=True):
        label = library.takes[stretch.take].label
        for start, end in pairwise(own):
            found[Kind(label, start.kind, end.kind)].append((start.frame, end.frame))
    bounds = {}
    for kind in sorted(found):
        lengths = np.diff(found[kind])[:, 0]
        usual = np.abs(np.log(lengths / np.sort(lengths)[len(lengths) // 2])) < np.log(ODD_LENGTH)
        bounds[kind] = np.array(found[kind])[usual][:MOST_SEGMENTS]
    return bounds


def _cyclic(bounds: dict[Kind, Array]) -> list[Kind]:
    """For each label, the kinds in its largest group that lead from each to each."""
    from scipy.sparse.csgraph import connected_components

    found = []
    for label in dict.fromkeys(kind.label for kind in bounds):
        counts = {kind: len(own) for kind, own in bounds.items() if kind.label == label}
        stepping = {kind: count for kind, count in counts.items() if STAND not in kind}
        # A label that mostly steps is not to stand about, and one that mostly stands may step.
        for own in (stepping, counts)[2 * sum(stepping.values()) < sum(counts.values()) :]:
            most = {a.start: max(n for b, n in own.items() if b.start == a.start) for a in own}
            kinds = [kind for kind, count in own.items() if count >= RARE * most[kind.start]]
            if not kinds:
                continue
            follows = np.array([[a.end == b.start for b in kinds] for a in kinds])
            groups = connected_components(follows, connection="strong")[1]
            on_cycle = (follows & (groups[:, None] == groups)).any(axis=1)
            if on_cycle.any():
                largest = np.bincount(groups, on_cycle * [own[kind] for kind in kinds]).argmax()
                found += [kinds[index] for index in np.flatnonzero(groups == largest)]
                break
    return found


def _check_cycles(library: Library, cyclic: list[Kind], marked: bool) -> None:
    lacking = [n for i, n in enumerate(library.labels) if all(k.label != i for k in cyclic)]
    cause = (
        "the marked keyframes do not come round again. Mark poses that recur, in more takes"
        if marked
        else "no foot contacts come round again, so there is nowhere to cut. Mark a few "
        "keyframes (--keyframe, or markers on the action), or use longer takes"
    )
    if not cyclic:
        raise MotionLoomError(
            f"{library.takes[0].name}{'...' * (len(library.takes) > 1)}: {cause}."
        )
    for name in lacking:
        warn(f"Label '{name}' is left out: {cause}.")


def _whitened(samples: Array) -> tuple[Array, Array, Array]:
    """The mean, axes (features, values), and the samples' values, which have unit variance."""
    space = fit_eigenspace(samples, ENERGY)
    kept = np.flatnonzero(space.variances > 1e-12)[:MOST_VALUES]
    spread = np.sqrt(space.variances[kept])
    return space.mean, space.axes[:, kept] * spread, space.project(samples)[:, kept] / spread


def _fit(
    material: Material, kind: Kind, segments: Aligned, cyclic: bool
) -> tuple[Primitive, Array]:
    count, samples, width = segments.shapes.shape
    size, weights = material.limits.size, np.ones(width)
    weights[-3:] = PLACE_WEIGHT * np.array([1 / size, 1 / size, TURN_LEVER])
    shape, shape_axes, shape_values = _whitened((segments.shapes * weights).reshape(count, -1))
    timing, timing_axes, timing_values = _whitened(np.log(segments.spans))
    shaping, timed = shape_values.shape[1], timing_values.shape[1]
    shape_axes = shape_axes.reshape(samples, width, shaping) / weights[:, None]
    values = np.c_[shape_values, timing_values]
    primitive = Primitive(
        kind,
        count,
        shape.reshape(samples, width) / weights,
        np.pad(shape_axes, [(0, 0), (0, 0), (0, timed)]).astype(np.float32),
        timing,
        np.pad(timing_axes, [(0, 0), (shaping, 0)]),
        fit_mixture(values, min(1 + count // 20, 5)),
        cyclic,
        {},
    )
    drawn = _drawn(primitive)
    rebuilt, new = (primitive.shape + np.inner(v, primitive.shape_axes) for v in (values, drawn))
    return replace(primitive, measures=measure(material, segments, rebuilt, new)), values


def _drawn(primitive: Primitive) -> Array:
    mixture, rng = primitive.mixture, np.random.default_rng(0)
    chosen = rng.choice(len(mixture.weights), DRAWS, p=mixture.weights)
    noise = rng.normal(size=(DRAWS, primitive.values, 1))
    return mixture.means[chosen] + (np.linalg.cholesky(mixture.covariances)[chosen] @ noise)[..., 0]
