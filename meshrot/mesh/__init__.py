"""Transforms applied to meshes: apply, measure, verify and recover."""
