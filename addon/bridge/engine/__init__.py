"""Export for Engine: one character and chosen results, and nothing else of the open file."""
