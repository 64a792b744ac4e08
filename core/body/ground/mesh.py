"""The heights of a triangle mesh, for many points at once."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, dot, length, ranges
from ...errors import MotionLoomError, warn

SMALLEST_CELL, PATCH = 2.0**-5, 2.0**-3  # Metres; powers of two, so that they nest.
ON_EDGE = 1e-6  # Barycentric slack, so that no point falls between two triangles.
UPRIGHT = 1e-4  # A face whose normal rises less than this is a wall, and has no height.
GAP = 0.15  # Steps. A crack this narrow, as between planks, does not lead to the floor below.
_BATCH = 8192  # Points looked up together, which bounds the memory.
_ROW = 1 << 31  # Between the keys of two rows of cells.


class GroundMesh:
    """A `Ground` that may have several floors. Metres, Z up.

    A walk starts on the surface at `start_height`, and goes on to the highest that is at most
    `step` above the last, so a roof is not walked on. `timeline` is a scene's first frame and
    rate, in which warnings then count.
    """

    def __init__(
        self,
        triangles: Array,
        name: str,
        start_height: float,
        step: float,
        timeline: tuple[int, float] | None = None,
    ) -> None:
        if not len(triangles):
            raise MotionLoomError(f"The ground {name} has no faces. Pick a mesh that has.")
        if not np.isfinite(triangles).all():
            raise MotionLoomError(f"The ground {name} holds NaN or infinity. Remove that vertex.")
        self.name, self._start, self._step, self._warned = name, start_height, step, False
        self.timeline = timeline
        self._corners, self._sides = triangles[:, 0], triangles[:, 1:] - triangles[:, :1]
        self._normals = np.cross(self._sides[:, 0], self._sides[:, 1])
        self._tops = triangles[..., 2].max(axis=1)
        self._grids = list(_grids(triangles[..., :2].min(axis=1), triangles[..., :2].max(axis=1)))

    def __call__(self, points: Array) -> Array:
        """The heights along a walk: (n, 2) points in the order in which they are walked over."""
        owners, hits = self._hits(points)
        if not len(hits):
            raise MotionLoomError(
                f"The walk never crosses the ground {self.name}. Move or enlarge it."
            )
        covered, starts = np.unique(owners, return_index=True)
        if len(covered) < len(points) and not self._warned:
            self._warned = True
            warn(f"The walk leaves the ground {self.name}; there it keeps the height of the edge.")
        along = np.r_[0, np.cumsum(length(np.diff(points[covered], axis=0)))]
        recent = np.searchsorted(along, along - GAP * self._step)
        heights: list[float] = []
        for first, floors in zip(recent.tolist(), np.split(hits, starts[1:]), strict=True):
            last = max(heights[min(first, len(heights) - 1) :], default=self._start)
            reached = int(floors.searchsorted(last + self._step, "right"))
            heights.append(float(floors[max(reached - 1, 0)]))
        return np.interp(np.arange(len(points)), covered, heights)

    def heights_near(self, points: Array, near: Array) -> Array:
        """The heights at any (n, 2) points, on the floor that is `near` each. Off it, `near`."""
        owners, hits = self._hits(points)
        heights, in_reach = near.copy(), hits <= near[owners] + self._step
        highest = np.full(len(points), -np.inf)
        np.maximum.at(highest, owners[in_reach], hits[in_reach])
        heights[np.isfinite(highest)] = highest[np.isfinite(highest)]
        return heights

    def height_after(self, point: Array, last: float | None) -> float:
        """For a walk that is given a point at a time: the height there, after the `last` one."""
        near = self._start if last is None else last
        return float(self.heights_near(point[None], np.array([near]))[0])

    def wall_tops(self, line: Array) -> Array:
        """(n - 1,): the top of the face that each short piece of an (n, 3) line goes through."""
        tops, steps = np.full(len(line) - 1, np.nan), np.diff(line, axis=0)
        for ends in (line[:-1], line[1:]):
            for pieces, faces in self._candidates(ends[:, :2]):
                apart, step = line[pieces] - self._corners[faces], steps[pieces]
                normals, (first, second) = self._normals[faces], self._sides[faces].swapaxes(0, 1)
                with np.errstate(divide="ignore", invalid="ignore"):
                    facing, turned = -dot(step, normals), np.cross(apart, step)
                    share = dot(apart, normals) / facing
                    inside = _inside(dot(second, turned) / facing, -dot(first, turned) / facing)
                crossed = inside & (share >= 0) & (share <= 1)
                np.fmax.at(tops, pieces[crossed], self._tops[faces[crossed]])
        return tops

    def _hits(self, points: Array) -> tuple[Array, Array]:
        """For each face above or below a point, that point and the height; in that order."""
        owners, heights = [np.zeros(0, int)], [np.zeros(0)]
        for indices, faces in self._candidates(points):
            lying = np.abs(self._normals[faces, 2]) > UPRIGHT * length(self._normals[faces])
            indices, faces = indices[lying], faces[lying]
            x, y = (points[indices] - self._corners[faces, :2]).T
            (ax, ay, az), (bx, by, bz) = self._sides[faces].transpose(1, 2, 0)
            area = self._normals[faces, 2]
            u, v = (x * by - y * bx) / area, (y * ax - x * ay) / area
            inside = _inside(u, v)
            owners.append(indices[inside])
            heights.append((self._corners[faces, 2] + u * az + v * bz)[inside])
        order = np.lexsort((np.concatenate(heights), np.concatenate(owners)))
        return np.concatenate(owners)[order], np.concatenate(heights)[order]

    def _candidates(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Pairs of a point and a face that comes near it."""
        for cell, keys, faces in self._grids:
            # A cell holds many long, thin treads. They are sifted once for each small patch of it.
            patch = min(cell, PATCH)
            for start in range(0, len(points), _BATCH):
                batch = points[start : start + _BATCH]
                _, firsts, patch_of = np.unique(
                    _keys(batch, patch), return_index=True, return_inverse=True
                )
                centres = (np.floor(batch[firsts] / patch) + 0.5) * patch
                patches, listed = _matches(keys, _keys(centres, cell))
                near = self._comes_within(faces[listed], centres[patches], patch / np.sqrt(2))
                indices, pairs = _matches(patches[near], patch_of)
                yield start + indices, faces[listed[near][pairs]]

    def _comes_within(self, faces: Array, points: Array, distance: float) -> Array:
        """False only if, seen from above, a point is farther than that outside its face."""
        first, second = self._sides[faces, :, :2].swapaxes(0, 1)
        apart, winding = points - self._corners[faces, :2], np.copysign(1, self._normals[faces, 2])
        near = np.ones(len(faces), bool)
        for side, spoke in ((first, apart), (second - first, apart - first), (-second, apart)):
            inward = winding * (side[:, 0] * spoke[:, 1] - side[:, 1] * spoke[:, 0])
            near &= inward >= -distance * length(side)
        return near


