"""The whole shot at once: the filter's motion, changed as little as puts it on the joints.

The filter knows only the takes' poses. Here every joint may turn. Gauss-Newton weighs the distance
to the joints in each view against the change of pose, the acceleration, the floor, and the slide
of planted feet. A frame is tied only to its neighbours, so the normal equations are banded; what
the whole shot shares, the build and an unknown camera, is solved by their Schur complement.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, length, smoothstep, unit
from ..body.body_map import body_map
from ..body.full_body_ik import lineages, turning_axes
from ..body.root_trajectory import move_root
from ..formats.cameras import Camera
from ..jobs import Job
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import envelope, running_median
from ..motion.kinematics import world_pose
from .body_model import ANCHORS, JOINTS, KEYPOINTS, SOLES, TRUNK, proportioned, sized
from .joints.sightings import HALVES, WRISTS, Sightings
from .prior import Prior

# Standard deviations. Lengths are in leg lengths, and each counts once in a 30th of a second.
JOINT_SIGMA = 0.025
TURN_SIGMA = 0.6  # Radians from the filter's pose, for a limb; other joints give less.
TURN_RATE_SIGMA = 6.0  # Of that change, a second.
ROOT_GIVE = 0.6  # As for the other joints, against a limb.
SHIFT_SIGMAS, SHIFT_RATE_SIGMA = np.array([3.0, 3.0, 0.3]), 3.0
LIMB_ACCELERATION, TRUNK_ACCELERATION = 22.0, 8.0  # A second squared.
FIT_ACCELERATION = 1.7  # Times those, for a motion that is only to be planted.
LIVELY_SECONDS = 0.17  # What accelerates for so long may do so more.
DEPTH_ACCELERATION = 3.0  # Of the trunk, along the only camera's line of sight.
DEPTH_SIGMA = 0.1  # Along that line, of a point from the hips, against the filter's pose.
TRUNK_DEPTH_SIGMA = 0.04  # The same for shoulders and hips.
BALANCE_SIGMA = 0.06  # Along that line, of the trunk from over the feet.
FLOATING_SIGMA = 0.04  # Of the lowest point, until it is known what is planted.
SLIDE_SIGMA = 0.04  # A second, of a planted point.
FLOOR_SIGMA, SINKING_SIGMA = 0.02, 0.015
HINGE_SIGMA = 0.02  # Radians past straight.
BUILD_SIGMAS = np.array([0.1, 0.06, 0.04, 0.06, 0.04])  # Logarithms: size, then proportions.
FLOOR_HEIGHT_SIGMA = 0.1  # Where several views can tell it.
LASTING_FRAMES = 30.0  # Those count in each frame.
OUTLIER, FIRST_OUTLIER = 0.08, 0.5  # From which a joint counts less and less; at the start.
WRIST_OUTLIER = 0.3  # Above it only elbows pull, or a raised arm may twist the long way round.
OUTLIER_DECAY = 0.75  # From one iteration to the next.
DAMPING = 0.5  # A step that costs as much as one of these deviations.
LARGEST_STEP = 0.9  # Radians.
WINDOW, MARGIN = 90, 15  # Frames that are solved together, and to each side of those.
DIFFERENCE_STEP = 1e-5
_REDESCENT = np.where(HALVES, 1.5, 1.0)  # Legs are misplaced more often than arms, and further.
_BUILD, _FLOOR, _LENS = slice(0, 5), 5, slice(6, None)


class Figure(NamedTuple):
    """A motion, and who makes it before which cameras."""

    clip: Clip
    build: Array
    """The size against the skeleton, then the proportions of `BodyModel.points`."""
    cameras: Sequence[Camera]
    floor: float = 0.0
    """Metres from the takes' floor up to what the person stands on."""


class UnknownCamera(NamedTuple):
    """The only one, as a function of numbers that are expected to be 0."""

    camera: Callable[[Array], Camera]
    sigmas: Array


class _Normal(NamedTuple):
    """The normal equations of a window."""

    blocks: Array
    """(3, frames, n, n): of each frame with itself, with the next, and with the one after that."""
    sides: Array
    """(frames, n, 1 + shared): the gradient, and the coupling with what is shared."""
    shared: Array
    """(frames, shared, 1 + shared): each frame's part of the same, for what is shared."""


