"""Responders as archives, and in plain facts."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..formats.archive import (
    Archive,
    check_kind,
    pack_clip,
    read_archive,
    unpack_clip,
    unpacking,
    write_archive,
)
from ..formats.files import PathLike
from ..stats.hmm import DualHmm, Gaussians
from ..stats.pca import Eigenspace
from .frame_selection import frame_edges
from .model import Responder
from .touches import SIDES, Touch

KIND = "respond"
FORMAT = 1
_BY_FRAME = ("trajectory", "contacts", "broken", "offsets", "leaders", "partners", "touching")
# For each array of a model, its name in the archive.
_KEYS = {name: f"own_{name}" for name in (*_BY_FRAME, "ends", "levels", "links")}
_KEYS["trajectory"] = "own_track"


def save_responder(model: Responder, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_responder(path: PathLike) -> Responder:
    return from_archive(read_archive(path), str(path))


def to_archive(model: Responder) -> Archive:
    clip, hmm = pack_clip(model.clip), model.hmm
    header = {"kind": KIND, "format": FORMAT, "pairs": model.names, "touches": model.touches}
    arrays = {key: getattr(model, name) for name, key in _KEYS.items()}
    arrays |= {"log_start": hmm.log_start, "log_transitions": hmm.log_transitions}
    parts: dict[str, Eigenspace | Gaussians]
    parts = {"space": model.leader_space, "partner": hmm.partner, "leader": hmm.leader}
    for role, fitted in parts.items():
        arrays |= {f"{role}_{name}": values for name, values in fitted._asdict().items()}
    return Archive(header | {"ceiling": model.ceiling} | clip.header, arrays | dict(clip.arrays))


def from_archive(archive: Archive, source: str) -> Responder:
    check_kind(archive, KIND, FORMAT, source, "train")
    header, arrays = archive

    def group(kind: Any, role: str) -> Any:
        return kind(*(arrays[f"{role}_{name}"] for name in kind._fields))

    with unpacking(source):
        gaussians = group(Gaussians, "partner"), group(Gaussians, "leader")
        model = Responder(
            clip=replace(unpack_clip(archive), name="partner"),
            names=tuple((str(a), str(b)) for a, b in header["pairs"]),
            ceiling=float(header["ceiling"]),
            leader_space=group(Eigenspace, "space"),
            hmm=DualHmm(arrays["log_start"], arrays["log_transitions"], *gaussians),
            touches=tuple(Touch(*fields) for fields in header["touches"]),
            **{name: arrays[key] for name, key in _KEYS.items()},
        )
        lengths = {len(getattr(model, name)) for name in _BY_FRAME}
        fits = lengths == {len(model.clip), model.ends[-1]}
        hands_valid = all(touch.leader_hand in SIDES for touch in model.touches)
        finite = all(np.isfinite(values).all() for values in arrays.values())
        if not (fits and hands_valid and finite and model.touching.max() < len(model.touches)):
            raise ValueError("the arrays do not fit")
        frame_edges(model)
        describe_responder(model)
        return model


def describe_responder(model: Responder) -> dict[str, Any]:
    """Plain facts, ready for JSON."""
    return {
        "kind": KIND,
        "fps": model.clip.fps,
        "joints": len(model.clip.skeleton),
        "seconds": round(model.clip.seconds, 2),
        "states": len(model.hmm.log_start),
        "pairs": [list(names) for names in model.names],
        "contacts": [
            touch._asdict()
            | {
                "number": number,
                "take": model.names[touch.pair][0],
                "start": round(touch.start, 2),
                "end": round(touch.end, 2),
            }
            for number, touch in enumerate(model.touches, 1)
        ],
    }


def summary(facts: dict[str, Any]) -> str:
    counts = {
        "pair": len(facts["pairs"]),
        "state": facts["states"],
        "contact": len(facts["contacts"]),
    }
    listed = (f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())
    return f"{facts['seconds']:.1f} s: {', '.join(listed)}"


def contact_line(contact: dict[str, Any]) -> str:
    """The leader's hand comes first."""
    hands = f"{contact['leader_hand']} to {contact['partner_hand']}"
    return f"{contact['take']} {contact['start']:.1f}-{contact['end']:.1f} s: {hands}"


def report(facts: dict[str, Any]) -> list[str]:
    return [
        f"Learned {summary(facts)}",
        *(f"Contact {contact['number']}: {contact_line(contact)}" for contact in facts["contacts"]),
    ]
