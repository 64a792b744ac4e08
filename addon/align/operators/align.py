"""Aligning and blending the listed takes."""

from typing import Any

import bpy
from bpy import props

from ....core.align import AlignSettings, BlendSettings
from ....core.align.blending import blending
from ....core.align.group import aligning_group
from ....core.align.picture import draw_warps
from ....core.errors import MotionLoomError, suggest
from ....core.jobs import Job, part
from ...bridge.actions import assign_action, check_assignable
from ...bridge.media.images import as_image, show_image
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import selected_bones
from ...bridge.target_rig import retargeting_onto, target_of
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ..warps import (
    SampledTake,
    WarpSettings,
    add_warped_strip,
    bake_warped,
    blend_weights,
    listed_takes,
    reading_takes,
    show_warped_strip,
)


class _PairOperator(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        too_few = len(listed_takes(context)) < 2
        return allowed(cls, "Add two or more takes to the list with +" if too_few else "")


@with_properties(
    ReduceOutput,
    AlignSettings,
    WarpSettings,
    reference=props.StringProperty(
        name="Reference",
        description="The name of the listed action to align to; empty picks the best",
        search=lambda _, context, text: [row.action.name for row in listed_takes(context)],
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_align(GroupedFields, _PairOperator, bpy.types.Operator):
    """Retime the listed takes so that they move in step with the reference
    (correlation optimized time warping)"""

    bl_idname = "motionloom.align"
    bl_label = "Align"
    field_groups = {"Method": ("method", "segment", "slack", "evenness", "pin_ends")}

    def unused_fields(self, context: Any) -> set[str]:
        unused = set() if self.method == "cotw" else {"segment", "slack", "evenness"}
        return unused | ({"focus"} if self.selected_bones else set())

    def job(self, context: Any) -> Job[str]:
        state, rows = context.scene.motionloom.align, listed_takes(context)
        settings, options = self.settings(AlignSettings, state), self.settings(WarpSettings, state)
        takes = yield from part(reading_takes(context, rows), 0, 0.2)
        bones = [selected_bones(take.rig) if options.selected_bones else [] for take in takes]
        markers = [take.markers for take in takes] if options.use_markers else ()
        clips, named = [take.clip for take in takes], self._reference(state, takes)
        # A strip cannot play on past the end of its action.
        job = aligning_group(clips, settings, named, bones, markers, may_wrap=not options.as_strip)
        chosen, warps = yield from part(job, 0.2, 0.9)
        reference, results = takes[chosen], []
        for index, warp in warps.items():
            take = takes[index]
            target = take.rig if options.as_strip else target_of(take.rig)
            warped = warp.apply(take.clip)
            check_assignable(target.obj)
            retargeting = retargeting_onto(context, [(take.rig, warped)], target)
            (warped,) = yield from part(retargeting, 0.9, 0.9)
            results.append((rows[index], take, warp, target, warped))

        rows[chosen].result, rows[chosen].report = None, "reference"
        if options.as_strip:
            show_warped_strip(reference.rig.obj, None)
            assign_action(reference.rig.obj, reference.action)
        for row, take, warp, target, warped in reversed(results):  # The first is left playing.
            row.result, row.report = None, f"{warp.before:.2f} → {warp.after:.2f}"
            if options.as_strip:
                add_warped_strip(take, reference, warp)
                show_warped_strip(take.rig.obj, take.action)
            else:
                row.result = bake_warped(target, warped, take, reference, warp)
                assign_action(target.obj, self.made(context, target.obj, row.result))
        drawn = [(take.clip, warp) for _, take, warp, *_ in results]
        state.image = as_image(draw_warps(drawn, reference.clip), "Time warps", state.image)
        before = sum(warp.before for _, warp in drawn) / len(drawn)
        after = sum(warp.after for _, warp in drawn) / len(drawn)
        subject = f"{len(drawn)} takes" if len(drawn) > 1 else f"'{drawn[0][0].name}'"
        change = f"{before:.2f} → {after:.2f}"
        return f"Aligned {subject} to '{reference.action.name}': correlation {change}"

    def _reference(self, state: Any, takes: list[SampledTake]) -> int | None:
        """None leaves the choice open."""
        if not self.properties.is_property_set("reference"):
            self.reference: str = state.reference.name if state.reference else ""
        names = [take.action.name for take in takes]
        if not self.reference:
            return None
        if self.reference not in names:
            raise MotionLoomError(
                f"The reference '{self.reference}' is not listed. {suggest(self.reference, names)}"
            )
        return names.index(self.reference)


@with_properties(ReduceOutput, BlendSettings, OutputSettings)
class MOTIONLOOM_OT_blend(GroupedFields, _PairOperator, bpy.types.Operator):
    """Put the listed takes in step and mix them by their weights, with planted feet"""

    bl_idname = "motionloom.blend"
    bl_label = "Blend"

    def job(self, context: Any) -> Job[str]:
        scene, rows = context.scene, listed_takes(context)
        state = scene.motionloom.align
        takes = yield from part(reading_takes(context, rows), 0, 0.2)
        settings = self.settings(BlendSettings, state)
        output = self.settings(OutputSettings, takes[0].rig.obj.motionloom.synthesize)
        target = target_of(takes[0].rig)
        retargeting = retargeting_onto(context, [(take.rig, take.clip) for take in takes], target)
        clips = yield from part(retargeting, 0.2, 0.4)
        markers = [take.markers_on(clip) for take, clip in zip(takes, clips, strict=True)]
        job = blending(
            clips,
            blend_weights(scene, rows, clips),
            settings,
            selected_bones(target) if state.selected_bones else (),
            markers if state.use_markers else (),
        )
        clip = yield from part(job, 0.4, 1)
        action = self.made(context, target.obj, bake_result(context, target, clip, output))
        return f"Made '{action.name}', {clip.seconds:.1f} s"


class MOTIONLOOM_OT_show_warps(JobOperator, bpy.types.Operator):
    """Open a picture of how the takes were retimed"""

    bl_idname = "motionloom.show_warps"
    bl_label = "Show Warps"
    bl_options: set[str] = set()

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, "" if context.scene.motionloom.align.image else "Align takes first")

    def work(self, context: Any) -> str:
        show_image(context, context.scene.motionloom.align.image)
        return ""


CLASSES = (MOTIONLOOM_OT_align, MOTIONLOOM_OT_blend, MOTIONLOOM_OT_show_warps)
