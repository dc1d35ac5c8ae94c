"""Scores of forecast draws against what happened."""

import math

import numpy as np

from bayesvar.numerics.arrays import Floats


def crps(draws: Floats, outcomes: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2 over axis 0 of `draws`, with X and X' distinct draws."""
    count = len(draws)
    misses = np.sort(draws - outcomes, axis=0)
    ranks = 2 * np.arange(count) - count + 1
    return np.abs(misses).mean(axis=0) - np.tensordot(ranks, misses, 1) / (count * (count - 1))


def overlapping_se(differences: Floats, span: int) -> float:
    """The standard error of the mean, where values fewer than `span` apart may be correlated.

    It sums the first span - 1 autocovariances, unless their sum is negative, and corrects for
    the estimated mean. It is NaN for fewer than 2·span values.
    """
    count = len(differences)
    if count < 2 * span:
        return math.nan
    centred = differences - differences.mean()
    overlap = sum(centred[lag:] @ centred[:-lag] for lag in range(1, span))
    squares = centred @ centred + 2 * max(overlap, 0.0)
    return math.sqrt(squares / ((count - span) * (count - span + 1)))
