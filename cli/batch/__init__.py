"""Many commands from one file: read, kept up to date, and run side by side."""
