import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from meshrot import MeshrotError
from meshrot.rotation.conventions import FRAMES, ORDERS
from meshrot.rotation.euler import axis_matrix, convert_angles, euler_angles, euler_matrix, gimbal_locked
from meshrot.rotation.matrix import nearest_rotation

conventions = pytest.mark.parametrize(("order", "frame"), list(itertools.product(ORDERS, FRAMES)))


def scipy_order(order, frame):
    return order.upper() if frame == "local" else order


def poles(order):
    return (0, np.pi) if order[0] == order[2] else (-np.pi / 2, np.pi / 2)


def test_quarter_turn_about_z_takes_x_to_y():
    assert_array_equal(axis_matrix("z", 90) @ [1, 0, 0, 1], [0, 1, 0, 1])


def test_frames_multiply_in_opposite_orders():
    x, y, z = axis_matrix("x", 10), axis_matrix("y", 20), axis_matrix("z", 30)
    assert_allclose(euler_matrix([10, 20, 30]), z @ y @ x, atol=1e-15)
    assert_allclose(euler_matrix([10, 20, 30], frame="local"), x @ y @ z, atol=1e-15)


def test_reference_yzx_local():
    expected = [
        [0.92541658, -0.20487413, 0.31879578],
        [0.34202014, 0.81379768, -0.46984631],
        [-0.16317591, 0.54383814, 0.82317294],
    ]
    assert_allclose(euler_matrix([10, 20, 30], "yzx", "local")[:3, :3], expected, atol=1e-8)


def test_reference_xzy_local():
    matrix = euler_matrix([30, 60, 90], "xzy", "local")
    expected = [[0, -0.8660254, 0.5], [0.5, 0.4330127, 0.75], [-0.8660254, 0.25, 0.4330127]]
    assert_allclose(matrix[:3, :3], expected, atol=1e-8)
    undone = axis_matrix("y", -90) @ axis_matrix("z", -60) @ axis_matrix("x", -30)
    assert_allclose(matrix, undone.T, atol=1e-15)


def test_reference_rounded_matrix_decomposes_back():
    angles = [-2.6337, -0.47158, -1.2795]
    rounded = [[0.25581, -0.77351, 0.57986], [-0.85333, -0.46255, -0.24057], [0.45429, -0.43327, -0.77839]]
    assert_allclose(euler_matrix(angles, degrees=False)[:3, :3], rounded, atol=1e-4)
    assert_allclose(euler_angles(rounded, degrees=False), angles, atol=1e-4)


def test_reference_reflection_is_refused():
    with pytest.raises(MeshrotError, match=r"reflection \(determinant -1\)"):
        euler_angles([[0.9918, -0.0025, -0.1281], [0.0016, 1.0, -0.0070], [-0.1281, -0.0067, -0.9917]])


def test_reference_two_solutions():
    matrix = euler_matrix([100, 100, 100])
    assert_allclose(euler_angles(matrix), [-80, 80, -80])
    assert_allclose(euler_angles(matrix, second=True), [100, 100, 100])
    assert_allclose(euler_angles(matrix, positive=True), [280, 80, 280])


@pytest.mark.parametrize("sign", [1, -1])
def test_reference_gimbal_lock(sign):
    assert_allclose(euler_angles(euler_matrix([50, sign * 90, 20])), [50 - sign * 20, sign * 90, 0])


def test_reference_xyz_formula():
    angles = np.array([0.3, -1.1, 2.5])
    (sx, sy, sz), (cx, cy, cz) = np.sin(angles), np.cos(angles)
    expected = [
        [cy * cz, sx * sy * cz - cx * sz, cx * sy * cz + sx * sz],
        [cy * sz, sx * sy * sz + cx * cz, cx * sy * sz - sx * cz],
        [-sy, sx * cy, cx * cy],
    ]
    assert_allclose(euler_matrix(angles, degrees=False)[:3, :3], expected, atol=1e-15)


@conventions
def test_agrees_with_scipy(order, frame):
    angles = np.random.default_rng(0).uniform(-720, 720, (5000, 3))
    oracle = Rotation.from_euler(scipy_order(order, frame), angles, degrees=True)
    assert_allclose(euler_matrix(angles, order, frame)[:, :3, :3], oracle.as_matrix(), atol=1e-14)
    in_radians = euler_matrix(np.radians(angles), order, frame, degrees=False)
    assert_allclose(in_radians[:, :3, :3], oracle.as_matrix(), atol=1e-14)
    expected = oracle.as_euler(scipy_order(order, frame), degrees=True)
    assert_allclose(euler_angles(oracle.as_matrix(), order, frame), expected, atol=1e-8)


