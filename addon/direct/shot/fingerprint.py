"""Telling cheaply whether anything has changed that a performance is made from."""

import hashlib
from typing import Any

import numpy as np

from ....core.body.rigs.fingers import RELAXED
from ...bridge.actions import home_basis, home_matrix, scene_fps
from ...bridge.keyed_weights import weight_curve
from ...bridge.scene.movers import is_carried
from ...bridge.scene.placement import world_matrix
from ...common.action_digests import digest_of, surroundings_of
from ...common.takes import one_shots_for, takes_for
from ...style.live_action import weight_keys_fingerprint
from ...style.stacks import performed_stack
from .characters import objects_of

_DECIMALS = 5
_FIELDS = ("method", "seed", "raw", "root_motion", "first_frame", "start_from", "pose")
_NOT_PLAYED = {"rna_type", "picked", "label_choice", "active_feature"}


def recipe_fingerprint(context: Any, character: Any) -> str:
    """It is the same after the file is opened again."""
    scene, performance = context.scene, character.motionloom.performance
    objects = [obj for beat in performance.beats for obj in objects_of(beat)]
    own = [beat.action for beat in performance.beats]
    own += [performance.source] * (performance.start_from == "ACTION")
    takes = takes_for(context, character), one_shots_for(context, character)
    facts = (
        [getattr(performance, name) for name in _FIELDS],
        [_values(beat) for beat in performance.beats],
        [_shape(scene, obj) for obj in (*objects, performance.ground) if obj],
        _stance(character),
        [[(take.label, digest_of(*take[1:])) for take in group] for group in takes],
        [digest_of(character, action) for action in own if action and action != performance.action],
        _styles(performed_stack(scene, character)),
        scene_fps(scene),
        *{character.motionloom.fingers} - {RELAXED},
        *[character.motionloom.reduce.tolerance] * character.motionloom.reduce.reduce_keys,
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _stance(character: Any) -> object:
    """The same on every frame, even if something carries it."""
    if is_carried(character):
        return _rounded(home_basis(character)), surroundings_of(character, ())
    return _rounded(home_matrix(character))


def _values(group: Any, without: tuple[str, ...] = ()) -> list[Any]:
    values = []
    for field in group.bl_rna.properties:
        if field.identifier not in _NOT_PLAYED and field.identifier not in without:
            value = getattr(group, field.identifier)
            if field.type == "COLLECTION":
                value = [_values(row) for row in value]
            elif field.type == "POINTER":
                value = value and value.name
            values.append(value[:] if getattr(field, "is_array", False) else value)
    return values


def _styles(stack: Any) -> object:
    if stack is None:
        return None
    rows = [_values(row, ("weight",) if weight_curve(row) else ()) for row in stack.styles]
    return rows, weight_keys_fingerprint(stack), stack.keep_timing


def _shape(scene: Any, obj: Any) -> object:
    """In Edit Mode too, where a curve's points are those being edited."""
    splines = [
        (
            (spline.type, spline.use_cyclic_u, spline.use_endpoint_u, spline.order_u),
            [(p.co[:], p.handle_left[:], p.handle_right[:]) for p in spline.bezier_points],
            [point.co[:] for point in spline.points],
        )
        for spline in (obj.data.splines if obj.type == "CURVE" else ())
    ]
    return obj.name in scene.objects, _rounded(world_matrix(obj)), splines


def _rounded(matrix: Any) -> list[float]:
    return list((np.round(np.array(matrix, float), _DECIMALS).ravel() + 0.0).tolist())
