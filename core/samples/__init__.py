"""Synthetic takes made by code, so that the demo, the tests and a new user need no files."""

from .conversation import sample_idle, sample_voice
from .pairs import sample_duets, sample_pairs
from .takes import sample_takes

__all__ = ["sample_duets", "sample_idle", "sample_pairs", "sample_takes", "sample_voice"]
