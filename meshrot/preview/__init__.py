"""Showing a transform: MeshLab projects, pictures, animations and report pages."""
