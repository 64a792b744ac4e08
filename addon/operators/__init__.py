"""What the buttons do. Operators hold no maths."""
