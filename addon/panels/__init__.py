"""The Motion Loom tab of the sidebar."""
