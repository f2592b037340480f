"""Plates: the outlines of parts, nesting them, and the plates of a slicer project."""
