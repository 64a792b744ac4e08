"""What all operators share: clear errors, progress, Esc, and settings taken from the panel."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import bpy

from ...core.body.finish.self_check import counting_frames_at
from ...core.errors import MotionLoomError, reporting_warnings, warn
from ...core.jobs import Job, part
from ...core.settings import Settings, options_of, settings_from
from ..bridge.actions import scene_fps, shown_action
from ..bridge.reduce.reducing import Reduced, ReduceOutput, reducing_action
from ..bridge.scene.overrides import make_editable
from ..bridge.scene.placement import Spaces, free_to_evaluate
from .layers import follow_layers
from .renamed_bones import follow_renamed_bones
from .takes import host_of, one_shots_for, takes_for, teacher_of

S = TypeVar("S", bound=Settings)
Then = Callable[[Any, Any], None]
"""Called with an armature and its action."""
QUICK_SECONDS = 0.3  # Work that takes longer shows progress.
# Work between two looks at the keyboard: the slower the redraws, the longer.
SHORTEST_SLICE_SECONDS, LONGEST_SLICE_SECONDS = 0.1, 1.0
TIMER_SECONDS = 0.01
VIEW_EVENTS = ("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM")
WAITING = -1.0  # Yielded by a job that has nothing to do until the user acts.


def active_armature(context: Any) -> Any:
    """The active armature or the one that moves the active mesh.

    While anything else is active, it is a selected armature with takes, or the one used last.
    """
    obj = context.active_object
    if obj is not None and (armature := obj if obj.type == "ARMATURE" else obj.find_armature()):
        return armature
    rigs = [obj for obj in context.view_layer.objects if obj and obj.type == "ARMATURE"]
    last = context.scene.motionloom_last_rig
    return max(
        (
            rig
            for rig in rigs
            if teacher_of(context, rig).motionloom.takes or takes_for(context, rig)
        ),
        key=lambda rig: (rig.select_get(), rig.name == last, bool(rig.motionloom.takes)),
        default=None,
    )


def active_host(context: Any) -> Any:
    """What holds the active character's settings and models, if there is one."""
    obj = active_armature(context)
    return obj and host_of(context, obj)


def allowed(cls: Any, obstacle: str) -> bool:
    """For `poll`: a disabled button says why."""
    if obstacle:
        cls.poll_message_set(obstacle)
    return not obstacle


def mode_obstacle(context: Any) -> str:
    return "Leave Edit Mode first" if context.mode.startswith("EDIT") else ""


def rig_obstacle(context: Any) -> str:
    obj = active_armature(context)
    if obj is None:
        return "Select an armature, or start with Import BVH or Load Samples"
    if obj.library:
        return "The armature is linked: make a library override first"
    return "Leave Edit Mode first" if obj.mode == "EDIT" else ""


def action_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    return "" if shown_action(active_armature(context)) else "Give the armature an action first"


