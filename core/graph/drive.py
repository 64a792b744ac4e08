"""Steering a graph while it plays (Okwechime 2011, 4.4)."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body_map import body_map
from ..body.root_trajectory import move_root
from ..errors import MotionLoomError
from ..jobs import Job, part, run
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.root_motion import compose, relative, steer_trajectory, transform_between
from ..playback.replay import Replay, replaying
from ..playback.stitch import Pieces, stitched_trajectory
from ..playback.transitions import LiveInertialization
from ..playback.variety.moves import DISCOUNT_SECONDS
from .build import without_strays
from .changing import Pair, with_changes
from .locomotion_steps import steps_of
from .lookahead import WRONG_LABEL_COST
from .model import Graph

TURN_RATE = 1.2  # Radians a second while an arrow is held.
STEERING_LAG_SECONDS = 0.15  # In which the turning follows the keys.
TURN_COST = 12.0  # A second, for each squared radian a second that would have to be bent.
SPEED_COST = 60.0  # A second, for a speed off by a leg's length a second, squared.
JOIN_RATE = 33.0  # A second: half of a join's difference has faded after 0.08 s.
DETOUR_COST = 1e6  # Of a change into a label that is not asked for.
COST_NOISE = 1.0  # The most that is added at random to a step's cost.
VALUE_ITERATIONS = 30
MOST_PREPARED_LABELS = 4  # With more, a change is worked out when its key is first pressed.
SHORTEST_PIECE_SECONDS = 0.1  # Played before a step is broken off for another label.
SHORTEST_BAKE_SECONDS = 0.2


class Command(NamedTuple):
    label: int = 0
    """Its place among the graph's labels."""
    turn: int = 0
    """1 is left, -1 is right."""
    pace: int = 0
    """-1 is slow, 1 is fast."""