@dataclass(eq=False)
class Refinement:
    """Each call of `solving` goes on from the last."""

    prior: Prior
    start: Figure
    sightings: Sequence[Sightings]
    unknown: UnknownCamera | None = None
    is_fit: bool = False
    """If the sightings are the filter's own, its build stays, and they need less smoothing."""

    def __post_init__(self) -> None:
        example = self.prior.library.clip
        axes = turning_axes(self.start.clip, example)
        body, skeleton = self.prior.body, example.skeleton
        moves = lineages(skeleton)[body.anchor_joints][:, axes.joints]
        moves &= body.is_offset[:, None] | (body.anchor_joints[:, None] != axes.joints)
        used = moves.any(axis=0)
        self._joints, self._moves = axes.joints[used], moves[:, used]
        self._directions, self._least = axes.directions[used], axes.least[:, used]
        is_root = self._moves.all(axis=0) | (self._joints == body_map(skeleton).hips)
        self._directions[is_root] *= ROOT_GIVE / length(self._directions[is_root])[:, None]
        self._amounts = np.zeros((len(self.start.clip), len(self._joints) + 3))
        self._start_anchors = body.anchors(self.start.clip) / body.size
        lens = np.zeros(len(self.unknown.sigmas) if self.unknown else 0)
        self._shared = np.r_[np.log(self.start.build), 0.0, lens]

    @property
    def figure(self) -> Figure:
        clip = self._posed(slice(None))[0]
        floor = float(self._shared[_FLOOR]) * self.prior.body.size
        return Figure(clip, np.exp(self._shared[_BUILD]), self._cameras(self._shared), floor)

    def solving(self, iterations: int, contacts: Array | None = None) -> Job[Figure]:
        """`contacts` are as in `FootContacts`. Without them, distant joints pull at first."""
        count = len(self._amounts)
        first = FIRST_OUTLIER if contacts is None else OUTLIER
        outliers = np.maximum(first * OUTLIER_DECAY ** np.arange(iterations), OUTLIER)
        for iteration, outlier in enumerate(outliers):
            solved = np.zeros((*self._amounts.shape, 1 + len(self._shared)))
            shared = self._shared_prior()
            for start in range(0, count, WINDOW):
                window = slice(max(start - MARGIN, 0), start + WINDOW + MARGIN)
                core = slice(start - window.start, start - window.start + WINDOW)
                normal = self._normal(window, outlier, contacts)
                part = solved[start : start + WINDOW] = _solve_banded(normal)[core]
                shared += normal.shared[core].sum(axis=0)
                shared -= np.einsum("fns,fnk->sk", normal.sides[core, :, 1:], part)
                yield (iteration + start / count) / iterations
            change = -np.linalg.solve(shared[:, 1:], shared[:, 0])
            steps = -solved @ np.r_[1, change]
            largest = np.abs(steps[:, :-3] * length(self._directions)).max(axis=1, keepdims=True)
            steps /= 1 + envelope(np.maximum(largest / LARGEST_STEP - 1, 0), 1.0)
            self._amounts += steps
            self._shared += change.clip(-LARGEST_STEP / 3, LARGEST_STEP / 3)
        return self.figure

    def _cameras(self, shared: Array) -> Sequence[Camera]:
        return [self.unknown.camera(shared[_LENS])] if self.unknown else self.start.cameras

    def _shared_prior(self) -> Array:
        fixed = 1e-5
        sigmas = np.r_[
            BUILD_SIGMAS, FLOOR_HEIGHT_SIGMA, self.unknown.sigmas if self.unknown else []
        ]
        sigmas[0] = fixed if self.unknown else sigmas[0]  # One camera cannot tell it from distance.
        sigmas[_FLOOR] = sigmas[_FLOOR] if len(self.sightings) > 1 else fixed
        deviations = self._shared.copy()
        if self.is_fit:
            sigmas[_BUILD], deviations[_BUILD] = fixed, 0.0
        # A detector's errors last, so a longer shot does not tell more.
        precisions = LASTING_FRAMES * max(self.start.clip.seconds, 1.0) / sigmas**2
        return np.c_[precisions * deviations, np.diag(precisions)]

    @cached_property
    def _spread(self) -> tuple[Array, Array, Array]:
        """The joints that turn, the one of each axis among them, and (axes, joints, 3)."""
        joints, columns = np.unique(self._joints, return_inverse=True)
        spread = np.zeros((len(columns), len(joints), 3))
        spread[np.arange(len(columns)), columns] = self._directions
        return joints, columns, spread

    def _posed(self, window: slice) -> tuple[Clip, Array]:
        """With the rotation vector of each axis's joint."""
        (joints, columns, spread), amounts = self._spread, self._amounts[window]
        clip, turns = self.start.clip[window], np.tensordot(amounts[:, :-3], spread, 1)
        rotations = clip.rotations.copy()
        rotations[:, joints] = quat.multiply(quat.from_vector(turns), rotations[:, joints])
        shifts, roots = amounts[:, -3:] * self.prior.body.size, self.prior.library.root_joints
        turned = replace(clip, rotations=rotations)
        return move_root(turned, shifts * [1, 1, 0], shifts[:, 2], roots), turns[:, columns]

    def _linearised(self, window: slice) -> tuple[Array, Array]:
        """The anchors (frames, anchors, 3), and their derivatives (frames, n, anchors, 3)."""
        clip, turns = self._posed(window)
        anchors, count = self.prior.body.anchors(clip), len(self._joints)
        parents = [clip.skeleton.parents[joint] for joint in self._joints]
        rotations, positions = world_pose(clip, [*self._joints.tolist(), *parents])
        spins = quat.rotate(rotations[:, count:], _spins(turns, self._directions))
        derivatives = np.zeros((len(clip), count + 3, ANCHORS, 3))
        anchor, axis = np.nonzero(self._moves)
        derivatives[:, axis, anchor] = np.cross(
            spins[:, axis], anchors[:, anchor] - positions[:, axis]
        )
        derivatives[:, count:] = self.prior.body.size * np.eye(3)[:, None]
        return anchors, derivatives

    def _normal(self, window: slice, outlier: float, contacts: Array | None) -> _Normal:
        anchors, derivatives = self._linearised(window)
        (frames, n), shared, size = derivatives.shape[:2], len(self._shared), self.prior.body.size
        fps = self.start.clip.fps
        terms = [
            *self._picture_terms(window, anchors, derivatives, outlier),
            self._floor_term(anchors / size, derivatives / size, contacts, window, outlier),
        ]
        if is_single := len(self.sightings) == 1:
            centre = self._cameras(self._shared)[0].centre
            ahead = unit((anchors[:, TRUNK].mean(axis=1) - centre) * [1, 1, 0])
            terms.append(self._depth_term(anchors / size, derivatives / size, ahead, window))
        rows = np.concatenate(terms, axis=2)
        products = rows @ rows.swapaxes(1, 2)
        blocks = np.zeros((3, frames, n, n))
        blocks[0] = products[:, :n, :n]
        normal = _Normal(blocks, products[:, :n, n:].copy(), products[:, -shared:, n:] * 30 / fps)

        points, moves = (
            anchors.reshape(frames, -1) / size,
            derivatives.reshape(frames, n, -1) / size,
        )
        sigmas = np.where(np.isin(range(ANCHORS), TRUNK), TRUNK_ACCELERATION, LIMB_ACCELERATION)
        sigmas *= FIT_ACCELERATION if self.is_fit else 1
        if frames > 2:
            accelerations = length(np.diff(anchors, 2, axis=0)) * fps**2 / size
            variances = sigmas**2 + running_median(accelerations, round(LIVELY_SECONDS * fps)) ** 2
            _add_differences(normal, points, moves, np.repeat(fps**4 / variances, 3, 1), (1, -2, 1))
        if frames > 2 and is_single:
            line = unit(ahead.mean(axis=0)) / size
            depths, nearing = (
                x[..., TRUNK, :].mean(axis=-2) @ line for x in (anchors, derivatives)
            )
            weights = np.full((frames - 2, 1), 4 * (fps**2 / DEPTH_ACCELERATION) ** 2)
            _add_differences(normal, depths[..., None], nearing[..., None], weights, (1, -2, 1))
        if contacts is not None:
            planted = contacts[window].reshape(frames, -1)
            weights = np.repeat(planted[1:] * planted[:-1], 2, axis=1) * (fps / SLIDE_SIGMA) ** 2
            ground = (3 * np.array(SOLES)[:, None] + [0, 1]).ravel()
            _add_differences(normal, points[:, ground], moves[..., ground], weights, (-1, 1))
        self._add_pose_terms(normal, window)
        normal.blocks[:] *= 30 / fps
        normal.sides[:] *= 30 / fps
        return normal

    def _picture_terms(
        self, window: slice, anchors: Array, derivatives: Array, outlier: float
    ) -> list[Array]:
        """For each view (frames, n + 1 + shared, rows): derivatives, residuals, derivatives."""

        def shown(points: Array, shared: Array) -> Array:
            build = np.exp(shared[_BUILD])
            return sized(proportioned(points, build[1:]), build[0])[..., KEYPOINTS, :]

        probes = self._shared + DIFFERENCE_STEP * np.eye(len(self._shared))
        probed = [(shown(anchors, probe), self._cameras(probe)) for probe in probes]
        points, moves = shown(anchors, self._shared), shown(derivatives, self._shared)
        terms = []
        for view, camera in enumerate(self._cameras(self._shared)):
            pixels, depths = camera.project(points)
            seen = self.sightings[view].at(window)
            # Without a second view to say otherwise, the detector knows the sides better at first.
            seen = seen.sided(pixels) if len(self.sightings) > 1 or outlier == OUTLIER else seen
            errors, scales = seen.errors(pixels), seen.scales[:, None, None, None]
            weights = seen.weights / (1 + dot(errors, errors) / outlier**2) ** _REDESCENT
            weights[:, WRISTS] *= outlier < WRIST_OUTLIER
            weights *= depths > self.prior.body.size / 4
            turned = (moves.reshape(-1, 3) @ (camera.K @ camera.R).T).reshape(moves.shape)
            by_pose = turned[..., :2] - turned[..., 2:] * pixels[:, None]
            by_pose /= depths[:, None, :, None] * scales
            others = np.stack([cameras[view].project(moved)[0] for moved, cameras in probed], 1)
            by_shared = (others - pixels[:, None]) / DIFFERENCE_STEP / scales
            term = np.concatenate([by_pose, errors[:, None], by_shared], axis=1)
            term *= np.sqrt(weights)[:, None, :, None] / JOINT_SIGMA
            terms.append(term.reshape(*term.shape[:2], -1))
        return terms

    def _floor_term(
        self,
        anchors: Array,
        derivatives: Array,
        contacts: Array | None,
        window: slice,
        outlier: float,
    ) -> Array:
        """Nothing goes through the floor, and what is planted is on it."""
        levels = np.zeros(ANCHORS)
        levels[SOLES] = self.prior.library.foot_levels.ravel() / self.prior.body.size
        heights = anchors[..., 2] - levels - self._shared[_FLOOR]
        weights = smoothstep(heights, 0, -SINKING_SIGMA) / SINKING_SIGMA
        if contacts is not None:
            weights[:, SOLES] += contacts[window].reshape(len(heights), -1) / FLOOR_SIGMA
        # Most of the time something bears the body's weight.
        rows, lowest = np.arange(len(heights)), heights.argmin(axis=1)
        pull = 1 / FLOATING_SIGMA / (1 + (heights[rows, lowest] / outlier) ** 2)
        weights[rows, lowest] = np.maximum(weights[rows, lowest], pull)
        by_shared = np.zeros((len(heights), len(self._shared), ANCHORS))
        by_shared[:, _FLOOR] = -1
        return np.hstack([derivatives[..., 2], heights[:, None], by_shared]) * weights[:, None]

    def _depth_term(self, anchors: Array, derivatives: Array, ahead: Array, window: slice) -> Array:
        """What one camera cannot see stays as the filter has it, and the body keeps its balance."""

        def reaches(points: Array) -> Array:
            depths = np.einsum("f...k,fk->f...", points, ahead)
            trunk = depths[..., TRUNK].mean(axis=-1, keepdims=True)
            feet = depths[..., SOLES].mean(axis=-1, keepdims=True)
            return np.concatenate([depths[..., JOINTS] - trunk, trunk - feet], axis=-1)

        errors = reaches(anchors)
        errors[:, :-1] -= reaches(self._start_anchors[window])[:, :-1]
        sigmas = np.r_[np.full(errors.shape[1] - 1, DEPTH_SIGMA), BALANCE_SIGMA]
        sigmas[TRUNK] = TRUNK_DEPTH_SIGMA
        weights = 1 / np.sqrt(sigmas**2 + errors**2 / 4)
        by_shared = np.zeros((len(errors), len(self._shared), len(sigmas)))
        return np.hstack([reaches(derivatives), errors[:, None], by_shared]) * weights[:, None]

    def _add_pose_terms(self, normal: _Normal, window: slice) -> None:
        """The change from the filter's pose is small and slow, and no hinge bends backwards."""
        amounts, turns = self._amounts[window], np.ones(len(self._joints))
        # A limb that has left the filter's pose may as well go far.
        gone = np.pad(
            amounts[:, :-3] ** 2 @ (self._joints[:, None] == self._joints), [(0, 0), (0, 3)]
        )
        stiffness = 1 / (np.r_[TURN_SIGMA * turns, SHIFT_SIGMAS] ** 2 + gone)
        past = np.pad(np.minimum(amounts[:, :-3] - self._least[window], 0), [(0, 0), (0, 3)])
        rates = np.r_[TURN_RATE_SIGMA * turns, np.full(3, SHIFT_RATE_SIGMA)]
        drag, diagonal = (self.start.clip.fps / rates) ** 2, np.arange(len(rates))
        pulls = np.pad(np.diff(amounts, axis=0) * drag, [(1, 1), (0, 0)])
        neighbours = np.convolve(np.pad(np.ones(len(amounts) - 1), 1), [1, 1], "valid")
        normal.sides[..., 0] += stiffness * amounts + past / HINGE_SIGMA**2 - np.diff(pulls, axis=0)
        normal.blocks[0][:, diagonal, diagonal] += (
            stiffness + (past < 0) / HINGE_SIGMA**2 + neighbours[:, None] * drag + DAMPING**-2
        )
        normal.blocks[1][:-1, diagonal, diagonal] -= drag


