"""Unit quaternions as (..., 4) arrays in the order w, x, y, z. Everything broadcasts."""

import numpy as np

from ..arrays import Array, dot, length, unit

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def _parts(values: Array) -> list[Array]:
    if values.ndim == 1:
        return values.tolist()  # Python's own floats are far quicker for a single pose.
    return [values[..., index] for index in range(values.shape[-1])]


def _joined(*parts: Array) -> Array:
    # Each component stays contiguous in memory, which makes the next operation faster.
    stacked = np.array(parts)
    return stacked.transpose(*range(1, stacked.ndim), 0)


def multiply(a: Array, b: Array) -> Array:
    """The rotation `b`, then `a`."""
    aw, ax, ay, az = _parts(a)
    bw, bx, by, bz = _parts(b)
    return _joined(
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def enclose(left: Array, q: Array, right: Array) -> Array:
    """`left * q * right` as a matrix product: `q` is (..., n, 4), the others (..., 4)."""
    matrices = multiply(multiply(left[..., None, :], np.eye(4)), right[..., None, :])
    return (matrices.swapaxes(-1, -2) @ q.swapaxes(-1, -2)).swapaxes(-1, -2)


def inverse(q: Array) -> Array:
    return q * np.array([1.0, -1.0, -1.0, -1.0])


def rotate(q: Array, vectors: Array) -> Array:
    w, x, y, z = _parts(q)
    vx, vy, vz = _parts(vectors)
    tx, ty, tz = 2 * (y * vz - z * vy), 2 * (z * vx - x * vz), 2 * (x * vy - y * vx)
    return _joined(
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


def from_vector(vectors: Array) -> Array:
    """From rotation vectors: axis times angle in radians."""
    angle = length(vectors)
    scale = np.sin(angle / 2) / np.maximum(angle, 1e-300)
    return _joined(np.cos(angle / 2), *(part * scale for part in _parts(vectors)))


def to_vector(q: Array) -> Array:
    """The rotation vector of the short way round."""
    sine = length(q[..., 1:])
    angle = np.copysign(2 * np.arctan2(sine, np.abs(q[..., 0])), q[..., 0])
    return q[..., 1:] * (angle / np.maximum(sine, 1e-300))[..., None]


def difference(to: Array, start: Array) -> Array:
    """The rotation vector that takes `start` to `to`, in the space that both are given in."""
    return to_vector(multiply(to, inverse(start)))


def blend(start: Array, to: Array, share: float) -> Array:
    """The rotation `share` of the short way from `start` to `to`."""
    return multiply(from_vector(share * difference(to, start)), start) if share else start


def mean(rotations: Array) -> Array:
    """(joints, 4) from (frames, joints, 4)."""
    return np.linalg.eigh(np.einsum("fja,fjb->jab", rotations, rotations))[1][..., -1]


def about_z(angles: Array | float) -> Array:
    half = np.asarray(angles) / 2
    zero = np.zeros_like(half)
    return _joined(np.cos(half), zero, zero, np.sin(half))


def between(start: Array, to: Array) -> Array:
    """The shortest rotation that turns the direction `start` into `to`."""
    start, to = np.broadcast_arrays(unit(start), unit(to))
    q = np.concatenate([1 + dot(start, to)[..., None], np.cross(start, to)], axis=-1)
    opposite = q[..., 0] < 1e-12
    if opposite.any():
        aside = np.eye(3)[np.abs(start[opposite]).argmin(axis=-1)]
        q[opposite, 1:] = np.cross(start[opposite], aside)
    return unit(q)


def continuous(q: Array) -> Array:
    """The same rotations with no change of sign along the first axis."""
    flips = np.logical_xor.accumulate(dot(q[1:], q[:-1]) < 0, axis=0)
    if not flips.any():
        return q
    signs = np.ones(q.shape[:-1])
    signs[1:][flips] = -1.0
    return q * signs[..., None]


def to_matrix(q: Array) -> Array:
    return np.stack([rotate(q, axis) for axis in np.eye(3)], axis=-1)


def from_matrix(m: Array) -> Array:
    """From (..., 3, 3) rotation matrices."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(m, (-2, -1), (0, 1))
    # Each row is the quaternion times one of its own components: take the best conditioned.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = np.einsum("ii...->i...", rows).argmax(axis=0)
    return unit(np.moveaxis(np.take_along_axis(rows, best[None, None], axis=0)[0], 0, -1))
