"""Adjust Last Operation, for operators with many fields."""

from typing import Any

from .panels import field, form

_OUTPUT = ("output", "travel_on", "as_strip", "extend_range", "replace", "raw", "reduce_keys")


class GroupedFields:
    """Mix-in that draws the fields that apply: the tool's own, then the rest in folded groups."""

    layout: Any
    properties: Any
    field_groups: dict[str, tuple[str, ...]] = {}
    """Fields by heading. Those under an empty one come first, in this order."""

    def unused_fields(self, context: Any) -> set[str]:
        """Those that have no effect, as things are set."""
        return set()

    def draw(self, context: Any) -> None:
        known = self.properties.bl_rna.properties
        names = [own.identifier for own in known if not own.is_hidden][1:]  # After rna_type.
        unused, groups = self.unused_fields(context), {"": (), **self.field_groups}
        if "reduce_keys" in names:
            groups["Output"] = (*_OUTPUT, "tolerance")
            unused |= set() if self.properties.reduce_keys else {"tolerance"}
        grouped = {name for group in groups.values() for name in group}
        groups[""] = (*groups[""], *(name for name in names if name not in grouped))
        for heading, group in groups.items():
            shown = [name for name in group if name in names and name not in unused]
            body = self.layout
            if heading and shown:
                header, body = body.panel(f"motionloom_{heading}", default_closed=True)
                header.label(text=heading)
            if body and shown:
                column = form(body)
                for name in shown:
                    field(column, self.properties, name)
