"""Morphable graphs as model archives, and in words."""

from typing import Any

from ...errors import counted
from ...formats.archive import Archive, check_kind, read_archive, unpacking, write_archive
from ...formats.files import PathLike
from ...stats.gp import Regression
from ...stats.mixture import Mixture
from ..material import describe_material, pack_material, take_remarks, unpack_material
from .model import SPANS, Kind, Primitive, Primitives

KIND = "primitives"
FORMAT = 1
_OWN = ("shape", "shape_axes", "timing", "timing_axes")
_MIXTURE = ("weights", "means", "covariances")
_TRANSITION = ("inputs", "outputs", "signals")


def save_primitives(model: Primitives, path: PathLike) -> None:
    write_archive(to_archive(model), path)


def load_primitives(path: PathLike) -> Primitives:
    return from_archive(read_archive(path), str(path))


def to_archive(model: Primitives) -> Archive:
    header, material = pack_material(model.material)
    header |= {"kind": KIND, "format": FORMAT, "primitives": [], "transitions": []}
    arrays = dict(material)
    for index, own in enumerate(model.primitives):
        facts = {"segments": own.segments, "cyclic": own.cyclic, "measures": own.measures}
        header["primitives"].append({"kind": own.kind, "bic": own.mixture.criterion, **facts})
        arrays |= {f"{name}_{index}": getattr(own, name) for name in _OWN}
        arrays |= {f"{name}_{index}": getattr(own.mixture, name) for name in _MIXTURE}
    for (first, second), link in model.transitions.items():
        header["transitions"].append((first, second, link.width))
        arrays |= {f"{name}_{first}_{second}": getattr(link, name) for name in _TRANSITION}
    return Archive(header, arrays)


def from_archive(archive: Archive, source: str) -> Primitives:
    check_kind(archive, KIND, FORMAT, source)
    header, arrays = archive
    with unpacking(source):
        material, primitives, transitions = unpack_material(archive), [], {}
        for index, facts in enumerate(header["primitives"]):
            shape, axes, timing, timing_axes = (arrays[f"{name}_{index}"] for name in _OWN)
            weights, means, covariances = (arrays[f"{name}_{index}"] for name in _MIXTURE)
            values = means.shape[1]
            primitives.append(
                Primitive(
                    Kind(*facts["kind"]),
                    facts["segments"],
                    shape.reshape(len(shape), material.coding.width + 9),
                    axes.reshape(*shape.shape, values),
                    timing.reshape(SPANS),
                    timing_axes.reshape(SPANS, values),
                    Mixture(
                        weights,
                        means,
                        covariances.reshape(len(weights), values, values),
                        facts["bic"],
                    ),
                    facts["cyclic"],
                    facts["measures"],
                )
            )
        for first, second, width in header["transitions"]:
            inputs, outputs, signals = (arrays[f"{name}_{first}_{second}"] for name in _TRANSITION)
            outputs = outputs.reshape(len(inputs), primitives[second].values)
            transitions[first, second] = Regression(inputs, outputs, width, signals)
        limits = material.limits
        if {limits.labels[own.kind.label] for own in primitives if own.cyclic} != set(
            limits.playable
        ):
            raise ValueError("inconsistent")
    return Primitives(material, tuple(primitives), transitions)


def describe_primitives(model: Primitives) -> dict[str, Any]:
    """Counts, and each primitive's measures in centimetres, ready for JSON."""
    labels = model.limits.labels
    primitives = [
        {
            "label": labels[own.kind.label],
            "from": own.kind.start,
            "to": own.kind.end,
            "segments": own.segments,
            "values": own.values,
            "gaussians": len(own.mixture.weights),
            "bic": round(own.mixture.criterion, 1),
            "transitions": sum(first == index for first, _ in model.transitions),
            **own.measures,
        }
        for index, own in enumerate(model.primitives)
    ]
    return {"kind": KIND, **describe_material(model.material), "primitives": primitives}


def summary(facts: dict[str, Any]) -> list[str]:
    primitives = facts["primitives"]
    lines = [
        f"{counted(len(primitives), 'primitive')} from "
        f"{counted(sum(own['segments'] for own in primitives), 'segment')} "
        f"of {counted(len(facts['takes']), 'take')}; labels: {', '.join(facts['labels'])}"
    ]
    for own in primitives:
        name = f"{own['label']}, {own['from']} to {own['to']}"
        if own["segments"] == 1:
            lines.append(f"{name}: 1 segment, played as captured")
            continue
        lines.append(
            f"{name}: {own['segments']} segments, paths {own['path_difference']:.1f} cm apart; "
            f"{counted(own['values'], 'value')}, off by {own['rebuilding_error']:.1f} cm; "
            f"{counted(own['gaussians'], 'Gaussian')}; planted feet "
            f"{own['contact_distance']:.1f} cm off the floor; step variance "
            f"{own['step_variance']:.2f}, captured {own['captured_step_variance']:.2f}"
        )
    return lines + take_remarks(facts["takes"])
