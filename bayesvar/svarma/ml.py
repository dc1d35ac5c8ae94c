"""Maximum likelihood, searched over the regimes of one side of the model."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from bayesvar.numerics.arrays import Complexes, Floats
from bayesvar.numerics.least_squares import regress
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.regression.var import fit_var, var_regressors
from bayesvar.svarma.estimate import Estimate, Method, flattened
from bayesvar.svarma.independent_components import independent_rotation, negentropy
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.optimization import MOST_SKEW, covariance, maximize, maximize_gaussian
from bayesvar.svarma.root_flipping import choices, flippable, flipped
from bayesvar.svarma.system import Regime, System

MOST_FORMS = 64  # of one system; a random choice of them is screened if there are more
_CLIMBS = 2  # in each regime, from its most promising starts
_MOST_PERTURBATIONS = 20
# If two optima are this close in log likelihood, restart until the best is reached so often.
_CLOSE, _CONFIRMED, _RESTARTS = 6.0, 4, 40
_PROBES = 30  # restarts that are always made, times the coefficients per period
# With optima to spare this near the top, all restarts are made; with this many, none is trusted.
_NEAR, _CROWDED = 15.0, 3
_GAIN = 0.01  # in log likelihood, that counts as a new optimum
_AT_BOUND = 0.001
_LARGEST_START = 0.99  # of the autoregressive companion's eigenvalues


def search(
    y: Floats, ar: int, ma: int, generator: np.random.Generator, *, noncausal: bool = False
) -> list[Estimate]:
    """Climb from the flips of a Gaussian fit, from those of the best optima, and from restarts.

    The flips are of autoregressive roots if `noncausal`, and else of moving-average roots.
    """
    base = gaussian_fit(y, ar, ma)
    starts = starting_forms(y, base, generator, noncausal=noncausal)
    found = [maximize(y, start) for group in starts.values() for start in group[:_CLIMBS]]
    found = _with_neighbours(y, found, generator, noncausal)
    roots = y.shape[1] * (ar if noncausal else ma)
    close = len(distinct(found, _CLOSE)) > 1
    probes = round(_PROBES * flattened(base).size / len(y))
    for turn in range(_RESTARTS):
        unconfirmed = close and _visits(found) < _CONFIRMED
        if turn >= probes and not unconfirmed and not _surplus(found, roots):
            break
        leaders = distinct(found, _CLOSE)
        origin = leaders[turn % len(leaders)].system if turn % 3 else base
        found.append(maximize(y, _restart(origin, generator, noncausal)))
        if found[-1].log_likelihood > leaders[0].log_likelihood + _GAIN:
            found = _with_neighbours(y, found, generator, noncausal)
    # A regime that every climb left has its supremum on the unit circle.
    visited = {estimate.system.regime for estimate in found}
    found += [maximize(y, starts[regime][0], confined=True) for regime in starts.keys() - visited]
    best, *others = _ranked(found)
    visits, surplus = _visits(found), _surplus(found, roots)
    if surplus >= _CROWDED or ((close or surplus) and visits < _CONFIRMED):
        doubt = (
            f"The likelihood is rugged: {len(found)} climbs ended at {len(distinct(found))} "
            f"optima and {visits} reached the best, so a higher one may exist, and the best may "
            "fit only the accidents of this sample. Try lower orders."
        )
        best = replace(best, problems=(doubt,))
    if ma and any(abs(law.skew) > MOST_SKEW - _AT_BOUND for law in best.laws):
        doubt = (
            f"A shock's skew is at its bound of {MOST_SKEW}, so a few dates at the sharp edge of "
            "its law may decide between the regimes. Trust only what the best regimes share."
        )
        best = replace(best, problems=(*best.problems, doubt))
    return [best, *others]


def refit(y: Floats, estimate: Estimate) -> Estimate:
    return maximize(y, estimate.system, estimate.laws)


def gaussian_fit(y: Floats, ar: int, ma: int) -> System:
    """A causal VARMA that fits the autocovariances, from the start of Hannan and Rissanen."""
    periods, n = y.shape
    long = min(ar + ma + int(np.log(periods)), periods // (3 * n)) if ma else 0
    innovations = np.vstack([np.zeros((long, n)), fit_var(y, long).residuals])
    order = max(ar, ma)
    past = [var_regressors(y[order - ar :], ar), var_regressors(innovations[order - ma :], ma)]
    slopes, errors = regress(y[order:], np.hstack(past))
    coefs = slopes.reshape(-1, n, n).swapaxes(1, 2)
    shrinkage = _LARGEST_START / max(float(spectral_radius(coefs[:ar])), _LARGEST_START)
    start = System(
        coefs[:ar] * shrinkage ** np.arange(1, ar + 1)[:, None, None],
        np.concatenate([np.eye(n)[None], coefs[ar:]]),
    ).mixed(np.linalg.cholesky(errors.T @ errors / len(errors)).astype(np.float64))
    return maximize_gaussian(y, start)


def rotated(y: Floats, system: System) -> tuple[System, float]:
    """Turn the shocks towards independence, and say how far from Gaussian they then are."""
    shocks = smoothed_shocks(system, y)
    root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
    white = shocks @ np.linalg.inv(root).T
    rotation = independent_rotation(white)
    return system.mixed(root @ rotation), float(negentropy((white @ rotation).T).sum())


def starting_forms(
    y: Floats, base: System, generator: np.random.Generator, *, noncausal: bool = False
) -> dict[Regime, list[System]]:
    """Rotated flips of `base` for each regime, the least Gaussian first.

    Flips of complex pairs skip regimes, so `base` is perturbed until each regime has a start.
    """
    order = len(base.lag_coefs) if noncausal else len(base.ma_polynomial) - 1
    pool: dict[Regime, list[tuple[System, float]]] = {}
    system = base
    for attempt in range(1, _MOST_PERTURBATIONS + 1):
        covered = set(pool)
        for roots in _some_choices(_roots(system, noncausal), generator):
            form = _flipped(system, roots, noncausal)
            if form.regime not in covered:
                pool.setdefault(form.regime, []).append(rotated(y, form))
        if len(pool) > y.shape[1] * order:
            break
        system = _perturbed(base, 0.1 * attempt, generator, noncausal)
    return {
        regime: [start for start, _ in sorted(group, key=lambda pair: -pair[1])]
        for regime, group in sorted(pool.items())
    }


def distinct(found: list[Estimate], within: float = math.inf) -> list[Estimate]:
    """One estimate for each height that is `within` the top, best first."""
    best, *others = _ranked(found)
    kept = [best]
    for estimate in others:
        if best.log_likelihood - within < estimate.log_likelihood < kept[-1].log_likelihood - _GAIN:
            kept.append(estimate)
    return kept


def _roots(system: System, noncausal: bool) -> Complexes:
    return system.ar_roots if noncausal else system.ma_roots


def _flipped(system: System, roots: list[complex], noncausal: bool) -> System:
    return flipped(system, ar_roots=roots) if noncausal else flipped(system, ma_roots=roots)


def _some_choices(every_root: Complexes, generator: np.random.Generator) -> Iterable[list[complex]]:
    every = list(islice(choices(every_root), MOST_FORMS + 1))
    if len(every) <= MOST_FORMS:
        return every
    roots = [root for group in flippable(every_root) for root in group]
    counts = np.arange(MOST_FORMS) % (len(roots) + 1)
    return [[roots[i] for i in generator.permutation(len(roots))[:count]] for count in counts]


def _with_neighbours(
    y: Floats, found: list[Estimate], generator: np.random.Generator, noncausal: bool
) -> list[Estimate]:
    """Climb from each single flip of the best optimum and from a rotation, while that gains."""
    reached = -np.inf
    while (best := _ranked(found)[0]).log_likelihood > reached + _GAIN:
        reached = best.log_likelihood
        groups = flippable(_roots(best.system, noncausal))
        starts = [rotated(y, _flipped(best.system, group[:1], noncausal))[0] for group in groups]
        starts.append(_randomly_rotated(best.system, generator))
        found = found + [maximize(y, start) for start in starts]
    return found


def _restart(origin: System, generator: np.random.Generator, noncausal: bool) -> System:
    perturbed = _perturbed(origin, 0.3, generator, noncausal)
    groups = flippable(_roots(perturbed, noncausal))
    roots = [group[0] for group in groups if generator.random() < 0.5]
    return _randomly_rotated(_flipped(perturbed, roots, noncausal), generator)


def _perturbed(
    system: System, size: float, generator: np.random.Generator, noncausal: bool
) -> System:
    polynomial = system.ma_polynomial
    shape = system.lag_coefs.shape if noncausal else polynomial.shape
    errors = np.linalg.cholesky(np.einsum("kij,kmj->im", polynomial, polynomial))
    noise = errors @ generator.normal(scale=size / np.sqrt(shape[0]), size=shape)
    if noncausal:
        return System(system.lag_coefs + noise, polynomial)
    return System(system.lag_coefs, polynomial + noise)


def _randomly_rotated(system: System, generator: np.random.Generator) -> System:
    return system.mixed(np.linalg.qr(generator.normal(size=system.ma_polynomial.shape[1:]))[0])


def _surplus(found: list[Estimate], roots: int) -> int:
    """The optima near the top beyond one for each way of putting some of `roots` inside."""
    optima = (estimate for estimate in distinct(found, _NEAR) if estimate.converged)
    counts = Counter(sum(estimate.system.regime) for estimate in optima)
    return sum(max(count - math.comb(roots, inside), 0) for inside, count in counts.items())


def _visits(found: list[Estimate]) -> int:
    top = _ranked(found)[0].log_likelihood
    return sum(abs(estimate.log_likelihood - top) < _GAIN for estimate in found)


def _ranked(found: list[Estimate]) -> list[Estimate]:
    """Best first. Of two climbs to one optimum, the one that converged counts as better."""
    return sorted(found, key=lambda estimate: -estimate.log_likelihood - _GAIN * estimate.converged)


ML = Method("maximum likelihood", search, refit, covariance)
NONCAUSAL_ML = replace(ML, search=partial(search, noncausal=True))
