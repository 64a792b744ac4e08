"""Whole jobs, from the command or the button to the file, beside the first release."""
