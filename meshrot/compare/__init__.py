"""Proving that one mesh is another, and finding the transform between them."""
