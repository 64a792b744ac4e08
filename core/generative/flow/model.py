"""A density flow of motion: building it, storing it and describing it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from ...body.body_map import body_map
from ...errors import MotionLoomError, counted, warn
from ...formats.archive import Archive, check_kind, read_archive, unpacking, write_archive
from ...formats.files import PathLike
from ...jobs import Job, part
from ...motion.filters import dilate
from ...motion.root_motion import root_velocity
from ...playback.changes.reading import read_labels
from ...playback.library import GatherSettings, Library, building_library
from ...playback.planning.labels import Takes, with_labels
from ...playback.pose_features import TURN_LEVER
from ...playback.pose_space import PoseSpace, pose_space
from ...playback.variety.free_form import free_form, may_be_free_form
from ...playback.variety.moves import cycling
from ...playback.variety.tour import LEAST_TOURED, Tour, pack_tour, unpack_tour
from ...stats.pca import fit_eigenspace
from ..base_model import (
    CONTACT_COLUMNS,
    CaptureProfile,
    GenerativeModel,
    capture_profile,
    describe_profile,
    pack_profile,
    remarks,
    unpack_profile,
)
from ..draft import encode_library
from .density import Density, building_density

KIND = "flow"
FORMAT = 1
STEP_RATE = 30.0  # Steps a second, or the nearest that divides the takes' rate.
KEPT_VARIANCE = 0.95
MAX_COMPONENTS = 16
PAUSE_MARGIN_SECONDS = 0.8  # Frames this near a pause lead nowhere else.
ROWS_AFTER = 3  # That a kernel needs of its own take.
TRAVEL_WEIGHT = 0.06  # Seconds: a difference in travel counts as the gap it opens in this time.


@dataclass(frozen=True, eq=False)
class Flow(GenerativeModel):
    """Made by `build_flow` or `load_flow`. Only `labels` and `skeleton` are public."""

    profile: CaptureProfile
    values: Array
    """(rows, n): a `Draft`'s codes, then the body's travel as seen from itself, weighted."""
    axes: Array
    """(n, components)"""
    kernels: tuple[Array, ...]
    """For each playable label, its kernels' rows."""
    tours: tuple[Tour | None, ...]
    """For each playable label that is a dance or a fight, the ways that its guide can go."""

    @property
    def stride(self) -> int:
        """Frames of the takes for each row."""
        return _stride(self.limits.fps)

    @property
    def free_labels(self) -> list[int]:
        """Those with a tour, as indices of all labels."""
        toured = zip(self.labels, self.tours, strict=True)
        return [self.limits.labels.index(name) for name, tour in toured if tour]

    @cached_property
    def densities(self) -> list[Density]:
        rows, fps = self.values @ self.axes.astype(float), self.limits.fps / self.stride
        return [Density(rows, frames, fps) for frames in self.kernels]

    def travel(self, values: Array) -> Array:
        """(n, 3): forwards, leftwards and turning, a second."""
        return values[:, -3:] / _travel_weights(self.limits.size)


def _stride(fps: float) -> int:
    return max(1, round(fps / STEP_RATE))


def _travel_weights(size: float) -> Array:
    return TRAVEL_WEIGHT * np.array([1 / size, 1 / size, TURN_LEVER])


def building(takes: Takes, settings: GatherSettings) -> Job[Flow]:
    library = yield from part(building_library(with_labels(takes), settings.mirror), 0.0, 0.6)
    coding, codes = encode_library(library)
    fps = library.clip.fps
    weights = _travel_weights(body_map(library.clip.skeleton).size)
    frames, values = _rows(library, codes, weights)
    axes = fit_eigenspace(values, KEPT_VARIANCE).axes[:, :MAX_COMPONENTS]
    usable = ~dilate(library.paused, round(PAUSE_MARGIN_SECONDS * fps))[frames]
    reading = read_labels(library)
    usable &= ~reading.stray[frames]
    usable &= np.diff(library.stretch_of(frames), append=-1) == 0

    kernels, tours, lacking = [], [], []
    space = None
    for label, name in enumerate(library.labels):
        rows = usable & (library.frame_labels[frames] == label)
        done = 0.7 + 0.3 * label / len(library.labels)
        density = yield from part(
            building_density(values @ axes, rows, fps / _stride(fps)), done, done
        )
        in_label, tour = library.frame_labels == label, None
        if may_be_free_form(library, in_label):
            space = space or (yield from part(pose_space(library), done, done))
            tour = _tour(library, space, in_label, reading.stray, frames)
        if density:
            kernels.append(density.frames)
        elif tour:
            kernels.append(tour.frames)
        else:
            lacking.append(name)
            continue
        tours.append(tour)
    cause = (
        "the motion never comes back to a pose that it has been in. "
        "Add longer or more takes of one action, or use mirrored copies."
    )
    if not kernels:
        raise MotionLoomError(f"{library.takes[0].name}{'...' * (len(library.takes) > 1)}: {cause}")
    for name in lacking:
        warn(f"Label '{name}' is left out: {cause}")
    played = frames[np.sort(np.concatenate(kernels))]
    profile = capture_profile(library, coding, codes, reading, played)
    return Flow(profile, values, axes, tuple(kernels), tuple(tours))


