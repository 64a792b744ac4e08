"""In-betweening: new motion between kept frames, learned from the takes."""

__all__: list[str] = []
