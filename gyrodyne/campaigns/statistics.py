"""What a campaign's runs say together."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import betaincinv, chdtri

from astro.epochs import Floats
from gyrodyne.campaigns.table import figures_of, flatten, missed_by
from gyrodyne.campaigns.trial import BINS, TRACES, Outcome, traces_of

CONFIDENCE = 0.95
# Counts and extremes use every run. Shapes use the first so many, so that memory stays flat.
SAMPLED_RUNS = 2000
LISTED_FAILURES = 20


class Tally:
    def __init__(self, outcomes: Iterable[Outcome], total: int) -> None:
        self.runs = self.passes = 0
        self.causes: Counter[str] = Counter()
        self.failures: list[tuple[int, str]] = []
        self.limits: dict[str, Any] = {}
        self.extremes: dict[str, tuple[tuple[float, int], tuple[float, int]]] = {}
        sampled = min(total, SAMPLED_RUNS)
        self.draws: dict[str, Floats] = defaultdict(lambda: np.full(sampled, np.nan))
        self.figures: dict[str, Floats] = defaultdict(lambda: np.full(sampled, np.nan))
        self.passed = np.zeros(sampled)
        self.least, self.greatest = np.full((2, BINS, len(TRACES)), np.nan)
        self._traces = np.full((sampled, BINS, len(TRACES)), np.nan, np.float32)
        for outcome in outcomes:
            self._count(outcome)
            if self.runs < sampled:
                self._sample(outcome)
            self.runs += 1

    def percentiles(self, *levels: float) -> Floats:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            bins = [np.nanpercentile(self._traces[:, k], levels, axis=0) for k in range(BINS)]
        return np.stack(bins, axis=1)

    def _count(self, outcome: Outcome) -> None:
        self.passes += outcome["passed"]
        self.causes.update(["the run itself"] if "error" in outcome else missed_by(outcome))
        if not outcome["passed"] and len(self.failures) < LISTED_FAILURES:
            cause = outcome.get("error") or f"Missed {'; '.join(missed_by(outcome))}."
            self.failures.append((outcome["run"], cause))
        for verdict in outcome.get("summary", {}).get("requirements", []):
            self.limits[verdict["name"]] = verdict["limit"]
        for name, value in _numbers(figures_of(outcome).items()):
            here = (value, outcome["run"])
            least, greatest = self.extremes.get(name, (here, here))
            self.extremes[name] = min(least, here), max(greatest, here)
        if "traces" in outcome:
            traces = traces_of(outcome)
            self.least, self.greatest = np.fmin(self.least, traces), np.fmax(self.greatest, traces)

    def _sample(self, outcome: Outcome) -> None:
        self.passed[self.runs] = outcome["passed"]
        for name, value in _numbers(flatten(outcome["draws"])):
            if name != "run.seed":
                self.draws[name][self.runs] = value
        for name, value in outcome["draws"].items():
            if isinstance(value, list) and list(map(type, value)) == [float] * 3:
                # Rounded, or the noise in a unit vector's length would count as an input.
                self.draws[f"length of {name}"][self.runs] = np.float32(math.hypot(*value))
        for name, value in _numbers(figures_of(outcome).items()):
            self.figures[name][self.runs] = value
        if "traces" in outcome:
            self._traces[self.runs] = traces_of(outcome)


def _numbers(pairs: Iterable[tuple[str, Any]]) -> Iterable[tuple[str, float]]:
    return ((name, value) for name, value in pairs if type(value) in (int, float))


def pass_rate_interval(passes: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval, which stays honest when no run fails."""
    tail = (1 - CONFIDENCE) / 2
    least = betaincinv(passes, runs - passes + 1, tail) if passes else 0.0
    greatest = betaincinv(passes + 1, runs - passes, 1 - tail) if passes < runs else 1.0
    return float(least), float(greatest)


def influences(draws: dict[str, Floats], figure: Floats) -> list[tuple[str, float]]:
    """The inputs whose effect is more than chance, with the share of the spread each explains.

    The share is the correlation ratio of the figure's ranks over equal groups of the input. Unlike
    a correlation, it sees an input that matters by its size whatever its sign.
    """
    found = []
    for name, values in draws.items():
        known = np.isfinite(values) & np.isfinite(figure)
        count = int(known.sum())
        if count < 10 or np.ptp(figure[known]) == 0 or np.ptp(values[known]) == 0:
            continue
        ranks, wanted = _ranks(figure[known]), min(12, max(2, round(math.sqrt(count) / 2)))
        group = np.unique((_ranks(values[known]) * wanted // count), return_inverse=True)[1]
        sizes = np.bincount(group)
        if (freedom := len(sizes) - 1) == 0:
            continue
        means = np.bincount(group, ranks) / sizes
        share = float(sizes @ (means - ranks.mean()) ** 2 / (count * ranks.var()))
        # (count - 1) share is Kruskal and Wallis' statistic, which by chance alone is chi-squared.
        if (count - 1) * share > chdtri(freedom, 0.05 / len(draws)):
            found.append((name, 1 - (1 - share) * (count - 1) / (count - 1 - freedom)))
    return sorted(found, key=lambda each: -each[1])


def _ranks(values: Floats) -> Floats:
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(ties) - ties / 2)[place]
    return ranks