def _tour(
    library: Library, space: PoseSpace, in_label: Array, stray: Array, frames: Array
) -> Tour | None:
    """Of a free-form label, in rows. `frames` are the rows' frames of the library."""
    margin = (ROWS_AFTER + 1) * _stride(library.clip.fps)
    cuttable = space.cuttable.copy()
    for stretch in library.stretches:
        cuttable[stretch.start : stretch.start + margin] = False
        cuttable[stretch.stop - margin : stretch.stop] = False
    if not (free := free_form(library, space._replace(cuttable=cuttable), in_label, stray)):
        return None
    cuts = np.unique(free.joins.start)
    moves = cycling(library, cuts, free.joins, stray | free.idle)[1]
    tour = Tour(np.searchsorted(frames, cuts), moves)
    playable = (in_label & ~stray & ~free.idle)[frames].sum()
    return tour if len(tour.frames) > LEAST_TOURED * playable else None


def _rows(library: Library, codes: Array, weights: Array) -> tuple[Array, Array]:
    """The library frames that become rows, and their values."""
    fps, frames, values = library.clip.fps, [], []
    stride = _stride(fps)
    for stretch in library.stretches:
        trajectory = library.trajectory[stretch.start : stretch.stop]
        travel = root_velocity(trajectory, fps) * weights
        stretch_values = np.c_[codes[stretch.start : stretch.stop], travel]
        values.append(stretch_values[::stride])
        frames.append(np.arange(stretch.start, stretch.stop, stride))
    return np.concatenate(frames), np.concatenate(values).astype(np.float32)


def save_flow(model: Flow, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_flow(path: PathLike) -> Flow:
    return from_archive(read_archive(path), str(path))


def to_archive(model: Flow) -> Archive:
    header, arrays = pack_profile(model.profile)
    flow_arrays = {f"kernels_{index}": frames for index, frames in enumerate(model.kernels)}
    for index, tour in enumerate(model.tours):
        if tour:
            flow_arrays |= pack_tour(tour, f"tour_{index}")
    flow_arrays |= {"values": model.values, "axes": model.axes}
    return Archive(header | {"kind": KIND, "format": FORMAT}, {**arrays, **flow_arrays})


def from_archive(archive: Archive, source: str) -> Flow:
    check_kind(archive, KIND, FORMAT, source)
    arrays = archive.arrays
    with unpacking(source):
        profile = unpack_profile(archive)
        kernels = [arrays[f"kernels_{i}"] for i in range(len(profile.limits.playable))]
        width = profile.coding.width + CONTACT_COLUMNS + 3
        values = arrays["values"].reshape(len(arrays["values"]), width)
        tours = [unpack_tour(arrays, f"tour_{i}") for i in range(len(kernels))]
        if any(tour and tour.frames[-1] + ROWS_AFTER >= len(values) for tour in tours):
            raise ValueError("inconsistent")
        model = Flow(profile, values, arrays["axes"], tuple(kernels), tuple(tours))
        if not all(np.isfinite(density.tangents).all() for density in model.densities):
            raise ValueError("inconsistent")
    return model


def describe_flow(model: Flow) -> dict[str, Any]:
    """Counts, ready for JSON."""
    played = [
        tour.frames if tour else rows for rows, tour in zip(model.kernels, model.tours, strict=True)
    ]
    kept = sum(map(len, played)) * model.stride / model.limits.fps
    return {
        "kind": KIND,
        **describe_profile(model.profile),
        "components": model.axes.shape[1],
        "kernels": dict(zip(model.labels, map(len, played), strict=True)),
        "free_form": [name for name, tour in zip(model.labels, model.tours, strict=True) if tour],
        "kept_seconds": round(kept, 3),
    }


def summary(description: dict[str, Any]) -> list[str]:
    kernels = ", ".join(f"{label} {count}" for label, count in description["kernels"].items())
    takes = counted(len(description["takes"]), "take")
    return [
        f"A flow in {description['components']} components from {takes}; kernels: {kernels}",
        *remarks(description),
    ]
