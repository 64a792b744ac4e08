"""What the operators share that are steered by keys while they play."""

import json
import time
from collections.abc import Sequence
from typing import Any

from bpy import props

from ...core.errors import MotionLoomError
from ...core.jobs import Job
from ...core.playback.planning.settings import LONGEST_SECONDS
from .operators import VIEW_EVENTS, WAITING, JobOperator

NUMBER_KEYS = ("ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
LONGEST_TICK_SECONDS = 0.25  # A slower viewport plays in slow motion rather than in leaps.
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
        elapsed, self._last = time.monotonic() - self._last, time.monotonic()
        self.seconds = min(self.seconds + min(elapsed, LONGEST_TICK_SECONDS), LONGEST_SECONDS)
        return self.seconds


class LiveOperator(JobOperator):
    """Mix-in. A session has `press`, `tick`, `status`, `close` and a `record` for `commands`."""

    commands: str

    @property
    def is_live(self) -> bool:
        return getattr(self, "_invoked", False) and not self.commands

    def invoke(self, context: Any, event: Any) -> set[str]:
        self._invoked = True
        return self.start(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        session = getattr(self, "_session", None)
        if session is None or self.commands:
            return super().modal(context, event)
        if event.type in VIEW_EVENTS:
            return {"PASS_THROUGH"}
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type in ("RET", "NUMPAD_ENTER") and event.value == "PRESS":
            self.commands = json.dumps(session.record)  # The job goes on from here.
        elif event.type == "TIMER":
            session.tick(context)
            context.workspace.status_text_set(session.status())
        else:
            session.press(event)
        return {"RUNNING_MODAL"}

    def running_session(self, session: Any) -> Job[None]:
        """Waits while `modal` has the keyboard; whatever ends the job puts the scene back."""
        self._session = session
        try:
            while not self.commands:
                yield WAITING
        finally:
            session.close()


def choices_line(labels: Sequence[str], chosen: int) -> str:
    numbered = [f"{number} {name}" for number, name in enumerate(labels[: len(NUMBER_KEYS)], 1)]
    return "  ".join(f"[{choice}]" if i == chosen else choice for i, choice in enumerate(numbered))


def parse_commands(text: str, columns: Sequence[str]) -> list[tuple[float, list[int]]]:
    try:
        rows = [(float(seconds), list(map(int, values))) for seconds, *values in json.loads(text)]
        fits = all(seconds >= 0 and len(values) == len(columns) for seconds, values in rows)
        if fits and sum(seconds for seconds, _ in rows) <= LONGEST_SECONDS + 1:
            return rows
    except (ValueError, TypeError, OverflowError):
        pass
    raise MotionLoomError(
        "There are no keys to replay. Press Drive in the viewport, or give commands such as "
        f"[[2.0{', 0' * len(columns)}]]: seconds, {', '.join(columns)}."
    )
