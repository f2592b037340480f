"""A printer's bed and needs, from its size, its name or a slicer's settings."""