class Driver:
    """Plays frame by frame. The same commands and seed always give the same motion."""

    def __init__(self, graph: Graph, seed: int, label: int = 0, place: Array | None = None) -> None:
        """It starts at `place`, or where the first take does."""
        self._takes, self._rng = run(without_strays(graph)), np.random.default_rng(seed)
        self._labels = [graph.library.labels.index(name) for name in graph.labels]
        self._speeds, self._label = self._takes.limits.speeds, label
        self._costs: dict[Command, Array] = {}
        self._pairs: list[Pair] = []
        self.graph, self._steps = self._takes, steps_of(self._takes)
        library, costs = graph.library, self._costs_under(Command(label))
        in_label = self._steps.label == self._labels[label]
        first = int(np.where(in_label, costs, np.inf).argmin())
        self._frame, self._stop = int(self._steps.start[first]), int(self._steps.stop[first])
        self._start, self._step_stop = self._frame, self._stop
        self._frames = [self._frame]
        self._added_headings, self._added_turn_rate = [0.0], 0.0
        self._place = self._first_place = library.trajectory[0] if place is None else place
        self._transitions = LiveInertialization(len(graph.skeleton), JOIN_RATE, library.clip.fps)

    @property
    def frames(self) -> int:
        """How many frames have been played, at the graph's rate."""
        return len(self._frames)

    def preparing(self) -> Job[None]:
        """Work out every command beforehand, so that no key press has to wait for it."""
        if len(self._labels) <= MOST_PREPARED_LABELS:
            yield from part(self._adding(list(permutations(self._labels, 2))), 0.0, 0.5)
        shape = (len(self._labels), 3, 3)
        for done, (label, turn, pace) in enumerate(np.ndindex(shape)):
            self._costs_under(Command(label, turn - 1, pace - 1))
            yield 0.5 + 0.5 * done / (9 * shape[0])

    def advance(self, command: Command, frames: int) -> None:
        if frames and command.label != self._label:
            self._head_for(command.label)
        library = self.graph.library
        fps, trajectory, travel = library.clip.fps, library.trajectory, library.travel
        easing = 1 - np.exp(-1 / (STEERING_LAG_SECONDS * fps))
        for _ in range(frames):
            # Whatever turning the capture lacks or has too much of is made up by bending.
            missing_turn = command.turn * TURN_RATE - travel.turning[self._frame]
            self._added_turn_rate += easing * (missing_turn - self._added_turn_rate)
            self._added_headings.append(self._added_headings[-1] + self._added_turn_rate / fps)
            self._place = compose(
                self._place, relative(trajectory[self._frame + 1], trajectory[self._frame])
            )
            self._place[2] += self._added_turn_rate / fps
            self._transitions.advance()
            self._frame += 1
            if self._frame == self._stop:
                self._choose(command)
            self._frames.append(self._frame)

    def pose(self) -> Clip:
        """The present frame, for show: joins are eased but feet are not locked."""
        pose = self._transitions.apply(self._at_origin(self._frame))
        return move_root(pose, self._place, joints=self.graph.library.root_joints)

    def performing(self, raw: bool = False) -> Job[Clip]:
        """All that was played as one finished clip."""
        library, frames = self.graph.library, np.array(self._frames)
        if len(frames) < SHORTEST_BAKE_SECONDS * library.clip.fps + 2:
            raise MotionLoomError("Nothing was played yet. Let it run for a moment before baking.")
        pieces = Pieces(frames, frames + 1).merged()
        trajectory = stitched_trajectory(library.trajectory, pieces, self._first_place)
        places = steer_trajectory(
            trajectory,
            smooth(np.array(self._added_headings), STEERING_LAG_SECONDS * library.clip.fps),
        )
        return replaying(library, Replay(pieces, places), raw, self.graph.free_labels)

    def _at_origin(self, frame: int) -> Clip:
        library = self.graph.library
        move = transform_between(library.trajectory[frame], np.zeros(3))
        return move_root(library.clip[frame : frame + 1], move, joints=library.root_joints)

    def _adding(self, pairs: list[Pair]) -> Job[None]:
        if missing := [p for p in dict.fromkeys(pairs) if p[0] != p[1] and p not in self._pairs]:
            self._pairs += missing
            self.graph = yield from with_changes(self._takes, self._pairs, live=True)
            self._steps, self._costs = steps_of(self.graph), {}

    def _head_for(self, label: int) -> None:
        """Gains the changes into `label`, and ends the present step as soon as it can."""
        self._label, library = label, self.graph.library
        if len(self._labels) <= MOST_PREPARED_LABELS:
            run(self._adding(list(permutations(self._labels, 2))))
        else:  # A change that has begun is played out, so it is its end that counts.
            last = library.stretches[int(library.stretch_of(np.array(self._frame)))].stop - 1
            run(self._adding([(int(library.frame_labels[last]), self._labels[label])]))
        settled = self._start + round(SHORTEST_PIECE_SECONDS * library.clip.fps)
        cuts = self.graph.cuts[self.graph.moves.source[self._changes_into(label)]]
        self._stop = int(cuts[cuts > max(self._frame, settled)].min(initial=self._step_stop))

    def _changes_into(self, label: int) -> Array:
        """Which moves begin a change into `label`."""
        return np.asarray(self.graph.changes_into == self._labels[label])

    def _choose(self, command: Command) -> None:
        cut = np.searchsorted(self.graph.cuts, self._frame)
        options = slice(*self.graph.first_move[cut : cut + 2])
        costs = self._costs_under(command)[options]
        if (is_way := self._changes_into(command.label)[options]).any():
            costs = np.where(is_way, costs, np.inf)  # A key is answered at once.
        step = options.start + int((costs + self._rng.uniform(0, COST_NOISE, len(costs))).argmin())
        start = int(self._steps.start[step])
        if start != self._frame:
            self._transitions.transition(self._at_origin(self._frame), self._at_origin(start))
        self._frame, self._stop = start, int(self._steps.stop[step])
        self._start, self._step_stop = start, self._stop

    def _costs_under(self, command: Command) -> Array:
        """For each step, its cost and the best that can follow while `command` holds."""
        if command not in self._costs:
            graph, steps = self.graph, self._steps
            label = self._labels[command.label]
            speed_error = steps.distance / steps.seconds - self._speeds[label, command.pace + 1]
            rate = WRONG_LABEL_COST * (steps.label != label)
            rate += SPEED_COST * (speed_error / body_map(graph.skeleton).size) ** 2
            rate += TURN_COST * (steps.turn / steps.seconds - command.turn * TURN_RATE) ** 2
            discounts = np.exp(-steps.seconds / DISCOUNT_SECONDS)
            # To slow from a run to a walk, it must not go by way of standing.
            is_detour = graph.starts_change & ~self._changes_into(command.label)
            costs = step_costs = steps.cost + rate * steps.seconds + DETOUR_COST * is_detour
            for _ in range(VALUE_ITERATIONS):
                costs = step_costs + discounts * graph.min_per_cut(costs)[steps.target]
            self._costs[command] = costs
        return self._costs[command]


def replay_commands(
    graph: Graph, seed: int, commands: Sequence[tuple[float, Command]], place: Array | None = None
) -> Driver:
    """A driver that has held each command for its seconds."""
    for _, command in commands:
        if not 0 <= command.label < len(graph.labels) or max(map(abs, command[1:])) > 1:
            raise MotionLoomError("The recorded keys do not fit this graph. Drive again.")
    driver = Driver(graph, seed, commands[0][1].label if commands else 0, place)
    for seconds, command in commands:
        driver.advance(command, round(seconds * graph.library.clip.fps))
    return driver
