"""Θ from the density h of blocks of q + 1 consecutive v_t (Gouriéroux and Monfort 2015, App. 3).

The criterion is -Σ log h. Incomplete maximum likelihood drops q periods after each block, which
makes the blocks independent. Simulated pseudo maximum likelihood takes all, though they overlap.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import with_lags
from bayesvar.svarma.block_density import BlockDensity
from bayesvar.svarma.estimate import Estimate
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.optimization import PENALTY, angles_of, minimized, shapes_of
from bayesvar.svarma.system import System
from bayesvar.svarma.two_step import Terms, TwoStep

_MOST_ROUNDS = 10
# The gain in Σ log h that ends a descent, times the rounds made, as new draws always gain a little.
_SETTLED = 0.05
_FLAT = 2e-4
_FEWEST_DRAWS = 32
_FEWEST_EFFECTIVE = 5.0  # draws for each block, as a harmonic mean


@dataclass(frozen=True)
class _Pairwise(TwoStep):
    overlapping: bool

    def layout(self, ma: int) -> tuple[int, int]:
        return ma + 1, 1 if self.overlapping else 2 * ma + 1

    def search(self, y: Floats, ar: int, ma: int, generator: np.random.Generator) -> list[Estimate]:
        n, (length, stride) = y.shape[1], self.layout(ma)
        if len(y) < (needed := ar + length + stride * (n * n * length + 2 * n)):
            raise InputError(
                f"Too few rows: data has {len(y)}, but this method needs {needed} to have more "
                "blocks than parameters. Use lower orders, or method='ml'."
            )
        return super().search(y, ar, ma, generator)

    def descend(self, v: Floats, start: System, laws: tuple[SkewedT, ...]) -> Estimate:
        """Draws suit only the values near those they were made for, so they are made in rounds."""
        n, blocks = len(laws), self._blocks(v, start)
        # At a bound the gradient by its angle is zero, so the descent would never leave.
        vector = np.r_[start.ma_polynomial.ravel(), np.clip(angles_of(laws), -1.2, 1.2)]
        for made in range(1, _MOST_ROUNDS + 1):
            density = self._density(blocks, vector, n)
            vector, criterion, gain, flat = _round(density, blocks, vector, n)
            if settled := gain < _SETTLED * made:
                break
        return Estimate(
            System(start.lag_coefs, vector[: -2 * n].reshape(-1, n, n)),
            tuple(SkewedT(*shape) for shape in shapes_of(vector[-2 * n :])),
            math.nan,
            flat and bool(settled),
            criterion=criterion,
        )

    def terms(self, v: Floats, estimate: Estimate) -> tuple[Floats, Terms]:
        centre, system = _vector(estimate), estimate.system
        density = self._density(self._blocks(v, system), centre, v.shape[1])

        def of_blocks(v: Floats, vector: Floats) -> tuple[Floats, Floats]:
            values, gradients, _ = density(self._blocks(v, system), vector)
            return -values, -gradients

        return centre, of_blocks

    def problems(self, v: Floats, estimate: Estimate) -> Iterator[str]:
        blocks, vector = self._blocks(v, estimate.system), _vector(estimate)
        effective = 1 / self._density(blocks, vector, v.shape[1])(blocks, vector)[2].mean()
        if len(estimate.system.ma_polynomial) > 1 and not effective >= _FEWEST_EFFECTIVE:
            yield (
                f"The simulated density is unreliable: it rests on {effective:.1f} effective draws "
                f"for each block (needs {_FEWEST_EFFECTIVE:g}). Lower ma, or use method='ml'."
            )

    def _blocks(self, v: Floats, system: System) -> Floats:
        length, stride = self.layout(len(system.ma_polynomial) - 1)
        return with_lags(v, length - 1)[::stride]

    def _density(self, blocks: Floats, vector: Floats, n: int) -> BlockDensity:
        """The draws grow with the sample, so that their bias stays below the standard errors."""
        dimensions = blocks.shape[1] - n
        draws = max(_FEWEST_DRAWS, math.sqrt(len(blocks)) / 2) * max(dimensions / 2, 1)
        draws *= 1 if self.overlapping else 2
        return BlockDensity(blocks, vector, n, 2 ** math.ceil(math.log2(draws)))


def _round(
    density: BlockDensity, blocks: Floats, start: Floats, n: int
) -> tuple[Floats, float, float, bool]:
    """The minimum for fixed draws, the criterion there, its gain, and whether it is flat."""

    def loss(vector: Floats) -> tuple[float, Floats]:
        values, gradients, _ = density(blocks, vector)
        if not np.isfinite(values).all():
            return PENALTY, np.zeros_like(vector)
        return -values.mean(), -gradients.mean(axis=0)

    values, gradients, _ = density(blocks, start)
    curvature = gradients.T @ gradients / len(blocks)
    # An angle at its bound has no gradient, and yet is curved.
    floor = 1e-6 * curvature.diagonal() + np.r_[np.zeros(len(start) - 2 * n), np.full(2 * n, 0.02)]
    steps = np.linalg.inv(np.linalg.cholesky(curvature + np.diag(floor))).T
    vector, value, flat = minimized(loss, start, steps, _FLAT)
    return vector, value * len(blocks), -values.sum() - value * len(blocks), flat


def _vector(estimate: Estimate) -> Floats:
    return np.r_[estimate.system.ma_polynomial.ravel(), angles_of(estimate.laws)]


IML = _Pairwise(overlapping=False).method("incomplete maximum likelihood")
SPML = _Pairwise(overlapping=True).method("simulated pseudo maximum likelihood")
