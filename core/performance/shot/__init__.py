"""A whole shot: beats, paths and styles in, a checked clip out."""
