"""The release's number. The manifest repeats it."""

__version__ = "0.1.0"
