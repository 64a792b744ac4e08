"""What a file holds, told by its first bytes, so that a result never replaces something else."""

import re
from pathlib import Path

MOTION, SCENE, GLTF, FBX = "a BVH clip", "a Blender file", "a glTF file", "an FBX file"
MODEL, PICTURE, SOUND, MOVIE = "a Motion Loom model", "a picture", "a sound", "a movie"
PRESET, BODY_MAP, LISTENER = "a style preset", "a body map", "a listener"
SIGNALS, PERFORMANCE, JSON = "a table of signals", "a performance", "a JSON file"
UNKNOWN = ""
OPENING_BYTES = 1 << 16

ENDINGS = {
    MOTION: ".bvh",
    SCENE: ".blend",
    GLTF: ".glb",
    FBX: ".fbx",
    MODEL: ".npz",
    PICTURE: ".png .gif",
    SOUND: ".wav",
    MOVIE: ".mp4 .mov .mkv .webm .avi .m4v",
    SIGNALS: ".csv",
    JSON: ".json",
    **dict.fromkeys((PRESET, BODY_MAP, LISTENER, PERFORMANCE), ".toml"),
}
_BINARY = {
    rb"BLENDER|\x28\xb5\x2f\xfd|\x1f\x8b": SCENE,  # Plain, or compressed in either way.
    rb"glTF": GLTF,
    rb"Kaydara FBX": FBX,
    rb"PK\x03\x04.{26}header\.npy": MODEL,
    rb"PK\x03\x04": "an archive",
    rb"\x89PNG|GIF8|\xff\xd8\xff|RIFF....WEBP": PICTURE,
    rb"(RIFF|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3|....ftypM4A": SOUND,
    rb"RIFF....AVI |....(ftyp|moov)|\x1a\x45\xdf\xa3": MOVIE,
}
_TEXT = {
    r"\A\s*hierarchy\b": MOTION,
    r"\A\s*; FBX": FBX,
    r'\A\s*\{(?s:.*)"(accessors|bufferViews|nodes)"\s*:': GLTF,
    r"\A\s*\{": JSON,
    r"\A\s*<": "an XML file",
    r"\Aperson,signal,start,end\s*$": SIGNALS,
    r"^\s*\[\[\s*beat\s*\]\]": PERFORMANCE,
    r"^\s*\[\[\s*job\s*\]\]": "a batch of jobs",
    r"^\s*\[\s*bones\s*\]": BODY_MAP,
    r"^\s*\[+\s*when\b": LISTENER,
    r"^\s*(\[\[\s*features\s*\]\]|(features|tempo|liveliness)\s*=)": PRESET,
    r"^\s*\[+\s*(project|tool|build-system)\b": "a program's settings",
    r"^v\s+[-+.\d]": "a mesh",
    r"\A[^\n=#]*[,;\t][^\n]*\n[^\n]*\d[^\n]*$": "a table of your own",
}


def kind_in(opening: bytes, text: str) -> str:
    """Of a file that begins with these bytes, which read as `text`."""
    for signature, kind in _BINARY.items():
        if re.match(signature, opening, re.DOTALL):
            return kind
    flags = re.IGNORECASE | re.MULTILINE
    return next((kind for sign, kind in _TEXT.items() if re.search(sign, text, flags)), UNKNOWN)


def kinds_named(path: Path) -> list[str]:
    """Those that have this ending."""
    return [kind for kind, endings in ENDINGS.items() if path.suffix.lower() in endings.split()]