class JobOperator:
    """Mix-in for an operator whose work is `job`, which returns the line to report.

    A job changes the scene only after its last yield, or undoes its changes when it is closed.
    Other input waits while it runs, so no undo or file load can pull data from under it.
    """

    bl_label: str
    bl_options = {"REGISTER", "UNDO"}
    options: Any
    properties: Any
    report: Any

    def job(self, context: Any) -> Job[str]:
        yield from ()
        return self.work(context)

    def work(self, context: Any) -> str:
        """Override this instead of `job` for work that is over at once."""
        return ""

    def settings(self, kind: type[S], panel: Any) -> S:
        """Properties that the caller left out come from `panel`; a redo goes back into it."""
        for name in options_of(kind):
            if not self.properties.is_property_set(name):
                setattr(self.properties, name, getattr(panel, name))
            elif self.options.is_repeat:
                setattr(panel, name, getattr(self.properties, name))
        return settings_from(kind, self.properties)

    def made(
        self,
        context: Any,
        obj: Any,
        action: Any,
        then: Then | None = None,
        exact: Sequence[float] = (),
    ) -> Any:
        """Names a result. If the operator's `ReduceOutput` asks, it is reduced after the job."""
        if (settings := self.reduction(context, obj)) is not None:
            job = reducing_action(context, obj, action, settings, exact)
            self._results.append((obj, action, job, then))
        return action

    def reduction(self, context: Any, obj: Any) -> ReduceOutput | None:
        """As the sidebar shows it, unless the caller has said otherwise."""
        settings = self.settings(ReduceOutput, (active_armature(context) or obj).motionloom.reduce)
        return settings if settings.reduce_keys else None

    def _whole_job(self, context: Any) -> Job[str]:
        self._results: list[tuple[Any, Any, Job[Reduced], Then | None]] = []
        if obj := active_armature(context):
            for rig in (obj, obj.motionloom.target):
                follow_layers(context.scene, rig)
            for rig in (obj, obj.motionloom.target, teacher_of(context, obj)):
                make_editable(rig)
                follow_renamed_bones(rig)
        line = yield from self.job(context)
        for index, (obj, action, job, then) in enumerate(self._results):
            shares = index / len(self._results), (index + 1) / len(self._results)
            try:
                reduced = yield from part(job, *shares)
            except MotionLoomError as error:
                warn(f"The keys of '{action.name}' are not reduced. {error}")
                continue
            if then:
                then(obj, action)
            line += f"; {reduced}" * (len(self._results) == 1)
        return line

    def execute(self, context: Any) -> set[str]:
        self._job, self._places = self._whole_job(context), Spaces()
        self._warnings: list[str] = []
        return self._step(context, float("inf"))

    def invoke(self, context: Any, event: Any) -> set[str]:
        return self.start(context)

    def start(self, context: Any, seconds: float = QUICK_SECONDS) -> set[str]:
        """Works for `seconds` before it goes modal.

        An operator that another one starts should pass 0. If it finished within that call, Blender
        would neither show its reports nor remember its settings.
        """
        self._job, self._timer, self._places = self._whole_job(context), None, Spaces()
        self._warnings = []
        state = self._step(context, seconds if context.window else float("inf"))
        if "RUNNING_MODAL" in state:
            manager = context.window_manager
            self._timer = manager.event_timer_add(TIMER_SECONDS, window=context.window)
            manager.modal_handler_add(self)
        return state

    def modal(self, context: Any, event: Any) -> set[str]:
        state = {"CANCELLED"}
        try:
            if event.type == "ESC" and self._results:
                self.report({"WARNING"}, "The result is made, but Reduce Keys was stopped")
                state = {"FINISHED"}
            elif event.type == "ESC":
                self.report({"INFO"}, "Stopped; nothing was changed")
            elif event.type == "TIMER":
                seconds = max(SHORTEST_SLICE_SECONDS, 2 * (time.monotonic() - self._paused))
                state = self._step(context, min(seconds, LONGEST_SLICE_SECONDS))
            else:
                state = {"RUNNING_MODAL"}
        finally:
            if "RUNNING_MODAL" not in state:
                self.cancel(context)
        return state

    def cancel(self, context: Any) -> None:
        """Blender also calls this when a file browser is dismissed, before any job exists."""
        if getattr(self, "_timer", None) is None:
            return
        self._job.close()
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.progress_end()
        self._timer = None
        if context.workspace:
            context.workspace.status_text_set(None)
        for area in context.screen.areas if context.screen else ():
            area.tag_redraw()

    def _warn(self, message: str) -> None:
        self._warnings.append(message)
        self.report({"WARNING"}, message)

    def _report_done(self, line: str) -> None:
        self.report({"INFO"}, line)
        if self._warnings and not bpy.app.background:  # The status bar shows only the last report.
            first, *others = dict.fromkeys(self._warnings)
            more = f" ({len(others)} more in the Info editor)" if others else ""
            self.report({"WARNING"}, f"Done. {first}{more}")

    def _step(self, context: Any, seconds: float) -> set[str]:
        deadline = time.monotonic() + seconds
        try:
            with (
                reporting_warnings(self._warn),
                counting_frames_at(scene_fps(context.scene)),
                free_to_evaluate(self._places),
            ):
                share = next(self._job)
                while time.monotonic() < deadline and share != WAITING:
                    share = next(self._job)
        except StopIteration as done:
            if done.value:
                self._report_done(done.value)
            return {"FINISHED"}
        except MotionLoomError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self._paused: float = time.monotonic()
        if share == WAITING:
            context.window_manager.progress_end()
        else:
            context.window_manager.progress_begin(0, 1)
            context.window_manager.progress_update(share)
            context.workspace.status_text_set(f"{self.bl_label}: {share:.0%}    Esc: stop")
        return {"RUNNING_MODAL"}


def teacher_obstacle(context: Any) -> str:
    """Why the active armature has no takes to learn from, its own or another's."""
    if obstacle := rig_obstacle(context):
        return obstacle
    obj = active_armature(context)
    if takes_for(context, obj):
        return ""
    if one_shots_for(context, obj):
        return "Every ticked take is a One-Shot: add one to learn from, such as a walk or an idle"
    return "Add or tick a take under Clips, or pick Takes From there"


def named_object(name: str, kind: str = "") -> Any:
    obj = bpy.data.objects.get(name)
    if obj is None or kind not in ("", obj.type):
        noun = f"{kind.lower()} object".strip()
        raise MotionLoomError(f"There is no {noun} '{name}'. Pick one in the panel.")
    return obj
