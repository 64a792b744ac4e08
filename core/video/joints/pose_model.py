"""The two networks of a MediaPipe pose model (BlazePose, Bazarevsky et al. 2020), run by LiteRT."""

import os
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError
from ...formats.files import PathLike, check_readable

MAX_BYTES = 1 << 28
MOST_NETWORKS = 8  # That are tried, in a bundle or beside a file.
LANDMARKS = 39  # Of five numbers each: the 33 joints, and those that place the next crop.
FINDER_ANCHORS = 2254
_SIGNATURE = b"TFL3"
_REMEDY = "Pick MediaPipe's pose_landmarker_full.task, or its pose_landmark_full.tflite."


class Network:
    def __init__(self, interpreter: Any) -> None:
        self._interpreter, self._input = interpreter, interpreter.get_input_details()[0]
        self.shapes = [tuple(output["shape"][1:]) for output in interpreter.get_output_details()]
        self.side = int(self._input["shape"][1])

    def __call__(self, image: Array) -> dict[tuple[int, ...], Array]:
        """The outputs by their shapes, since their order differs between models."""
        self._interpreter.set_tensor(self._input["index"], image[None].astype(np.float32))
        self._interpreter.invoke()
        outputs = self._interpreter.get_output_details()
        results = (self._interpreter.get_tensor(output["index"])[0] for output in outputs)
        return {result.shape: result for result in results}


class PoseModel(NamedTuple):
    landmarks: Network
    """From a crop around one person to their joints."""
    finder: Network | None
    """From a whole picture to where people are."""


def load_pose_model(path: PathLike) -> PoseModel:
    """From a .task bundle, or from a .tflite file and the other network beside it."""
    check_readable(path := Path(path), MAX_BYTES)
    runtime, networks = _runtime(path), []
    for content in _contents(path):
        with suppress(ValueError, RuntimeError, IndexError), _quietly():
            (interpreter := runtime(model_content=content)).allocate_tensors()
            networks.append(Network(interpreter))
    landmarks = [network for network in networks if (5 * LANDMARKS,) in network.shapes]
    finders = [network for network in networks if (FINDER_ANCHORS, 12) in network.shapes]
    if not landmarks:
        cause = "this model finds people, but no joints" if finders else "this is no pose model"
        raise MotionLoomError(f"{path}: {cause}. {_REMEDY}")
    return PoseModel(landmarks[0], finders[0] if finders else None)


def _runtime(path: Path) -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        raise MotionLoomError(
            f"{path}: a pose model needs LiteRT. Install it with: "
            f'"{sys.executable}" -m pip install --no-deps ai-edge-litert. Or give keypoints.'
        ) from None
    return Interpreter


def _contents(path: Path) -> list[bytes]:
    if _is_network(content := path.read_bytes()):
        # Google's package keeps each network in a folder of its own.
        near = [*path.parent.glob("pose_detect*.tflite")]
        near += path.parent.parent.glob("pose_detection/*.tflite")
        small = [file for file in near if file.is_file() and file.stat().st_size < MAX_BYTES]
        contents = [content, *(file.read_bytes() for file in small[:MOST_NETWORKS])]
    else:
        try:
            with zipfile.ZipFile(path) as bundle:
                members = [m for m in bundle.infolist() if Path(m.filename).match("pose*.tflite")]
                members = [member for member in members if member.file_size < MAX_BYTES]
                contents = [bundle.read(member) for member in members[:MOST_NETWORKS]]
        except (zipfile.BadZipFile, OSError, RuntimeError, EOFError, ValueError, zlib.error):
            contents = []
    return [content for content in contents if _is_network(content)]


def _is_network(content: bytes) -> bool:
    return content[4:8] == _SIGNATURE


@contextmanager
def _quietly() -> Iterator[None]:
    """LiteRT announces itself on the process's own standard error, where only our errors belong."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
