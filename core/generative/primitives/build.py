"""Building a morphable graph from takes (Du, chapter 3)."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, warn
from ...jobs import Job, part
from ...playback.changes.reading import read_labels
from ...playback.library import GatherSettings, Library, building_library
from ...playback.planning.labels import Takes, with_labels
from ...playback.pose_features import TURN_LEVER
from ...playback.pose_space import pose_space
from ...playback.variety.free_form import free_form, may_be_free_form
from ...stats.gp import fit_regression
from ...stats.mixture import MIN_MEMBERS, fit_mixture
from ...stats.pca import fit_eigenspace
from ..base_model import CaptureProfile, capture_profile
from ..draft import encode_library
from .alignment import AlignedSegments, align_segments
from .dance import dance_primitives, dance_tour, is_muddled
from .ground_work import with_ground_work
from .keyframes import STAND, Key, Keyframes, contact_keys, learned_keys, with_loop_keys
from .measures import DRAWS, measure_primitive
from .model import TRANSITION_INPUTS, Dance, Kind, Primitive, Primitives

KEPT_VARIANCE = 0.99
MAX_LATENT_VALUES = 60
MAX_SEGMENTS = 400  # Of one primitive; more add little but time.
SEGMENTS_PER_GAUSSIAN, MAX_GAUSSIANS = 20, 5  # The most that the BIC chooses from.
FEW_SEGMENTS = 2 * MIN_MEMBERS  # With fewer there is one Gaussian and no learned transition.
ODD_LENGTH_RATIO = 1.8  # A segment this much longer or shorter than usual has missed a keyframe.
RARE_SHARE = 0.15  # Share of the commonest kind from a keyframe below which another is a slip.
PLACE_WEIGHT = 0.25  # Any more, and a step's travel leaves no components for its pose.


def building(
    takes: Takes, settings: GatherSettings, keyframes: Keyframes | None
) -> Job[Primitives]:
    labelled = with_labels(takes)
    library = yield from part(building_library(labelled, settings.mirror), 0.0, 0.4)
    if marked := {kind: examples for kind, examples in (keyframes or {}).items() if examples}:
        keys = learned_keys(library, [clip for _, clip in labelled], marked)
    else:
        keys = with_ground_work(library, [contact_keys(library, s) for s in library.stretches])
        keys = with_loop_keys(library, keys)
    reading = read_labels(library)
    fitting = _segment_bounds(library, keys, reading.stray)
    cyclic = _cyclic_kinds(fitting)
    _check_cycles(library, cyclic, bool(marked))
    # A stop strays into another label if there is one for standing, but still ends a path.
    bounds = {
        kind: fitting[kind] if kind in cyclic else segments
        for kind, segments in _segment_bounds(library, keys, np.zeros_like(reading.stray)).items()
        if kind in cyclic or STAND in kind
    }

    coding, codes = encode_library(library)
    played = [np.arange(*segment.astype(int)) for kind in cyclic for segment in bounds[kind]]
    profile = capture_profile(library, coding, codes, reading, np.sort(np.concatenate(played)))
    primitives: list[Primitive] = []
    latents = []
    for kind, segments in bounds.items():
        yield 0.5 + 0.3 * len(primitives) / len(bounds)
        primitive, values = _fit_primitive(
            profile, kind, align_segments(library, codes, segments), kind in cyclic
        )
        primitives.append(primitive)
        latents.append(values)

    transitions = {}
    for first, second in np.ndindex(len(bounds), len(bounds)):
        ends, starts = (list(bounds.values())[i][:, end] for i, end in ((first, 1), (second, 0)))
        before, after = np.nonzero(ends[:, None] == starts)
        if len(before) >= FEW_SEGMENTS and latents[first].size and latents[second].size:
            inputs = latents[first][before, :TRANSITION_INPUTS]
            transitions[first, second] = fit_regression(inputs, latents[second][after])

    dances, space = {}, None
    for label in [] if marked else sorted({kind.label for kind in cyclic}):
        muddled = is_muddled([p for p in primitives if p.cyclic and p.kind.label == label])
        if not may_be_free_form(library, in_label := library.frame_labels == label, muddled):
            continue
        space = space or (yield from part(pose_space(library), 0.8, 0.9))
        free = free_form(library, space, in_label, reading.stray, gaits_too=muddled)
        tour = free and dance_tour(library, space, free, in_label & ~reading.stray & ~free.idle)
        if tour:
            dances[label] = Dance(tour, len(primitives))
            primitives += dance_primitives(library, coding, codes, label, tour)
        yield 0.9
    steps = [p for p in primitives if p.cyclic and p.kind.label not in dances]
    if few := [p for p in steps if p.segments < FEW_SEGMENTS]:
        names = ", ".join(dict.fromkeys(f"'{library.labels[p.kind.label]}'" for p in few))
        warn(
            f"{names}: under {FEW_SEGMENTS} segments of a kind of step, so a "
            "simpler model stands in and the steps vary less. Add takes, or use mirrored copies."
        )
    return Primitives(profile, tuple(primitives), transitions, dances)


def _segment_bounds(library: Library, keys: list[list[Key]], left_out: Array) -> dict[Kind, Array]:
    by_kind = defaultdict(list)
    for stretch, stretch_keys in zip(library.stretches, keys, strict=True):
        label = library.takes[stretch.take].label
        for start, end in pairwise(stretch_keys):
            if not left_out[int(start.frame) : int(end.frame)].any():
                by_kind[Kind(label, start.kind, end.kind)].append((start.frame, end.frame))
    bounds = {}
    for kind in sorted(by_kind):
        lengths = np.diff(by_kind[kind])[:, 0]
        usual = np.abs(np.log(lengths / np.sort(lengths)[len(lengths) // 2])) < np.log(
            ODD_LENGTH_RATIO
        )
        bounds[kind] = np.array(by_kind[kind])[usual][:MAX_SEGMENTS]
    return bounds


def _cyclic_kinds(bounds: dict[Kind, Array]) -> list[Kind]:
    """For each label, the kinds in its largest group that lead from each to each."""
    from scipy.sparse.csgraph import connected_components

    cyclic = []
    for label in dict.fromkeys(kind.label for kind in bounds):
        counts = {kind: len(segments) for kind, segments in bounds.items() if kind.label == label}
        stepping = {kind: count for kind, count in counts.items() if STAND not in kind}
        # A label that mostly steps is not to stand about, and one that mostly stands may step.
        for candidates in (stepping, counts)[2 * sum(stepping.values()) < sum(counts.values()) :]:
            commonest = {
                a.start: max(n for b, n in candidates.items() if b.start == a.start)
                for a in candidates
            }
            kinds = [
                kind
                for kind, count in candidates.items()
                if count >= RARE_SHARE * commonest[kind.start]
            ]
            if not kinds:
                continue
            follows = np.array([[a.end == b.start for b in kinds] for a in kinds])
            groups = connected_components(follows, connection="strong")[1]
            on_cycle = (follows & (groups[:, None] == groups)).any(axis=1)
            if on_cycle.any():
                largest = np.bincount(
                    groups, on_cycle * [candidates[kind] for kind in kinds]
                ).argmax()
                cyclic += [kinds[index] for index in np.flatnonzero(groups == largest)]
                break
    return cyclic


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


def _whitened_pca(samples: Array) -> tuple[Array, Array, Array]:
    """The mean, axes (features, values), and the samples' values, which have unit variance."""
    space = fit_eigenspace(samples, KEPT_VARIANCE)
    kept = np.flatnonzero(space.variances > 1e-12)[:MAX_LATENT_VALUES]
    spread = np.sqrt(space.variances[kept])
    return space.mean, space.axes[:, kept] * spread, space.project(samples)[:, kept] / spread


