"""An action as poses to keep, and a copy of it that is filled in between them."""
