"""The commands that make new takes and whole shots."""
