"""Tunes the default Earth-rotation model on origins in 2005-2014, and prints its processes.

It starts from the values in astro/eop/excitation.py, and sees no data later than 2014.
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from astro.eop.excitation import POLE, SPIN
from astro.eop.kriging import Prediction, Process
from astro.eop.readers import shipped_series
from astro.eop.series import mjd_of
from astro.eop.tides import tidal_ut1_and_lod_ms

HORIZONS = np.array([1, 3, 10, 30, 90, 180, 365])
INDEPENDENT_FORECASTS = np.array([60, 60, 60, 40, 20, 10, 5])
"""The weight of each horizon, against the likelihood of one history."""


def varied(system, steps):
    """Each free figure times the exponential of its step. Whole frequencies stay."""
    processes = []
    for process, factors in zip(system.processes, np.exp(steps.reshape(-1, 4)), strict=True):
        name, sigma, memory, smooth, cycles = process
        memory *= factors[1]
        smooth = min(smooth * factors[2], 0.9 * memory)
        cycles *= factors[3] if abs(cycles) not in (1, 2, 3) else 1
        processes.append(Process(name, sigma * factors[0], memory, smooth, cycles))
    return replace(system, processes=tuple(processes))


def tune(system, values, rates, origins, iterations):
    fitted = [Prediction(system, values[: origin + 1], rates[origin]) for origin in origins]
    surprises = np.array([each.surprise for each in fitted])
    truth = np.append(values, np.full(HORIZONS[-1], np.nan))[origins[:, None] + HORIZONS]
    responses = fitted[0].filter.response_terms(HORIZONS)
    # What the excitation's departures from its mean have to explain.
    wanted = truth - [each.values(HORIZONS) - responses @ each.parts for each in fitted]

    def cost(steps):
        weights = Prediction(varied(system, steps), values, rates[-1]).filter
        errors = wanted - surprises @ weights.weights.T @ weights.response_terms(HORIZONS).T
        variance = weights.response_variance(HORIZONS)
        forecasts = np.log(variance) + np.nanmean(abs(errors) ** 2, axis=0) / variance
        root = np.linalg.cholesky(weights.covariance)
        whitened = solve_triangular(root, surprises[::5].T, lower=True)
        history = 2 * np.log(np.diag(root).real).sum() + (abs(whitened) ** 2).sum(axis=0).mean()
        return history + INDEPENDENT_FORECASTS @ forecasts + 0.3 * steps @ steps

    start = np.zeros(4 * len(system.processes))
    options = {"maxiter": iterations, "eps": 1e-3}
    best = minimize(cost, start, bounds=[(-2, 2)] * len(start), options=options)
    print(f"# cost {cost(start):.1f} -> {best.fun:.1f}")
    for name, *figures in varied(system, best.x).processes:
        listed = ", ".join(f"{figure:.3g}" for figure in figures)
        print(f'Process("{name}", {listed}),')


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=20)
    iterations = parser.parse_args().iterations
    series = shipped_series().until(mjd_of("2014-12-31"))
    origins = np.arange(mjd_of("2005-01-01") - series.first_mjd, len(series) - 1, 11)
    ut1_tide, lod_tide = tidal_ut1_and_lod_ms(series.first_mjd, len(series))
    no_rates = np.full(len(series), np.nan)
    tune(POLE, series.x_mas - 1j * series.y_mas, no_rates, origins, iterations)
    tune(SPIN, 1e3 * series.ut1_tai_s - ut1_tide, series.lod_ms - lod_tide, origins, iterations)


if __name__ == "__main__":
    main()
