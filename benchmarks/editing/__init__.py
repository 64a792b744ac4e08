"""The tools that make a result editable."""
