"""Placements for the plates of a project, each part near its old place. Start at `settling`."""
