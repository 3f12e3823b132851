"""The best linear forecast of a quantity that a random, stationary excitation drives.

The quantity follows p[t] = decay p[t-1] + gain e[t], by days. The excitation e is a sum of
processes whose covariances are exponentials, so its forecast is such a sum too, and carries
through to p in closed form.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from astro.earth import YEAR_DAYS
from astro.epochs import Floats

Complexes = NDArray[np.complex128]

# Days are averaged in bins that widen into the past, which keeps the equations few.
_EDGES = np.cumsum([0] + [1] * 20 + [3] * 10 + [7] * 10 + [14] * 18 + [28] * 248)
HISTORY_DAYS = int(_EDGES[-1])


class Process(NamedTuple):
    """Noise that forgets in `memory_days`, is smooth over `smooth_days`, and turns steadily."""

    name: str
    sigma: float
    memory_days: float
    smooth_days: float = 0.0
    cycles_a_year: float = 0.0

    def exponentials(self, real: bool) -> list[tuple[float, complex]]:
        turn = 1j * math.tau * self.cycles_a_year / YEAR_DAYS
        turns = (turn, -turn) if real and turn else (turn,)
        share = self.sigma**2 / (self.memory_days - self.smooth_days) / len(turns)
        times = [days for days in (self.memory_days, -self.smooth_days) if days]
        return [(share * days, each - 1 / abs(days)) for days in times for each in turns]


@dataclass(frozen=True)
class System:
    processes: tuple[Process, ...]
    log_decay: complex
    gain: complex
    real: bool
    rate_noise: float = 0.0
    """The standard error of the excitation measured at the origin itself, if it ever is."""

    def exponentials(self) -> tuple[Floats, Complexes]:
        """The covariance at a lag of n >= 0 days is the sum of variance exp(exponent n)."""
        terms = [term for process in self.processes for term in process.exponentials(self.real)]
        variances, exponents = zip(*terms, strict=True)
        return np.array(variances), np.array(exponents)

    def covariance(self, count: int) -> Complexes:
        return exponential_sum(*self.exponentials(), count)


def exponential_sum(amplitudes: Complexes | Floats, exponents: Complexes, count: int) -> Complexes:
    """The sum of amplitude exp(exponent n), for each n below `count`."""
    # Two short tables of powers stand for one long one.
    side = np.arange(math.isqrt(count) + 1)
    coarse = amplitudes * np.exp(np.outer(side * len(side), exponents))
    sums: Complexes = (coarse @ np.exp(np.outer(exponents, side))).ravel()[:count]
    return sums


class Filter:
    """The weights for one length of history. They do not depend on the data."""

    def __init__(self, system: System, bins: int, has_rate: bool) -> None:
        self.system, self.edges = system, _EDGES[: bins + 1]
        # A bin holds the days after `start` up to `end`; the origin is day 0.
        start, end = -self.edges[1:], -self.edges[:-1]
        if has_rate:
            start, end = np.append(start, -1), np.append(end, 1)
        self.covariance = _bin_covariance(system, start, end)
        if has_rate:
            self.covariance[-1, -1] += system.rate_noise**2
        variances, self.exponents = system.exponentials()
        rates, widths = self.exponents[:, None], end - start
        means = np.exp(rates * (1 - end)) * np.expm1(rates * widths) / np.expm1(rates) / widths
        with_tomorrow = variances[:, None] * means
        self.weights = np.linalg.solve(self.covariance, with_tomorrow.conj().T).conj().T
        self._explained = self.weights @ with_tomorrow.conj().T

    def binned(self, excitation: Complexes | Floats) -> Complexes:
        """Means of the bins, newest first, from daily values that end at the origin."""
        newest_first = excitation[::-1][: self.edges[-1]]
        return np.asarray(np.add.reduceat(newest_first, self.edges[:-1]) / np.diff(self.edges))

    def excitation_terms(self, ahead: Floats) -> Complexes:
        """One row a day ahead, one column for each of tomorrow's parts of the excitation."""
        terms: Complexes = np.exp(np.outer(ahead - 1, self.exponents))
        return terms

    def response_terms(self, ahead: Floats) -> Complexes:
        """Likewise, what each part adds to the quantity."""
        own, days = self.system.log_decay, ahead[:, None]
        growth = np.expm1(self.exponents * days) - np.expm1(own * days)
        terms: Complexes = self.system.gain * growth / (np.expm1(self.exponents) - np.expm1(own))
        return terms

    def excitation_variance(self, ahead: Floats) -> Floats:
        prior = self.system.covariance(1)[0].real
        return self._unexplained(prior, self.excitation_terms(ahead))

    def response_variance(self, ahead: Floats) -> Floats:
        """At whole days ahead, from 1."""
        system, days = self.system, np.arange(int(ahead.max()))
        carried = system.covariance(len(days)) * np.exp(np.conj(system.log_decay) * days)
        growth = 2 * np.cumsum(carried.real) - carried[0].real
        fading = np.exp(2 * system.log_decay.real * days)
        prior = abs(system.gain) ** 2 * fading * np.cumsum(growth / fading)
        return self._unexplained(prior[ahead.astype(int) - 1], self.response_terms(ahead))

    def _unexplained(self, prior: Floats, terms: Complexes) -> Floats:
        variance: Floats = prior - ((terms @ self._explained) * terms.conj()).sum(axis=1).real
        return variance.clip(min=0.0)


