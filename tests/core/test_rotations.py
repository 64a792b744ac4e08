from itertools import permutations

import numpy as np
import pytest
from motionloom.core.formats.euler import from_euler, to_euler
from motionloom.core.motion import quaternions as quat
from scipy.spatial.transform import Rotation

ORDERS = ["".join(order) for order in permutations("XYZ")]
VECTORS = np.random.default_rng(0).normal(0, 1.5, (200, 3))


def test_products_and_rotated_vectors_agree_with_scipy():
    a, b = Rotation.from_rotvec(VECTORS), Rotation.from_rotvec(VECTORS[::-1])
    ours = quat.multiply(quat.from_vector(VECTORS), quat.from_vector(VECTORS[::-1]))
    assert np.allclose(quat.to_matrix(ours), (a * b).as_matrix())
    assert np.allclose(quat.to_vector(ours), (a * b).as_rotvec())


def test_matrices_of_half_turns_come_back():
    matrices = Rotation.from_rotvec(np.r_[np.pi * np.eye(3), VECTORS]).as_matrix()
    assert np.allclose(quat.to_matrix(quat.from_matrix(matrices)), matrices)


def test_between_opposite_directions():
    assert np.allclose(quat.rotate(quat.between(VECTORS, -VECTORS), VECTORS), -VECTORS)


@pytest.mark.parametrize("order", ORDERS)
def test_euler_angles_agree_with_scipy_also_at_gimbal_lock(order):
    angles = np.r_[VECTORS, [[0.3, np.pi / 2, 0.5], [0.3, -np.pi / 2, -2]]]
    matrices = Rotation.from_euler(order, angles).as_matrix()
    rotations = from_euler(angles, order)
    assert np.allclose(quat.to_matrix(rotations), matrices)
    assert np.allclose(Rotation.from_euler(order, to_euler(rotations, order)).as_matrix(), matrices)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("rates", [[9, 14, -7], [9, 0, 0]])
def test_euler_angles_do_not_flip_in_a_tumble_or_a_spin(order, rates):
    angles = np.linspace(0.01, 1, 300)[:, None] * rates
    assert np.allclose(to_euler(from_euler(angles, order), order), angles)
