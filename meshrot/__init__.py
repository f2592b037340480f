"""Rotate, orient and verify 3D models.

Axes are right-handed, vectors are columns and rotations are active. A transform is a 4x4 float64 array.
The names in `__all__` are the public interface; each is imported on first use, to keep start-up short.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from meshrot.version import __version__ as __version__

if TYPE_CHECKING:
    from meshrot.api.aligning import align, align_file
    from meshrot.api.batches import Job, JobResult, OrientOptions, run_batch
    from meshrot.api.comparing import recover, verify
    from meshrot.api.meshes import info, load, save
    from meshrot.api.moving import convert_file, rotate_file, transform_file
    from meshrot.api.orienting import arrange, orient, orient_file
    from meshrot.api.previews import preview_file
    from meshrot.compare.align.outcome import Alignment
    from meshrot.compare.outcome import Verification
    from meshrot.compare.recover import Recovery
    from meshrot.compare.surface import Deviation
    from meshrot.errors import MeshrotError, MeshrotWarning
    from meshrot.mesh.apply import apply
    from meshrot.orientation.results import Cup, Orientation, Pose, PoseMeasures, ResinMeasures
    from meshrot.orientation.search.build_volume import DoesNotFitError
    from meshrot.rotation.axis_angle import axis_angle_matrix, rotation_between, to_axis_angle
    from meshrot.rotation.euler import axis_matrix, convert_angles, euler_angles, euler_matrix, gimbal_locked
    from meshrot.rotation.matrix import nearest_rotation
    from meshrot.rotation.quaternion import quaternion_matrix, to_quaternion
    from meshrot.rotation.rigid import rigid_jacobian, rigid_matrix
    from meshrot.rotation.transform import about_pivot, compose, inverse
    from meshrot.verbs.arrange.results import Arrangement

_HOMES = {
    "api.aligning": "align align_file",
    "compare.align.outcome": "Alignment",
    "compare.surface": "Deviation",
    "api.comparing": "recover verify",
    "api.batches": "Job JobResult OrientOptions run_batch",
    "api.meshes": "info load save",
    "api.moving": "convert_file rotate_file transform_file",
    "api.orienting": "arrange orient orient_file",
    "api.previews": "preview_file",
    "verbs.arrange.results": "Arrangement",
    "errors": "MeshrotError MeshrotWarning",
    "mesh.apply": "apply",
    "compare.recover": "Recovery",
    "compare.outcome": "Verification",
    "orientation.results": "Cup Orientation Pose PoseMeasures ResinMeasures",
    "orientation.search.build_volume": "DoesNotFitError",
    "rotation.axis_angle": "axis_angle_matrix rotation_between to_axis_angle",
    "rotation.euler": "axis_matrix convert_angles euler_angles euler_matrix gimbal_locked",
    "rotation.matrix": "nearest_rotation",
    "rotation.quaternion": "quaternion_matrix to_quaternion",
    "rotation.rigid": "rigid_jacobian rigid_matrix",
    "rotation.transform": "about_pivot compose inverse",
}

__all__ = [
    "Alignment",
    "Arrangement",
    "Cup",
    "Deviation",
    "DoesNotFitError",
    "Job",
    "JobResult",
    "MeshrotError",
    "MeshrotWarning",
    "OrientOptions",
    "Orientation",
    "Pose",
    "PoseMeasures",
    "Recovery",
    "ResinMeasures",
    "Verification",
    "about_pivot",
    "align",
    "align_file",
    "apply",
    "arrange",
    "axis_angle_matrix",
    "axis_matrix",
    "compose",
    "convert_angles",
    "convert_file",
    "euler_angles",
    "euler_matrix",
    "gimbal_locked",
    "info",
    "inverse",
    "load",
    "nearest_rotation",
    "orient",
    "orient_file",
    "preview_file",
    "quaternion_matrix",
    "recover",
    "rigid_jacobian",
    "rigid_matrix",
    "rotate_file",
    "rotation_between",
    "run_batch",
    "save",
    "to_axis_angle",
    "to_quaternion",
    "transform_file",
    "verify",
]

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"meshrot.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'meshrot' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
