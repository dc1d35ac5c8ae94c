"""Maximum likelihood, searched over the regimes of the moving average."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import regress, with_lags
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.svarma.climbing import climb, climb_gaussian, covariance
from bayesvar.svarma.estimate import Estimate, Method
from bayesvar.svarma.flips import choices, flippable, flipped
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.rotation import independent_rotation, negentropy
from bayesvar.svarma.system import Regime, System

_MOST_FORMS = 64  # of one system; a random choice of them is screened if there are more
_CLIMBS = 2  # in each regime, from its most promising starts
_MOST_SHAKES = 20
# If two optima are this close in log likelihood, restart until the best is reached so often.
_CLOSE, _CONFIRMED, _RESTARTS = 6.0, 4, 40
_GAIN = 0.01  # in log likelihood, that counts as a new optimum
_LARGEST_START = 0.99  # of the autoregressive companion's eigenvalues


def search(y: Floats, ar: int, ma: int, generator: np.random.Generator) -> list[Estimate]:
    """Climb from the flips of a Gaussian fit, and then from those of the best optima."""
    starts = _starts(y, gaussian_fit(y, ar, ma), generator)
    found = [climb(y, start) for group in starts.values() for start in group[:_CLIMBS]]
    found = _with_neighbours(y, found, generator)
    # Optima of about the same height mark a rugged likelihood, in which others may be hiding.
    rugged = len(_leaders(found)) > 1
    for turn in range(_RESTARTS if rugged else 0):
        if _visits(found) >= _CONFIRMED:
            break
        leaders = _leaders(found)
        shaken = _shaken(leaders[turn % len(leaders)].system, 0.3, generator)
        roots = [group[0] for group in flippable(shaken.ma_roots) if generator.random() < 0.5]
        found.append(climb(y, _turned(flipped(shaken, ma_roots=roots), generator)))
    # A regime that every climb left has its supremum on the unit circle.
    visited = {estimate.system.regime for estimate in found}
    found += [climb(y, starts[regime][0], confined=True) for regime in starts.keys() - visited]
    best, *others = _ranked(found)
    if rugged and (visits := _visits(found)) < _CONFIRMED:
        doubt = (
            f"The likelihood is rugged: only {visits} of {len(found)} climbs reached the best "
            "optimum, so a higher one may exist. Try lower orders, and other values of random_seed."
        )
        best = replace(best, problems=(doubt,))
    return [best, *others]


def refit(y: Floats, estimate: Estimate) -> Estimate:
    return climb(y, estimate.system, estimate.laws)


def gaussian_fit(y: Floats, ar: int, ma: int) -> System:
    """A causal VARMA that fits the autocovariances, from the start of Hannan and Rissanen."""
    periods, n = y.shape
    long = min(ar + ma + int(np.log(periods)), periods // (3 * n)) if ma else 0
    rows = with_lags(y, long)
    innovations = np.vstack([np.zeros((long, n)), regress(rows[:, :n], rows[:, n:])[1]])
    order = max(ar, ma)
    past = [
        with_lags(y, order)[:, n : n + n * ar],
        with_lags(innovations, order)[:, n : n + n * ma],
    ]
    slopes, errors = regress(y[order:], np.hstack(past))
    coefs = slopes.reshape(-1, n, n).swapaxes(1, 2)
    shrinkage = _LARGEST_START / max(float(spectral_radius(coefs[:ar])), _LARGEST_START)
    start = System(
        coefs[:ar] * shrinkage ** np.arange(1, ar + 1)[:, None, None],
        np.concatenate([np.eye(n)[None], coefs[ar:]]),
    ).mixed(np.linalg.cholesky(errors.T @ errors / len(errors)))
    return climb_gaussian(y, start)


def rotated(y: Floats, system: System) -> tuple[System, float]:
    """Turn the shocks towards independence, and say how far from Gaussian they then are."""
    shocks = smoothed_shocks(system, y)
    root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
    white = shocks @ np.linalg.inv(root).T
    rotation = independent_rotation(white)
    return system.mixed(root @ rotation), float(negentropy((white @ rotation).T).sum())


def _starts(y: Floats, base: System, generator: np.random.Generator) -> dict[Regime, list[System]]:
    """Rotated flips of `base` for each regime, the least Gaussian first.

    Flips of complex pairs skip regimes, so `base` is shaken until each regime has a start.
    """
    terms, n, _ = base.ma_polynomial.shape
    pool: dict[Regime, list[tuple[System, float]]] = {}
    system = base
    for shake in range(1, _MOST_SHAKES + 1):
        covered = set(pool)
        for roots in _some_choices(system, generator):
            form = flipped(system, ma_roots=roots)
            if form.regime not in covered:
                pool.setdefault(form.regime, []).append(rotated(y, form))
        if len(pool) > n * (terms - 1):
            break
        system = _shaken(base, 0.1 * shake, generator)
    return {
        regime: [start for start, _ in sorted(group, key=lambda pair: -pair[1])]
        for regime, group in sorted(pool.items())
    }


def _some_choices(system: System, generator: np.random.Generator) -> Iterable[list[complex]]:
    every = list(islice(choices(system.ma_roots), _MOST_FORMS + 1))
    if len(every) <= _MOST_FORMS:
        return every
    roots = [root for group in flippable(system.ma_roots) for root in group]
    counts = np.arange(_MOST_FORMS) % (len(roots) + 1)
    return [[roots[i] for i in generator.permutation(len(roots))[:count]] for count in counts]


def _with_neighbours(
    y: Floats, found: list[Estimate], generator: np.random.Generator
) -> list[Estimate]:
    """Climb from each single flip of the best optimum and from a rotation, while that gains."""
    reached = -np.inf
    while (best := _ranked(found)[0]).log_likelihood > reached + _GAIN:
        reached = best.log_likelihood
        roots = [group[0] for group in flippable(best.system.ma_roots)]
        starts = [rotated(y, flipped(best.system, ma_roots=[root]))[0] for root in roots]
        found = found + [climb(y, start) for start in [*starts, _turned(best.system, generator)]]
    return found


def _shaken(system: System, size: float, generator: np.random.Generator) -> System:
    polynomial = system.ma_polynomial
    noise = generator.normal(scale=size / np.sqrt(len(polynomial)), size=polynomial.shape)
    errors = np.linalg.cholesky(np.einsum("kij,kmj->im", polynomial, polynomial))
    return System(system.lag_coefs, polynomial + errors @ noise)


def _turned(system: System, generator: np.random.Generator) -> System:
    return system.mixed(np.linalg.qr(generator.normal(size=system.ma_polynomial.shape[1:]))[0])


def _leaders(found: list[Estimate]) -> list[Estimate]:
    """One estimate for each distinct height near the top."""
    leaders = _ranked(found)[:1]
    for estimate in _ranked(found):
        height = estimate.log_likelihood
        if leaders[0].log_likelihood - _CLOSE < height < leaders[-1].log_likelihood - _GAIN:
            leaders.append(estimate)
    return leaders


def _visits(found: list[Estimate]) -> int:
    top = _ranked(found)[0].log_likelihood
    return sum(abs(estimate.log_likelihood - top) < _GAIN for estimate in found)


def _ranked(found: list[Estimate]) -> list[Estimate]:
    """Best first. Of two climbs to one optimum, the one that converged counts as better."""
    return sorted(found, key=lambda estimate: -estimate.log_likelihood - _GAIN * estimate.converged)


ML = Method("maximum likelihood", search, refit, covariance)
