"""Sound files: WAV by itself, and all else through the 'video' extra."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from .files import PathLike, check_readable, replacing

MAX_BYTES = 4 << 30
MIN_RATE, MAX_RATE = 4_000, 400_000  # Samples a second.
SOUND_ENDINGS = (
    *(
        ".wav",
        ".wave",
        ".bwf",
        ".rf64",
        ".w64",
        ".aif",
        ".aiff",
        ".aifc",
        ".caf",
        ".au",
        ".snd",
        ".sph",
    ),
    *(
        ".mp3",
        ".mp2",
        ".ogg",
        ".oga",
        ".opus",
        ".spx",
        ".flac",
        ".m4a",
        ".m4b",
        ".aac",
        ".ac3",
        ".eac3",
    ),
    *(
        ".wma",
        ".mka",
        ".wv",
        ".ape",
        ".amr",
        ".3gp",
        ".mp4",
        ".m4v",
        ".mov",
        ".mkv",
        ".webm",
        ".avi",
    ),
)
_MAX_ENCODED_BYTES, _MAX_DECODED_BYTES = 1 << 40, 2 << 30
_INTEGER, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_WIDTHS = {_INTEGER: (1, 2, 3, 4, 8), _FLOAT: (4, 8), _A_LAW: (1,), _MU_LAW: (1,)}
_LONGEST_WAIT = 60.0  # Seconds by which a sound track may start after its movie.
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


class DecoderNeededError(MotionLoomError):
    """The file may well be a sound, but not one that can be read without more."""


def check_rate(rate: float, path: Path) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise MotionLoomError(
            f"{path}: it has {rate:.0f} samples a second. Save it at 8 to 192 kHz."
        )


def read_sound(path: PathLike) -> Sound:
    """A WAV file; with the 'video' extra also MP3, FLAC and the like, or a movie's sound track."""
    check_readable(path := Path(path), _MAX_ENCODED_BYTES)
    with path.open("rb") as file:
        is_wav = file.read(12)[8:] == b"WAVE"
    with suppress(DecoderNeededError):
        if is_wav:
            return read_wav(path)
    try:
        import av
    except ImportError:
        raise DecoderNeededError(
            f"{path}: this needs the 'video' extra, or Blender. Or save it as uncompressed WAV."
        ) from None
    blocks: list[Array] = []
    try:
        # A playlist must not make it open other files or addresses.
        with (
            path.open("rb") as file,
            av.open(file, options={"protocol_whitelist": "none"}) as media,
        ):
            if not media.streams.audio:
                raise MotionLoomError(f"{path}: it has no sound track. Give a file with one.")
            check_rate(rate := media.streams.audio[0].codec_context.sample_rate, path)
            blocks.extend(_decoded(av, media, rate, path))
    except (av.FFmpegError, OSError, ValueError, AttributeError):
        if blocks:
            warn(f"{path}: it is damaged, and was read up to {sum(map(len, blocks)) / rate:.1f} s.")
    if not blocks:
        raise MotionLoomError(
            f"{path}: this is no WAV or other sound that can be read. Save it as uncompressed WAV."
        )
    return mono(np.concatenate(blocks), rate, path.stem)


def _decoded(av: Any, media: Any, rate: int, path: Path) -> Iterator[Array]:
    """(n, channels) blocks of the first sound track, from the first picture on if there is one."""
    pictures = [float((s.start_time or 0) * (s.time_base or 0)) for s in media.streams.video]
    resampler, size = av.AudioResampler("s16", None, rate), 0
    for frame in media.decode(audio=0):
        channels = len(frame.layout.channels)
        if not size and pictures and (wait := (frame.time or 0) - pictures[0]) > 0:
            yield np.zeros((round(min(wait, _LONGEST_WAIT) * rate), channels), np.int16)
        for converted in resampler.resample(frame):
            yield (block := converted.to_ndarray().reshape(-1, channels))
            if (size := size + block.nbytes) > _MAX_DECODED_BYTES:
                raise MotionLoomError(f"{path}: it unpacks to over 2 GB. Split it.")


def read_wav(path: PathLike) -> Sound:
    """Integer, float, A-law or mu-law, of any rate and any number of channels."""
    check_readable(path := Path(path), MAX_BYTES)
    with path.open("rb") as file:
        try:
            layout = _layout(file, path.stat().st_size)
        except (ValueError, ArithmeticError, struct.error):
            raise DecoderNeededError(
                f"{path}: this is no WAV file that can be read. Save it as uncompressed WAV."
            ) from None
        check_rate(layout.rate, path)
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
