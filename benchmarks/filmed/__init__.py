"""Tracking, beside the paper's own comparisons."""
