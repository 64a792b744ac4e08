"""Sound files."""

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from .files import PathLike, check_readable, replacing

MAX_BYTES = 4 << 30
MIN_RATE, MAX_RATE = 4_000, 400_000  # Samples a second.
_INTEGER, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_WIDTHS = {_INTEGER: (1, 2, 3, 4, 8), _FLOAT: (4, 8), _A_LAW: (1,), _MU_LAW: (1,)}
_MOST_CHUNKS = 1000  # Before the samples.
_MIN_MIX_POWER = 0.1  # Of the loudest channel's power; with less, the channels cancel.


class Sound(NamedTuple):
    samples: Array
    """One channel, from -1 to 1."""
    rate: float
    name: str = "sound"

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


class _Layout(NamedTuple):
    order: str
    coding: int
    channels: int
    rate: int
    width: int
    """Bytes of one sample."""
    size: int
    """Bytes of all."""


def read_wav(path: PathLike) -> Sound:
    """Integer, float, A-law or mu-law, of any rate and any number of channels."""
    check_readable(path := Path(path), MAX_BYTES)
    with path.open("rb") as file:
        try:
            layout = _layout(file, path.stat().st_size)
        except (ValueError, ArithmeticError, struct.error):
            raise MotionLoomError(
                f"{path}: this is no WAV file that can be read. Save it as uncompressed WAV."
            ) from None
        if not MIN_RATE <= layout.rate <= MAX_RATE:
            raise MotionLoomError(
                f"{path}: it has {layout.rate} samples a second. Save it at 8 to 192 kHz."
            )
        samples = _samples(file.read(layout.size), layout)
    return mono(samples.reshape(-1, layout.channels), layout.rate, path.stem)


def _layout(file: BinaryIO, file_size: int) -> _Layout:
    """Leaves `file` at the first sample."""
    opening = file.read(12)
    if opening[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or opening[8:] != b"WAVE":
        raise ValueError("no WAV")
    order, description, data_size = ">" if opening[:4] == b"RIFX" else "<", b"", 0
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            break
        start, content = file.tell(), file.read(min(size, 40))
        description = content if name == b"fmt " else description
        data_size = struct.unpack_from("<Q", content, 8)[0] if name == b"ds64" else data_size
        file.seek(start + size + size % 2)
    coding, channels, rate, _, block = struct.unpack_from(f"{order}HHIIH", description)
    if coding == _EXTENSIBLE:
        (coding,) = struct.unpack_from(f"{order}I", description, 24)
    if name != b"data" or block % channels or block // channels not in _WIDTHS.get(coding, ()):
        raise ValueError("compressed")
    # A recorder that was cut off, or wrote to a pipe, leaves a size of nothing or of too much.
    left = file_size - file.tell()
    size = min(data_size or size or left, left)
    return _Layout(order, coding, channels, rate, block // channels, size - size % block)


def _samples(data: bytes, layout: _Layout) -> Array:
    if layout.coding in (_A_LAW, _MU_LAW):
        return _expanded(layout.coding)[np.frombuffer(data, np.uint8)]
    if layout.width == 3:
        padding = (1, 0) if layout.order == "<" else (0, 1)
        padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), padding))
        return padded.view(f"{layout.order}i4")
    kind = "f" if layout.coding == _FLOAT else "u" if layout.width == 1 else "i"
    return np.frombuffer(data, f"{layout.order}{kind}{layout.width}")


def _expanded(law: int) -> Array:
    """The 16-bit sample for each byte, by ITU-T G.711."""
    codes = np.arange(256) ^ (0x55 if law == _A_LAW else 0xFF)
    exponent, mantissa, sign = codes >> 4 & 7, codes & 15, np.where(codes & 128, 1, -1)
    if law == _MU_LAW:
        return (-sign * (((8 * mantissa + 132) << exponent) - 132)).astype(np.int16)
    sizes = (16 * mantissa + 8 + 256 * (exponent > 0)) << np.maximum(exponent - 1, 0)
    return (sign * sizes).astype(np.int16)


def mono(samples: Array, rate: float, name: str) -> Sound:
    """From (n,) or (n, channels) samples. Channels that would cancel leave the loudest."""
    scale = 2.0 ** (8 * samples.itemsize - 1) if samples.dtype.kind in "iu" else 1.0
    values = np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0)
    values = values / scale - (samples.dtype.kind == "u")
    if values.ndim == 2 and len(values) and values.shape[1] > 1:
        powers, mixed = (values**2).mean(axis=0), values.mean(axis=1)
        mixes_well = (mixed**2).mean() > _MIN_MIX_POWER * powers.max()
        values = mixed if mixes_well else values[:, powers.argmax()]
    return Sound(values.ravel(), float(rate), name)


def write_wav(sound: Sound, path: PathLike) -> None:
    from scipy.io import wavfile

    with replacing(path) as temporary:
        wavfile.write(
            temporary, round(sound.rate), (sound.samples.clip(-1, 1) * 32767).astype("<i2")
        )
