"""The morphable graph: every step drawn from a statistical model of its kind (Du 2014)."""

__all__: list[str] = []
