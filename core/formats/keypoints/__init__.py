"""People's joints in the picture, as pose detectors write them."""

__all__: list[str] = []
