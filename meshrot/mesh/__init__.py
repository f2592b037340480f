"""Meshes in memory: load, apply and measure, and the one path from a matrix to a file."""