def _fit_primitive(
    profile: CaptureProfile, kind: Kind, segments: AlignedSegments, cyclic: bool
) -> tuple[Primitive, Array]:
    count, samples, width = segments.shapes.shape
    size, weights = profile.limits.size, np.ones(width)
    weights[-3:] = PLACE_WEIGHT * np.array([1 / size, 1 / size, TURN_LEVER])
    shape, shape_axes, shape_values = _whitened_pca((segments.shapes * weights).reshape(count, -1))
    timing, timing_axes, timing_values = _whitened_pca(np.log(segments.spans))
    shape_count, timing_count = shape_values.shape[1], timing_values.shape[1]
    shape_axes = shape_axes.reshape(samples, width, shape_count) / weights[:, None]
    values = np.c_[shape_values, timing_values]
    primitive = Primitive(
        kind,
        count,
        shape.reshape(samples, width) / weights,
        np.pad(shape_axes, [(0, 0), (0, 0), (0, timing_count)]).astype(np.float32),
        timing,
        np.pad(timing_axes, [(0, 0), (shape_count, 0)]),
        fit_mixture(values, min(1 + count // SEGMENTS_PER_GAUSSIAN, MAX_GAUSSIANS)),
        cyclic,
        {},
    )
    latents = _sample_latents(primitive)
    rebuilt, drawn = (
        primitive.shape + np.inner(v, primitive.shape_axes) for v in (values, latents)
    )
    return replace(primitive, measures=measure_primitive(profile, segments, rebuilt, drawn)), values


def _sample_latents(primitive: Primitive) -> Array:
    mixture, rng = primitive.mixture, np.random.default_rng(0)
    chosen = rng.choice(len(mixture.weights), DRAWS, p=mixture.weights)
    noise = rng.normal(size=(DRAWS, primitive.values, 1))
    return mixture.means[chosen] + (np.linalg.cholesky(mixture.covariances)[chosen] @ noise)[..., 0]
