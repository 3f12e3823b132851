import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gyrodyne.studies.tether_chaos import Forcing, follow, layer_starts
from gyrodyne.studies.tether_pitch import Pendulum

REGIMES = [(1, 4), (1, 1.2), (2, 1.9), (3, 0.3), (1, 0), (1, -0.6), (1, -1), (2, -2.5), (1, -4)]


def forced(a, c, forcing):
    def slope(time, state):
        pull = a + forcing.eps * math.sin(forcing.frequency * time + forcing.phase)
        return state[1], -math.sin(state[0]) * (pull + c * math.cos(state[0]))

    return slope


@pytest.mark.parametrize(
    ("c", "name", "integrals"),
    [
        (4, "around 0", [1.379169, 1.588745, 0.870965, 0.124860, 0.013416]),
        (4, "around pi", [0.935584, 0.913634, 0.315581, 0.016539, 0.000647]),
        (-4, "through 0", [1.916532, 2.288721, 0.458115, 0.069071, 0.005263]),
        (1.2, "around 0", [1.249134, 1.925538, 2.152884, 1.334581, 0.620463]),
    ],
)
def test_melnikov_integrals_have_their_tabulated_values(c, name, integrals):
    (separatrix,) = (each for each in Pendulum(1, c).separatrices if each.name == name)
    frequencies = separatrix.rate * np.array([0.5, 1, 2, 4, 6])
    assert separatrix.melnikov(frequencies) == pytest.approx(integrals, abs=1e-6)


@pytest.mark.parametrize(("a", "c"), REGIMES)
def test_each_separatrix_keeps_its_saddles_energy_and_its_integral_matches_quadrature(a, c):
    pendulum = Pendulum(a, c)
    for separatrix in pendulum.separatrices:
        time = np.linspace(-30, 30, 12_001) / separatrix.rate
        pitch = separatrix.pitch(time)
        rate = (separatrix.pitch(time + 1e-5) - separatrix.pitch(time - 1e-5)) / 2e-5
        energy = rate**2 / 2 + a * (1 - np.cos(pitch)) + c * np.sin(pitch) ** 2 / 2
        assert energy == pytest.approx(separatrix.energy, abs=1e-8)
        for frequency in (0.3, 1.0, 2.5):
            integral = np.trapezoid(rate * np.sin(pitch) * np.sin(frequency * time), time)
            assert separatrix.melnikov(frequency) == pytest.approx(abs(integral), abs=1e-8)


def test_at_gamma_one_the_integral_takes_its_limit():
    # The separatrix is then 2 atan(t), whose integral is 2 pi W exp(-W).
    for c in (1 - 1e-9, 1, 1 + 1e-9):
        melnikov = Pendulum(1, c).separatrices[0].melnikov(2.0)
        assert melnikov == pytest.approx(4 * math.pi * math.exp(-2), rel=1e-6)


@pytest.mark.parametrize(("a", "c"), [*REGIMES, (0, 1), (0, -1)])
def test_centres_are_the_potentials_minima_and_saddles_its_maxima(a, c):
    pendulum, grid = Pendulum(a, c), np.linspace(-np.pi, np.pi, 3601)[1:]
    potential = a * (1 - np.cos(grid)) + c * np.sin(grid) ** 2 / 2
    for sign, found in ((1, pendulum.centres), (-1, pendulum.saddles)):
        lower = [sign * potential < sign * np.roll(potential, shift) for shift in (1, -1)]
        assert found == pytest.approx(grid[lower[0] & lower[1]], abs=2e-3)


def test_the_section_follows_an_independent_integration():
    forcing = Forcing(0.5, 1.7, 0.4)
    motion = follow(Pendulum(2, -0.7), forcing, 0.8, 0.3, steps=300)
    span, times = (0, motion.time_s[-1]), motion.time_s
    exact = solve_ivp(forced(2, -0.7, forcing), span, [0.8, 0.3], "DOP853", times, rtol=1e-10)
    assert times[1] == pytest.approx(math.tau / 1.7)
    assert np.array([motion.pitch_rad, motion.rate_rad_s]) == pytest.approx(exact.y, abs=5e-3)


def test_the_exponent_of_a_saddle_is_its_rate_of_escape():
    assert follow(Pendulum(1, -5), Forcing(0, 3), 0, 0).exponent_per_s == pytest.approx(2, rel=1e-3)


def test_the_exponent_in_parametric_resonance_is_mathieus():
    motion = follow(Pendulum(1, 0), Forcing(0.1, 2), 0, 0)
    assert motion.exponent_per_s == pytest.approx(0.1 / 4, rel=5e-3)


@pytest.mark.parametrize(("a", "c"), [*REGIMES, (1, 1)])
def test_the_layer_is_chaotic_with_resonant_forcing_and_regular_with_none_or_fast(a, c):
    pendulum = Pendulum(a, c)
    for eps, ratio, chaotic in [(0.3, 1.2, True), (0, 1.2, False), (1, 24, False), (1, 900, False)]:
        forcing = Forcing(eps * a, ratio * pendulum.pace, 1.0)
        starts = layer_starts(pendulum, forcing)
        assert any(follow(pendulum, forcing, *each, 30_000).chaotic for each in starts) == chaotic
