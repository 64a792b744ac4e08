"""Sound files."""

import io
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from .files import PathLike, read_bytes, replacing

MAX_BYTES = 4 << 30
MIN_RATE, MAX_RATE = 4_000, 400_000  # Samples a second.
_MIN_MIX_POWER = 0.1  # Of the loudest channel's power; with less, the channels cancel.


class Sound(NamedTuple):
    samples: Array
    """One channel, from -1 to 1."""
    rate: float
    name: str = "sound"

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def read_wav(path: PathLike) -> Sound:
    """Integer or float, of any rate and any number of channels."""
    from scipy.io import wavfile

    data = read_bytes(path := Path(path), MAX_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # Of chunks that it skips.
            rate, samples = wavfile.read(io.BytesIO(data))
    except (ValueError, TypeError, ArithmeticError, EOFError, UnboundLocalError, struct.error):
        raise MotionLoomError(
            f"{path}: this is no WAV file that can be read. Save it as uncompressed WAV."
        ) from None
    if not MIN_RATE <= rate <= MAX_RATE:
        raise MotionLoomError(f"{path}: it has {rate} samples a second. Save it at 8 to 192 kHz.")
    return mono(samples, rate, path.stem)


def mono(samples: Array, rate: float, name: str) -> Sound:
    """From (n,) or (n, channels) samples. Channels that would cancel leave the loudest."""
    scale = 2.0 ** (8 * samples.itemsize - 1) if samples.dtype.kind in "iu" else 1.0
    values = np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0)
    values = values / scale - (samples.dtype.kind == "u")
    if values.ndim == 2 and len(values):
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
