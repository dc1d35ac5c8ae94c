"""The structural VARMA's likelihood against its plain twin, and a fit against statsmodels."""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.varmax import VARMAX

from bayesvar import svarma
from bayesvar.svarma.compiled_likelihood import value_and_gradient
from benchmarks.common import seconds
from tests.svarma.cases import bivariate
from tests.svarma.plain_likelihood import plain_log_likelihood

LEAST_RATIO, MOST_GROWTH, SAMPLES = 30, 1.5, 10


def compiled_seconds(process: svarma.VARMAProcess, y: np.ndarray) -> float:
    coefs = np.array([*process.lag_coefs, process.impact, *process.ma_coefs])
    shapes = np.array([(law.dof, law.skew) for law in process.laws])
    calls = 25_000 // len(y)
    return (
        seconds(lambda: [value_and_gradient(y, coefs, 1, shapes) for _ in range(calls)], 7) / calls
    )


def mean_seconds(fit: Callable[[pd.DataFrame], object], samples: list[pd.DataFrame]) -> float:
    return seconds(lambda: [fit(y) for y in samples], 2) / len(samples)


def main() -> bool:
    warnings.simplefilter("ignore")
    process = bivariate(1)
    long = np.ascontiguousarray(process.simulate(25_000, random_seed=0))
    taken = {periods: compiled_seconds(process, long[:periods]) for periods in (250, 2500, 25_000)}
    for periods, value in taken.items():
        print(f"Likelihood and gradient, T = {periods:,}: {1000 * value:.3f} ms")
    growth = taken[25_000] / taken[250] / 100
    print(f"Time per period, longest over shortest: {growth:.2f} (needs under {MOST_GROWTH})")
    plain = seconds(lambda: plain_log_likelihood(process, long[:250]), 5)
    print(f"Plain twin without the gradient, T = 250: {1000 * plain:.1f} ms")
    print(f"Ratio: {plain / taken[250]:.0f} (needs {LEAST_RATIO})")

    passed = growth < MOST_GROWTH and plain / taken[250] >= LEAST_RATIO
    for inside in range(3):
        samples = [bivariate(inside).simulate(250, random_seed=seed) for seed in range(SAMPLES)]
        ours = mean_seconds(lambda y: svarma.fit(y, ar=1, ma=1, random_seed=0), samples)
        theirs = mean_seconds(lambda y: VARMAX(y, order=(1, 1)).fit(disp=False), samples)
        print(f"Fit, {inside} roots inside: {ours:.3f} s; statsmodels' VARMAX: {theirs:.3f} s")
        passed &= ours <= theirs
    return passed


if __name__ == "__main__":
    sys.exit(not main())
