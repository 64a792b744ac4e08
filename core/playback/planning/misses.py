"""Checking that a result shows each label of its plan in time."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, runs
from ...body.finish.self_check import shown_span
from ...errors import warn
from ...motion.filters import dilate

LATE_SECONDS = 0.7  # A label that comes later or leaves earlier than this is missed.


def warn_of_missed_labels(labels: Sequence[str], played: Array, wanted: Array, fps: float) -> None:
    """`played` and `wanted` have a label for each frame; the last wanted goes on to the end."""
    wanted = wanted[np.minimum(np.arange(len(played)), len(wanted) - 1)]
    for label in np.unique(wanted):
        missed = (wanted == label) & ~dilate(played == label, round(LATE_SECONDS * fps))
        for start, stop in runs(wanted == label):  # A short turn may be skipped altogether.
            missed[start:stop] |= not (played[start:stop] == label).any()
        spans = [span for span in runs(wanted == label) if missed[slice(*span)].any()]
        if spans:
            absent = runs((wanted == label) & (played != label))
            first, last = next((a, b - 1) for a, b in absent if missed[a:b].any())
            later = f", and {len(spans) - 1} more of its turns are missed" * (len(spans) > 1)
            warn(
                f"'{labels[label]}' is not shown in {shown_span(first / fps, last / fps, fps)}"
                f"{later}. A change of label takes a second or more: give it and the label "
                "before it more time."
            )
