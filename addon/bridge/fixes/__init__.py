"""From a fixed clip to the keys of an action, and from the animator's keys and poses back."""
