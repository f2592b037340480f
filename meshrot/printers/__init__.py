"""A printer's bed, from its size or from a slicer's settings."""
