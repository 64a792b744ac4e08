"""How soon an input past a limit is refused, and in how much memory."""
