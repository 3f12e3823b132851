"""Searches of a gyrodyne cluster's states: its least reach, and its best angles for a momentum."""

import numpy as np
from scipy.optimize import minimize

from astro.cluster import TOLERANCE, Cluster, sphere_points
from astro.epochs import Floats

STARTS = 600
CLIMBS = 32
PROJECTIONS = 60
# As a share of all the rotors' momentum.
MOMENTUM_TOLERANCE = 1e-6
# At saturation that tolerance alone opens an envelope of about this share of the usual size.
SPURIOUS_SIZE = 1e-3


def least_reach(cluster: Cluster) -> tuple[float, Floats]:
    """The smallest reach of the momentum envelope, and its direction.

    Between gimbal axes the reach is smooth, and on them it has cusps, so both are tried.
    """

    def reach(vector: Floats) -> float:
        return float(cluster.reach(vector / np.linalg.norm(vector)) / cluster.momenta_nms.sum())

    points = sphere_points(2000)
    starts = points[np.argsort(cluster.reach(points))[:4]]
    options = {"xatol": 1e-7, "fatol": 1e-12}
    found = [minimize(reach, start, method="Nelder-Mead", options=options).x for start in starts]
    best = min([*cluster.gimbal_axes, *found], key=reach)
    direction = best / np.linalg.norm(best)
    return float(cluster.reach(direction)), direction


def best_angles(
    cluster: Cluster, momentum_nms: Floats, present: Floats, stops: Floats
) -> tuple[Floats, bool]:
    """The angles of the largest torque envelope that hold a momentum, and whether they hold it.

    If none do, these are the ones that come nearest. `stops` has a row of lower and upper limits
    for each unit. The search is seeded and starts from many states; it proves no optimum.
    """
    total = cluster.momenta_nms.sum()
    torques = cluster.momenta_nms * cluster.max_rates_rad_s
    scaled = Cluster(
        cluster.gimbal_axes,
        cluster.spin_axes,
        cluster.momenta_nms / total,
        torques / torques.max() * total / cluster.momenta_nms,
    )
    wanted, size = momentum_nms / total, _EnvelopeSize(scaled)
    low, high = np.maximum(stops[:, 0], present - np.pi), np.minimum(stops[:, 1], present + np.pi)
    bounded = np.isfinite(stops).all(axis=1)
    low[bounded], high[bounded] = stops[bounded].T
    starts = np.random.default_rng(0).uniform(low, high, (STARTS, len(present)))
    saturated = np.clip(scaled.saturating_angles(wanted), *stops.T)
    states = _project(scaled, wanted, np.vstack([present, saturated, starts]), stops)

    def misses(angles: Floats) -> Floats:
        return np.asarray(np.linalg.norm(scaled.momentum(angles) - wanted, axis=-1))

    if misses(states).min() > MOMENTUM_TOLERANCE:
        return states[np.argmin(misses(states))], False
    # Where the momentum can be held exactly, no state may gain by missing it slightly.
    allowed = 2 * misses(states).min() + 1e-10
    states = states[misses(states) <= allowed]
    if size.value(states).max() > 0:
        ranked = states[np.argsort(-size.value(states))]
        # The leaders tend to share a hill, so half of the climbs start further down.
        chosen = np.vstack([ranked[: CLIMBS // 2], ranked[:: 1 + 2 * len(ranked) // CLIMBS]])
        climbed = np.array([_climb(scaled, size, wanted, start, stops) for start in chosen])
        states = np.vstack([states, climbed[misses(climbed) <= allowed]])
    states = np.where(np.isinf(stops).all(axis=1), (states + np.pi) % (2 * np.pi) - np.pi, states)
    sizes = size.value(states)
    if sizes.max() < SPURIOUS_SIZE * size.value(starts[:CLIMBS]).max():
        return states[np.argmin(misses(states).round(13))], True
    equals = states[sizes >= sizes.max() * (1 - 1e-10)]
    return equals[np.argmax(np.cos(equals - present).sum(axis=1))], True


class _EnvelopeSize:
    """Proportional to the torque envelope's volume, or to its area if all gimbals are parallel."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._torques = (cluster.momenta_nms * cluster.max_rates_rad_s)[:, None]
        _, strengths, basis = np.linalg.svd(cluster.gimbal_axes)
        flat = np.sum(strengths > TOLERANCE) == 1
        self.span = basis[1:] if flat else np.eye(3)
        # One more edge, along the gimbals, turns a flat envelope's area into a volume.
        self._height = basis[:1] if flat else np.empty((0, 3))

    def value(self, angles: Floats) -> Floats:
        return np.asarray(np.abs(self._products(angles)[1]).sum(axis=(-1, -2)))

    def gradient(self, angles: Floats) -> Floats:
        crossed, determinants = self._products(angles)
        pulls = (np.sign(determinants) @ crossed)[: len(angles)]
        return np.asarray(3 * (pulls * self._torques * self._cluster.rotors(angles)).sum(axis=1))

    def _products(self, angles: Floats) -> tuple[Floats, Floats]:
        """The cross product of each ordered pair of edges, and each edge's dot product with it."""
        states = angles.shape[:-1]
        height = np.broadcast_to(self._height, states + self._height.shape)
        edges = np.concatenate([self._torques * self._cluster.torque_axes(angles), height], -2)
        crossed = np.cross(edges[..., :, None, :], edges[..., None, :, :]).reshape(*states, -1, 3)
        determinants = edges @ crossed.mT
        return crossed, np.where(np.abs(determinants) > 1e-15, determinants, 0.0)


def _project(cluster: Cluster, wanted: Floats, states: Floats, stops: Floats) -> Floats:
    """Move every state toward the wanted momentum, by Levenberg and Marquardt's method."""
    damping = np.full(len(states), 1e-2)
    error = wanted - cluster.momentum(states)
    for _ in range(PROJECTIONS):
        jacobian = cluster.momentum_jacobian(states)
        push = np.einsum("sij,si->sj", jacobian, error)
        pinned = ((states <= stops[:, 0]) & (push < 0)) | ((states >= stops[:, 1]) & (push > 0))
        jacobian = jacobian * ~pinned[:, None, :]
        normal = jacobian @ jacobian.mT + damping[:, None, None] * np.eye(3)
        step = (jacobian.mT @ np.linalg.solve(normal, error[..., None]))[..., 0]
        trial = np.clip(states + step, *stops.T)
        trial_error = wanted - cluster.momentum(trial)
        better = (trial_error**2).sum(axis=1) < (error**2).sum(axis=1)
        states = np.where(better[:, None], trial, states)
        error = np.where(better[:, None], trial_error, error)
        damping = np.clip(damping * np.where(better, 0.25, 4.0), 1e-12, 1e6)
    return states


def _climb(
    cluster: Cluster, size: _EnvelopeSize, wanted: Floats, start: Floats, stops: Floats
) -> Floats:
    scale = float(size.value(start)) or 1.0
    holding = {
        "type": "eq",
        "fun": lambda angles: size.span @ (cluster.momentum(angles) - wanted),
        "jac": lambda angles: size.span @ cluster.momentum_jacobian(angles),
    }
    result = minimize(
        lambda angles: -size.value(angles) / scale,
        start,
        jac=lambda angles: -size.gradient(angles) / scale,
        method="SLSQP",
        bounds=stops,
        constraints=holding,
        options={"ftol": 1e-13, "maxiter": 80},
    )
    return np.asarray(result.x)
