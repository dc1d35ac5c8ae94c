"""Series that should, or should not, draw a warning of seasons or of a leftover trend."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import bayesvar as bv

ROWS = 240
PHRASES = {"seasons": "seasonal pattern", "drift": "drift is left", "spikes": "large values bend"}


class Kind(NamedTuple):
    draw: Callable[[np.random.Generator], np.ndarray]
    expected: str | None = None
    frequency: str = "Q"


def ar(errors, *coefs):
    return lfilter([1], [1, *np.negative(coefs)], errors)


def normal(rng):
    return rng.standard_normal(ROWS)


def pattern(rng, seasons):
    """A seasonal pattern with a standard deviation of 1."""
    effects = rng.standard_normal(seasons)
    return np.resize((effects - effects.mean()) / effects.std(), ROWS)


def at(rows, sizes):
    return np.bincount(rows, sizes, ROWS)


KINDS = {
    "business cycle": Kind(lambda rng: ar(normal(rng), 1.3, -0.4)),
    "random walk": Kind(lambda rng: ar(normal(rng), 1), frequency="M"),
    "t errors": Kind(lambda rng: ar(rng.standard_t(3, ROWS), 0.8)),
    "skewed errors": Kind(lambda rng: ar(rng.exponential(size=ROWS), 0.5)),
    "clustered volatility": Kind(lambda rng: normal(rng) * np.exp(ar(0.2 * normal(rng), 0.95))),
    "a 2020": Kind(lambda rng: ar(normal(rng), 0.3) + at([220, 221, 222], [-3, -15, 12])),
    "overdifferenced": Kind(lambda rng: np.diff(normal(rng), prepend=0)),
    "yearly growth": Kind(lambda rng: lfilter(np.ones(12), 1, normal(rng)), frequency="M"),
    "quarterly seasons": Kind(lambda rng: ar(normal(rng), 0.8) + pattern(rng, 4), "seasons"),
    "monthly seasons": Kind(lambda rng: ar(normal(rng), 0.8) + pattern(rng, 12), "seasons", "M"),
    "drifting seasons": Kind(lambda rng: ar(normal(rng), *[0] * 11, 0.7), "seasons", "M"),
    "two wars": Kind(lambda rng: normal(rng) + at(rng.integers(5, 60, 2), [60, 40]), "spikes"),
}


def rate(kind, samples, seed=0):
    """The share of samples that draw each warning from a VAR(4) around a quadratic trend."""
    draw, _, frequency = KINDS[kind]
    rng, dates = np.random.default_rng(seed), pd.period_range("1960", periods=ROWS, freq=frequency)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(samples):
            bv.NoncausalVAR(pd.Series(draw(rng), dates), lags=4, leads=0, trend="quadratic")
    texts = [str(warning.message) for warning in caught]
    return {name: sum(part in text for text in texts) / samples for name, part in PHRASES.items()}