def _bin_covariance(system: System, start: NDArray[np.int64], end: NDArray[np.int64]) -> Complexes:
    lags = system.covariance(end.max() - start.min() + 1)
    # Summed twice, the covariance gives that of any two sums of days from four of its values.
    rising = np.concatenate([[0], np.cumsum(np.cumsum(lags) - lags[0] / 2)])
    twice = np.concatenate([rising[:0:-1].conj(), rising])
    if system.real:
        twice = twice.real

    def at(rows: NDArray[np.int64], columns: NDArray[np.int64]) -> Complexes:
        values: Complexes = twice[len(rising) - 1 + rows[:, None] - columns]
        return values

    sums = at(end, start) - at(start, start) - at(end, end) + at(start, end)
    covariance: Complexes = sums / np.outer(end - start, end - start)
    return covariance


_cached_filter = lru_cache(maxsize=8)(Filter)


class Prediction:
    """From daily values that end at the origin, and the excitation there if it was measured."""

    def __init__(self, system: System, values: Complexes | Floats, rate: float = math.nan) -> None:
        values = values[-HISTORY_DAYS - 1 :]
        excitation = (values[1:] - np.exp(system.log_decay) * values[:-1]) / system.gain
        bins = int(np.searchsorted(_EDGES, len(excitation), side="right")) - 1
        self.filter = _cached_filter(system, bins, math.isfinite(rate))
        self.last, self.mean = values[-1], excitation.mean()
        observed = self.filter.binned(excitation)
        if math.isfinite(rate):
            observed = np.append(observed, rate)
        self.surprise: Complexes = observed - self.mean
        self.parts: Complexes = self.filter.weights @ self.surprise

    def shares(self) -> dict[str, complex]:
        """Tomorrow's excitation, process by process."""
        system, parts = self.filter.system, iter(self.parts.tolist())
        return {"mean": complex(self.mean)} | {
            process.name: sum(next(parts) for _ in process.exponentials(system.real))
            for process in system.processes
        }

    def excitation(self, ahead: Floats) -> Complexes:
        values: Complexes = self.mean + self.filter.excitation_terms(ahead) @ self.parts
        return values

    def values(self, ahead: Floats) -> Complexes:
        own = self.filter.system.log_decay
        steady = np.expm1(own * ahead) / np.expm1(own) if own else ahead
        free = self.last * np.exp(own * ahead) + self.filter.system.gain * self.mean * steady
        values: Complexes = free + self.filter.response_terms(ahead) @ self.parts
        return values