@conventions
@pytest.mark.parametrize("options", [{}, {"second": True}, {"positive": True}])
def test_round_trip_near_the_poles_with_rounding_noise(order, frame, options):
    rng = np.random.default_rng(1)
    angles = rng.uniform(-np.pi, np.pi, (3000, 3))
    angles[:, 1] = rng.choice(poles(order), 3000) + rng.choice([-1, 1], 3000) * np.logspace(-16, -3, 3000)
    detour = Rotation.random(3000, random_state=2).as_matrix()
    exact = Rotation.from_euler(scipy_order(order, frame), angles).as_matrix()
    noisy = exact @ detour @ detour.transpose(0, 2, 1)
    back = euler_matrix(euler_angles(noisy, order, frame, **options), order, frame)
    assert np.abs(back[:, :3, :3] - noisy).max() < 1e-12


@conventions
def test_lock_puts_the_whole_turn_in_the_first_angle(order, frame):
    matrices = euler_matrix([[0.7, pole, 0.2] for pole in poles(order)], order, frame, degrees=False)
    angles = euler_angles(matrices, order, frame, degrees=False)
    assert gimbal_locked(matrices, order, frame).all()
    assert_array_equal(angles[:, 1:], [[pole, 0] for pole in poles(order)])
    assert not gimbal_locked(euler_matrix([10, 20, 30], order, frame), order, frame)


@conventions
def test_quarter_turns_are_exact_and_angles_stay_in_range(order, frame):
    matrices = euler_matrix(list(itertools.product(range(-360, 451, 90), repeat=3)), order, frame)
    assert set(np.unique(matrices)) == {-1, 0, 1}
    assert not np.signbit(matrices[matrices == 0]).any()
    assert set(np.unique(euler_angles(matrices, order, frame))) <= {-90, 0, 90, 180}
    assert set(np.unique(euler_angles(matrices, order, frame, positive=True))) <= {0, 90, 180, 270}


def test_rounding_noise_does_not_cross_the_ends_of_the_range():
    assert euler_angles(euler_matrix([-1e-13, 0, 0]), positive=True)[0] == 0
    assert euler_angles(euler_matrix([180 + 1e-13, 0, 0]))[0] == 180


def test_huge_angles_are_reduced_exactly():
    assert_array_equal(axis_matrix("x", 360.0 * 2**70), np.eye(4))


@pytest.mark.parametrize("shape", [(), (0,), (2, 5)])
def test_stacks_keep_their_shape(shape):
    matrices = euler_matrix(np.ones((*shape, 3)))
    assert matrices.shape == (*shape, 4, 4)
    assert euler_angles(matrices).shape == (*shape, 3)
    assert gimbal_locked(matrices).shape == shape


def test_three_decimals_are_projected_onto_the_nearest_rotation():
    typed = Rotation.random(20000, random_state=3).as_matrix().round(3)
    u, _, vt = np.linalg.svd(typed)
    assert_allclose(nearest_rotation(typed)[:, :3, :3], u @ vt, atol=1e-13)


@pytest.mark.parametrize(
    ("matrix", "name"),
    [
        (np.diag([1, 1, -1]), "reflection"),
        (np.eye(3) * 25.4, "scale by 25.4"),
        (np.eye(3) * 1.001, "scale by 1.001"),
        (np.eye(3) * 1e200, "scale"),
        (np.diag([1, 2, 3]), "scale by 1, 2, 3"),
        ([[1, 0.1, 0], [0, 1, 0], [0, 0, 1]], "shear"),
        (np.zeros((3, 3)), "singular"),
        (np.full((3, 3), np.nan), "NaN"),
        (np.eye(2), "shape"),
        (np.ones((4, 4)), "last row"),
        ("text", "numbers"),
    ],
)
def test_other_matrices_are_refused_by_name(matrix, name):
    with pytest.raises(MeshrotError, match=name):
        euler_angles(matrix)


def test_upper_case_order_needs_a_frame():
    with pytest.raises(MeshrotError, match=r"SciPy.*Blender"):
        euler_matrix([1, 2, 3], "XYZ")
    assert_array_equal(euler_matrix([1, 2, 3], "XYZ", "global"), euler_matrix([1, 2, 3]))


@pytest.mark.parametrize(("order", "frame"), [("xxy", None), ("xy", None), ("xyz", "world")])
def test_unknown_conventions_are_refused(order, frame):
    with pytest.raises(MeshrotError, match="unknown"):
        euler_matrix([1, 2, 3], order, frame)


def test_conversion_between_conventions():
    assert_allclose(convert_angles([10, 20, 30], to_order="zyx", to_frame="local"), [30, 20, 10])
    expected = Rotation.from_euler("XZY", [10, 20, 30], degrees=True).as_euler("ZXZ", degrees=True)
    assert_allclose(convert_angles([10, 20, 30], "xzy", "local", to_order="zxz"), expected)
