"""Synthetic takes made by code, so that the demo, the tests and a new user need no files."""

from .takes import sample_takes

__all__ = ["sample_takes"]
