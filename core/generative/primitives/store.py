"""Morphable graphs as model archives, and in words."""

from typing import Any

from ...errors import counted
from ...formats.archive import Archive, check_kind, read_archive, unpacking, write_archive
from ...formats.files import PathLike
from ...playback.variety.tour import pack_tour, unpack_tour
from ...stats.gp import Regression
from ...stats.mixture import Mixture
from ..base_model import (
    CONTACT_COLUMNS,
    describe_profile,
    pack_profile,
    remarks,
    unpack_profile,
)
from .model import SPANS, Dance, Kind, Primitive, Primitives

KIND = "primitives"
FORMAT = 1
_PRIMITIVE_ARRAYS = ("shape", "shape_axes", "timing", "timing_axes")
_MIXTURE_ARRAYS = ("weights", "means", "covariances")
_TRANSITION_ARRAYS = ("inputs", "outputs", "signals")


def save_primitives(model: Primitives, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_primitives(path: PathLike) -> Primitives:
    return from_archive(read_archive(path), str(path))


def to_archive(model: Primitives) -> Archive:
    header, shared_arrays = pack_profile(model.profile)
    header |= {"kind": KIND, "format": FORMAT, "primitives": [], "transitions": []}
    arrays = dict(shared_arrays)
    for index, primitive in enumerate(model.primitives):
        record = {
            "segments": primitive.segments,
            "cyclic": primitive.cyclic,
            "measures": primitive.measures,
        }
        header["primitives"].append(
            {"kind": primitive.kind, "bic": primitive.mixture.criterion, **record}
        )
        arrays |= {f"{name}_{index}": getattr(primitive, name) for name in _PRIMITIVE_ARRAYS}
        arrays |= {f"{name}_{index}": getattr(primitive.mixture, name) for name in _MIXTURE_ARRAYS}
    for (first, second), regression in model.transitions.items():
        header["transitions"].append((first, second, regression.width))
        arrays |= {
            f"{name}_{first}_{second}": getattr(regression, name) for name in _TRANSITION_ARRAYS
        }
    header["dances"] = [(label, dance.first) for label, dance in model.dances.items()]
    for label, dance in model.dances.items():
        arrays |= pack_tour(dance.tour, f"tour_{label}")
    return Archive(header, arrays)


def from_archive(archive: Archive, source: str) -> Primitives:
    check_kind(archive, KIND, FORMAT, source)
    header, arrays = archive
    with unpacking(source):
        profile, primitives, transitions = unpack_profile(archive), [], {}
        for index, record in enumerate(header["primitives"]):
            shape, axes, timing, timing_axes = (
                arrays[f"{name}_{index}"] for name in _PRIMITIVE_ARRAYS
            )
            weights, means, covariances = (arrays[f"{name}_{index}"] for name in _MIXTURE_ARRAYS)
            values = means.shape[1]
            primitives.append(
                Primitive(
                    Kind(*record["kind"]),
                    record["segments"],
                    shape.reshape(len(shape), profile.coding.width + CONTACT_COLUMNS + 3),
                    axes.reshape(*shape.shape, values),
                    timing.reshape(SPANS),
                    timing_axes.reshape(SPANS, values),
                    Mixture(
                        weights,
                        means,
                        covariances.reshape(len(weights), values, values),
                        record["bic"],
                    ),
                    record["cyclic"],
                    record["measures"],
                )
            )
        for first, second, width in header["transitions"]:
            inputs, outputs, signals = (
                arrays[f"{name}_{first}_{second}"] for name in _TRANSITION_ARRAYS
            )
            outputs = outputs.reshape(len(inputs), primitives[second].values)
            transitions[first, second] = Regression(inputs, outputs, width, signals)
        limits = profile.limits
        if {limits.labels[p.kind.label] for p in primitives if p.cyclic} != set(limits.playable):
            raise ValueError("inconsistent")
        dances = {}
        for label, first in header.get("dances", ()):
            tour = unpack_tour(arrays, f"tour_{label}")
            if not tour or not 0 < first <= len(primitives) - len(tour.segments):
                raise ValueError("inconsistent")
            dances[label] = Dance(tour, first)
    return Primitives(profile, tuple(primitives), transitions, dances)


def describe_primitives(model: Primitives) -> dict[str, Any]:
    """Counts, and each primitive's measures in centimetres, ready for JSON."""
    labels = model.limits.labels
    primitives = [
        {
            "label": labels[primitive.kind.label],
            "from": primitive.kind.start,
            "to": primitive.kind.end,
            "segments": primitive.segments,
            "values": primitive.values,
            "gaussians": len(primitive.mixture.weights),
            "bic": round(primitive.mixture.criterion, 1),
            "transitions": sum(first == index for first, _ in model.transitions),
            **primitive.measures,
        }
        for index, primitive in enumerate(model.without_dances().primitives)
    ]
    return {
        "kind": KIND,
        **describe_profile(model.profile),
        "primitives": primitives,
        "free_form": [labels[label] for label in model.dances],
        "moves": {labels[label]: len(dance.tour.segments) for label, dance in model.dances.items()},
    }


def summary(description: dict[str, Any]) -> list[str]:
    primitives, takes = description["primitives"], description["takes"]
    lines = [
        f"{counted(len(primitives), 'primitive')} from "
        f"{counted(sum(record['segments'] for record in primitives), 'segment')} "
        f"of {counted(len(takes), 'take')}; labels: {', '.join(description['labels'])}"
    ]
    moves = description["moves"]
    lines += [
        f"{label}: a dance or a fight, played as {counted(count, 'move')} that each vary a little"
        for label, count in moves.items()
    ]
    for record in (record for record in primitives if record["label"] not in moves):
        name = f"{record['label']}, {record['from']} to {record['to']}"
        if record["segments"] == 1:
            lines.append(f"{name}: 1 segment, played as captured")
            continue
        lines.append(
            f"{name}: {record['segments']} segments, "
            f"paths {record['path_difference']:.1f} cm apart; "
            f"{counted(record['values'], 'value')}, off by {record['rebuilding_error']:.1f} cm; "
            f"{counted(record['gaussians'], 'Gaussian')}; planted feet "
            f"{record['contact_distance']:.1f} cm off the floor; step variance "
            f"{record['step_variance']:.2f}, captured {record['captured_step_variance']:.2f}"
        )
    return lines + remarks(description)
