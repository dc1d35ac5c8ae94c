"""Θ from the second and third moments of v_t (Gouriéroux and Monfort 2015, section 4.1).

A block x of consecutive v_t is B e, where e holds independent shocks of variance 1 and skewness κ.
So E x x' = B B' and E x⊗x⊗x = Σ_c κ_c b_c⊗b_c⊗b_c over the columns of B. With x whitened, the
criterion is the number of blocks times |error of the first|² / 2 + |error of the second|² / 6.
These weights would be the best for independent Gaussian blocks, and need no sixth moments.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize, special

from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.least_squares import regress, with_lags
from bayesvar.svarma.diagnostics import GAUSSIAN_LEVEL
from bayesvar.svarma.estimate import Estimate
from bayesvar.svarma.instruments import instrumented
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.system import System
from bayesvar.svarma.two_step import Terms, TwoStep, centred_errors, loading_basis

_MOST_STEPS = 1000
_SHUFFLES = 30


class BlockMoments:
    """The distinct weighted moments of a block, in the data and in the model."""

    def __init__(self, whitener: Floats, shape: tuple[int, ...]) -> None:
        self._whitener, self._n = whitener, shape[-1]
        self._length = len(whitener) // self._n
        self._basis = whitener @ loading_basis(shape, self._length)
        self._pairs, self._triples = (_distinct(len(whitener), order) for order in (2, 3))
        self._weights = np.r_[_weights(self._pairs), _weights(self._triples)]

    def observed(self, v: Floats) -> Floats:
        """Each block's products, as rows."""
        x = self._whitener @ with_lags(v, self._length - 1).T
        return np.vstack([x[self._pairs].prod(0), x[self._triples].prod(0)]).T * self._weights

    def implied(self, vector: Floats) -> Floats:
        """Their means, if `vector` holds Θ_0..Θ_q and κ."""
        loadings, skewness = self._split(vector)
        second, third = loadings[self._pairs].prod(0), loadings[self._triples].prod(0)
        return np.r_[second.sum(axis=1), third @ skewness] * self._weights

    def slopes(self, vector: Floats) -> Floats:
        """The derivatives of `implied`, by (moment, parameter)."""
        loadings, skewness = self._split(vector)
        (a, b), (i, j, k) = self._pairs, self._triples
        by_pair = self._basis @ loadings.T
        squares = loadings[:, None] * loadings * skewness
        by_triple = np.tensordot(self._basis, squares, (2, 2))
        by_ma = np.hstack(
            [
                by_pair[:, a, b] + by_pair[:, b, a],
                by_triple[:, i, j, k] + by_triple[:, j, i, k] + by_triple[:, k, i, j],
            ]
        )
        cubes = loadings[self._triples].prod(0).reshape(len(i), -1, self._n).sum(axis=1)
        by_skewness = np.vstack([np.zeros((len(a), self._n)), cubes])
        return np.hstack([by_ma.T, by_skewness]) * self._weights[:, None]

    def completed(self, system: System, target: Floats) -> Floats:
        """Θ_0..Θ_q, and the κ that brings the implied moments nearest to `target`."""
        vector = np.r_[system.ma_polynomial.ravel(), np.zeros(self._n)]
        vector[-self._n :] = regress(target, self.slopes(vector)[:, -self._n :])[0]
        return vector

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        loadings = np.tensordot(vector[: -self._n], self._basis, 1)
        return loadings, np.tile(vector[-self._n :], loadings.shape[1] // self._n)


class _Moments(TwoStep):
    def layout(self, ma: int) -> tuple[int, int]:
        """Two more periods than Θ(L) spans whiten v_t better, which sharpens the estimate."""
        return ma + 3 if ma else 1, 1

    def descend(self, v: Floats, start: System, laws: tuple[SkewedT, ...]) -> Estimate:
        moments = self._moments(v, start)
        observed = moments.observed(v)
        target = observed.mean(axis=0)
        result = optimize.least_squares(
            lambda vector: moments.implied(vector) - target,
            moments.completed(start, target),
            moments.slopes,
            method="lm",
            x_scale="jac",
            max_nfev=_MOST_STEPS,
        )
        system = System(start.lag_coefs, result.x[: -v.shape[1]].reshape(start.ma_polynomial.shape))
        criterion = 2 * len(observed) * result.cost
        return Estimate(system, (), math.nan, bool(result.success), criterion=criterion)

    def terms(self, v: Floats, estimate: Estimate) -> tuple[Floats, Terms]:
        moments = self._moments(v, estimate.system)

        def of_blocks(v: Floats, vector: Floats) -> tuple[Floats, Floats]:
            errors = moments.observed(v) - moments.implied(vector)
            mean = errors.mean(axis=0)
            return (2 * errors - mean) @ mean, -2 * errors @ moments.slopes(vector)

        return moments.completed(estimate.system, moments.observed(v).mean(axis=0)), of_blocks

    def lead_error(
        self, y: Floats, best: Estimate, rival: Estimate, generator: np.random.Generator
    ) -> float:
        """The lead's spread over samples from `rival`, made of its shocks in random order.

        In the data themselves one large shock would inflate the error as much as the lead.
        """
        system, leads = rival.system, self.leads(y, best, rival)
        shocks, totals = smoothed_shocks(system, y), []
        for _ in range(_SHUFFLES):
            sample = system.path(generator.permuted(shocks - shocks.mean(axis=0), axis=0))
            lag_coefs = instrumented(sample, *system.orders)[0]
            totals.append(leads(centred_errors(sample, lag_coefs)).sum())
        return float(np.std(totals, ddof=1))

    def problems(self, v: Floats, estimate: Estimate) -> Iterator[str]:
        system = System(estimate.system.lag_coefs[:0], estimate.system.ma_polynomial)
        count = int((symmetry_pvalues(smoothed_shocks(system, v)) > GAUSSIAN_LEVEL).sum())
        if count > 1 or (count == v.shape[1] and system.ma_roots.size):
            subject = f"{count} shocks look" if count > 1 else "The shock looks"
            yield (
                f"{subject} symmetric, so third moments do not identify the model. "
                "Use method='ml', which also learns from heavy tails."
            )

    def _moments(self, v: Floats, system: System) -> BlockMoments:
        blocks = with_lags(v, self.layout(system.orders[1])[0] - 1)
        root = np.linalg.cholesky(blocks.T @ blocks / len(blocks))
        return BlockMoments(np.linalg.inv(root), system.ma_polynomial.shape)


def symmetry_pvalues(shocks: Floats) -> Floats:
    """Test E x exp(-x²/2) = 0 for each column. Heavy tails would mislead a test of E x³."""
    x = (shocks - shocks.mean(axis=0)) / shocks.std(axis=0)
    bell = np.exp(-x * x / 2)
    parts = x * (bell - ((1 - x * x) * bell).mean(axis=0))  # net of the error in the mean
    return special.chdtrc(1, len(x) * parts.mean(axis=0) ** 2 / parts.var(axis=0))


def _distinct(size: int, order: int) -> Ints:
    return np.transpose(list(combinations_with_replacement(range(size), order)))


def _weights(indices: Ints) -> Floats:
    """1 / sqrt(1, 2 or 6), for a product whose sorted indices hold 0, 1 or 2 repeats."""
    return special.factorial(1 + (np.diff(indices, axis=0) == 0).sum(axis=0)) ** -0.5


MOMENTS = _Moments().method("instruments and moments")
