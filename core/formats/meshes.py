"""A mesh's triangles from a Wavefront OBJ file."""

import math
import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from .files import PathLike, read_bytes
from .text.encodings import decode
from .text.numbers import to_number

MAX_BYTES = 256 << 20
MOST_CORNERS = 1000  # Of a face with dents, which is cut up corner by corner.


def read_obj(file: PathLike) -> Array:
    """(triangles, 3, 3), in the file's own unit and axes. Only vertices and faces are read."""
    file, vertices, faces = Path(file), list[list[float]](), list[tuple[int, list[int]]]()
    continued = ""
    for number, text in enumerate(decode(read_bytes(file, MAX_BYTES)).split("\n"), 1):
        line = continued + text.partition("#")[0].strip()
        continued = line[:-1] + " " if line.endswith("\\") else ""
        keyword, *words = line.split() or [""]
        if keyword.lower() == "v" and not continued:
            vertices.append(_vertex(words, f"{file}: line {number}"))
        elif keyword.lower() == "f" and not continued:
            faces.append((number, _face(words, len(vertices), f"{file}: line {number}")))
    if not faces:
        raise MotionLoomError(f"{file}: it holds no faces. Export the ground as an OBJ mesh.")
    points, triangles = np.array(vertices), []
    for number, face in faces:
        if not 0 <= min(face) <= max(face) < len(points):
            raise MotionLoomError(
                f"{file}: line {number}: this face names a vertex that is not among the file's "
                f"{len(points)}. Export the mesh again."
            )
        if len(face) > MOST_CORNERS:
            raise MotionLoomError(
                f"{file}: line {number}: a face has {len(face)} corners. Export it triangulated."
            )
        triangles += [face] if len(face) == 3 else _triangles(face, [vertices[i] for i in face])
    return points[np.array(triangles)]


def _vertex(words: list[str], where: str) -> list[float]:
    values = [value for word in words[:3] if (value := to_number(word)) is not None]
    if len(values) < 3 or not all(map(math.isfinite, values)):
        raise MotionLoomError(
            f"{where}: expected three numbers after 'v', found '{' '.join(words)[:40]}'. "
            "Correct that line, or export the mesh again."
        )
    return values


def _face(words: list[str], vertex_count: int, where: str) -> list[int]:
    """Indices from 0. In the file they count from 1, or back from the last vertex so far."""
    matches = [match for word in words if (match := re.fullmatch(r"([-+]?\d{1,18})(/.*)?", word))]
    if len(matches) < max(len(words), 3):
        raise MotionLoomError(
            f"{where}: expected three or more vertex numbers after 'f', found "
            f"'{' '.join(words)[:40]}'. Correct that line, or export the mesh again."
        )
    numbers = [int(match[1]) for match in matches]
    return [number - 1 if number >= 0 else vertex_count + number for number in numbers]


def _triangles(face: list[int], corners: list[list[float]]) -> list[list[int]]:
    """By ear clipping, since a fan would fill the dent of an L-shaped landing."""
    # Seen along the axis on which the face looks largest, a corner is a complex number.
    views = [[complex(c[axis - 2], c[axis - 1]) for c in corners] for axis in range(3)]
    areas = [sum(_turn(v[0], v[i - 1], v[i]) for i in range(2, len(v))) for v in views]
    area, view = max(zip(areas, views, strict=True), key=lambda pair: abs(pair[0]))
    left = list(zip(face, view if area > 0 else [z.conjugate() for z in view], strict=True))
    triangles = []
    while len(left) > 2:
        ear = next((i for i in range(len(left)) if _is_ear(left, i)), 0)
        triangles.append([left[(ear + step) % len(left)][0] for step in (-1, 0, 1)])
        del left[ear]
    return triangles


def _is_ear(ring: list[tuple[int, complex]], index: int) -> bool:
    a, b, c = (ring[(index + step) % len(ring)][1] for step in (-1, 0, 1))
    others = (z for _, z in ring if z not in (a, b, c))
    return _turn(a, b, c) > 0 and all(
        min(_turn(a, b, z), _turn(b, c, z), _turn(c, a, z)) < 0 for z in others
    )


def _turn(a: complex, b: complex, c: complex) -> float:
    """Twice the triangle's area; negative if it runs clockwise."""
    return ((b - a).conjugate() * (c - a)).imag