def _spins(turns: Array, directions: Array) -> Array:
    """The angular velocity of the rotation vectors `turns` as they grow along `directions`."""
    angles = np.maximum(length(turns), 1e-3)[..., None]
    across = np.cross(turns, directions)
    return (
        directions
        + (1 - np.cos(angles)) / angles**2 * across
        + (angles - np.sin(angles)) / angles**3 * np.cross(turns, across)
    )


def _add_differences(
    normal: _Normal, values: Array, moves: Array, weights: Array, stencil: Sequence[int]
) -> None:
    """The weighted squares of a difference in time of `values`, whose derivatives are `moves`."""
    if not (count := len(weights)):
        return
    pulls = weights * sum(factor * values[k : k + count] for k, factor in enumerate(stencil))
    forces, couplings = np.zeros(values.shape), np.zeros((len(stencil), *values.shape))
    for first, factor in enumerate(stencil):
        forces[first : first + count] += factor * pulls
        for lag, other in enumerate(stencil[first:]):
            couplings[lag, first : first + count] += factor * other * weights
    normal.sides[..., :1] += moves @ forces[..., None]
    for lag, coupling in enumerate(couplings):
        earlier = slice(len(values) - lag)
        weighted = moves[earlier] * coupling[earlier, None]
        normal.blocks[lag, earlier] += weighted @ moves[lag:].swapaxes(1, 2)


def _solve_banded(normal: _Normal) -> Array:
    from scipy.linalg import solveh_banded

    _, frames, n, _ = normal.blocks.shape
    rows = np.concatenate([*normal.blocks, np.zeros((frames, n, n))], axis=2)
    # Each row from its diagonal on.
    windows = np.lib.stride_tricks.sliding_window_view(rows.reshape(frames, -1), 3 * n, axis=1)
    bands = windows[:, :: 4 * n + 1].reshape(frames * n, -1).T[: frames * n]
    sides = normal.sides.reshape(frames * n, -1)
    return solveh_banded(bands, sides, lower=True, check_finite=False).reshape(normal.sides.shape)
