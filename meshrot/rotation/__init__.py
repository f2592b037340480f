"""Rotations and rigid transforms in pure NumPy.

Axes are right-handed, vectors are columns and rotations are active: +90 degrees about Z takes (1, 0, 0) to
(0, 1, 0). A transform is a 4x4 float64 array. Angles are in degrees unless `degrees=False`. Every function
takes one rotation or a stack of them.
"""
