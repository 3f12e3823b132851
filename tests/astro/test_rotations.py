import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from astro import quaternions, vectors

rotations = st.integers(0, 2**32).map(lambda seed: Rotation.random(rng=seed))


def ours(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


def theirs(q):
    return Rotation.from_quat(q, scalar_first=True)


@given(rotations, rotations)
def test_quaternions_compose_and_rotate_as_scipy_does(a, b):
    product = quaternions.multiply(ours(a), ours(b))
    assert np.allclose(quaternions.rotate(product, (1, 2, 3)), (a * b).apply([1, 2, 3]))
    assert np.allclose(quaternions.unrotate(ours(a), (1, 2, 3)), a.inv().apply([1, 2, 3]))


@given(rotations, st.sampled_from([1, -1]), st.sampled_from([1, 1e-3, 3e-5, 1e-9]))
def test_a_rotation_vector_goes_the_short_way_for_either_sign(rotation, sign, size):
    turn = rotation.as_rotvec() * size
    q = tuple(sign * np.array(ours(Rotation.from_rotvec(turn))))
    assert np.allclose(quaternions.rotation_vector(q), turn, rtol=1e-12, atol=0)
    assert np.allclose(quaternions.from_rotation_vector(tuple(turn)), sign * np.array(q))


@given(rotations)
def test_axes_give_back_their_attitude(rotation):
    found = theirs(quaternions.from_axes(*map(tuple, rotation.as_matrix().T)))
    assert (found.inv() * rotation).magnitude() < 1e-14


@given(rotations)
def test_the_symmetric_inverse_matches_numpy(rotation):
    matrix = rotation.as_matrix() @ np.diag([1, 2, 5]) @ rotation.as_matrix().T
    assert np.allclose(vectors.symmetric_inverse(vectors.as_matrix(matrix)), np.linalg.inv(matrix))
