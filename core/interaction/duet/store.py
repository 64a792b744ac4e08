"""Duets as model archives, and in words."""

from typing import Any

import numpy as np

from ...formats.archive import (
    Archive,
    check_kind,
    pack_clip,
    pack_coding,
    read_archive,
    unpack_clip,
    unpack_coding,
    unpacking,
    write_archive,
)
from ...formats.files import PathLike
from ...stats.sparse_gp import Predictor
from .hierarchy import histories
from .model import Duet, Group
from .settings import LAYERED, METHODS
from .stage_columns import TEMPO, TOUCHES

KIND = "duet"
FORMAT = 2  # The first had one method, and always every layer.
_PREDICTOR = ("inducing", "weights", "settings")
_GROUP = ("home", "path", "mean_stage", "detail")


def save_duet(model: Duet, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_duet(path: PathLike) -> Duet:
    return from_archive(read_archive(path), str(path))


def to_archive(model: Duet) -> Archive:
    (header, coding), second = pack_coding(model.coding), pack_clip(model.second)
    header |= {"kind": KIND, "format": FORMAT, "second": second.header, "costs": model.costs}
    header |= {"groups": [group[:3] for group in model.groups], "take_fps": model.fps}
    header |= {"method": model.method}
    arrays = {**coding, "axes": model.axes, "floors": model.floors, "ceilings": model.ceilings}
    arrays |= {f"second_{name}": values for name, values in second.arrays.items()}
    predictors = {"poses": model.poses}
    for number, group in enumerate(model.groups):
        arrays |= {f"{name}_{number}": getattr(group, name) for name in _GROUP}
        predictors |= {
            f"interaction_{number}": group.interaction,
            f"dynamics_{number}": group.dynamics,
        }
    for prefix, predictor in predictors.items():
        if predictor is not None:
            arrays |= {f"{prefix}_{name}": getattr(predictor, name) for name in _PREDICTOR}
    return Archive(header, arrays)


def from_archive(archive: Archive, source: str) -> Duet:
    check_kind(archive, KIND, FORMAT, source, "train")
    header, arrays = archive

    method = header.get("method", "layers")

    def predictor(prefix: str) -> Predictor | None:
        is_unused = method not in LAYERED or (method == "layers" and prefix.startswith("dynamics"))
        if is_unused and f"{prefix}_weights" not in arrays:
            return None
        return Predictor(*(arrays[f"{prefix}_{name}"] for name in _PREDICTOR))

    with unpacking(source):
        groups = [
            Group._make(
                [
                    *names,
                    *(arrays[f"{name}_{number}"] for name in _GROUP),
                    *(predictor(f"{layer}_{number}") for layer in ("interaction", "dynamics")),
                ]
            )
            for number, names in enumerate(header["groups"])
        ]
        second = {
            n.removeprefix("second_"): a for n, a in arrays.items() if n.startswith("second_")
        }
        before, after = header["costs"]
        model = Duet(
            method,
            unpack_coding(archive),
            arrays["axes"],
            predictor("poses"),
            tuple(groups),
            unpack_clip(Archive(header["second"], second)),
            float(header["take_fps"]),
            arrays["floors"].reshape(2),
            arrays["ceilings"].reshape(2),
            (before, after),
        )
        # These fail if the parts do not fit.
        if method not in METHODS:
            raise KeyError(method)
        codes = model.mixed(np.zeros((len(groups), len(groups))), np.eye(len(groups)))[0]
        model.coding.decode(codes[:, 0], np.zeros(3))
        for group in groups:
            if group.dynamics is not None:
                group.dynamics.predict(histories(group.path[:2]))
    return model


def describe_duet(model: Duet) -> dict[str, Any]:
    """Counts, ready for JSON."""
    groups = []
    for group, stage in zip(model.groups, model.stages, strict=True):
        groups.append(
            {
                "style": group.style,
                "couple": group.couple,
                "pairs": group.pairs,
                "seconds": round(float(np.exp(stage[:, TEMPO]).sum()), 2),
                "hands_meet": bool(stage[:, TOUCHES].max() > 0.5),
            }
        )
    return {
        "kind": KIND,
        "method": model.method,
        "fps": model.fps,
        "joints": len(model.coding.mean.skeleton),
        "styles": list(model.styles),
        "samples": model.samples,
        "cost_by_layers": round(model.costs[0], 1),
        "cost": round(model.costs[1], 1),
        "groups": groups,
    }


def summary(facts: dict[str, Any]) -> list[str]:
    pairs = sum(group["pairs"] for group in facts["groups"])
    return [f"{pairs} pair{'s' * (pairs > 1)}; styles: {', '.join(facts['styles'])}"] + [
        f"{group['style']}{' by ' * bool(group['couple'])}{group['couple']}: "
        f"{group['seconds']:.1f} s; {'hands meet' if group['hands_meet'] else 'no hands meet'}"
        for group in facts["groups"]
    ]