def _matches(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """The indices into `wanted` and into the sorted `keys` of all pairs that are equal."""
    first, last = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(wanted)), last - first), ranges(first, last - first)


def _inside(u: Array, v: Array) -> Array:
    return (u >= -ON_EDGE) & (v >= -ON_EDGE) & (u + v <= 1 + ON_EDGE)


def _keys(points: Array, cell: float) -> Array:
    columns, rows = np.floor(points / cell).astype(np.int64).T
    return rows * _ROW + columns


def _grids(lows: Array, highs: Array) -> Iterator[tuple[float, Array, Array]]:
    """A grid for each size of face, in which a face touches at most four cells.

    One grid would not suit both a field of two triangles and the finely cut steps on it.
    """
    cells = 2.0 ** np.ceil(np.log2(np.maximum((highs - lows).max(axis=1), SMALLEST_CELL)))
    for cell in np.unique(cells):
        faces = np.flatnonzero(cells == cell)
        spans = lows[faces], highs[faces]
        corners = [_keys(np.c_[x[:, 0], y[:, 1]], cell) for x in spans for y in spans]
        keys = np.sort(np.transpose(corners), axis=1)
        is_new = np.diff(keys, axis=1, prepend=keys[:, :1] - 1) > 0
        order = np.argsort(keys[is_new], kind="stable")
        yield float(cell), keys[is_new][order], np.repeat(faces, is_new.sum(axis=1))[order]
