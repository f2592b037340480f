import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import meshrot as r
from meshrot import MeshrotError
from meshrot.rotation.conventions import FRAMES, ORDERS

RANDOM = Rotation.random(500, random_state=0)


def test_quaternions_agree_with_scipy():
    quaternions = np.roll(RANDOM.as_quat(canonical=True), 1, axis=1)
    assert_allclose(r.quaternion_matrix(quaternions * 7)[:, :3, :3], RANDOM.as_matrix(), atol=1e-14)
    assert_allclose(r.to_quaternion(RANDOM.as_matrix()), quaternions, atol=1e-14)


def test_axis_angle_agrees_with_scipy():
    vectors = RANDOM.as_rotvec(degrees=True)
    matrices = r.axis_angle_matrix(vectors, np.linalg.norm(vectors, axis=1))
    assert_allclose(matrices[:, :3, :3], RANDOM.as_matrix(), atol=1e-14)
    axes, angles = r.to_axis_angle(matrices)
    assert_allclose(axes * angles[:, None], vectors, atol=1e-11)


@pytest.mark.parametrize("angle", [0, 1e-12, 179.9999999, 180])
def test_axis_angle_at_the_ends_of_its_range(angle):
    matrix = r.axis_angle_matrix([1, 2, -3], angle)
    assert_allclose(r.axis_angle_matrix(*r.to_axis_angle(matrix)), matrix, atol=1e-15)


def test_quarter_turns_are_exact_in_every_representation():
    expected = r.axis_matrix("z", 90)
    assert_array_equal(r.axis_angle_matrix([0, 0, 5], 90), expected)
    assert_array_equal(r.quaternion_matrix([0.7071, 0, 0, 0.7071]), expected)
    assert_array_equal(r.rotation_between([2, 0, 0], [0, 3, 0]), expected)
    assert_array_equal(r.rotation_between([0, 0, 1], [0, 0, -1]), r.axis_matrix("x", 180))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gap", [0, 1e-16, 1e-14, 1e-10, 1e-5, 1])
def test_rotation_between_reaches_the_target(sign, gap):
    rng = np.random.default_rng(0)
    source = RANDOM.apply([1, 0, 0])
    target = sign * source + gap * rng.normal(size=source.shape)
    target /= np.linalg.norm(target, axis=1, keepdims=True)
    linear = r.rotation_between(source, target * 3)[:, :3, :3]
    assert_allclose(np.einsum("nij,nj->ni", linear, source), target, atol=1e-14)
    assert_allclose(np.linalg.det(linear), 1)
    smallest = np.arccos(np.clip((source * target).sum(axis=1), -1, 1))
    assert_allclose(Rotation.from_matrix(linear).magnitude(), smallest, atol=1e-7)


def test_zero_vectors_and_mismatched_stacks_are_refused():
    with pytest.raises(MeshrotError, match="zero length"):
        r.axis_angle_matrix([0, 0, 0], 10)
    with pytest.raises(MeshrotError, match="zero length"):
        r.quaternion_matrix([0, 0, 0, 0])
    with pytest.raises(MeshrotError, match="broadcast"):
        r.axis_angle_matrix(np.ones((2, 3)), [1, 2, 3])


def test_pivot_stays_put():
    matrix = r.about_pivot(r.axis_matrix("z", 90), [1, 2, 3])
    assert_array_equal(matrix @ [1, 2, 3, 1], [1, 2, 3, 1])
    assert_array_equal(matrix @ [2, 2, 3, 1], [1, 3, 3, 1])


def test_inverse_of_rigid_and_scaled_transforms():
    rigid = r.rigid_matrix([10, 20, 30, 4, 5, 6])
    stack = np.array([rigid, rigid @ np.diag([2, 3, -4, 1])])
    assert_allclose(r.inverse(stack), np.linalg.inv(stack), atol=1e-14)
    with pytest.raises(MeshrotError, match="singular"):
        r.inverse(np.diag([1, 1, 0]))


@pytest.mark.parametrize("frame", FRAMES)
def test_composing_turns_one_by_one_gives_the_euler_matrix(frame):
    pose = np.eye(4)
    for axis, angle in zip("xzy", (30, 60, 90), strict=True):
        pose = r.compose(pose, r.axis_matrix(axis, angle), frame)
    assert_allclose(pose, r.euler_matrix([30, 60, 90], "xzy", frame), atol=1e-15)


@pytest.mark.parametrize(
    ("order", "frame", "degrees"), list(itertools.product(ORDERS, FRAMES, [True, False]))
)
def test_jacobian_matches_finite_differences(order, frame, degrees):
    rng = np.random.default_rng(0)
    parameters, points = rng.uniform(-100, 100, 6), rng.normal(size=(20, 3))

    def moved(values):
        matrix = r.rigid_matrix(values, order, frame, degrees)
        return points @ matrix[:3, :3].T + matrix[:3, 3]

    columns = [(moved(parameters + step) - moved(parameters - step)) / 2e-5 for step in np.eye(6) * 1e-5]
    jacobian = r.rigid_jacobian(parameters, points, order, frame, degrees)
    assert_allclose(jacobian, np.stack(columns, axis=-1), atol=1e-7)


def test_jacobian_broadcasts_poses_against_points():
    parameters, points = np.arange(12.0).reshape(2, 1, 6), np.arange(15.0).reshape(5, 3)
    jacobian = r.rigid_jacobian(parameters, points)
    assert jacobian.shape == (2, 5, 3, 6)
    assert_allclose(jacobian[1, 3], r.rigid_jacobian(parameters[1, 0], points[3]))
