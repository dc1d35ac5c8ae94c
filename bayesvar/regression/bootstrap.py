"""New errors from a model's residuals (T, n), to rebuild samples from."""

import numpy as np

from bayesvar.numerics.arrays import Floats

_LEAST_UNEXPLAINED = 0.1  # a row that a regressor has to itself says nothing of its variance


def iid_errors(residuals: Floats, generator: np.random.Generator) -> Floats:
    """Whole rows of the centred residuals, drawn with replacement."""
    rows = generator.integers(len(residuals), size=len(residuals))
    return (residuals - residuals.mean(axis=0))[rows]


def independent_errors(residuals: Floats, generator: np.random.Generator, periods: int) -> Floats:
    """`periods` rows in which each centred column is drawn on its own, for independent shocks."""
    rows = generator.integers(len(residuals), size=(periods, residuals.shape[1]))
    return np.take_along_axis(residuals - residuals.mean(axis=0), rows, axis=0)


def shuffled_errors(residuals: Floats, generator: np.random.Generator) -> Floats:
    """The rows of the centred residuals in a random order, so that none is repeated."""
    return generator.permutation(residuals - residuals.mean(axis=0))


def wild_errors(residuals: Floats, generator: np.random.Generator) -> Floats:
    """Each row with a random sign, which keeps each date's volatility."""
    return residuals * generator.choice([-1.0, 1.0], (len(residuals), 1))


def leverage_adjusted(residuals: Floats, basis: Floats) -> Floats:
    """Residuals on the orthonormal `basis`, given back the volatility that the fit took from them.

    Each becomes the error of a fit without its row, and all are scaled to an unbiased variance.
    """
    unexplained = np.maximum(1 - np.sum(basis**2, axis=1, keepdims=True), _LEAST_UNEXPLAINED)
    return residuals / unexplained * np.sqrt(unexplained.mean())


def bootstrap_pvalue(statistic: float, draws: Floats) -> float:
    """The share of statistics at least as large as the sample's, which counts as one of them."""
    return float(1 + np.sum(draws >= statistic)) / (1 + len(draws))
