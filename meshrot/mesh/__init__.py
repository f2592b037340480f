"""Meshes in memory: load, apply, measure and split."""
