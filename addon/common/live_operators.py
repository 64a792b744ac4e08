"""What the operators share that are steered by keys while they play."""

import json
import time
from collections.abc import Sequence
from typing import Any

from bpy import props

from ...core.errors import MotionLoomError
from ...core.jobs import Job
from ...core.playback.planning.settings import LONGEST_SECONDS
from .operators import VIEWING, WAITING, JobOperator

NUMBERS = ("ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
LONGEST_TICK = 0.25  # Seconds. A slower viewport plays in slow motion rather than in leaps.
COMMANDS = props.StringProperty(
    name="Commands",
    description="What was pressed, as JSON rows that begin with their seconds",
    options={"HIDDEN", "SKIP_SAVE"},
)


class Clock:
    def __init__(self) -> None:
        self.seconds, self._last = 0.0, time.monotonic()

    def tick(self) -> float:
        """The seconds played so far."""
        since, self._last = time.monotonic() - self._last, time.monotonic()
        self.seconds = min(self.seconds + min(since, LONGEST_TICK), LONGEST_SECONDS)
        return self.seconds


class LiveOperator(JobOperator):
    """Mix-in. A ride has `press`, `tick`, `status`, `close` and a `record` for `commands`."""

    commands: str

    @property
    def is_live(self) -> bool:
        return getattr(self, "_invoked", False) and not self.commands

    def invoke(self, context: Any, event: Any) -> set[str]:
        self._invoked = True
        return self.start(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        ride = getattr(self, "_ride", None)
        if ride is None or self.commands:
            return super().modal(context, event)
        if event.type in VIEWING:
            return {"PASS_THROUGH"}
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type in ("RET", "NUMPAD_ENTER") and event.value == "PRESS":
            self.commands = json.dumps(ride.record)  # The job goes on from here.
        elif event.type == "TIMER":
            ride.tick(context)
            context.workspace.status_text_set(ride.status())
        else:
            ride.press(event)
        return {"RUNNING_MODAL"}

    def riding(self, ride: Any) -> Job[None]:
        """Waits while `modal` has the keyboard; whatever ends the job puts the scene back."""
        self._ride = ride
        try:
            while not self.commands:
                yield WAITING
        finally:
            ride.close()


def choices_line(labels: Sequence[str], chosen: int) -> str:
    numbered = [f"{number} {name}" for number, name in enumerate(labels[: len(NUMBERS)], 1)]
    return "  ".join(f"[{own}]" if i == chosen else own for i, own in enumerate(numbered))


def parse_commands(text: str, columns: Sequence[str]) -> list[tuple[float, list[int]]]:
    try:
        rows = [(float(seconds), list(map(int, rest))) for seconds, *rest in json.loads(text)]
        fits = all(seconds >= 0 and len(rest) == len(columns) for seconds, rest in rows)
        if fits and sum(seconds for seconds, _ in rows) <= LONGEST_SECONDS + 1:
            return rows
    except (ValueError, TypeError, OverflowError):
        pass
    raise MotionLoomError(
        "There are no keys to replay. Press Drive in the viewport, or give commands such as "
        f"[[2.0{', 0' * len(columns)}]]: seconds, {', '.join(columns)}."
    )
