"""What the operators, panels and properties of all tools are built from."""
