"""Style models as archives."""

from dataclasses import replace

import numpy as np

from ...formats.archive import (
    Archive,
    check_kind,
    pack_clip,
    read_archive,
    unpack_clip,
    unpacking,
    write_archive,
)
from ...formats.files import PathLike
from .accuracy import CLASSIFIERS
from .change import Sway
from .measures import CHANNELS
from .model import LearnedStyle, StyleModel
from .networks import Ensemble
from .profile import CYCLE_SAMPLES
from .recogniser import Recogniser, Space
from .translator import TUNINGS

KIND = "style"
FORMAT = 2
_NUMBERS = ("stride", "seconds", "liveliness")


def save_styles(model: StyleModel, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_styles(path: PathLike) -> StyleModel:
    return from_archive(read_archive(path), str(path))


def to_archive(model: StyleModel) -> Archive:
    clip, styles = pack_clip(model.example), model.styles
    header = {
        "kind": KIND,
        "format": FORMAT,
        "method": model.method,
        "styles": [[style.name, style.takes] for style in styles],
        "neutral": model.neutral,
        "action": model.action,
        "periodic": model.periodic,
        "accuracy": dict(model.accuracy),
    }
    arrays = {name: np.array([getattr(style, name) for style in styles]) for name in _NUMBERS}
    arrays |= {"sways": np.array([[*style.sway.amounts, style.sway.cycles] for style in styles])}
    arrays |= model.recogniser.space._asdict()
    for role, ensembles in {
        "recognise": model.recogniser.ensembles,
        "from_neutral": [style.from_neutral for style in styles],
        "to_neutral": [style.to_neutral for style in styles],
    }.items():
        for name, values in zip(Ensemble._fields, zip(*ensembles, strict=True), strict=True):
            arrays[f"{role}_{name}"] = np.array(values)
    return Archive(header | clip.header, arrays | dict(clip.arrays))


def from_archive(archive: Archive, source: str) -> StyleModel:
    check_kind(archive, KIND, FORMAT, source, "train")
    header, arrays = archive

    def ensemble(role: str, index: int) -> Ensemble:
        return Ensemble(*(arrays[f"{role}_{name}"][index] for name in Ensemble._fields))

    with unpacking(source):
        styles = []
        for index, (name, takes) in enumerate(header["styles"]):
            stride, seconds, liveliness = (float(arrays[key][index]) for key in _NUMBERS)
            sway = Sway(arrays["sways"][index, :-1], float(arrays["sways"][index, -1]))
            networks = ensemble("from_neutral", index), ensemble("to_neutral", index)
            styles.append(
                LearnedStyle(str(name), int(takes), stride, seconds, liveliness, sway, *networks)
            )
        ensembles = tuple(ensemble("recognise", index) for index in range(len(styles)))
        model = StyleModel(
            tuple(styles),
            range(len(styles))[header["neutral"]],
            Recogniser(Space(arrays["mean"], arrays["axes"]), ensembles),
            str(header["action"]),
            bool(header["periodic"]),
            replace(unpack_clip(archive), name="the model's takes"),
            {
                name: float(header["accuracy"][name])
                for name in CLASSIFIERS
                if name in header["accuracy"]
            },
            str(header.get("method", "networks")),
        )
        if model.method not in TUNINGS:
            raise ValueError("no such method")
        # Trying every network once finds arrays that do not fit.
        blank = np.zeros((1, CYCLE_SAMPLES, len(CHANNELS)))
        outputs = [model.recogniser.distances(blank)]
        for style in styles:
            outputs += [
                networks(blank.transpose(2, 0, 1)) + style.sway.amounts[:, None, None]
                for networks in style[-2:]
            ]
        is_finite = all(np.isfinite(output).all() for output in outputs)
        if not is_finite or not (arrays["seconds"] > 0).all():
            raise ValueError("not finite")
        return model
