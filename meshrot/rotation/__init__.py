"""Rotations and rigid transforms in pure NumPy.

Axes are right-handed, vectors are columns and rotations are active: +90 degrees about Z takes (1, 0, 0) to
(0, 1, 0). A transform is a 4x4 float64 array. Angles are in degrees unless `degrees=False`. Every function
takes one rotation or a stack of them.
"""

from meshrot.rotation.axis_angle import axis_angle_matrix, rotation_between, to_axis_angle
from meshrot.rotation.conventions import FRAMES, ORDERS, check_convention
from meshrot.rotation.euler import axis_matrix, convert_angles, euler_angles, euler_matrix, gimbal_locked
from meshrot.rotation.matrix import check_transform, nearest_rotation
from meshrot.rotation.quaternion import quaternion_matrix, to_quaternion
from meshrot.rotation.rigid import rigid_jacobian, rigid_matrix
from meshrot.rotation.transform import about_pivot, compose, inverse, translation_matrix

__all__ = [
    "FRAMES",
    "ORDERS",
    "about_pivot",
    "axis_angle_matrix",
    "axis_matrix",
    "check_convention",
    "check_transform",
    "compose",
    "convert_angles",
    "euler_angles",
    "euler_matrix",
    "gimbal_locked",
    "inverse",
    "nearest_rotation",
    "quaternion_matrix",
    "rigid_jacobian",
    "rigid_matrix",
    "rotation_between",
    "to_axis_angle",
    "to_quaternion",
    "translation_matrix",
]
