"""The only code that touches actions and bones."""
