import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from astro.cluster import Cluster, sphere_points
from astro.cluster_search import best_angles, least_reach


def random_cluster(seed):
    """Odd seeds keep to the body axes and to multiples of 45 deg, so edges and faces merge."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    if seed % 2:
        gimbals = np.eye(3)[random.integers(0, 3, count)]
        spins, angles = np.roll(gimbals, 1, axis=1), random.integers(-4, 4, count) * np.pi / 4
    else:
        gimbals = random.normal(size=(count, 3))
        gimbals /= np.linalg.norm(gimbals, axis=1, keepdims=True)
        spins = np.cross(gimbals, random.normal(size=(count, 3)))
        spins /= np.linalg.norm(spins, axis=1, keepdims=True)
        angles = random.uniform(-np.pi, np.pi, count)
    return Cluster(gimbals, spins, *random.uniform(0.3, 3, (2, count))), angles, random


def edges_of(cluster, angles):
    torques = cluster.momenta_nms * cluster.max_rates_rad_s
    return torques[:, None] * np.cross(cluster.rotors(angles), cluster.gimbal_axes)


def free(cluster):
    return np.tile([-np.inf, np.inf], (len(cluster.momenta_nms), 1))


def test_the_polyhedron_is_the_convex_hull_of_the_torques_at_full_rates():
    solids = 0
    for seed in range(120):
        cluster, angles, _ = random_cluster(seed)
        envelope, edges = cluster.torque_envelope(angles), edges_of(cluster, angles)
        assert envelope.rank == np.linalg.matrix_rank(edges, tol=1e-9)
        if envelope.rank < 3:
            assert np.abs(edges @ envelope.lost_directions.T).max() < 1e-12
            assert (envelope.volume, envelope.least_torque, envelope.faces) == (0, 0, [])
            continue
        solids += 1
        signs = 1 - 2 * (np.arange(2 ** len(edges))[:, None] >> np.arange(len(edges)) & 1)
        hull = ConvexHull(signs @ edges)
        assert envelope.volume == pytest.approx(hull.volume)
        assert envelope.least_torque == pytest.approx(-hull.equations[:, 3].max())
        assert sum(face.area for face in envelope.faces) == pytest.approx(hull.area)
        assert len(envelope.faces) == len(np.unique(hull.equations.round(7) + 0.0, axis=0))
        corners = np.vstack([face.corners_nm for face in envelope.faces])
        vertices = len(np.unique(corners.round(7) + 0.0, axis=0))
        assert vertices - len(corners) // 2 + len(envelope.faces) == 2  # Euler's formula
    assert solids > 60


def test_torque_along_a_direction_is_what_a_linear_program_finds_even_when_singular():
    for seed in range(120):
        cluster, angles, random = random_cluster(seed)
        envelope, edges = cluster.torque_envelope(angles), edges_of(cluster, angles)
        for direction in (random.normal(size=3), random.normal(size=len(edges)) @ edges):
            direction /= np.linalg.norm(direction)
            program = linprog(
                [0] * len(edges) + [-1],
                A_eq=np.column_stack([edges.T, -direction]),
                b_eq=np.zeros(3),
                bounds=[(-1, 1)] * len(edges) + [(0, None)],
            )
            torque = envelope.torque_along(direction)
            assert torque == pytest.approx(-program.fun, abs=1e-7)
            shares = envelope.shares_for(torque * direction)
            assert shares @ edges == pytest.approx(torque * direction, abs=1e-7)
            assert np.abs(shares).max() <= 1 + 1e-12


def test_reversing_any_saturated_rotors_leaves_no_torque_along_their_direction():
    for seed in range(0, 20, 2):
        cluster, _, random = random_cluster(seed)
        direction = sphere_points(50)[seed]
        angles = cluster.saturating_angles(direction)
        assert cluster.momentum(angles) @ direction == pytest.approx(cluster.reach(direction))
        angles += np.pi * random.integers(0, 2, len(angles))
        assert edges_of(cluster, angles) @ direction == pytest.approx(0, abs=1e-12)


def test_no_direction_has_less_reach_than_the_least():
    for seed in range(12):
        cluster, _, _ = random_cluster(seed)
        sampled = cluster.reach(sphere_points(40_000)).min()
        assert sampled - 0.02 * cluster.momenta_nms.sum() < least_reach(cluster)[0] <= sampled


@pytest.mark.parametrize("seed", range(12))
def test_the_best_angles_hold_the_momentum_and_are_no_worse_than_a_state_known_to(seed):
    cluster, angles, random = random_cluster(seed)
    trials = random.uniform(-np.pi, np.pi, (200, len(angles)))
    known = max(trials, key=lambda trial: cluster.torque_envelope(trial).volume)
    best, holds = best_angles(cluster, cluster.momentum(known), angles, free(cluster))
    assert holds
    assert cluster.momentum(best) == pytest.approx(cluster.momentum(known), abs=1e-5)
    volumes = [cluster.torque_envelope(each).volume for each in (best, known)]
    assert volumes[0] >= volumes[1] * (1 - 1e-6)
