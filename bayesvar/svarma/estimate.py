"""What every method of estimation provides."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.rotation import labelling, matching
from bayesvar.svarma.system import System

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """One local optimum. `problems` are sentences on faults that only its method can see.

    A method that does not maximise the likelihood leaves `log_likelihood` NaN, and gives the
    `criterion` that it minimises instead.
    """

    system: System
    laws: tuple[SkewedT, ...]
    log_likelihood: float
    converged: bool
    problems: tuple[str, ...] = ()
    criterion: float = math.nan
    # How far the criterion is above the chosen estimate's, in standard errors of the difference.
    behind: float = math.nan
    # How far det Θ(z) stays from zero on the unit circle, in standard errors.
    clearance: float = math.inf

    def relabelled(self, permutation: Floats) -> "Estimate":
        """Reorder the shocks and change their signs, by a signed permutation."""
        sources, signs = np.abs(permutation).argmax(axis=0), permutation.sum(axis=0)
        laws = tuple(
            SkewedT(self.laws[source].dof, sign * self.laws[source].skew)
            for source, sign in zip(sources, signs, strict=True)
        )
        return replace(self, system=self.system.mixed(permutation), laws=laws)


@dataclass(frozen=True)
class Method:
    """An estimator of detrended, unit-free data y (T, n), with shocks in any order and sign."""

    title: str
    # (y, ar, ma, generator) -> the optima found, the chosen one first
    search: Callable[[Floats, int, int, np.random.Generator], list[Estimate]]
    # (y, an estimate from similar data) -> the optimum near it
    refit: Callable[[Floats, Estimate], Estimate]
    # (y, estimate) -> the covariance of `flattened(estimate.system)`; NaN if there is none
    covariance: Callable[[Floats, Estimate], Floats]


def flattened(system: System) -> Floats:
    """Π_1..Π_p and Θ_0..Θ_q in one vector."""
    return np.concatenate([system.lag_coefs, system.ma_polynomial]).ravel()


def unflattened(vector: Floats, lags: int, n: int) -> System:
    coefs = vector.reshape(-1, n, n)
    return System(coefs[:lags], coefs[lags:])


def distance(system: System, target: System) -> float:
    """|Θ - Θ of `target`| / |Θ of `target`|, with the shocks in the order and signs that match."""
    ours, theirs = system.ma_polynomial, target.ma_polynomial
    return float(np.linalg.norm(ours @ matching(ours, theirs) - theirs) / np.linalg.norm(theirs))


def normalized(estimate: Estimate, y: Floats) -> Estimate:
    """Give each shock a mean square of 1, and the standard order and sign."""
    system = _with_unit_shocks(estimate.system, y)
    return replace(estimate, system=system).relabelled(labelling(system.ma_polynomial))


def normalized_errors(estimate: Estimate, covariance: Floats, y: Floats) -> System:
    """The standard errors of the `normalized` coefficients, by the delta method."""
    lags, n = len(estimate.system.lag_coefs), y.shape[1]
    centre, system = flattened(estimate.system), _with_unit_shocks(estimate.system, y)
    moved = [
        flattened(_with_unit_shocks(unflattened(centre + step, lags, n), y))
        for step in _STEP * np.eye(len(centre))
    ]
    slopes = (moved - flattened(system)) / _STEP
    variances = unflattened(((covariance @ slopes) * slopes).sum(axis=0), lags, n)
    # A sample's standard deviation would be uncertain even if its shocks were known.
    shocks = smoothed_shocks(system, y)
    of_scale = system.ma_polynomial**2 * (shocks**2).var(axis=0) / (4 * len(shocks))
    errors = System(np.sqrt(variances.lag_coefs), np.sqrt(variances.ma_polynomial + of_scale))
    return errors.mixed(np.abs(labelling(system.ma_polynomial)))


def _with_unit_shocks(system: System, y: Floats) -> System:
    return system.mixed(np.diag(np.sqrt((smoothed_shocks(system, y) ** 2).mean(axis=0))))
