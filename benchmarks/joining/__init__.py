"""Filling between poses, and joining anything to anything."""
