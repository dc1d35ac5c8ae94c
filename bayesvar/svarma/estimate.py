"""What every method of estimation provides."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.svarma.independent_components import labelling, matching
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.system import Regime, System

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """One local optimum. `problems` are sentences on faults that only its method can see.

    A method that does not maximise the likelihood leaves `log_likelihood` NaN, and gives the
    `criterion` that it minimises instead. One that assumes no law leaves `laws` empty.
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
            if self.laws
        )
        return replace(self, system=self.system.mixed(permutation), laws=laws)

    def within(self, regime: Regime) -> "Estimate":
        """This estimate, counted as failed if it is in another regime."""
        return replace(self, converged=self.converged and self.system.regime == regime)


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
    # Without the skewed t, light tails identify a model too, and no law has a bound.
    assumes_law: bool = True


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
    """Give the shocks the standard order and sign, and a mean square of 1 if they have no laws.

    Laws have variance 1 and were fitted together with the scale of Θ, which must therefore stay.
    """
    system = estimate.system if estimate.laws else _with_unit_shocks(estimate.system, y)
    return replace(estimate, system=system).relabelled(labelling(system.ma_polynomial))


def normalized_errors(estimate: Estimate, covariance: Floats, y: Floats) -> System:
    """The standard errors of the `normalized` coefficients."""
    system = estimate.system
    variances = covariance.diagonal() if estimate.laws else _unit_variances(system, covariance, y)
    errors = unflattened(np.sqrt(variances), len(system.lag_coefs), y.shape[1])
    return errors.mixed(np.abs(labelling(system.ma_polynomial)))


def _unit_variances(estimated: System, covariance: Floats, y: Floats) -> Floats:
    """The variances of the coefficients of `_with_unit_shocks`, by the delta method."""
    lags, n = len(estimated.lag_coefs), y.shape[1]
    centre, system = flattened(estimated), _with_unit_shocks(estimated, y)
    moved = [
        flattened(_with_unit_shocks(unflattened(centre + step, lags, n), y))
        for step in _STEP * np.eye(len(centre))
    ]
    slopes = (moved - flattened(system)) / _STEP
    # A sample's standard deviation would be uncertain even if its shocks were known.
    shocks = smoothed_shocks(system, y)
    of_scale = system.ma_polynomial**2 * (shocks**2).var(axis=0) / (4 * len(shocks))
    return ((covariance @ slopes) * slopes).sum(axis=0) + np.pad(
        of_scale.ravel(), (lags * n * n, 0)
    )


def _with_unit_shocks(system: System, y: Floats) -> System:
    return system.mixed(np.diag(np.sqrt((smoothed_shocks(system, y) ** 2).mean(axis=0))))
