"""Placements for new plates, packed as tightly as can be found. Start at `passes`."""
