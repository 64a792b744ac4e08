"""Mixes of styles whose feet do not step alike.

The average of a left step and a right step is a shuffle. Where styles differ so, the strongest one
moves the legs, and the mix moves the rest.
"""

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...motion.filters import average
from .model import Duet
from .stage_columns import CONTACTS, PLACES

OUT_OF_STEP_SHARE = 0.15  # Of the time, in which a foot is down in one style and up in another.
HANDOVER_SECONDS = 0.12  # In which the legs pass from one style to another.


def mix_styles(model: Duet, shared: Array, weights: Array) -> tuple[Array, Array]:
    """As `Duet.observed`, with feet that step as in a take."""
    codes, stage = model.observed(shared, weights)
    if weights.min() < 0:  # Exaggeration is for poses; the two must still pass within reach.
        shares = weights.clip(0) / weights.clip(0).sum(axis=1, keepdims=True)
        stage = model.observed(shared, shares)[1]
    used = np.flatnonzero(weights.any(axis=0))
    if len(used) < 2:
        return codes, stage
    pure = [model.observed(shared, np.eye(weights.shape[1])[[n] * len(shared)]) for n in used]
    pure_codes, pure_stages = map(np.array, zip(*pure, strict=True))
    contacts = pure_stages[..., CONTACTS].reshape(len(used), -1, 2, 2, 3)
    trajectories = pure_stages[..., PLACES].reshape(len(used), -1, 2, 3)
    strongest = np.eye(len(used))[weights[:, used].round(6).argmax(axis=1)]
    leg_weights = average(strongest, HANDOVER_SECONDS * model.coding.mean.fps).T
    skeleton, body = model.coding.mean.skeleton, body_map(model.coding.mean.skeleton)
    joints = [
        j
        for leg in body.legs or ()
        for j in skeleton.subtree(leg.upper) + skeleton.lineage(leg.upper)
    ]
    legs = model.coding.columns_of(joints)

    feet, places = stage[:, CONTACTS].reshape(-1, 2, 2, 3), stage[:, PLACES].reshape(-1, 2, 3)
    meeting = int(length(places[:, 0, :2] - places[:, 1, :2]).argmin())
    for actor in range(2):
        if np.ptp(contacts[:, :, actor].max(axis=3), axis=0).mean() > OUT_OF_STEP_SHARE:
            codes[:, actor, legs] = np.einsum(
                "gn,gnk->nk", leg_weights, pure_codes[:, :, actor][..., legs]
            )
            feet[:, actor] = np.einsum("gn,gnfp->nfp", leg_weights, contacts[:, :, actor])
            steps = np.diff(trajectories[:, :, actor], axis=1, prepend=trajectories[:, :1, actor])
            trajectory = np.einsum("gn,gnk->nk", leg_weights, steps).cumsum(axis=0)
            places[:, actor] = trajectory - trajectory[meeting] + places[meeting, actor]
    stage[:, CONTACTS], stage[:, PLACES] = feet.reshape(-1, 12), places.reshape(-1, 6)
    return codes, stage
