"""Joints in the picture: finding them, following one person's, and fitting a body to them."""

__all__: list[str] = []
